"""Splitting failure states into cells. Routing cost is convex in the state, so cells at their means give a bound."""

import numpy as np

from ...network.states import Floats
from .uncertainty import Uncertainty

Cell = tuple[float, Uncertainty]
"""A probability, and the distribution within the cell."""


def partition(uncertainty: Uncertainty, influence: Floats, most: int) -> list[Cell]:
    """At most `most` cells. Each split is on the site, in the cell, where most is at stake in knowing its state."""
    cells: list[Cell] = [(1.0, uncertainty)]
    stakes = [_stake(cells[0], influence)]
    while len(cells) < most:
        at = max(range(len(cells)), key=lambda cell: stakes[cell][0])
        stake, site = stakes[at]
        if stake < 0:
            break
        weight, cell = cells[at]
        chance = float(cell.mean[site])
        cells[at : at + 1] = [
            (weight * (1 - chance), cell.given(site, False)),
            (weight * chance, cell.given(site, True)),
        ]
        stakes[at : at + 1] = [_stake(part, influence) for part in cells[at : at + 2]]
    return cells


def _stake(cell: Cell, influence: Floats) -> tuple[float, int]:
    weight, uncertainty = cell
    if not uncertainty.varying.any():
        return -1.0, -1
    stakes = np.where(uncertainty.varying, weight * uncertainty.mean * (1 - uncertainty.mean) * influence, -1.0)
    return float(stakes.max()), int(stakes.argmax())
