"""Cases whose costs can be worked by hand."""

from dataclasses import replace

from known import FIXTURES

from evbnet.network import Case, Design, Facility, Kind, Lane, OpenFacility, Settings, Zone, read_case, read_design

SETTINGS = Settings(4, 2, 0.25, 0.5, 0.25, 8, 4, 0, 0.1, 0.3, penalty=500)
FIXED = 640
"""What the sites and lanes of `one_of_each` cost."""
EACH = (10 * (7 + 2 + 4) + (10 * 3 + 20 * 5) + 10 * 1.5 + 14 * 0.75) / 10
"""What it pays to recycle a battery."""


def one_of_each(**parts):
    """Ten batteries of 4 cells of 2 kg: 10 L1, 20 L2 and 10 L3 cells, and 2 · (1 + 6) = 14 kg of waste."""
    sites = (
        Facility("C", Kind.COLLECTION, 10, 100, 30, 5, 4, failure_probability=0.25, cost_per_battery=2),
        Facility("R", Kind.REMANUFACTURING, 30, 200, cost_per_l1_cell=1, cost_per_l2_cell=3),
        Facility("W", Kind.DISPOSAL, 34, 300, cost_per_l3_cell=0.5, cost_per_kg=0.25),
    )
    pairs = [("Z", "C", 7), ("C", "R", 2), ("C", "W", 1), ("R", "W", 0.5)]
    lanes = tuple(Lane(origin, destination, "A", 99, 10, cost) for origin, destination, cost in pairs)
    return Case((Zone("Z", 10),), sites, lanes, SETTINGS, **parts)


def all_open(case, **protection):
    """The protection is for the site called C."""
    sites = (OpenFacility(site.name, **(protection if site.name == "C" else {})) for site in case.facilities)
    return Design(tuple(sites), tuple(case.lane_index))


def with_site(case, name, **fields):
    return replace(case, facilities=tuple(replace(s, **fields) if s.name == name else s for s in case.facilities))


def best_known(name):
    case = read_case(name)
    return case, read_design(FIXTURES / "designs" / f"{name}.json", case)
