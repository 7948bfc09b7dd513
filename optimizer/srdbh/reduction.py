"""Scenario reduction: a few states that keep every facility's failure probability."""

import numpy as np
from scipy import sparse

from ...network.failures import Floats, Scenarios, state_probabilities, uncertain_sites
from .. import highs

_TOLERANCE = 1e-9
_PRICING_WORK = 200_000
"""Rounds of pricing times sites squared. It allows far more rounds than 30 sites need, and none past 447."""


def reduce_scenarios(probability: Floats) -> Scenarios:
    """Weights r that minimise Σ (1 − p)·r, where p is a state's true probability: at most n + 1 states for n sites.

    Since Σ r = 1, that is to maximise Σ p·r. States are priced in as they are needed, so none are listed. With
    very many sites pricing stops early: the probabilities are still kept, but the objective may not be the least.
    """
    sites = uncertain_sites(probability)
    q = probability[sites]
    states = [(q >= level).astype(float) for level in (*np.unique(q), np.inf)]
    marginals = np.append(q, 1.0)
    columns = np.vstack([np.array(states).T, np.ones(len(states))])
    solver = highs.load(
        -_likelihood(q, np.array(states)),
        np.zeros(len(states)),
        np.full(len(states), np.inf),
        sparse.csc_array(columns),
        marginals,
        marginals,
    )
    solver.setOptionValue("dual_feasibility_tolerance", _TOLERANCE / 10)
    solver.setOptionValue("primal_feasibility_tolerance", _TOLERANCE / 10)
    seen = {state.tobytes() for state in states}
    highs.solve_feasible(solver)
    for _ in range(_PRICING_WORK // (len(q) ** 2 + 1)):
        better = [s for s in _improving_states(q, np.array(solver.getSolution().row_dual)) if s.tobytes() not in seen]
        if not better:
            break
        for state in better:
            rows = np.flatnonzero(np.append(state, 1.0)).astype(np.int32)
            solver.addCol(-_likelihood(q, state[None])[0], 0, np.inf, len(rows), rows, np.ones(len(rows)))
            states.append(state)
            seen.add(state.tobytes())
        highs.solve_feasible(solver)
    weight = np.array(solver.getSolution().col_value)
    kept = weight > 1e-12
    down = np.tile(probability, (int(kept.sum()), 1))
    down[:, sites] = np.array(states)[kept]
    return Scenarios(weight[kept] / weight[kept].sum(), down)


def reduction_objective(probability: Floats, reduced: Scenarios) -> float:
    return float((1 - state_probabilities(probability, reduced.down)) @ reduced.weight)


def _likelihood(q: Floats, states: Floats) -> Floats:
    """Each state's probability over that of the likeliest state. Unscaled, the costs would drown in tolerances."""
    return np.exp((states - (q > 0.5)) @ np.log(q / (1 - q)))


def _improving_states(q: Floats, dual: Floats) -> list[Floats]:
    """States with a negative reduced cost; if there is any, the best is among them.

    A state's gain is exp(a·state + b) + dual·state, with a the log-odds. That is convex, so its maximiser also
    maximises its own tangent (t·a + dual)·state for some t > 0, and sweeping t gives at most n + 1 candidates.
    """
    odds, price = np.log(q / (1 - q)), dual[:-1]
    turns = -price[odds != 0] / odds[odds != 0]
    turns = np.concatenate([[0], np.unique(turns[turns > 0]), [2 * turns.max(initial=0) + 1]])
    candidates = ((turns[:-1] + turns[1:])[:, None] / 2 * odds + price > 0).astype(float)
    gain = _likelihood(q, candidates) + candidates @ price + dual[-1]
    return [candidates[i] for i in np.argsort(-gain)[:10] if gain[i] > _TOLERANCE]
