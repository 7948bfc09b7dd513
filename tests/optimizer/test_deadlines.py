"""How a time limit is divided, on a clock that the test sets."""

import time

import pytest
from small_cases import small_case

from evbnet.optimizer.deadlines import Deadlines
from evbnet.optimizer.halt import Halt
from evbnet.optimizer.model.problem import compile_problem

PROBLEM = compile_problem(small_case(1))


@pytest.mark.parametrize(("compiling", "describing"), [(4, 6), (40, 20)])
def test_time_is_kept_for_describing_only_once_there_is_a_design(compiling, describing, monkeypatch):
    """Describing is given one and a half times as long as compiling took, and at most a fifth of the limit."""
    now, has_design = compiling, False
    monkeypatch.setattr(time, "monotonic", lambda: now)
    deadlines = Deadlines(PROBLEM, 0, 100, Halt())
    deadlines.keep_time_for_describing(once=lambda: has_design)
    assert deadlines.pricing.deadline == 100 - describing
    assert 99 < deadlines.search.deadline < deadlines.end.deadline == 100
    now, has_design = 99 - describing, True
    assert not deadlines.search()
    now, has_design = 100 - describing, False
    assert not deadlines.search()
    has_design = True
    assert deadlines.search()
