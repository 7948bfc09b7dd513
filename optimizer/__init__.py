"""The model, and the methods that solve and evaluate it."""

from .evaluation import Evaluation, evaluate
from .solution import Progress, Solution

__all__ = ["Evaluation", "Progress", "Solution", "evaluate"]
