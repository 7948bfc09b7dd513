"""The independent things that can change one period of a design: sites' own failures, and the causes that it feels."""

from dataclasses import dataclass, replace
from hashlib import blake2b

import numpy as np

from ....network.capacity import site_capacity
from ....network.states import Flags, Floats, Ints, States
from ....network.uncertainty import Uncertainty


@dataclass(frozen=True)
class Conditions:
    """Many states. What the causes do is worked out once for each way in which they turned out."""

    sites: Floats
    """Each site's capacity in each state, with its backup."""
    shared: States
    row: Ints
    """Each state's row of `shared`."""

    def keys(self) -> list[bytes]:
        """Equal for states that route alike."""
        shared = [_digest(row) for row in np.hstack([self.shared.blocked, self.shared.surge])]
        return [_digest(sites) + shared[row] for sites, row in zip(self.sites, self.row.tolist(), strict=True)]


class Factors:
    """First a factor for each of `uncertainty.unsure_sites`, then one for each of its causes.

    Outcomes that the design cannot tell apart are merged. A state is a column with the index of each factor's
    outcome, where the index after a cause's last outcome means that it does nothing at all.
    """

    def __init__(self, named: Uncertainty, capacity: Floats, fortified: Flags, backup: Floats) -> None:
        self._design = capacity, fortified, backup
        self._used = np.isin(np.arange(named.base.blocked.shape[1]), named.base.lane_class)
        own = named.own * (~fortified & (capacity > 0))
        keys, (calm,) = self._keys(named.causes.outcomes), self._keys(named.base)
        merged, row = named.causes.merged(keys)
        felt = np.bincount(named.causes.cause, [key != calm for key in keys]) > 0
        self.uncertainty = Uncertainty(own, merged.take(felt[merged.cause]), named.base)
        self.chances = self.uncertainty.chances
        self.of_cause: Ints = np.where(felt, len(self.uncertainty.unsure_sites) + np.cumsum(felt) - 1, -1)
        """The factor of each named cause, or -1 if it is not felt."""
        self.outcome: Ints = row - merged.starts[named.causes.cause]
        """The outcome index of each row of the named causes."""

    @property
    def shared_numbers(self) -> int:
        """About how many numbers `conditions` works through for the causes, in each of thousands of states."""
        causes, columns = len(self.uncertainty.causes), sum(part.shape[1] for part in self.uncertainty.base.parts)
        return causes * columns * min(self.uncertainty.shared_count, 10_000) // 40_000

    def conditions(self, outcomes: Ints) -> Conditions:
        uncertainty = self.uncertainty
        failed, picks = uncertainty.failed(outcomes), uncertainty.of_causes(outcomes)
        row, firsts = distinct_columns(picks)
        shared = uncertainty.causes.applied_to(uncertainty.base, picks[:, firsts])
        up, out = (site_capacity(*self._design, down, shared.breached)[row] for down in (shared.down, 1.0))
        return self._conditions(np.where(failed, out, up), shared, row)

    def _conditions(self, sites: Floats, shared: States, row: Ints) -> Conditions:
        return Conditions(sites, replace(shared, blocked=shared.blocked * self._used), row)

    def _keys(self, states: States) -> list[bytes]:
        sites = site_capacity(*self._design, states.down, states.breached)
        return self._conditions(sites, states, np.arange(len(states))).keys()


def distinct_columns(outcomes: Ints) -> tuple[Ints, Ints]:
    """As `first_appearances`, in sorted order."""
    if not len(outcomes):
        return np.zeros(outcomes.shape[1], dtype=int), np.zeros(1, dtype=int)
    whole = np.ascontiguousarray(outcomes.T).view(f"V{len(outcomes) * outcomes.itemsize}").ravel()
    _, firsts, numbers = np.unique(whole, return_index=True, return_inverse=True)
    return numbers, firsts


def _digest(values: Floats) -> bytes:
    return blake2b((values + 0.0).tobytes(), digest_size=12).digest()
