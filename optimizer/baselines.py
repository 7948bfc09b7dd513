"""Simpler ways of planning, to show what planning for failure is worth."""

import numpy as np

from .attempt import Attempt
from .evaluation.result import Evaluation, evaluate
from .halt import Halt
from .search.engine import Search
from .search.uncertainty import Listed, certain
from .solution import relative_gap
from .srdbh.reduction import reduce_scenarios


def baseline_designs(attempt: Attempt, interrupt: Halt) -> tuple[tuple[str, Evaluation, float], ...]:
    """Each one's name, its evaluation on the full distribution, and the gap to which its own model was solved.

    Each may take a third of the time limit, on top of the solve.
    """
    problem, probability = attempt.problem, attempt.failures.mean
    assumptions = {
        "no-failure": certain(np.zeros(problem.sites)),
        "mean-state": certain(probability),
        "reduced-scenario": Listed(reduce_scenarios(probability)),
    }
    found = []
    for name, assumed in assumptions.items():
        search = Search(problem, assumed, attempt.gap)
        search.run(Halt.after(attempt.time_limit / 3, interrupt), attempt.pool)
        if interrupt():
            break
        evaluation = evaluate(attempt.case, problem.design_of(search.incumbent.choice), seed=attempt.seed)
        found.append((name, evaluation, relative_gap(search.incumbent.cost, search.bound)))
    return tuple(found)
