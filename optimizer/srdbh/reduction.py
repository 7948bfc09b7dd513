"""Scenario reduction: a few states that keep the probability of every site's failure and of every risk."""

import numpy as np
from scipy import sparse

from ...network.states import Floats, Ints, States
from ...network.uncertainty import Uncertainty
from .. import highs

_TOLERANCE = 1e-9
_MOST_WAYS = 2**200
"""Those in which 200 risks can turn out."""
_PRICING_WORK = 200_000
"""Rounds of pricing times the square of the probabilities to keep. It allows far more rounds than 30 sites need."""


def reduce_scenarios(uncertainty: Uncertainty) -> States:
    """At most one state more than there are sites at risk and risks. Of very many risks, the lesser are averaged."""
    uncertainty = uncertainty.with_main_causes(_MOST_WAYS)
    if not uncertainty.chances:
        return uncertainty.states()
    picks, weight = reduced_picks(uncertainty.chances)
    return uncertainty.at(picks.T, weight)


def reduced_picks(chances: list[Floats]) -> tuple[Ints, Floats]:
    """States, as an outcome of each independent variable, with weights r that minimise Σ (1 − p)·r.

    p is a state's true probability. Since Σ r = 1, that is to maximise Σ p·r. States are priced in as they are needed,
    so none are listed. With very many variables pricing stops early: the probabilities are still kept, but the
    objective may not be the least.
    """
    starts = np.cumsum([0, *map(len, chances)])[:-1]
    # Each outcome's odds against its variable's likeliest. Unscaled, the costs would drown in tolerances.
    log_odds = np.concatenate([np.log(chance / chance.max()) for chance in chances])
    marginals = np.concatenate(chances)
    solver = highs.load([], [], [], sparse.csc_array((len(marginals), 0)), marginals, marginals)
    for tolerance in ("dual_feasibility_tolerance", "primal_feasibility_tolerance"):
        solver.setOptionValue(tolerance, _TOLERANCE / 10)
    states: dict[bytes, Ints] = {}
    better = _coupled(chances) + starts
    for _ in range(1 + _PRICING_WORK // (len(marginals) - len(chances) + 1) ** 2):
        new = {state.tobytes(): state for state in better if state.tobytes() not in states}
        if not new:
            break
        for state in new.values():
            solver.addCol(
                -np.exp(log_odds[state].sum()), 0, np.inf, len(state), state.astype(np.int32), np.ones(len(state))
            )
        states |= new
        highs.solve_feasible(solver)
        better = _improving_states(log_odds, starts, np.array(solver.getSolution().row_dual))
    weight = np.array(solver.getSolution().col_value)
    kept = weight > 1e-12
    return np.array(list(states.values()))[kept] - starts, weight[kept] / weight[kept].sum()


def _coupled(chances: list[Floats]) -> Ints:
    """The states that come of drawing every variable with one random number. They can keep all the probabilities."""
    steps = [np.cumsum(chance)[:-1] for chance in chances]
    edges = np.unique(np.concatenate([[0.0, 1.0], *steps]))
    return np.array([np.searchsorted(step, edges[:-1], side="right") for step in steps]).T


def _improving_states(log_odds: Floats, starts: Ints, dual: Floats) -> Ints:
    """States with a negative reduced cost; if there is any, the best is among them.

    A state's gain is exp(a·state) + dual·state, with a the log-odds. That is convex, so its maximiser also maximises
    its own tangent (t·a + dual)·state for some t > 0. That changes only where two outcomes of one variable tie.
    """
    variables = list(zip(np.split(log_odds, starts[1:]), np.split(dual, starts[1:]), strict=True))
    with np.errstate(divide="ignore", invalid="ignore"):
        turns = np.concatenate([((d[:30, None] - d[:30]) / (a[:30] - a[:30, None])).ravel() for a, d in variables])
    turns = np.unique(turns[np.isfinite(turns) & (turns > 0)])
    turns = np.concatenate([[0], turns, [2 * turns.max(initial=0) + 1]])
    between = (turns[:-1] + turns[1:])[:, None] / 2
    candidates = np.array([(between * a + d).argmax(axis=1) for a, d in variables]).T + starts
    gain = np.exp(log_odds[candidates].sum(axis=1)) + dual[candidates].sum(axis=1)
    best = np.argsort(-gain)[:10]
    return candidates[best[gain[best] > _TOLERANCE]]
