"""Sets of open sites to try: the root's optimum rounded, and the neighbours of a set. A set has a row for each year."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from ...network.states import Flags, Floats, Ints
from ..bounds.first_stage import FirstStage
from ..bounds.relaxation import Relaxed
from ..model.problem import Problem
from ..model.year import Year


class Moves:
    def __init__(self, problem: Problem, first: FirstStage) -> None:
        self._first = first
        self._years = problem.years
        self._settings = problem.settings
        self._opening = np.arange(first.binaries).reshape(len(problem.years), 2, -1)[:, 0]
        """For each year and site, the index of the binary that opens it."""
        self._overlap = _overlap(problem.years[-1], problem.settings.lanes_compared)

    def limits(self, opened: Flags) -> tuple[Ints, Ints] | None:
        """The limits on the integers that open just those sites, or None if the rules forbid that."""
        return self._with(self._first.limits, self._opening, opened)

    def rounded(self, values: Floats, noise: Floats | None = None) -> Flags | None:
        """Opens sites in order of their `values`, until each tier has the capacity that it has in those.

        It goes from the last year to the first, and returns None if the rules leave a site neither open nor closed.
        """
        limits = self._first.limits
        likely = values if noise is None else values + noise
        for year, opening in zip(self._years[::-1], self._opening[::-1], strict=True):
            lacking = np.bincount(year.tier, year.capacity * (values[opening] - limits[0][opening]))
            for site in np.argsort(-likely[opening], kind="stable"):
                binary, tier = opening[site], year.tier[site]
                if limits[0][binary] < limits[1][binary]:
                    needed = lacking[tier] > self._settings.rounding_slack * year.capacity[site]
                    wanted = likely[binary] > self._settings.sure_to_open or (needed and values[binary] > 0)
                    fixed = self._with(limits, binary, wanted) or self._with(limits, binary, not wanted)
                    if fixed is None:
                        return None
                    lacking -= np.bincount(year.tier, year.capacity * (fixed[0] - limits[0])[opening])
                    limits = fixed
        return np.asarray(limits[0][self._opening] > 0)

    def around(self, opened: Flags, root: Relaxed) -> Iterator[Flags]:
        """Yields the sets in which a site opens or closes, a year sooner or later or for good, or replaces another.

        A flip scores by how far the root's optimum is from the site's present value, and by how small its reduced cost
        is there. A swap scores its two flips and the sites' overlap, and a lone flip double. The highest come first.
        """
        settings = self._settings
        years, sites = len(opened), np.arange(opened.shape[1])
        lower, upper = (limit[self._opening] for limit in self._first.limits)
        slopes = np.abs(root.slopes[self._opening])
        rise = slopes / (settings.reduced_cost_scale * np.median(slopes) + 1e-9)
        distance = np.abs(root.values[self._opening] - opened)
        scores = np.where(lower < upper, distance + settings.reduced_cost_weight / (1 + rise), -np.inf)
        since = years - opened.sum(axis=0)
        flips = np.zeros(opened.shape, dtype=bool)
        flips[np.maximum(since - 1, 0), sites] = flips[np.minimum(since, years - 1), sites] = flips[-1] = True
        moves = [(2 * scores[t, s], [(t, s)]) for t, s in np.argwhere(flips & (lower < upper))]
        leaving, entering = np.flatnonzero(opened[-1]), np.flatnonzero(~opened[-1])
        swaps = scores[-1, leaving, None] + scores[-1, entering] + self._overlap[np.ix_(leaving, entering)]
        for at in np.argsort(-swaps, axis=None, kind="stable")[: settings.most_moves]:
            out, into = leaving[at // len(entering)], entering[at % len(entering)]
            moves.append((swaps.flat[at], [(years - 1, out), (since[out], into)]))
        for score, flipped in sorted(moves, key=lambda move: -move[0])[: settings.most_moves]:
            entries = tuple(np.transpose(flipped))
            if score > -np.inf and (limits := self._with(self._first.limits, self._opening[entries], ~opened[entries])):
                yield np.clip(opened, limits[0][self._opening], limits[1][self._opening]) > 0

    def _with(self, limits: tuple[Ints, Ints], binaries: Ints, values: Flags | bool) -> tuple[Ints, Ints] | None:
        lower, upper = limits[0].copy(), limits[1].copy()
        lower[binaries], upper[binaries] = np.maximum(lower[binaries], values), np.minimum(upper[binaries], values)
        return self._first.implied(lower, upper)


def _overlap(year: Year, lanes_compared: int) -> Floats:
    """How far two sites of a tier are the cheapest for the same places, as a cosine. It is −∞ across tiers."""
    rank = year.lane_ranks(year.lane_capacity > 0)
    size = year.outlet.max(initial=0) + 1, year.sites
    near = rank < lanes_compared
    appeal = sparse.csr_array((1 / (2 + rank[near]), (year.outlet[near], year.destination[near])), size)
    shared = (appeal.T @ appeal).toarray()
    own = np.sqrt(np.diag(shared)) + 1e-9
    return np.where(year.tier[:, None] == year.tier, shared / np.outer(own, own), -np.inf)
