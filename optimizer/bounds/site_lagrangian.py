"""A bound without the simplex method: every row is given a price, which leaves each site to decide alone.

A site opens if what its lanes gain at those prices pays for it. Any prices give a valid bound (a Lagrangian
relaxation), and the best give nearly that of the linear programme with every lane tied to its destination. L-BFGS seeks
them in rounds. In each, a decision pays for straying from the round before, which makes the bound smooth in the prices.
"""

import numpy as np
from scipy import sparse

from ...network.states import Floats, Ints
from ..halt import Halt
from ..model.problem import Problem
from .mean_flow_model import MeanFlowModel
from .partition import partition
from .relaxation import Relaxed


class SiteLagrangian:
    """The Lagrangian relaxation of the mean-flow model with one stratum.

    Each column is rescaled to an amount from 0 to 1. A flow's amount is a share of what its gate, the binary at its
    destination, lets through.
    """

    def __init__(self, problem: Problem) -> None:
        strata = [partition(year, 1, problem.settings) for year in problem.years]
        self._model = model = MeanFlowModel(problem, strata, folded=True)
        cost, lower, upper, _ = np.hstack(model.builder.columns)
        row_lower, row_upper, _ = np.hstack(model.builder.rows)
        idle = [np.flatnonzero(model.first.rows.names == "count"), *(block.paying for block in model.blocks)]
        rows = np.setdiff1d(np.arange(len(row_lower)), np.concatenate(idle))
        lower, upper = np.nan_to_num([lower, upper], posinf=0.0, neginf=0.0)  # those columns are in no row that is left
        self._range = np.where(upper > 0, upper, 1.0)
        self._matrix = sparse.csc_array(model.builder.matrix(len(cost))[rows] * self._range)
        self._cost, self._lower, self._upper = cost * self._range, lower / self._range, upper / self._range
        capped, floored = np.isfinite(row_upper[rows]), np.isfinite(row_lower[rows])
        self._limit = np.where(capped, row_upper[rows], row_lower[rows])
        self._signs = np.where(capped, -np.inf, 0), np.where(floored, np.inf, 0)
        self._gate = np.full(len(cost), -1)
        self._gate[model.flow] = model.gates[0, model.passage]
        self._ungated = self._gate < 0
        self._amounts = np.where(self._ungated, self._lower, 0.0)

    def bound(self, halt: Halt) -> Relaxed:
        """The best bound of any round's prices, with the last round's amounts as its optimum."""
        model, share, prices = self._model, self._shares(), np.zeros(len(self._limit))
        paid_for = np.append(model.flow, np.arange(len(model.first.price)))
        typical = np.abs(self._cost) / share
        money = float(np.median(typical[model.flow]) + np.median(typical[self._gate[model.flow]])) or 1.0
        best = -np.inf, np.zeros(len(share))
        for softness in model.problem.settings.softness:
            prices = self._improved(prices, softness * money * share, halt)
            money = float((np.abs(self._cost) * self._used(self._amounts))[paid_for].sum()) or money
            best = max(best, self._decide(prices, 1e-14 * money * share)[:2], key=lambda found: found[0])
            if halt():
                break
        integers, scale = model.first.integers, model.problem.cost_scale
        values, slopes = (self._amounts * self._range)[integers], (best[1] / self._range)[integers]
        filled = np.zeros(model.usable.size)
        amounts = np.bincount(model.passage, (self._amounts * (self._used(self._amounts) > 0))[model.flow])
        np.maximum.at(filled, model.lane, amounts)
        return Relaxed(best[0] / scale, values, slopes / scale, settled=False, filled=filled)

    def _improved(self, prices: Floats, stiffness: Floats, halt: Halt) -> Floats:
        """Takes one round of L-BFGS steps on the smoothed bound, and keeps the amounts at the new prices."""
        from scipy.optimize import Bounds, minimize  # slow to import, and small cases never need it

        unit = 1 / np.sqrt(self._matrix.power(2) @ ((self._used(self._amounts) + 0.01) / stiffness) + 1e-300)

        def loss(scaled: Floats) -> tuple[float, Floats]:
            halt.spend(4e-4 + 3e-8 * len(stiffness))
            value, _, amounts = self._decide(scaled * unit, stiffness)
            return -value, (self._matrix @ self._used(amounts) - self._limit) * unit

        options = {"maxfun": self._model.problem.settings.lbfgs_steps, "ftol": 1e-11, "gtol": 0}
        found = minimize(loss, prices / unit, jac=True, method="L-BFGS-B", bounds=Bounds(*self._signs), options=options)
        self._amounts = self._decide(found.x * unit, stiffness)[2]
        return np.asarray(found.x * unit)

    def _decide(self, prices: Floats, stiffness: Floats) -> tuple[float, Floats, Floats]:
        """The least of priced cost + stiffness · (change in amount)² / 2, the slopes, and the amounts that give it."""
        slopes, amounts = self._cost - self._matrix.T @ prices, np.zeros(len(stiffness))

        def choose(columns: Ints) -> Floats:
            slope, before, stiff = slopes[columns], self._amounts[columns], stiffness[columns]
            amount = amounts[columns] = np.clip(before - slope / stiff, self._lower[columns], self._upper[columns])
            return slope * amount + stiff * (amount - before) ** 2 / 2

        flows = np.flatnonzero(((slopes < 0) | (self._amounts > 0)) & ~self._ungated)
        gains = np.bincount(self._gate[flows], choose(flows))
        slopes[: len(gains)] += gains
        return float(prices @ self._limit + choose(np.flatnonzero(self._ungated)).sum()), slopes, amounts

    def _used(self, amounts: Floats) -> Floats:
        """Each amount times that of its gate."""
        return amounts * np.append(amounts[: len(self._model.first.price)], 1.0)[self._gate]

    def _shares(self) -> Floats:
        """What part of all the supply each column could carry."""
        model, share = self._model, np.ones(len(self._cost))
        total = sum(year.expected_supply for year in model.problem.years) + 1e-9
        for block in model.blocks:
            year, flows = model.problem.years[block.t], block.flows
            served = year.supply_per_load[year.destination[flows.lane[flows.passage]]]
            share[block.columns] = flows.upper * np.append(served, np.ones(len(year.supply))) / total
            share[model.first.design[block.t].reshape(-1, year.sites)] = year.capacity * year.supply_per_load / total
        return np.clip(share, 1e-7, 1.0)
