"""An evaluation in a planner's words."""

from collections.abc import Iterable

from ...network.design import Design, prevention_spending
from ...network.statistics import Estimate
from ...network.wording import counted, listed, money, money_apart, number, percent, some
from .decision import amount, describe_decision
from .totals import Totals, over_budget

_BECAUSE = {
    "failure": "are lost only when a site fails or a risk strikes",
    "design_full": "are worth recycling, but the design has no room for them",
    "lane_limits": "are beyond what the lanes could carry with all of them under contract",
    "tier_capacity": "are beyond a tier's capacity with every site open",
    "cost": "cost less to leave than to recycle",
}
_NEXT_TO_NONE = 0.005


def describe_design_and_cost(totals: Totals, design: Design) -> list[str]:
    results = dict(zip(totals.case.years, map(_year_result, totals.by_period), strict=False))
    return [*describe_decision(totals.case, design, results), _describe_cost(totals), *_describe_tail(totals)]


def describe_operation(totals: Totals) -> list[str]:
    """What goes unrecycled and why, how backup is used, and any target or budget that is missed."""
    co2 = totals.figures["co2_tonnes"].value
    emissions = f"Transport and processing emit {_about(totals)}{_amount(totals, co2)} tonnes of CO2e."
    return [
        _describe_unrecycled(totals),
        *_describe_causes(totals),
        *([emissions] if co2 > 0 else []),
        *_describe_backup(totals),
        *_describe_target(totals),
        *_describe_overspending(totals),
    ]


def _about(totals: Totals) -> str:
    return "" if totals.exact else "about "


def _supply(totals: Totals) -> str:
    return f"{amount(totals.supply)} {totals.case.chain.unit}"


def _amount(totals: Totals, value: float) -> str:
    """An estimate keeps three digits."""
    return amount(value if totals.exact else float(f"{value:.3g}"))


def _year_result(year: Totals) -> str:
    currency, figures = year.case.settings.currency, year.figures
    cost, per_tonne, co2 = figures["total_cost"].value, year.cost_per_tonne, figures["co2_tonnes"].value
    share = percent(figures["recycled_share"].value)
    parts = [
        f"That year {'earns' if cost < 0 else 'costs'} {_about(year)}{money(abs(cost), currency)}"
        + ("" if per_tonne is None else f" ({money(abs(per_tonne), currency)} a tonne)"),
        f"recycles {_about(year) * share[0].isdigit()}{share} of {_supply(year)}",
        *([f"emits {_about(year)}{_amount(year, co2)} tonnes of CO2e"] if co2 > 0 else []),
    ]
    return f"{listed(parts)}."


def _interval(low: str, high: str) -> list[str]:
    return [f"95\u00a0% interval {low} to {high}"] if low != high else []


def _aside(notes: list[str]) -> str:
    return f" ({'; '.join(notes)})" if notes else ""


def _figure(totals: Totals, figure: Estimate, *notes: str) -> str:
    currency = totals.case.settings.currency
    if totals.exact:
        return money(figure.value, currency)
    digits = next((n for n in range(3, 8) if money(figure.low, digits=n) != money(figure.high, digits=n)), 3)
    value, low, high = (money(each, currency, digits) for each in figure)
    return f"about {value}{_aside([*notes, *_interval(low, high)])}"


def _describe_cost(totals: Totals) -> str:
    case, cost = totals.case, totals.figures["total_cost"]
    figure = _figure(totals, cost, f"an estimate from {counted(totals.states, 'state')}")
    subject = "The expected cost"
    if case.years:
        rate = percent(case.settings.discount_rate)
        subject = f"The expected net present cost, at a discount rate of {rate},"
    sentence = f"{subject} is {figure}{' (exact)' if totals.exact else ''}"
    per_unit = {"tonne": totals.cost_per_tonne, "battery": totals.cost_per_battery}
    rates = [
        f"{money(rate, case.settings.currency)} a {unit}"
        for unit, rate in per_unit.items()
        if rate is not None and (case.years or unit == case.chain.unit_singular)
    ]
    if rates:
        sentence += f", or {listed(rates)}"
        sentence += ", levelised" if len(case.years) > 1 and case.settings.discount_rate else ""
    if revenue := totals.costs.get("revenue"):
        sentence += f". That is net of {money(-revenue, case.settings.currency)} in revenue"
        sentence += ", so the network earns more than it costs" if cost.value < 0 else ""
    return f"{sentence}."


def _describe_tail(totals: Totals) -> list[str]:
    settings, figures = totals.case.settings, totals.figures
    if not settings.risk_weight and all(mean.operation.uncertainty.count == 1 for mean in totals.means):
        return []
    worst, tail = f"the worst {percent(settings.tail)} of outcomes", _figure(totals, figures["tail_cost"])
    sentence = f"With each year in {worst}, it is {tail}." if totals.case.years else f"In {worst}, it averages {tail}."
    if not settings.risk_weight:
        return [sentence]
    objective = _figure(totals, figures["objective"])
    return [sentence, f"The objective, which gives that a weight of {percent(settings.risk_weight)}, is {objective}."]


