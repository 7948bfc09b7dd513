"""Candidates from the optimizer: each is the best design for a case that errs on one side."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from ...network.case import Case, Facility, Risk
from ...network.errors import InputError
from ...network.names import folded
from ...network.wording import percent
from ..execution.store import Record
from ..solves import Solve


class CaseVariant(NamedTuple):
    """A case with the same sites, lanes and prices of prevention, so that its designs suit the true one."""

    name: str
    case: Case


class Proposal(Solve):
    """The solve of a variant. One that is refused, as a variant may break a limit on cases, just has no design."""

    def __call__(self) -> Record:
        try:
            return super().__call__()
        except InputError as error:
            return {"unsolved": str(error)}


def case_variants(case: Case, realism: tuple[str, ...]) -> Iterator[CaseVariant]:
    """The variants whose best designs are worth trying under that realism. The likeliest to help come first."""
    if (target := case.settings.min_recycled) is not None:
        yield CaseVariant("a higher recycling target", case.with_settings(min_recycled=(1 + target) / 2))
    if "timeline" in realism:
        for share in (0.08, 0.04):  # Catching up after a short outage takes spare capacity.
            name = f"long outages only, {percent(share)} more supply"
            yield CaseVariant(name, _with_supply(_with_long_outages(case), 1 + share))
    yield CaseVariant(f"{percent(0.05)} more supply", _with_supply(case, 1.05))
    if "hazards" in realism and (tied := _with_hazards(case)) != case:
        yield CaseVariant("regional hazards", tied)
    for kind in case.chain.kinds:
        yield CaseVariant(f"{percent(0.1)} spare {kind} capacity", _with_spare(case, kind, 1.1))
    yield CaseVariant("half the odds of failure", _with_odds(case, 0.5))
    yield CaseVariant("twice the odds of failure", _with_odds(case, 2.0))
    yield CaseVariant("the case as it is", case)


def _with_supply(case: Case, factor: float) -> Case:
    zones = tuple(replace(zone, batteries=zone.batteries * factor) for zone in case.zones)
    return replace(case, zones=zones, returns=tuple(replace(r, batteries=r.batteries * factor) for r in case.returns))


def _with_odds(case: Case, factor: float) -> Case:
    """The risks in a group stay as they are, since their probabilities depend on each other."""

    def scaled(chance: float) -> float:
        return factor * chance / (1 + (factor - 1) * chance)

    sites = tuple(replace(site, failure_probability=scaled(site.failure_probability)) for site in case.facilities)
    risks = tuple(risk if risk.group else replace(risk, probability=scaled(risk.probability)) for risk in case.risks)
    return replace(case, facilities=sites, risks=risks)


def _with_long_outages(case: Case) -> Case:
    """Only the days of an outage that come after `max_wait_days` count, since supply can wait out the others."""

    def late(days: float | None) -> float:
        return 1.0 if days is None else math.exp(-case.settings.max_wait_days / max(days, 1.0))

    sites = (
        replace(site, failure_probability=site.failure_probability * late(site.repair_days))
        if site.failure_probability < 1
        else site
        for site in case.facilities
    )
    risks = (replace(risk, probability=risk.probability * late(risk.days)) for risk in case.risks)
    return replace(case, facilities=tuple(sites), risks=tuple(risks))


def _with_spare(case: Case, kind: str, factor: float) -> Case:
    sites = (replace(site, capacity=site.capacity / factor) if site.kind == kind else site for site in case.facilities)
    return replace(case, facilities=tuple(sites))


def _with_hazards(case: Case) -> Case:
    """Part of each site's own probability becomes a risk that it shares with its region."""
    regions: dict[str, list[Facility]] = {}
    for site in case.facilities:
        if site.region and 0 < site.failure_probability < 1:
            regions.setdefault(folded(site.region), []).append(site)
    sites = {site.name: site for site in case.facilities}
    risks = list(case.risks)
    for region, tied in regions.items():
        shared = case.settings.hazard_correlation * min(site.failure_probability for site in tied)
        for site in tied if len(tied) > 1 and shared else ():
            sites[site.name] = replace(site, failure_probability=1 - (1 - site.failure_probability) / (1 - shared))
            risks.append(Risk(name=f"hazard in {region}", probability=shared, kind="facility_outage", target=site.name))
    return replace(case, facilities=tuple(sites.values()), risks=tuple(risks))
