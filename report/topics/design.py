"""The pages of an evaluated design, and of the solve that found one."""

import math

from ...network.case import Case
from ...network.checks.case_warnings import case_warnings
from ...network.design import prevention_spending
from ...network.periods import periods
from ...network.wording import NOISE, money, number, percent
from ...optimizer import Evaluation, Solution
from ..contents import Headline, PageContents, Section, measured, priced
from ..source import ReportSource
from .costs import cost_sections
from .mass_flows import mass_flow_section
from .network import decision_blocks, decision_length, explorer, load_blocks
from .risks import risk_section
from .schedule import schedule_section
from .solve import solve_sections


def evaluation_page(source: ReportSource) -> PageContents:
    evaluation = source.result
    sections = design_sections(source, evaluation)
    headlines = design_headlines(source, evaluation)
    return PageContents("What this design costs", source.summary, headlines, sections, decision_length(source))


def solution_page(source: ReportSource, solution: Solution | None = None) -> PageContents:
    solution = solution or source.result
    headlines = design_headlines(source, solution.evaluation)
    headlines.insert(2, _gap_headline(source, solution))
    sections = [*design_sections(source, solution.evaluation), *solve_sections(source, solution)]
    return PageContents("What to build", source.summary, headlines, sections, decision_length(source))


def design_headlines(source: ReportSource, evaluation: Evaluation) -> list[Headline]:
    """The cost comes first."""
    case, exact, intervals = evaluation.case, evaluation.exact, evaluation.intervals
    settings = case.settings

    def cost(label: str, name: str, detail: str, per: float = 1.0) -> Headline:
        ends = (per * end for end in (getattr(evaluation, name), *intervals[name]))
        return priced(label, *ends, currency=source.currency, exact=exact, detail=detail)

    def count(label: str, name: str, detail: str) -> Headline:
        return measured(label, getattr(evaluation, name), *intervals[name], exact=exact, detail=detail)

    gain = "; below zero, it is a gain" * (evaluation.total_cost < 0)
    over = f"{case.years[0]} to {case.years[-1]}" if case.years else "over all failures"
    headlines = [cost("Net present cost" if case.years else "Expected cost", "total_cost", over + gain)]
    per_unit = {case.chain.unit_singular: evaluation.cost_per_battery, "tonne": evaluation.cost_per_tonne}
    if each := [(unit, amount) for unit, amount in per_unit.items() if amount]:
        (unit, amount), *others = reversed(each) if case.years else each
        beside = "".join(f"{source.money(amount)} a {unit}" for unit, amount in others)
        headlines.append(cost(f"Cost per {unit}", "total_cost", beside, amount / evaluation.total_cost))
    recycled = f"{percent(evaluation.recycled_share)} are recycled"
    headlines.append(count(f"Unrecycled {source.unit}", "unrecycled", recycled))
    if evaluation.tail_cost > evaluation.total_cost + NOISE * abs(evaluation.total_cost):
        weight = f"with a weight of {number(settings.risk_weight)} in the objective" * (settings.risk_weight > 0)
        headlines.append(cost(tail_words(case), "tail_cost", weight))
    if evaluation.co2_tonnes:
        headlines.append(count("Tonnes of CO2e", "co2_tonnes", "from transport and processing"))
    spent = max(prevention_spending(period.case, period.design) for period in periods(case, evaluation.design))
    budget = "with no budget limit" if settings.budget is None else f"the budget is {source.money(settings.budget)}"
    label = "Most spent on prevention in a year" if case.years else "Spent on prevention"
    return [*headlines, Headline(label, source.money(spent), "exact", budget)]


def tail_words(case: Case) -> str:
    worst = f"worst {percent(case.settings.tail)}"
    return f"Cost with each year in its {worst}" if case.years else f"Mean cost of the {worst}"


def design_sections(source: ReportSource, evaluation: Evaluation) -> list[Section]:
    return [
        Section("The decision", [explorer(source), *decision_blocks(source)]),
        *([schedule_section(source, evaluation.exact)] if "years" in source.tables else []),
        *([mass_flow_section(source, evaluation.exact)] if "flows" in source.tables else []),
        *cost_sections(source, evaluation),
        *([risk_section(source)] if "risks" in source.tables else []),
        Section("How full the network is", load_blocks(source, evaluation.exact)),
        Section("Worth checking in the case", case_warnings(evaluation.case)),
    ]


def _gap_headline(source: ReportSource, solution: Solution) -> Headline:
    label = "Further saving, at most"
    if not math.isfinite(solution.gap_amount):
        return Headline(label, "unknown", "bound", "no bound was proven")
    of = " on the objective" * (solution.case.settings.risk_weight > 0)
    detail = (
        f"a gap of {percent(solution.gap)}; the lower bound{of} is {money(solution.lower_bound, source.currency, 4)}"
    )
    return Headline(label, source.money(solution.gap_amount), "bound", detail)
