"""Natural Earth, cut to a part of the world. data/maps/README.md has its origin and its form."""

from functools import cache
from importlib.resources import files
from typing import NamedTuple

import numpy as np

from ...network.states import Flags, Floats, Ints

CREDIT = "Base map: Natural Earth (public domain)."
WATER = "#e3eef6"
DETAIL = 2500
"""The steps across the cut to which points are rounded, so that a continent weighs no more than a province."""
WIDEST_WITH_DETAIL = 150
"""Degrees. Provinces and rivers would clutter a wider cut."""


class Layer(NamedTuple):
    source: str
    colour: str
    width: float = 0.0
    """That of a line. A layer with none is filled."""
    detail: bool = False


LAYERS = (
    Layer("land", "#fbfaf6"),
    Layer("provinces", "#dedbd2", 0.7, detail=True),
    Layer("rivers", "#bfd8ea", 0.8, detail=True),
    Layer("lakes", WATER),
    Layer("land", "#b5c8d6", 0.7),
    Layer("borders", "#a9a396", 1.0),
)
"""From the bottom up."""


def base_map(low: Floats, high: Floats) -> list[tuple[Layer, Floats]]:
    """Each layer between two corners, as rows of longitude and latitude. A row of NaN parts its lines or rings."""
    wide = high[0] - low[0] > WIDEST_WITH_DETAIL
    return [(layer, _cut(layer, low, high)) for layer in LAYERS if not (wide and layer.detail)]


def _cut(layer: Layer, low: Floats, high: Floats) -> Floats:
    stored, lengths, least, most = _stored(layer.source)
    step = (high - low).max() / DETAIL
    turns = np.array([[-360.0, 0], [0, 0], [360, 0]])
    seen = [((most + turn > low) & (least + turn < high)).all(axis=1) for turn in turns]
    seen = [near & ((most - least).max(axis=1) > 2 * step) for near in seen]
    points = np.vstack([stored[near.repeat(lengths)] + turn for near, turn in zip(seen, turns, strict=True)])
    counts = np.concatenate([lengths[near] for near in seen])
    part = np.arange(len(counts)).repeat(counts)
    side = (points > high).astype(int) - (points < low)
    inside = ~side.any(axis=1)
    if layer.width:
        kept = inside | np.roll(inside, 1) | np.roll(inside, -1)
        part += np.cumsum(~kept)
    else:  # Pressed onto the edge of the cut, a ring fills the same part of it, and needs only its turns there.
        turning = _new(side, part)
        kept, points = inside | turning | np.roll(turning, -1), points.clip(low, high)
    kept &= _new(np.round(points / step), part)
    return np.insert(points[kept], np.flatnonzero(np.diff(part[kept])) + 1, np.nan, axis=0)


def _new(rows: Floats, part: Ints) -> Flags:
    """Where a row differs from the one before it, or starts a part."""
    return np.count_nonzero(np.diff(np.column_stack([rows, part]), axis=0, prepend=np.nan), axis=1) > 0


@cache
def _stored(name: str) -> tuple[Floats, Ints, Floats, Floats]:
    """All the points, how many each line has, and each line's two corners."""
    with (files("evbnet.data") / "maps" / "natural-earth.npz").open("rb") as file, np.load(file) as stored:
        points, lengths = stored[name].cumsum(axis=1).T / 100, stored[f"{name}_lengths"]
    starts = lengths.cumsum() - lengths
    return points, lengths, np.minimum.reduceat(points, starts), np.maximum.reduceat(points, starts)
