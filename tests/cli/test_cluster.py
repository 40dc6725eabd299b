import contextlib
import subprocess
import sys

import pytest
from distributed import LocalCluster

from patchdash.cli import cluster, main
from patchdash.cli.journal import Journal

LOOPBACK = {"host": "127.0.0.1", "dashboard_address": None, "processes": False, "protocol": "tcp://"}
DASK = """
import asyncio, sys
from distributed import LocalCluster, Worker
{}

async def run():
    async with {} as started:
        print(getattr(started, "scheduler_address", ""), flush=True)
        await asyncio.sleep(120)

asyncio.run(run())
"""


@contextlib.contextmanager
def elsewhere(role, *, has_patchdash):
    """A scheduler or a worker in another process; gives the process and the scheduler's address."""
    command = [sys.executable, "-c", DASK.format("" if has_patchdash else "sys.modules['patchdash'] = None", role)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as process:
        try:
            yield process, process.stdout.readline().strip()
        finally:
            process.kill()


def scheduler(workers):
    return f"LocalCluster(n_workers={workers}, threads_per_worker=3, asynchronous=True, **{LOOPBACK})"


@pytest.fixture
def refusal(tmp_path, capsys):
    def run(address):
        grid = "K=1:7:70", "e=0.3:1.9:70"
        output = str(tmp_path / "out.csv")
        assert main(["sweep", "rosenzweig-macarthur", "--vary", *grid, "--output", output, "--scheduler", address]) == 2
        printed = capsys.readouterr().err
        (message,) = [line for line in printed.splitlines() if line.startswith("patchdash:")]
        assert "Traceback" not in printed and (tmp_path / "out.csv.partial").exists()
        return message

    return run


def test_a_scheduler_without_patchdash_is_named(refusal):
    with elsewhere(scheduler(0), has_patchdash=False) as (_, address):
        assert f"scheduler at {address} cannot import patchdash" in refusal(address)


def test_a_worker_without_patchdash_is_named(refusal):
    with LocalCluster(n_workers=0, **LOOPBACK) as dask:
        worker = f"Worker({dask.scheduler_address!r}, nthreads=2, host='127.0.0.1', dashboard_address='127.0.0.1:0')"
        with elsewhere(worker, has_patchdash=False):
            message = refusal(dask.scheduler_address)
    assert "worker at" in message and "cannot import patchdash" in message


def test_a_cluster_with_no_workers_is_not_waited_for_endlessly(refusal, monkeypatch):
    monkeypatch.setattr(cluster, "_EMPTY_SECONDS", 0.1)
    with LocalCluster(n_workers=0, **LOOPBACK) as dask:
        assert "has no workers" in refusal(dask.scheduler_address)


def test_a_lost_scheduler_is_named_and_the_finished_tiles_are_kept(refusal, monkeypatch, tmp_path):
    with elsewhere(scheduler(1), has_patchdash=True) as (process, address):
        add = Journal.add

        def add_then_lose_the_scheduler(journal, number, rows):
            add(journal, number, rows)
            process.kill()

        monkeypatch.setattr(Journal, "add", add_then_lose_the_scheduler)
        assert "stopped answering" in refusal(address)
    assert len((tmp_path / "out.csv.partial").read_text().splitlines()) >= 2
