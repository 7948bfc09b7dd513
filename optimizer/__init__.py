"""The model, and the methods that solve and evaluate it."""

from . import lean_pyomo  # noqa: F401
from .evaluation.result import Evaluation, evaluate
from .export import export_model
from .highs import SolverError
from .solution import Progress, Solution
from .solve import optimize

__all__ = ["Evaluation", "Progress", "Solution", "SolverError", "evaluate", "export_model", "optimize"]
