"""What a tuned design has to keep to."""

from ...network.case import Case
from ...network.design import Design
from ...optimizer.evaluation.result import within_budget
from ...optimizer.model.problem import compile_problem
from ...optimizer.model.user_rules import Constraints
from ..user_rules import checked_constraints


class DesignRules:
    """The case's budget, and the user's constraints if there are any."""

    def __init__(self, case: Case, constraints: Constraints | None) -> None:
        self._case = case
        self._problem = None if constraints is None else compile_problem(case, constraints)
        self.rows = checked_constraints(case, constraints)

    def allow(self, design: Design) -> bool:
        return within_budget(self._case, design) and (self._problem is None or self._problem.allows_design(design))
