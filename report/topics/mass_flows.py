"""Where the tonnes go in a chain that a case states, from the zones to what is sold, disposed of or left."""

from collections import Counter

import pandas as pd

from ...network.stated_chain import ZONE
from ...network.wording import heading, number
from ..charts.sankey import CARRIED, SankeyBranch, SankeyStep, sankey
from ..charts.style import BROWN, GREEN, PALE, PURPLE, RED, area_key, legend_below
from ..contents import Chart, Column, Section, amount, tabled, words
from ..source import ReportSource
from ..terms import capitalised

FATES = {"sold": GREEN, "disposed of": BROWN, "unrecycled": RED}
LOST = "Not in any yield"
GAINED = "Added by yields above 1"
MOST_NAMED = 24
"""The products that end at a kind and get a branch of their own, and also the inputs that are listed."""


def mass_flow_section(source: ReportSource, exact: bool) -> Section:
    """Over years, the tonnes are summed."""
    years = source.result.case.years
    when = f", {years[0]} to {years[-1]} in all" if len(years) > 1 else "".join(f" in {year}" for year in years)
    flows = _summed(source.tables["flows"])
    processing = _summed(source.tables["processing"])
    tonnes = amount("Amount", "expected_tonnes", "tonnes")
    by_process = [
        words("Facility", lambda row: row.facility),
        words("Process", lambda row: row.process),
        words("Input", lambda row: row.product),
        tonnes,
    ]
    by_product = [
        words("At", lambda row: capitalised(row.origin)),
        words("Product", lambda row: row.product),
        words("Fate", lambda row: f"Shipped to {row.destination}" if row.destination else heading(row.fate)),
        tonnes,
        Column("Fetches", lambda row: number(row.expected_revenue) if row.expected_revenue else "", source.currency),
    ]
    note = f"{'Exact' if exact else 'Estimated'} averages over failures{when}."
    money_note = f"{note} A disposal fee is negative." + " Money is not discounted." * bool(years)
    blocks = [
        *([_chart(source, f"Tonnes through the chain{when}", note)] if len(flows) else []),
        *tabled("What each site treats", processing, "processing", by_process, note),
        *tabled("What becomes of each product", flows, "flows", by_product, money_note, folded=True),
    ]
    return Section("Where the tonnes go", blocks)


def _summed(table: pd.DataFrame) -> pd.DataFrame:
    """The amounts over all years, for each combination of the table's names."""
    keys = [column for column in table if column != "year" and not column.startswith("expected_")]
    rows = table.drop(columns="year", errors="ignore").astype(dict.fromkeys(keys, "string"))
    return rows.fillna(dict.fromkeys(keys, "")).groupby(keys, sort=False, as_index=False).sum()


def _chart(source: ReportSource, title: str, note: str) -> Chart:
    steps = flow_steps(source)
    figure = sankey(title, steps)
    drawn = {branch.colour for step in steps for branch in (*step.leaves, step.added) if branch}
    keys = {colour: heading(fate) for fate, colour in FATES.items()} | {PALE: LOST, PURPLE: GAINED}
    shipped = [area_key("Shipped", CARRIED, 0.75)] * any(step.onward for step in steps)
    legend_below(figure, shipped + [area_key(text, colour) for colour, text in keys.items() if colour in drawn], 5)
    caption = f"{note} Widths are tonnes. Each bar is all the sites of a kind, with what they take in on its left."
    caption += " A band that passes a bar bypasses that kind."
    caption += " Grey is the input for which the case’s yields state no output." * (PALE in drawn)
    return Chart("flows", figure, caption)


def flow_steps(source: ReportSource) -> list[SankeyStep]:
    """The zones, then each kind that treats anything.

    A process whose yields sum to less than 1 loses the rest, and one whose yields sum to more gains it. Both are
    worked out process by process, so that at one kind they cannot hide each other.
    """
    chain = source.result.case.chain
    treated = source.tables["processing"].groupby("process")["expected_tonnes"].sum()
    lost: Counter[str] = Counter()
    gained: Counter[str] = Counter()
    for process in chain.processes:
        change = round(sum(process.yields.values()) - 1, 9) * treated.get(process.name, 0.0)
        (gained if change > 0 else lost)[process.kind] += abs(change)
    flows = _summed(source.tables["flows"]).sort_values("expected_tonnes", ascending=False, kind="stable")
    named = flows[flows["fate"] != "shipped"].index[:MOST_NAMED]
    places = [ZONE, *(kind for kind in chain.kinds if kind in {*flows["destination"], *flows["origin"]})]
    steps = []
    for place in places:
        own = flows[flows["origin"] == place]
        taken = own if place == ZONE else flows[flows["destination"] == place]
        inputs = taken.groupby("product")["expected_tonnes"].sum().sort_values(ascending=False, kind="stable")
        onward = own[own["fate"] == "shipped"].groupby("destination")["expected_tonnes"].sum()
        leaves = []
        for fate, colour in FATES.items():
            ending = own[own["fate"] == fate]
            parts = _largest(source, ending.set_index("product")["expected_tonnes"], ending.index.isin(named).sum(), 22)
            leaves += [_branch(name, tonnes, colour) for name, tonnes in parts]
        leaves += [_branch(LOST, lost[place], PALE)] * bool(lost[place])
        listed = _largest(source, inputs, min(MOST_NAMED // len(places), 5) - 1, 22)
        name = "Zones" if place == ZONE else capitalised(source.label(place, 17))
        steps.append(
            SankeyStep(
                f"{name}: {_tonnes(inputs.sum())}",
                [f"{product}: {_tonnes(tonnes)}" for product, tonnes in listed],
                {places.index(kind): tonnes for kind, tonnes in onward.items()},
                leaves,
                _branch(GAINED, gained[place], PURPLE) if gained[place] else None,
            )
        )
    return steps


def _largest(source: ReportSource, tonnes: pd.Series, most: int, letters: int) -> list[tuple[str, float]]:
    """The first `most` products by name, and the rest together unless that is only one."""
    most = len(tonnes) if len(tonnes) <= most + 1 else max(most, 0)
    parts = [(source.label(product, letters), amount) for product, amount in tonnes.iloc[:most].items()]
    rest = tonnes.iloc[most:]
    return parts + [(f"{len(rest)} {'other ' * bool(parts)}products", rest.sum())] * bool(len(rest))


def _branch(name: str, tonnes: float, colour: str) -> SankeyBranch:
    return SankeyBranch(f"{name}: {_tonnes(tonnes)}", tonnes, colour)


def _tonnes(tonnes: float) -> str:
    return f"{number(tonnes)}\u00a0t"
