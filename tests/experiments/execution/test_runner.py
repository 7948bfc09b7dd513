import os
import socket
import subprocess
import sys
import threading
import time
from collections import deque
from functools import partial
from itertools import count, islice

import psutil
import pytest
from commands import started, wait_until

from evbnet.experiments.execution.runner import open_study
from evbnet.experiments.execution.workers import WorkerError
from evbnet.network import InputError


def running(workers=None, cluster=None):
    return open_study(workers, cluster, None, None, overwrite=False)


def in_order(runner, function, items):
    return list(runner.map("", function, items, [1] * len(items)))


@pytest.mark.parametrize("workers", [1, 2])
def test_the_outcomes_come_back_in_order(workers):
    with running(workers) as runner:
        found = in_order(runner, lambda n: (n * n, os.getpid()), range(20))
    assert [found[n][0] for n in range(20)] == [n * n for n in range(20)]
    assert ({pid for _, pid in found} == {os.getpid()}) == (workers == 1)


def test_tasks_are_drawn_only_as_workers_need_them():
    endless = count()
    with running(2) as runner:
        assert len(list(islice(runner.work_through((n, int) for n in endless), 10))) == 10
    assert next(endless) < 20


@pytest.mark.parametrize("workers", [1, 2])
def test_an_outcome_can_lead_to_more_tasks(workers):
    queue, seen = deque([(0, partial(abs, -5))]), []
    with running(workers) as runner:
        for position, outcome in runner.work_through(queue):
            seen.append((position, outcome))
            queue.extend([(position + 1, partial(abs, 1 - outcome))] * (outcome > 1))
    assert seen == [(0, 5), (1, 4), (2, 3), (3, 2), (4, 1)]


def test_bad_input_in_a_worker_is_still_bad_input():
    def refuse(name):
        raise InputError(f"No site is called {name}.")

    with pytest.raises(InputError, match="No site is called C9"), running(2) as runner:
        in_order(runner, refuse, ["C9"])


def test_a_worker_that_dies_is_reported():
    with pytest.raises(WorkerError, match="run out of memory"), running(2) as runner:
        in_order(runner, os._exit, [1])


@pytest.mark.parametrize("workers", [0, -1, 1.5, float("nan"), True, "2", 10**6])
def test_a_bad_number_of_workers_is_refused(workers):
    with pytest.raises(InputError, match="workers is"), running(workers):
        pass


def test_busy_workers_end_when_their_parent_is_killed():
    script = """if True:
        import time
        from evbnet.experiments.execution.runner import Runner
        with Runner(2) as runner:  # with no __main__ guard, as people write scripts
            for _ in runner.map("", time.sleep, [0, 600, 600], [1] * 3):
                print("working", flush=True)
    """
    with started([sys.executable, "-c", script], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as parent:
        assert parent.stdout.readline() == "working\n"
        children = psutil.Process(parent.pid).children(recursive=True)
    assert len(children) >= 2
    wait_until(lambda: not any(map(_alive, children)), seconds=30)


def test_workers_never_hear_a_signal_to_stop_and_end_without_a_warning():
    script = """if True:
        from signal import SIG_BLOCK, SIGHUP, SIGINT, SIGTERM, pthread_sigmask
        from evbnet.experiments.execution.runner import Runner
        with Runner(2) as runner:
            list(runner.map("", exec, ["import pyomo.common.tee"] * 2, [1] * 2))
            masks = runner.map("", lambda _: pthread_sigmask(SIG_BLOCK, []), range(8), [1] * 8)
            assert all({SIGINT, SIGTERM, SIGHUP} <= blocked for blocked in masks)
            assert SIGINT not in pthread_sigmask(SIG_BLOCK, [])
    """
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")


def _alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_a_port_where_nothing_listens_is_refused_without_a_long_wait():
    pytest.importorskip("distributed")
    with socket.socket() as held:  # bound, so that nothing else can listen there
        held.bind(("127.0.0.1", 0))
        address, began = f"tcp://127.0.0.1:{held.getsockname()[1]}", time.monotonic()
        with (
            pytest.raises(InputError, match=f"No Dask scheduler answers at {address}"),
            running(cluster=address),
        ):
            pass
    assert time.monotonic() - began < 25  # Dask's own wait is 30 s


@pytest.mark.parametrize("address", ["", "tcp://127.0.0.1:port", "tcp://127.0.0.1", "smoke://127.0.0.1:1"])
def test_a_malformed_address_is_refused(address):
    pytest.importorskip("distributed")
    threads = set(threading.enumerate())
    with pytest.raises(InputError, match="address"), running(cluster=address):
        pass
    assert not [thread for thread in set(threading.enumerate()) - threads if thread.name == "IO loop"]


def test_a_cluster_without_dask_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"evbnet\[cluster\]"), running(cluster="tcp://127.0.0.1:1"):
        pass
