"""Figures, the report page and the results folder."""

from .saving import save

__all__ = ["save"]