def _describe_unrecycled(totals: Totals) -> str:
    figures = totals.figures
    left, low, high = figures["unrecycled"]
    if high < _NEXT_TO_NONE:
        none = "None" if number(high) == "0" else "Next to none"
        return f"{none} of the {_supply(totals)} go unrecycled."
    mean, *ends = (_amount(totals, each) for each in (left, low, high))
    return (
        f"On average {percent(figures['recycled_share'].value)} of {_supply(totals)} are recycled, and "
        f"{_about(totals)}{mean} go unrecycled{_aside(_interval(*ends))}, for "
        f"{money(figures['penalty_cost'].value, totals.case.settings.currency)} in "
        f"{'discounted ' if totals.case.years else ''}penalties."
    )


def _describe_causes(totals: Totals) -> list[str]:
    causes = {cause: left for cause, left in totals.causes.items() if left >= _NEXT_TO_NONE}
    if not causes:
        return []
    if len(causes) == 1:
        sentence = f"They {_BECAUSE[next(iter(causes))]}."
    else:
        ranked = sorted(causes, key=causes.__getitem__, reverse=True)
        parts = (f"{_amount(totals, causes[cause])} {_BECAUSE[cause]}" for cause in ranked)
        sentence = f"Of those, {'; '.join(parts)}."
    if "design_full" not in causes or not totals.means[-1].operation.network.facilities:
        return [sentence]
    sites = _distinct(shortfall.full_sites for shortfall in totals.shortfalls)
    lanes = _distinct(shortfall.full_lanes for shortfall in totals.shortfalls)
    zones = _distinct(shortfall.unreached_zones for shortfall in totals.shortfalls)
    limits = [
        *([f"{some(sites)} {'is' if len(sites) == 1 else 'are'} full"] if sites else []),
        *(
            [f"the lane {lanes[0]} is full" if len(lanes) == 1 else f"the lanes {some(lanes)} are full"]
            if lanes
            else []
        ),
        *([f"no contracted lane leaves {some(zones)}"] if zones else []),
    ]
    years = [
        str(y) for y, each in zip(totals.case.years, totals.shortfalls, strict=False) if each.amounts["design_full"]
    ]
    reasons = "; ".join(limits) or "no chain of contracted lanes takes them through every tier"
    return [sentence, f"Even when nothing fails{f' in {some(years)}' if years else ''}, {reasons}."]


def _distinct(groups: Iterable[tuple[str, ...]]) -> list[str]:
    return list(dict.fromkeys(name for names in groups for name in names))


def _describe_backup(totals: Totals) -> list[str]:
    operations = [mean.operation for mean in totals.means if mean.operation.backup.any()]
    if not operations:
        return []
    used = {
        site.name: f"{site.name} ({amount(used)} {totals.case.chain.capacity_units[site.kind]})"
        if not totals.case.years
        else site.name
        for operation in operations
        for site, used in zip(operation.network.facilities, operation.everyday_backup, strict=True)
        if used > 0
    }
    if not used:
        return ["No backup is in use when nothing fails."]
    share = (
        f", which is {percent(share)} of the money spent on backup" if (share := totals.everyday_backup_share) else ""
    )
    return [f"Backup serves as everyday capacity, with nothing failing, at {some(list(used.values()))}{share}."]


def _describe_target(totals: Totals) -> list[str]:
    target, short = totals.case.settings.min_recycled, totals.short_of_target
    if not target:
        return []
    goal = f"target of {number(100 * target)}\u00a0% recycled"
    if not short:
        premium = max(mean.operation.premium.largest_loss for mean in totals.means)
        loss = money(premium, totals.case.settings.currency)
        how = f", by collecting {totals.case.chain.unit} at a loss of up to {loss} each"
        return [f"The {goal} is met{' in every year' if totals.case.years else ''}{how if premium else ''}."]
    years = f" in {_years(short)}" if totals.case.years else ""
    if min(period.figures["recycled_share"].high for period in short) < target:
        return [f"The design misses the {goal}{years}."]
    return [f"The design may miss the {goal}{years}: the target lies within the estimate's interval."]


def _describe_overspending(totals: Totals) -> list[str]:
    over = [period for period in totals.by_period if over_budget(period.means[0].operation.period)]
    if not over:
        return []
    most = max(prevention_spending(period.case, period.means[0].operation.period.design) for period in over)
    spent, budget = money_apart([most, totals.case.settings.budget or 0.0], totals.case.settings.currency)
    spending = f"In {_years(over)} it spends {'up to ' if len(over) > 1 else ''}" if totals.case.years else "It spends "
    return [f"{spending}{spent} on prevention, which is over the budget of {budget}."]


def _years(periods: list[Totals]) -> str:
    return some([str(period.means[0].operation.period.year) for period in periods])
