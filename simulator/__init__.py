"""Agents on a clock that move batteries through a design."""
