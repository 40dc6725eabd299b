import csv
import json
import subprocess
import sys
import urllib.request
import zipfile
from pathlib import Path

import pytest

from patchdash.analysis.export import csv_text
from patchdash.cli import main


def test_simulate_writes_csv(capsys):
    assert main(["simulate", "feng", "--set", "K=2,5", "--set", "m=0", "d=0", "--init", "P1=0", "--t-end", "100"]) == 0
    rows = list(csv.DictReader(capsys.readouterr().out.splitlines()))
    assert (float(rows[-1]["t"]), float(rows[-1]["N1"])) == pytest.approx((100, 2.5))


def test_equilibria_writes_json(capsys):
    assert main(["equilibria", "cheng", "--preset", "fig2.2", "--json"]) == 0
    document = json.loads(capsys.readouterr().out)
    (stable,) = (point for point in document["equilibria"] if point["stability"] == "stable")
    assert document["complete"] and stable["name"] == "Ē2"
    assert list(stable["state"].values()) == pytest.approx([0, 0.864, 0.8, 0.24])


def test_a_start_fixes_the_conserved_total(capsys, tmp_path):
    (path := tmp_path / "sis.txt").write_text("S' = I - b*S*I\nI' = b*S*I - I\nb = 1")
    assert main(["equilibria", str(path), "--init", "S=3", "I=1", "--json"]) == 0
    states = [list(point["state"].values()) for point in json.loads(capsys.readouterr().out)["equilibria"]]
    assert sorted(states) == [pytest.approx([1, 3]), pytest.approx([4, 0])]
    assert main(["bifurcation", str(path), "--init", "S=3", "I=1", "--vary", "b=0.1:1", "--json"]) == 0
    assert [point["value"] for point in json.loads(capsys.readouterr().out)["points"]] == [pytest.approx(1 / 4)]


def test_models_lists_the_catalog(capsys):
    assert main(["models"]) == 0
    assert "apima-difference" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("words", "status", "cause"),
    [
        ("simulate apima-difference --preset fig7", 3, "pole"),
        ("simulate feng --set K", 2, "NAME=VALUE"),
        ("simulate feng --t-end soon", 2, "not a number"),
        ("equilibria feng --preset fig9", 2, "Unknown preset"),
    ],
)
def test_failures_have_a_status_and_a_cause(capsys, words, status, cause):
    assert main(words.split()) == status
    assert cause in capsys.readouterr().err


def test_text_is_no_formula_in_a_spreadsheet():
    assert csv_text([["=1+1", "@x", -1.5, "E1"]]) == "'=1+1,'@x,-1.5,E1\n"


def test_a_wheel_serves_its_assets_and_catalog_from_any_directory(tmp_path, servers):
    root = Path(__file__).parents[2]
    subprocess.run([sys.executable, "-m", "build", "-nw", "-o", tmp_path, root], check=True, capture_output=True)
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(tmp_path / "site")
    port = servers.free_port()
    program = (
        "import sys, patchdash.cli; assert 'site' in patchdash.__file__.replace('site-packages', ''); "
        "patchdash.load_model('feng'); import patchdash.web.server as web, waitress; "
        f"waitress.serve(web.create_app()[0].server, host='127.0.0.1', port={port})"
    )
    address = servers.start([sys.executable, "-c", program], port, cwd=tmp_path, PYTHONPATH=str(tmp_path / "site"))
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    assert b"function start(" in direct.open(f"{address}/files/any/js/main.js").read()
