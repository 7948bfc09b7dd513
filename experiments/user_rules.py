"""A user's constraints, as the tasks of a study carry them."""

import hashlib
import pickle
from typing import NamedTuple

from ..network.case import Case
from ..network.uncertainty import Uncertainty
from ..optimizer.model.matrices import compile_model
from ..optimizer.model.user_rules import Constraints


class UserRows(NamedTuple):
    add: Constraints
    fingerprint: str
    """Of the rows that `add` makes, since finished work cannot be filed under a function."""


def checked_constraints(case: Case, constraints: Constraints | None) -> UserRows | None:
    """Refuses at once what no solve could honour."""
    if constraints is None:
        return None
    model = compile_model(case.with_settings(budget=None), Uncertainty.of(case), constraints)
    return UserRows(constraints, hashlib.sha256(pickle.dumps((model.lower, model.upper, model.rules))).hexdigest())
