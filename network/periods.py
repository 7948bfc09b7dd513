"""A case over years as a list of one-period cases. Nothing is carried between them but what has been built."""

from dataclasses import dataclass, replace

from .case import Case, Facility
from .design import Design, OpenFacility


@dataclass(frozen=True)
class Period:
    year: int | None
    """None for a case without years."""
    discount: float
    """What its money is multiplied by."""
    case: Case
    """Without years. Opening and fortifying cost nothing where the design did them earlier."""
    design: Design


def periods(case: Case, design: Design | None = None) -> list[Period]:
    """A case without years is one period. A design without years holds in all of them."""
    design = design or Design()
    if not case.years:
        return [Period(None, 1.0, case, design)]
    found: list[Period] = []
    for number, year in enumerate(case.years):
        built = {site.name: site for site in found[-1].design.facilities} if found else {}
        alone = case.in_year(year)
        sites = tuple(_paid_for(site, built[site.name]) if site.name in built else site for site in alone.facilities)
        discount = (1 + case.settings.discount_rate) ** -number
        found.append(Period(year, discount, replace(alone, facilities=sites), design.in_year(year)))
    return found


def _paid_for(site: Facility, built: OpenFacility) -> Facility:
    return replace(site, open_cost=0.0, fortify_cost=0.0 if built.fortified else site.fortify_cost)
