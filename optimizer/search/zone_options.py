"""What each lane out of a zone is worth, if the zone rerouted its batteries and all prices elsewhere held."""

import numpy as np

from ...network.states import Flags, Floats
from .mean_flows import MeanFlows
from .problem import Problem


class ZoneOptions:
    """A zone's options are its lanes and leaving batteries unrecycled."""

    def __init__(self, problem: Problem, block: MeanFlows) -> None:
        lane = block.lane[block.passage]
        zone = problem.origin[lane] - problem.sites
        self._columns = np.flatnonzero(zone >= 0)
        self.lanes = lane[self._columns]
        self._zone = zone[self._columns]
        self._room = problem.lane_capacity[self.lanes]
        self._supply = problem.supply
        self._unrecycled = len(lane) + np.arange(len(problem.supply))

    def worth(self, contracted: Flags, weights: Floats, flows: Floats, reduced: Floats) -> Floats:
        """For each of `lanes`, from a row of flows and of reduced costs for each state."""
        worth = np.zeros(len(self.lanes))
        held = contracted[self.lanes]
        for z in np.unique(self._zone):
            mine = np.flatnonzero(self._zone == z)
            options = np.append(self._columns[mine[held[mine]]], self._unrecycled[z])
            room = np.append(self._room[mine[held[mine]]], self._supply[z] + self._room[mine].max())
            order = np.argsort(reduced[:, options], axis=1)
            price, size = np.take_along_axis(reduced[:, options], order, axis=1), room[order]
            # Options fill cheapest first. Losing a lane pushes the last `room` batteries to the options beyond the
            # supply, and gaining one takes them off the dearest options within it.
            ends = np.cumsum(size, axis=1)[:, None, :] - self._supply[z]
            own, own_room = reduced[:, self._columns[mine], None], self._room[mine, None]
            low, high = np.where(held[mine, None], 0, -own_room), np.where(held[mine, None], own_room, 0)
            moved = np.clip(ends, low, high) - np.clip(ends - size[:, None, :], low, high)
            worth[mine] = weights @ (moved * np.maximum(price[:, None, :] - own, 0)).sum(axis=2)
        return worth
