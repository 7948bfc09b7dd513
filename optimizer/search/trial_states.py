"""The states on which the search tries a design: all of them, the likeliest and a sample, or a stratified sample."""

from dataclasses import replace

import numpy as np

from ...network.capacity import site_capacity
from ...network.states import Flags, Floats, States
from ...network.uncertainty import Uncertainty
from ..evaluation.sampling.likeliest import Likeliest
from ..model.problem import Choice, Problem
from ..model.year import Year


def trial_states(
    problem: Problem, choice: Choice, lanes: Flags, most: int, draws: int, seed: tuple[int, int]
) -> tuple[States, bool]:
    """All that the design can tell apart and True, if there are at most `most`. Otherwise `draws` and False."""
    year, settings = problem.years[0], problem.settings
    reached = np.bincount(year.destination[lanes], minlength=year.sites) > 0
    felt = year.uncertainty.felt_by(reached, choice.fortified & reached, lanes)
    if felt.count <= most:
        return felt.states(), True
    rng = np.random.default_rng(seed)
    states = _likeliest_and_drawn(felt, draws // 2, settings.most_unlisted, rng) if len(felt.causes) <= draws else None
    if states is None:
        affordable = settings.candidate_numbers // max(len(year.row_place), 4 * len(felt.causes))
        candidates = felt.sample(min(settings.candidates, max(affordable, draws)), rng)
        states = _stratified(candidates, _harm(year, choice, reached, candidates), draws, rng)
    states = states.merged()
    return states.take(np.lexsort(np.hstack(states.parts).T)), False


def _likeliest_and_drawn(felt: Uncertainty, each: int, most_unlisted: float, rng: np.random.Generator) -> States | None:
    likeliest = Likeliest(felt.chances, each)
    if (rest := likeliest.chance_beyond(listed := np.ones(each, dtype=bool))) > most_unlisted:
        return None
    outcomes = np.hstack([likeliest.outcomes, likeliest.draw_beyond(listed, each, rng)])
    return felt.at(outcomes, np.append(likeliest.chance, np.full(each, rest / each)))


def _harm(year: Year, choice: Choice, reached: Flags, states: States) -> Floats:
    """A guess at each state's cost, in supply: that beyond the tightest bottleneck, and a part of what is rerouted."""
    room = site_capacity(year.capacity, choice.fortified, choice.backup, states.down, states.breached) * reached
    supply = states.surge @ year.zone_supply
    passing = np.column_stack([room[:, sites].sum(axis=1) / load for sites, load in year.bottlenecks] or [supply])
    rerouted = (1 - passing / np.maximum(passing.max(axis=0), 1e-300)).sum(axis=1) + states.blocked.sum(axis=1)
    return np.asarray(np.maximum(supply - passing.min(axis=1), 0) + supply * (0.3 + 0.05 * rerouted))


def _stratified(candidates: States, harm: Floats, draws: int, rng: np.random.Generator) -> States:
    """One from each run of like harm. The runs are shorter where the harm is unusual."""
    order = np.argsort(harm, kind="stable")
    unusual = np.abs(harm[order] - np.median(harm))
    density = np.cumsum(1 + unusual / max(unusual.mean(), 1e-300))
    starts = np.unique(np.searchsorted(density, density[-1] * np.arange(draws) / draws))
    lengths = np.diff(starts, append=len(order))
    picked = order[starts + (lengths * rng.random(len(starts))).astype(int)]
    return replace(candidates.take(picked), weight=lengths / len(order))
