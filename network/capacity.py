"""The capacity of a site in a state. The model, its methods, the evaluation and the simulator all use this."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .errors import InputError
from .states import Flags, Floats, surviving


class Losses(NamedTuple):
    """The share that a state takes from each source of a site's capacity."""

    exposed: Any
    """That from its own capacity, if it is not fortified."""
    fortified: Any
    """That from its own capacity, if it is."""
    backup: Any


def site_losses(down: Any, breached: Any) -> Losses:
    """The rule: a site loses the share `down` (q), or `breached` (b) if it is fortified, and keeps its backup."""
    return Losses(exposed=down, fortified=breached, backup=0.0)


def site_capacity(capacity: ArrayLike, fortified: Flags, backup: ArrayLike, down: Any, breached: Any) -> Floats:
    """What open sites can take in, with their backup. `capacity` may be infinite."""
    losses = site_losses(down, breached)
    own = surviving(capacity, np.where(fortified, losses.fortified, losses.exposed))
    return own + surviving(backup, losses.backup)


def working_backup(reserved: Any = 1.0) -> Any:
    """The capacity that so much backup gives, in any state."""
    return reserved * (1 - site_losses(0.0, 0.0).backup)


def capacity_terms(capacity: Floats, down: Any, breached: Any, most: ArrayLike = np.inf) -> Floats:
    """The same as a linear function of the design: a first axis with the coefficients of open, fortified and backup.

    A site's own capacity counts for no more than `most`.
    """
    losses = site_losses(down, breached)
    exposed = np.minimum(surviving(capacity, losses.exposed), most)
    fortified = np.minimum(surviving(capacity, losses.fortified), most)
    return np.array(np.broadcast_arrays(exposed, fortified - exposed, 1 - losses.backup))


def require_supported_rule() -> None:
    """Raises InputError if `site_losses` has been changed in a way that the methods could not follow.

    They leave out the states that a design cannot tell apart and the lanes of a site that is out, and they average
    states. That is sound only while the conditions here hold.
    """
    down, breached = np.array([[0, 0.5, 0.5, 1, 1, 1], [0, 0, 0.25, 0, 0.5, 1]])
    losses, calm = site_losses(down, breached), site_losses(0.0, 0.0)
    conditions = {
        "a site that is not fortified loses just the share that is down": losses.exposed == down,
        "a fortified site loses just the share that is breached": losses.fortified == breached,
        "backup works alike in every state": losses.backup == calm.backup,
        "backup gives some capacity, and no more than is reserved": 0 <= calm.backup < 1,
    }
    for condition, holds in conditions.items():
        if not np.all(holds):
            raise InputError(f"No method can honour this rule for a site's capacity. They all need that {condition}.")
