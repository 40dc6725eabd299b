import io
import json

import pandas

import patchdash
from patchdash.cli import main

COMMAND = "risk jansen --size 20 --t-end 20 --runs 100 --seed 3".split()


def output(capsys, *options):
    assert main([*COMMAND, *options]) == 0
    return capsys.readouterr().out


def test_the_runs_do_not_depend_on_who_makes_them(capsys):
    from distributed import LocalCluster

    alone = output(capsys, "--final", "--workers", "1")
    assert output(capsys, "--final", "--workers", "2") == alone
    with LocalCluster(n_workers=1, threads_per_worker=3, processes=False, dashboard_address=None) as cluster:
        assert output(capsys, "--final", "--scheduler", cluster.scheduler_address) == alone
    ensemble = patchdash.simulate_ensemble(patchdash.load_model("jansen"), t_end=20, size=20, runs=100, seed=3)
    assert pandas.read_csv(io.StringIO(alone)).equals(ensemble.final)


def test_survival_against_a_start(capsys):
    name = patchdash.load_model("jansen").state_names[0]
    found = json.loads(output(capsys, "--vary", f"{name}=0:1:2", "--workers", "1", "--json"))
    table = pandas.DataFrame(found["columns"])
    assert found["method"] == "exact" and set(table[name]) == {0, 1}
    assert ((table.low <= table.probability) & (table.probability <= table.high)).all()
