"""Validation, drills, comparisons and reports."""
