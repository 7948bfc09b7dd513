"""Results come in the order of nominal time, whatever the order in which the tasks really end."""

import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from evbnet.optimizer.halt import Halt
from evbnet.optimizer.search.scheduler import Scheduler


def spending(seconds):
    return lambda halt: halt.spend(seconds) or seconds


@pytest.mark.parametrize("threads", [0, 1, 2])
def test_tasks_end_when_they_would_on_two_ideal_cores(threads):
    """One core runs 5 then 1, and the other 1, 3 and 4."""
    waiting = [5, 1, 3, 4, 1]
    ended = []
    with ThreadPoolExecutor(threads or 1) as pool:
        scheduler = Scheduler(2, pool if threads else None, Halt())
        while len(ended) < 5:
            for slot in scheduler.idle()[: len(waiting)]:
                scheduler.start(slot, spending(waiting.pop(0)))
            ended.append((*scheduler.next_result(), scheduler.now))
    assert ended == [(1, 1, 1, 1), (1, 3, 3, 4), (0, 5, 5, 5), (0, 1, 1, 6), (1, 4, 4, 8)]


def test_a_task_that_really_ends_last_is_waited_for():
    long_has_ended = threading.Event()

    def short(halt):
        assert long_has_ended.wait(60)
        halt.spend(1)

    def long(halt):
        halt.spend(2)
        long_has_ended.set()

    with ThreadPoolExecutor(2) as pool:
        scheduler = Scheduler(2, pool, Halt())
        scheduler.start(0, long)
        scheduler.start(1, short)
        assert [scheduler.next_result()[0] for _ in range(2)] == [1, 0]


def test_cancelling_halts_the_tasks_and_not_the_caller():
    own = Halt()
    scheduler = Scheduler(2, None, own)
    for slot in scheduler.idle():
        scheduler.start(slot, lambda halt: halt())
    assert [answer for _, answer, _ in scheduler.cancel()] == [True, True]
    assert scheduler.idle() == [0, 1]
    assert not own()
