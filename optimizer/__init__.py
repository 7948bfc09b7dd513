"""The model, and the methods that solve and evaluate it."""

from .evaluation.result import Evaluation, evaluate
from .export import export_model
from .highs import SolverError
from .model.matrices import InfeasibleError
from .solution import Progress, Solution
from .solve import optimize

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
