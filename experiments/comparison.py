"""Comparing designs across budgets and penalties."""

from .comparison_result import Comparison

__all__ = ["Comparison"]
