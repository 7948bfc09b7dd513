"""Figures, the report page and the results folder."""
