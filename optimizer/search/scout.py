"""Finding good plans long before the tree would: rounding the root's optimum, then searching near the best plan.

Each local search frees a few sites, keeps the rest as they are, and branches on those alone. That covers opening,
closing, swapping and fortifying, in any year and within every rule. Plans are compared by their relaxed cost.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from ...network.states import Flags, Floats, Ints
from ..bounds.relaxation import Relaxed
from ..halt import Halt
from .tree import WHOLE, Branch, Brancher, Plan

_DIVES = 6
_ROUNDING_CUT_ROUNDS = 2


@dataclass(frozen=True)
class Scouting:
    """How far the local search has come."""

    best: Plan | None = None
    """Its `bound` is its relaxed cost."""
    freed: float = 8.0
    """How many sites the next search frees."""
    searches: int = 0
    in_vain: int = 0
    """The searches since the last gain."""

    def knowing(self, plan: Plan | None) -> "Scouting":
        better = plan is not None and (self.best is None or plan.bound < self.best.bound - 1e-7 * abs(plan.bound))
        return replace(self, best=plan, in_vain=0) if better else self


def scout(brancher: Brancher, root: Relaxed, scouting: Scouting, halt: Halt) -> Scouting:
    after = replace(scouting, searches=scouting.searches + 1, in_vain=scouting.in_vain + 1)
    if scouting.best is None:
        return after.knowing(rounded(brancher, root.values, halt))
    lower, upper = (limit.copy() for limit in brancher.first.limits)
    sites, binaries = scouting.best.sites, brancher.first.binaries
    kept = ~np.tile(_sites_to_free(brancher, root, scouting), 2 * len(sites))
    lower[:binaries][kept] = upper[:binaries][kept] = sites.ravel()[kept]
    branches = [Branch(-math.inf, lower, upper)]
    for _ in range(_DIVES):
        assert after.best is not None
        enough = after.best.bound - 1e-5 * abs(after.best.bound)
        if not branches or branches[0].bound >= enough or halt():
            return replace(after, freed=min(scouting.freed * 1.2, sites.shape[1] / 2))
        for part in brancher.dive(branches.pop(0), enough, enough, halt):
            if isinstance(part, Plan):
                after = after.knowing(part)
            else:
                branches.append(part)
        branches.sort(key=lambda branch: branch.bound)
    return replace(after, freed=max(scouting.freed / 1.2, 4))


def rounded(brancher: Brancher, values: Floats, halt: Halt) -> Plan | None:
    """Fixes the surest binaries, solves again, and so on. None if that leads nowhere."""
    limits, binaries = brancher.first.limits, brancher.first.binaries
    unused = np.flatnonzero((values[:binaries] < WHOLE) & _is_opening(brancher))
    found = _cheapest(brancher, [_fixed(brancher, limits, unused, 0), limits], halt, first_will_do=True)
    while found is not None and not halt():
        limits, relaxed = found
        values = relaxed.values[:binaries]
        fractional = np.flatnonzero((values > WHOLE) & (values < 1 - WHOLE))
        if not len(fractional):
            return brancher.plan(relaxed.bound, values)
        batch = fractional[np.argsort(-values[fractional], kind="stable")][: len(fractional) // 4 + 1]
        batch = batch[values[batch] >= min(0.5, values[batch[0]])]
        raised = _fixed(brancher, limits, batch, 1) or _fixed(brancher, limits, batch[:1], 1)
        found = _cheapest(brancher, [raised, _fixed(brancher, limits, batch[:1], 0)], halt, values[batch[0]] >= 0.5)
    return None


def _cheapest(
    brancher: Brancher, options: list[tuple[Ints, Ints] | None], halt: Halt, first_will_do: bool
) -> tuple[tuple[Ints, Ints], Relaxed] | None:
    found = []
    for limits in filter(None, options):
        if isinstance(relaxed := brancher.relaxation.bound(*limits, math.inf, halt, _ROUNDING_CUT_ROUNDS), Relaxed):
            found.append((limits, relaxed))
            if first_will_do:
                break
    return min(found, key=lambda tried: tried[1].bound, default=None)


def _is_opening(brancher: Brancher) -> Flags:
    sites = brancher.relaxation.problem.sites
    return np.arange(brancher.first.binaries) // sites % 2 == 0


def _fixed(brancher: Brancher, limits: tuple[Ints, Ints], binaries: Ints, value: int) -> tuple[Ints, Ints] | None:
    lower, upper = limits[0].copy(), limits[1].copy()
    free = binaries[lower[binaries] < upper[binaries]]
    lower[free] = upper[free] = value
    return brancher.first.implied(lower, upper)


def _sites_to_free(brancher: Brancher, root: Relaxed, scouting: Scouting) -> Flags:
    """By turns: those on which the root disagrees with the plan, and those that compete with one open site."""
    assert scouting.best is not None
    rng, plan, binaries = np.random.default_rng(scouting.searches), scouting.best.sites, brancher.first.binaries
    year = brancher.relaxation.problem.years[-1]
    n = year.sites
    lower, upper = brancher.first.limits
    may_change = (lower < upper)[:binaries].reshape(-1, n).any(axis=0)
    doubt = np.abs(root.values[:binaries] - plan.ravel()).reshape(-1, n).max(axis=0)
    opened, rise = plan[-1, :n], np.abs(root.slopes[:binaries].reshape(-1, n)[-2])
    score = (doubt + 0.15 / (1 + rise / (np.median(rise) * 0.2 + 1e-9))) * rng.random(n)
    if scouting.searches % 2 == 0 and (opened & may_change).any():
        centre = rng.choice(np.flatnonzero(opened & may_change))
        held = brancher.relaxation.programme.held.reshape(len(plan), -1)[-1]
        served = np.isin(year.outlet, year.outlet[held & (year.destination == centre)]) & held
        rivalry = np.bincount(year.destination[served], minlength=n)
        score = (score + 0.05) * (rivalry / max(rivalry.max(), 1) + 0.02)
        score[centre] = np.inf
    freed = np.zeros(n, dtype=bool)
    for among, share in ((opened, 0.4), (~opened, 0.6)):
        candidates = np.flatnonzero(among & may_change)
        freed[candidates[np.argsort(-score[candidates], kind="stable")[: math.ceil(share * scouting.freed)]]] = True
    return freed
