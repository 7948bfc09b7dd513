"""The main job: design a network, then simulate it under sampled failures."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ..network.case import Case
from ..network.design import Design
from ..network.result import Result
from ..optimizer.solution import Solution

if TYPE_CHECKING:
    import pandas as pd

    from .validation import Validation


@dataclass(frozen=True, repr=False, eq=False)
class Run(Result):
    """A `solution` and its `validation`. Tables: the validation's, then the solution's, under their own names."""

    solution: Solution
    validation: Validation

    @property
    def case(self) -> Case:
        return self.solution.case

    @property
    def design(self) -> Design:
        return self.solution.design

    @property
    def seed(self) -> int:
        return self.validation.seed

    def summary(self) -> list[str]:
        return list(dict.fromkeys([*self.solution.summary(), *self.validation.summary()]))

    def tables(self) -> dict[str, pd.DataFrame]:
        return self.validation.tables() | self.solution.tables()

    def to_dict(self) -> dict[str, Any]:
        return {"optimize": self.solution.to_dict(), "validate": self.validation.to_dict()}
