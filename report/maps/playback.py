"""A drill, day by day, as the explorer plays it."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ...network.case import LaneKey
from ...network.states import Floats
from ...network.wording import NOISE, counted, number
from ..views import NetworkView

ALARMING = 4
"""Only a backlog of this many dispatch intervals is drawn at full size, so that an ordinary week looks ordinary."""


def days_of(
    tables: Mapping[str, pd.DataFrame], view: NetworkView, names: Sequence[str], lanes: Sequence[LaneKey]
) -> dict[str, Any]:
    """Loads leave only on some days, so a day's flows are those of the dispatch interval that ends with it."""
    timeline, places, moved = tables["timeline"], tables["daily_places"], tables["daily_lanes"]
    days, settings = len(timeline), view.case.settings
    lane_number = {lane: i for i, lane in enumerate(lanes)}
    by_place = pd.Index(names).get_indexer(places["name"])
    by_lane = [lane_number[key] for key in map(LaneKey, moved["origin"], moved["destination"], moved["carrier"])]

    def grid(rows: pd.DataFrame, numbers: Any, count: int, column: str, otherwise: float) -> Floats:
        values = np.full((max(days, rows["day"].max() + 1 if len(rows) else 0), count), otherwise)
        values[rows["day"].to_numpy(dtype=int), np.asarray(numbers, dtype=int)] = rows[column]
        return values[:days]

    waiting = grid(places, by_place, len(names), "waiting", 0.0)
    daily = pd.DataFrame(grid(moved, by_lane, len(lanes), "flow", 0.0))
    flows = daily.rolling(settings.dispatch_days, min_periods=1).sum().to_numpy()
    usual = view.most_supply * settings.dispatch_days / settings.horizon_days
    starts = tables["disruptions"]["start_day"]
    return {
        "waiting": _by_day(waiting),
        "most_waiting": max(float(waiting.max(initial=0)), ALARMING * usual) or 1,
        "site_up": _by_day(grid(places, by_place, len(names), "capacity_share", 1.0)),
        "lane_up": _by_day(grid(moved, by_lane, len(lanes), "capacity_share", 1.0)),
        "flows": _by_day(flows),
        "intervals": settings.horizon_days / settings.dispatch_days,
        "interval": counted(settings.dispatch_days, "day").removeprefix("1 "),
        "first": int(np.clip(starts.min() - 1, 0, days - 1)) if len(starts) else 0,
        "told": [
            f"{number(row.backlog)} {view.chain.unit} wait in zones (baseline {number(row.baseline_backlog)}); "
            f"{number(row.cumulative_unrecycled)} unrecycled so far."
            for row in timeline.itertuples()
        ],
    }


def _by_day(values: Floats) -> dict[str, Any]:
    """The different rows, rounded for reading, and which of them each day has. Most days repeat another."""
    values = np.where(values < NOISE, 0.0, np.where(values >= 100, values.round(), values.round(2)))
    rows: dict[tuple[float, ...], int] = {}
    which = [rows.setdefault(tuple(row), len(rows)) for row in values.tolist()]
    return {"rows": [[int(value) if value % 1 == 0 else value for value in row] for row in rows], "day": which}
