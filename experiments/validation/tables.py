"""A validation's larger tables. The docstring of `Validation` lists their columns."""

import math
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from ...network.case import Case
from ...optimizer.evaluation.result import Evaluation, expectations
from ..phrases import with_ends
from .sampling import Sample
from .stage import RealismStage

Row = dict[str, Any]
_EACH = ("total_cost", "penalty_cost", "unrecycled", "stranded")


def replication_columns(stage: RealismStage, with_risks: bool) -> Row:
    """Over years, a replication names whatever failed or struck in any of them."""
    samples = [year.sample for year in stage.years]
    columns: Row = {"replication": range(len(samples[0].failed)), "failed": _united(s.failed for s in samples)}
    columns |= {name: stage.values(name) for name in _EACH}
    return columns | ({"risks": _united(sample.risks for sample in samples)} if with_risks else {})


def year_rows(stage: RealismStage, evaluation: Evaluation) -> list[Row]:
    rows = []
    for year, model in zip(stage.years, evaluation.by_period, strict=True):
        alone = stage.alone(year)
        rows.append(
            {"year": year.period.year, "discount": year.period.discount, "expected_cost": model.total_cost}
            | with_ends("total_cost", alone.mean("total_cost"))
            | {"expected_unrecycled": model.unrecycled}
            | with_ends("unrecycled", alone.mean("unrecycled"))
            | with_ends("recycled_share", alone.recycled_share(expected_supply(model)))
        )
    return rows


def expected_supply(evaluation: Evaluation) -> float:
    return math.fsum(mean.operation.expected_supply.sum() for mean in expectations(evaluation))


USE_COLUMNS = "name kind stage unit capacity mean_load utilisation available_capacity available_utilisation"


def utilisation_rows(sample: Sample) -> list[tuple[Any, ...]]:
    network, backup = sample.setup.network, sample.setup.backup
    units = network.chain.capacity_units
    rows = [
        (site.name, "facility", str(site.kind), units[site.kind], site.capacity + backup[site.name], load, up)
        for site, load, up in zip(network.facilities, sample.load, sample.available, strict=True)
    ]
    legs: defaultdict[tuple[str, str], list[tuple[float, float]]] = defaultdict(list)
    for lane, carried in sorted(zip(network.lanes, sample.carried, strict=True), key=lambda pair: pair[0].carrier):
        legs[lane.carrier, network.leg(lane)].append((lane.capacity, carried))
    for (carrier, leg), lanes in legs.items():
        capacity, load = map(sum, zip(*lanes, strict=True))
        rows.append((carrier, "carrier", str(leg), network.chain.flow_units[leg], capacity, load, math.nan))
    return [(*names, room, load, _share(load, room), up, _share(load, up)) for *names, room, load, up in rows]


def unit_of(measure: str, case: Case) -> str:
    units = {"chance": "probability", "cost": "money", "objective": "money", "share": "share", "co2": "tonnes"}
    return next((unit for word, unit in units.items() if word in measure), case.chain.unit)


def _share(load: float, capacity: float) -> float:
    return load / capacity if capacity else 0.0


def _united(years: Iterable[list[str]]) -> list[str]:
    first, *later = years
    if not later:
        return first
    names = (";".join(filter(None, each)).split(";") for each in zip(first, *later, strict=True))
    return [";".join(dict.fromkeys(each)) for each in names]
