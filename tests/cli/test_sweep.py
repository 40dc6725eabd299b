import csv
import json

import numpy as np
import pytest

import patchdash.cli.sweep
from patchdash import load_model, sweep
from patchdash.cli import main

COMMAND = "sweep liu --vary e1=0.2:1.8:15 e2=0.2:1.8:15".split()


def written(folder, *options):
    assert main([*COMMAND, "--output", str(folder / "out.csv"), *options]) == 0
    return (folder / "out.csv").read_text()


@pytest.mark.parametrize("outcome", ["stability", "long-run"])
def test_one_patch_has_its_three_regimes(outcome):
    grid = {"K": np.linspace(0.31, 7, 12), "e": np.linspace(0.37, 1.9, 12)}
    table = sweep(load_model("rosenzweig-macarthur"), grid, {"m": 2}, outcome=outcome)
    level = table.e / (2 - table.e)
    expected = np.select([level > table.K, level > (table.K - 1) / 2], ["prey only", "coexistence"], "")
    assert table["stable" if outcome == "stability" else "equilibrium"].fillna("").tolist() == expected.tolist()


def test_a_basin_map(tmp_path, capsys):
    (tmp_path / "allee.txt").write_text("x' = x*(1 - x)*(x - 0.3)")
    assert main(["sweep", str(tmp_path / "allee.txt"), "--vary", "x=0.1:0.7:4", "--outcome=long-run", "--json"]) == 0
    rows = json.loads(capsys.readouterr().out)
    assert [rows[k]["max_x"] for k in (0, 2, 3)] == pytest.approx([0, 1, 1])


def test_cores_and_a_cluster_give_identical_files(tmp_path):
    from distributed import LocalCluster

    alone = written(tmp_path, "--workers", "1")
    assert len(list(csv.DictReader(alone.splitlines()))) == 225
    assert written(tmp_path, "--workers", "2") == alone
    with LocalCluster(n_workers=1, threads_per_worker=4, host="127.0.0.1", dashboard_address=None) as cluster:
        assert written(tmp_path, "--scheduler", cluster.scheduler_address) == alone


def test_an_interrupted_sweep_goes_on_where_it_stopped(tmp_path, monkeypatch):
    monkeypatch.setattr("patchdash.analysis.maps.sweep.TILE", 50)
    whole, real, asked = written(tmp_path), patchdash.cli.sweep.local_tiles, []

    def interrupted_once(work, numbers, workers):
        asked.append(numbers)
        for count, tile in enumerate(real(work, numbers, 1)):
            if count == 2 and len(asked) == 1:
                raise KeyboardInterrupt
            yield tile

    monkeypatch.setattr(patchdash.cli.sweep, "local_tiles", interrupted_once)
    assert main([*COMMAND, "--output", str(tmp_path / "out.csv")]) == 130
    with (tmp_path / "out.csv.partial").open("a") as journal:
        journal.write("[2, [[0.1")
    assert written(tmp_path) == whole and asked[1] == [2, 3, 4]
    assert not (tmp_path / "out.csv.partial").exists()
