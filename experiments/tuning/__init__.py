"""Searching for a design that does better in the simulator."""
