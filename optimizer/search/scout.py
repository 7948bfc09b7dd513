"""Finding good plans long before the tree would: rounding the root's optimum, then opening, closing and swapping sites.

Sets of open sites are compared by their relaxed cost, in a programme of the scout's own. With every site plainly open
or closed, few lanes need tying to their ends, so it stays far smaller than the tree's.
"""

import math

import numpy as np

from ...network.states import Flags, Floats, Ints
from ..bounds.relaxation import Relaxed
from ..halt import Halt
from ..model.problem import Problem
from .moves import Moves
from .tree import WHOLE, Brancher, Plan, flow_relaxation

_CUT_ROUNDS = 3
_Limits = tuple[Ints, Ints]


class Scout:
    """It takes the first move that helps. Where none does, it starts again from a rounding with some noise in it."""

    def __init__(self, problem: Problem) -> None:
        self._brancher = Brancher(flow_relaxation(problem))
        self._moves = Moves(problem, self._brancher.first)
        self._rng = np.random.default_rng(0)
        self._seen: set[bytes] = set()
        self._here: tuple[Flags, Relaxed] | None = None
        self.in_vain = 0
        """The searches since the last that found a better plan."""

    def search(self, root: Relaxed, rival: Plan | None, seconds: float, halt: Halt) -> Plan | None:
        """For about those nominal seconds. Returns a plan only if its relaxed cost is under that of `rival`."""
        best = self._here if self._try(self._moves.rounded(root.values), halt) else None
        if rival is not None:
            self._try(rival.sites[:, : rival.sites.shape[1] // 2], halt)
        while halt.spent < seconds and not halt():
            if not self._step(root, seconds, halt):
                self._here = None
                noise = self._rng.normal(0, 0.2, len(root.values)) * (root.values > 0)
                self._try(self._moves.rounded(root.values, noise), halt)
            if self._here is not None and (best is None or self._here[1].bound < best[1].bound):
                best = self._here
        to_beat = math.inf if rival is None else rival.bound - 1e-7 * abs(rival.bound)
        found = None if best is None else self._fortified(*best, to_beat, halt)
        self.in_vain = 0 if found else self.in_vain + 1
        return found

    def _step(self, root: Relaxed, seconds: float, halt: Halt) -> bool:
        """False if no move is left to try."""
        halt.spend(2e-3)
        for opened in () if self._here is None else self._moves.around(self._here[0], root):
            halt.spend(3e-4)
            if self._try(opened, halt) or halt.spent > seconds or halt():
                return True
        return False

    def _try(self, opened: Flags | None, halt: Halt) -> bool:
        """Goes there if it is new and cheaper."""
        if opened is None or opened.tobytes() in self._seen or (limits := self._moves.limits(opened)) is None:
            return False
        self._seen.add(opened.tobytes())
        to_beat = math.inf if self._here is None else self._here[1].bound - 1e-7 * abs(self._here[1].bound)
        if found := self._cheapest([limits], to_beat, halt):
            self._here = opened, found[1]
        return found is not None

    def _fortified(self, opened: Flags, relaxed: Relaxed, to_beat: float, halt: Halt) -> Plan | None:
        """Fixes the surest of the fortifications, solves again, and so on."""
        limits = self._moves.limits(opened)
        found = limits and (limits, relaxed)
        while found is not None and found[1].bound < to_beat:
            limits, relaxed = found
            values = relaxed.values[: self._brancher.first.binaries]
            fractional = np.flatnonzero((values > WHOLE) & (values < 1 - WHOLE))
            if not len(fractional):
                return self._brancher.plan(relaxed.bound, values)
            batch = _surest(fractional, values)
            raised = self._fixed(limits, batch, 1) or self._fixed(limits, batch[:1], 1)
            lowered = self._fixed(limits, batch[:1], 0) if raised is None or values[batch[0]] < 0.5 else None
            found = self._cheapest([raised, lowered], to_beat, halt)
        return None

    def _cheapest(self, options: list[_Limits | None], to_beat: float, halt: Halt) -> tuple[_Limits, Relaxed] | None:
        found = None
        for limits in filter(None, options):
            relaxed = self._brancher.relaxation.bound(*limits, to_beat, halt, _CUT_ROUNDS)
            if isinstance(relaxed, Relaxed) and relaxed.settled and relaxed.bound < to_beat:
                found, to_beat = (limits, relaxed), relaxed.bound
        return found

    def _fixed(self, limits: _Limits, binaries: Ints, value: int) -> _Limits | None:
        lower, upper = limits[0].copy(), limits[1].copy()
        lower[binaries] = upper[binaries] = value
        return self._brancher.first.implied(lower, upper)


def _surest(fractional: Ints, values: Floats) -> Ints:
    batch = fractional[np.argsort(-values[fractional], kind="stable")][
        : max(len(fractional) // 4, len(fractional) // 2 - 4) + 1
    ]
    return batch[values[batch] >= min(0.5, values[batch[0]])]
