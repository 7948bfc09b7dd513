"""Small networks and runs for the simulator's tests."""

from dataclasses import replace

from known import FIXTURES

from evbnet.experiments.drills.job import drill
from evbnet.network import (
    Case,
    Design,
    Facility,
    Lane,
    ProcessRow,
    Product,
    Settings,
    Supply,
    Zone,
    read_case,
    read_design,
)
from evbnet.network.design import OpenFacility
from evbnet.simulator import Drill, Event
from evbnet.simulator.engine import Simulator
from evbnet.simulator.staging import set_up
from evbnet.simulator.world.rules import rules_with
from evbnet.simulator.world.trials import Trial

# By hand from cases/line: compensation, then transport and processing on each leg, for one battery.
COLLECTING = 100 + 800 + 0.3 * 850 + 0.5 * 220 + 0.2 * 10
RECYCLING = COLLECTING + 28.8 * (2 + 20) + 48 * (2 + 60) + 19.2 * (1 + 0.1) + 38.64 * (0.5 + 0.02)
FIXED = 250_000 + 650_000 + 450_000 + 4 * 1000
PENALTY = 9000


def line(*, batteries=3640, sites=None, lanes=None, **settings):
    """The bundled line. `sites` holds changes by name, and `lanes` by origin and destination, such as "Z1 C1"."""
    case = read_case("line")
    return replace(
        case,
        zones=(replace(case.zones[0], batteries=batteries),),
        facilities=tuple(replace(site, **(sites or {}).get(site.name, {})) for site in case.facilities),
        lanes=tuple(replace(x, **(lanes or {}).get(f"{x.origin} {x.destination}", {})) for x in case.lanes),
        settings=replace(case.settings, **settings),
    )


def forked_line(**settings):
    """The line with a second collection centre, C2, which a second carrier serves for 50 more a battery."""
    case = line(**settings)
    lanes = [replace(x, origin="C2") for x in case.lanes if x.origin == "C1"]
    lanes.append(replace(case.lanes[0], destination="C2", carrier="3PL-2", unit_cost=150))
    second = replace(case.facility("C1"), name="C2")
    return replace(case, facilities=(*case.facilities, second), lanes=(*case.lanes, *lanes))


def spoke_and_hub(hub=1000, transit=0, **settings):
    """Over 70 days, 10 t of packs a day. Their black mass fetches 300 at the spoke, and more at the hub."""
    products = (
        Product("pack", penalty=400, compensation=-20),
        Product("black mass", price=300),
        Product("residue", price=-50),
        Product("metal", price=2000),
    )
    rows = (
        ProcessRow("shred", "spoke", "pack", 30, "black mass", 0.4),
        ProcessRow("shred", "spoke", "pack", 30, "residue", 0.6),
        ProcessRow("refine", "hub", "black mass", 100, "metal", 0.5),
    )
    sites = Facility("Spoke", "spoke", 2000, 0), Facility("Hub", "hub", hub, 0, backup_max=100)
    lanes = Lane("Town", "Spoke", "Road", 5000, 0, 10, transit), Lane("Spoke", "Hub", "Rail", 5000, 0, 5)
    chain = {"returns": (Supply("Town", 700, product="pack"),), "products": products, "process_rows": rows}
    return Case((Zone("Town", 0),), sites, lanes, Settings(horizon_days=70, **settings), **chain)


def hubei_jiangxi():
    case = read_case("hubei-jiangxi")
    return case, read_design(FIXTURES / "hubei-jiangxi-design.json", case)


def everything_open(case, fortified=(), **backup):
    sites = (OpenFacility(s.name, s.name in fortified, backup.get(s.name, 0.0)) for s in case.facilities)
    return Design(tuple(sites), tuple(lane.key for lane in case.lanes))


def outage(target, start_day, days, kind="facility_outage", **options):
    return Event(kind=kind, target=target, start_day=start_day, days=days, **options)


def rehearse(case, *events, design=None, policy=None, **options):
    """A drill with daily dispatch, unless `options` say otherwise."""
    plan = Drill(events, **{"dispatch_days": 1} | options)
    return drill(case, design or everything_open(case), plan, policy=policy)


def timeline(result):
    return result.tables()["timeline"].set_index("day")


def simulator(case, design=None, steps=(), policy="replan", seed=0, failures=False):
    rules = rules_with(case.settings, steps, random_failures=failures)
    return Simulator(set_up(case, design or everything_open(case), rules, policy, seed))


def calm_run(case, design=None, steps=("timeline",), policy="replan"):
    return simulator(case, design, steps, policy).run(Trial(), daily=True)
