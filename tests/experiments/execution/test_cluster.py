"""A real Dask scheduler and two worker processes, on loopback."""

import json
import subprocess
import sys
from contextlib import ExitStack

import pytest
from commands import assert_same_tables, started, wait_until
from known import known_design

from evbnet.experiments import compare, validate

distributed = pytest.importorskip("distributed")

ON_LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture
def cluster(tmp_path, monkeypatch):
    """The scheduler's address, a client to watch it with, and the workers' processes by name."""
    monkeypatch.setenv("DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT", "8s")  # how long a dead worker is waited for
    with ExitStack() as stack:

        def start(*arguments):
            line = [sys.executable, "-m", "dask", *arguments, *ON_LOOPBACK]
            return stack.enter_context(started(line, cwd=tmp_path, stderr=subprocess.DEVNULL))

        file = tmp_path / "scheduler.json"
        start("scheduler", "--port", "0", "--scheduler-file", file)
        wait_until(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        address = json.loads(file.read_text())["address"]
        options = ["--no-nanny", "--nthreads", "1", "--local-directory", tmp_path]
        workers = {name: start("worker", address, "--name", name, *options) for name in ("one", "two")}
        client = stack.enter_context(distributed.Client(address, set_as_default=False))
        client.wait_for_workers(2, timeout=120)
        yield address, client, workers


def test_a_cluster_gives_the_tables_of_a_local_run_even_when_it_loses_a_worker(cluster):
    address, client, workers = cluster
    case, design = known_design("tiny", 0)
    grid = {"budgets": [0, 300_000, 900_000], "penalties": [9000, 15_000], "replications": 20}
    local = compare(case, **grid, workers=1)

    assert_same_tables(validate(case, design, cluster=address), validate(case, design, workers=1))
    assert_same_tables(compare(case, **grid, cluster=address), local)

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
