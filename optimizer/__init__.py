"""The model, and the methods that solve and evaluate it."""

from . import lean_pyomo as _lean_pyomo  # noqa: F401  (it must come before Pyomo)
from .evaluation.result import Evaluation, evaluate
from .export import export_model
from .highs import SolverError
from .methods import optimize
from .model.user_rules import InfeasibleError
from .solution import Progress, Solution

__all__ = [
    "Evaluation",
    "InfeasibleError",
    "Progress",
    "Solution",
    "SolverError",
    "evaluate",
    "export_model",
    "optimize",
]
