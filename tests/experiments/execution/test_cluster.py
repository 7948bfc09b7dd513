"""A real Dask scheduler and two worker processes, on loopback."""

import json
import subprocess
import sys
from contextlib import ExitStack

import pytest
from commands import FORTIFIABLE, LINE, assert_same_tables, command, started, wait_until
from known import known_design

from evbnet.cli.progress import Display
from evbnet.experiments import compare, tune, validate
from evbnet.experiments.execution.runner import open_runner
from evbnet.experiments.execution.workers import WorkerError

distributed = pytest.importorskip("distributed")

ON_LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture
def cluster(tmp_path, monkeypatch):
    """The scheduler's address, a client to watch it with, and the processes by name."""
    monkeypatch.setenv("DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT", "8s")  # how long a dead worker is waited for
    with ExitStack() as stack:

        def start(*arguments):
            line = [sys.executable, "-m", "dask", *arguments, *ON_LOOPBACK]
            return stack.enter_context(started(line, cwd=tmp_path, stderr=subprocess.DEVNULL))

        file = tmp_path / "scheduler.json"
        scheduler = start("scheduler", "--port", "0", "--scheduler-file", file)
        wait_until(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        address = json.loads(file.read_text())["address"]
        options = ["--no-nanny", "--nthreads", "1", "--local-directory", tmp_path]
        workers = {name: start("worker", address, "--name", name, *options) for name in ("one", "two")}
        client = stack.enter_context(distributed.Client(address, set_as_default=False))
        client.wait_for_workers(2, timeout=120)
        yield address, client, workers | {"scheduler": scheduler}


def test_a_cluster_gives_the_tables_of_a_local_run_until_it_has_lost_everything(cluster, capfd, monkeypatch, tmp_path):
    """One story, since a cluster takes several seconds to start."""
    address, client, workers = cluster
    case, design = FORTIFIABLE, known_design("line", 0)[1]
    grid = {"budgets": [0, 20_000, 30_000], "penalties": [9000, 15_000], "replications": 20}
    local = compare(case, **grid, workers=1)

    assert_same_tables(validate(case, design, cluster=address), validate(case, design, workers=1))
    # Only fortifying the one site at risk can help, and a budget of 30,000 pays for it.
    tuned = tune(case.with_settings(budget=30_000), design, realism="hazards", replications=100, cluster=address)
    assert [site.name for site in tuned.design.facilities if site.fortified] == ["C1"]

    # Other code is refused before a solve starts, and also where it turns up later.
    with open_runner(None, address, None) as runner, monkeypatch.context() as edited:
        edited.setattr("evbnet.experiments.execution.cluster.CODE", "edited")
        code, _, err = command(capfd, "run", "tiny", "--cluster", address, "--out", tmp_path / "refused")
        assert (code, "runs another version of evbnet" in err, "Solving" in err) == (1, True, False)
        with pytest.raises(WorkerError, match="runs another version of evbnet"):
            list(runner.map("", abs, [1], [1]))

    names = {where: worker["name"] for where, worker in client.scheduler_info()["workers"].items()}
    killed = []

    def kill_a_busy_worker(label, done, total):
        busy = [where for where, tasks in client.processing().items() if tasks]
        if done and busy and not killed:
            killed.append(workers[names[busy[0]]])
            killed[0].kill()

    assert_same_tables(compare(case, **grid, cluster=address, progress=kill_a_busy_worker), local)
    assert killed[0].wait() != 0
    assert len(client.nthreads()) == 1

    def kill_the_last_worker(self, label, done, total):
        for name in ("one", "two") if done else ():
            workers[name].kill()

    with open_runner(None, address, None) as runner:
        monkeypatch.setattr("evbnet.experiments.execution.cluster.JOIN_SECONDS", 1)
        monkeypatch.setattr(Display, "counting", kill_the_last_worker)
        line = ["compare", "line", "--budgets", "0,20000,30000", "--cluster", address, "--out", tmp_path / "cut"]
        code, _, err = command(capfd, *line)
        assert (code, "lost its last worker" in err) == (1, True)
        assert compare(LINE, grid["budgets"], replications=2, workers=1, folder=tmp_path / "cut").resumed >= 1

        workers["scheduler"].kill()
        with pytest.raises(WorkerError):
            list(runner.map("", abs, [1], [1]))
