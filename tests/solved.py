"""What the tests of bounds ask of a solve."""

from evbnet.optimizer import optimize
from evbnet.optimizer.context import SolveOptions
from evbnet.optimizer.evaluation.result import within_budget
from evbnet.optimizer.methods import solve


def solve_with(settings, case, method="srdbh-refined", gap=0, **options):
    """As `optimize` on one thread, with other settings for the search."""
    return solve(case, SolveOptions(method, gap, time_limit=300, workers=1, settings=settings, **options))


def optimum_of(case):
    solution = optimize(case, method="extensive", gap=0, workers=1)
    assert solution.status == "gap_reached"
    return solution.total_cost


def assert_brackets(solution, optimum):
    """At every moment of the solve, and not only at its end."""
    history, slack = solution.tables()["convergence"], 1e-7 * abs(optimum) + 1e-9
    assert history.lower_bound.max() <= optimum + slack
    assert history.total_cost.min() >= optimum - slack
    assert within_budget(solution.case, solution.design)
