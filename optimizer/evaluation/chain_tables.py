"""Where the tonnes go, and which processes treat them, in a chain that a case states."""

from collections import defaultdict

from ...network.chain import Cargo
from ...network.stated_chain import ZONE
from .tables import Columns
from .totals import Totals

_ROUNDING = 1e-9
"""The share of the supply under which an amount is the solver's noise."""


def flow_columns(year: Totals) -> Columns:
    """A row for each product and each thing that becomes of it at a kind of place.

    Its `fate` is to be `shipped` to a kind of site, `sold` or `disposed of` where it is made, or left `unrecycled`.
    """
    mean, operation = year.means[0], year.means[0].operation
    network, flows = operation.network, operation.matrices.flows
    kind = dict.fromkeys(network.zone_index, ZONE) | {site.name: site.kind for site in network.facilities}
    amounts = defaultdict[tuple[str, Cargo, str, str | None], float](float)
    for (lane, process), tonnes in zip(flows, mean.columns.tolist(), strict=False):
        origin = kind[network.lanes[lane].origin]
        amounts[origin, process.input, "shipped", process.kind] += tonnes
        if network.lanes[lane].origin in network.facility_index and process.input.price is not None:
            amounts[origin, process.input, _fate(process.input), None] -= tonnes
        for cargo, share in process.yields.items():
            if cargo.price is not None:
                amounts[process.kind, cargo, _fate(cargo), None] += share * tonnes
    for cargo, tonnes in zip(network.zone_cargoes, mean.columns[len(flows) :].tolist(), strict=True):
        amounts[ZONE, cargo, "unrecycled", None] += tonnes
    places = [ZONE, *operation.period.case.chain.kinds]
    rows = [key for key, tonnes in amounts.items() if tonnes > _ROUNDING * year.supply]
    rows.sort(key=lambda key: (places.index(key[0]), key[1].name, -amounts[key]))
    prices = [0.0 if fate in ("shipped", "unrecycled") else cargo.price or 0.0 for _, cargo, fate, _ in rows]
    return {
        "origin": [origin for origin, *_ in rows],
        "product": [cargo.name for _, cargo, *_ in rows],
        "fate": [fate for *_, fate, _ in rows],
        "destination": [destination for *_, destination in rows],
        "expected_tonnes": [amounts[key] for key in rows],
        "expected_revenue": [price * amounts[key] for key, price in zip(rows, prices, strict=True)],
    }


def _fate(cargo: Cargo) -> str:
    return "sold" if (cargo.price or 0.0) > 0 else "disposed of"


def process_columns(year: Totals) -> Columns:
    """A row for each process that an open site uses."""
    mean, network = year.means[0], year.means[0].operation.network
    amounts = defaultdict[tuple[int, str, str], float](float)
    for (lane, process), tonnes in zip(mean.operation.matrices.flows, mean.columns.tolist(), strict=False):
        amounts[network.facility_index[network.lanes[lane].destination], process.name, process.input.name] += tonnes
    rows = sorted(key for key, tonnes in amounts.items() if tonnes > _ROUNDING * year.supply)
    return {
        "facility": [network.facilities[site].name for site, *_ in rows],
        "process": [process for _, process, _ in rows],
        "product": [product for *_, product in rows],
        "expected_tonnes": [amounts[key] for key in rows],
    }
