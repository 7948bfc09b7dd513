"""Cases whose names and numbers are hard on a report."""

import math
from dataclasses import replace

from known import FIXTURES, known_design

from evbnet import experiments
from evbnet.network import (
    Case,
    Facility,
    Lane,
    ProcessRow,
    Product,
    Settings,
    Supply,
    Zone,
    check_case,
    read_case,
    read_design,
)
from evbnet.network.case import LaneKey
from evbnet.network.design import Design, OpenFacility
from evbnet.optimizer import evaluate
from evbnet.simulator import Drill, Event

SCRIPT, FORMULA, MATHS, HIDDEN = "<script>alert(1)</script>", "=1+1", "$x_1$", "_hidden"
CLOSER = "</script><!--@name"
LONG = "Northern" * 24
CHINESE = ["南昌回收中心", "武汉"]


def renamed(case, design, names):
    """The same case and design, with places and carriers renamed by `names`."""

    def new(name):
        return names.get(name, name)

    lanes = [
        replace(lane, origin=new(lane.origin), destination=new(lane.destination), carrier=new(lane.carrier))
        for lane in case.lanes
    ]
    case = replace(
        case,
        zones=tuple(replace(zone, name=new(zone.name)) for zone in case.zones),
        facilities=tuple(replace(site, name=new(site.name)) for site in case.facilities),
        lanes=tuple(lanes),
    )
    sites = tuple(replace(site, name=new(site.name)) for site in design.facilities)
    return case, Design(sites, tuple(LaneKey(*map(new, lane)) for lane in design.lanes))


def placed(case, west=112.0):
    """The case with its places scattered over six degrees of longitude from `west`."""

    def at(i, place):
        return replace(place, longitude=(west + i * 2.47 % 6 + 180) % 360 - 180, latitude=27 + i * 1.13 % 4)

    zones = tuple(at(i, zone) for i, zone in enumerate(case.zones))
    return replace(case, zones=zones, facilities=tuple(at(i, s) for i, s in enumerate(case.facilities, len(zones))))


def hostile():
    """tiny and a design for it, under names that a page, a plot or a spreadsheet might not take as text."""
    case, design = known_design("tiny", 0)
    sites = [site.name for site in design.facilities]
    carriers = sorted({lane.carrier for lane in design.lanes})
    names = dict(zip(sites, [SCRIPT, FORMULA, MATHS, CHINESE[0]], strict=False))
    names |= dict(zip([zone.name for zone in case.zones], [LONG, LONG + "s", CHINESE[1], r"$\broken{$"], strict=False))
    names |= dict(zip(carriers, [HIDDEN, CLOSER], strict=False))
    case, design = renamed(case, design, names)
    return replace(case, name='"><img src=x onerror=alert(2)>'), design


def without_supply():
    case, design = known_design("line", 0)
    return replace(case, zones=tuple(replace(zone, batteries=0.0) for zone in case.zones)), design


def without_capacity():
    case, design = known_design("line", 0)
    sites = tuple(replace(site, capacity=0.0) for site in case.facilities)
    return replace(case, facilities=sites, lanes=tuple(replace(lane, capacity=0.0) for lane in case.lanes)), design


def without_limits():
    case, design = known_design("line", 0)
    sites = tuple(replace(site, capacity=math.inf) for site in case.facilities)
    return replace(case, facilities=sites, lanes=tuple(replace(lane, capacity=math.inf) for lane in case.lanes)), design


def large():
    """large-470 with every site open and fortified, and one lane in twenty."""
    case = read_case("large-470").with_settings(budget=None)
    sites = tuple(OpenFacility(site.name, site.fortify_cost is not None) for site in case.facilities)
    return case, Design(sites, tuple(lane.key for lane in case.lanes[::20]))


def all_open(case):
    return case, Design(tuple(OpenFacility(site.name) for site in case.facilities), tuple(case.lane_index))


def hostile_chain():
    """Over two years, and worked by hand. Each year 100 t arise, and the plant takes 90 t: 30 t through the depot.

    The plant treats 60 t by a process that yields 0.5 + 0.3, and 30 t by one that yields 1.1.
    """
    depot, plant = MATHS, FORMULA
    products = (
        Product(SCRIPT, penalty=500, compensation=-20),
        Product(HIDDEN, penalty=400),
        Product(r"$\broken{$", price=900),
        Product(CLOSER, price=-50),
    )
    rows = (
        ProcessRow("pass", depot, HIDDEN, 5, HIDDEN, 1),
        ProcessRow("dry", plant, SCRIPT, 10, products[2].name, 0.5),
        ProcessRow("dry", plant, SCRIPT, 10, CLOSER, 0.3),
        ProcessRow("wet", plant, HIDDEN, 10, CLOSER, 1.1),
    )
    supply = [("Z1", 60, SCRIPT), ("Z2", 40, HIDDEN)]
    returns = tuple(Supply(zone, t, year, product=name) for zone, t, name in supply for year in (2027, 2028))
    sites = (Facility("D", depot, 30, 100), Facility("P", plant, 200, 100))
    lanes = tuple(Lane(*ends, "Van", 500, 10, 1) for ends in (("Z1", "P"), ("Z2", "D"), ("D", "P")))
    tables = {"returns": returns, "products": products, "process_rows": rows}
    return all_open(Case((Zone("Z1", 0), Zone("Z2", 0)), sites, lanes, Settings(), "names", **tables))


def long_chain(kinds=20):
    """A hundred products at 20 kinds. Each kind passes on three quarters of its input, to the next or the third on."""
    names = [f"treatment step {i}" for i in range(kinds)]
    products = [Product("feed", penalty=900, price=1)]
    rows, sites = [], []
    for i, kind in enumerate(names):
        made = [Product(f"by-product {i}.{j}", price=(30, 200, -10)[j % 3]) for j in range(5 - (i == 0))]
        products += made
        shares = {"feed": 0.75} | {product.name: 0.015 * (j + 1) for j, product in enumerate(made)}
        rows += [ProcessRow(f"treat {i}", kind, "feed", 1, *share) for share in shares.items()]
        sites += [Facility(f"Site {i}{letter}", kind, 400 * 0.88**i, 10) for letter in "ab"[: 1 + (i % 3 == 0)]]
    zones = (Zone("North", 0), Zone("South", 0))
    step = dict.fromkeys(zones, -1) | {site: names.index(site.kind) for site in sites}
    lanes = [Lane(a.name, b.name, "Van", 900, 1, 1) for a in step for b in sites if step[b] - step[a] in (1, 3)]
    returns = tuple(Supply(zone.name, 700, product="feed") for zone in zones)
    tables = {"returns": returns, "products": tuple(products), "process_rows": tuple(rows)}
    return all_open(Case(zones, tuple(sites), tuple(lanes), Settings(), "long", **tables))


def outage(target, days=40):
    return Drill([Event(kind="facility_outage", target=target, start_day=100, days=days)], name=SCRIPT)


def _drill_with_bands():
    case, design = hostile()
    return experiments.drill(case, design, outage(CHINESE[0]), background=True, replications=3, workers=1)


def wide(name):
    """tiny-risks or tiny-years, with its proven design."""
    case = read_case(name)
    return case, read_design(FIXTURES / "designs" / f"{name}.json", case)


def line(failure_probability=0.1, capacity=7280.0, **settings):
    """`line`, where fortifying C1 for 50,000 averts a loss of some 15 million."""
    case, design = known_design("line", 0)
    sites = (
        replace(case.facilities[0], failure_probability=failure_probability, capacity=capacity),
        *case.facilities[1:],
    )
    return replace(case, facilities=sites).with_settings(**settings), design


def _comparison():
    case, design = renamed(*line(), {"C1": SCRIPT, "3PL-1": CLOSER})
    options = {"penalties": [15_000, 20_000], "designs": {MATHS: design, CLOSER: Design()}}
    return experiments.compare(case, [0, None], drills=[outage(SCRIPT)], replications=20, workers=1, **options)


def _paper():
    case = replace(read_case("line"), name="../$line$")
    return experiments.paper(cases=[case], replications=2, workers=1)


def _years():
    case, design = wide("tiny-years")
    return experiments.validate(placed(case).with_settings(currency="EUR"), design, replications=10, workers=1)


RESULTS = {
    "run": lambda: experiments.run(hostile()[0], gap=0.3, baselines=True, replications=50, workers=1),
    "realism": lambda: experiments.validate(
        placed(hostile()[0]), hostile()[1], replications=3, realism="all", workers=1
    ),
    "risks": lambda: experiments.validate(*wide("tiny-risks"), replications=30, workers=1),
    "years": _years,
    "drill": lambda: experiments.drill(*known_design("line", 0), "outage-40", workers=1),
    "stress": lambda: experiments.stress(*hostile(), pairs=1, start_day=98, workers=1),
    "comparison": _comparison,
    "weights": lambda: experiments.compare(line(0.001)[0], [None], risk_weights=[0, 1], replications=5, workers=1),
    "tuning": lambda: experiments.tune(*line(0.5, budget=50_000), realism=(), replications=40, workers=1),
    "paper": _paper,
    "large": lambda: evaluate(*large()),
    "chain": lambda: evaluate(*hostile_chain()),
    "long chain": lambda: evaluate(*long_chain()),
}
"""A result of every kind."""

EDGES = {
    "random drill": _drill_with_bands,
    "drill in a year": lambda: experiments.drill(*wide("tiny-years"), outage("R1", 5), year=2028, workers=1),
    "empty design": lambda: experiments.validate(read_case("line"), Design(), replications=5, workers=1),
    "empty stress": lambda: experiments.stress(read_case("line"), Design(), workers=1),
    "harmless drill": lambda: experiments.drill(read_case("line"), Design(), outage("C1", 2), workers=1),
    "no supply": lambda: experiments.run(without_supply()[0], replications=5, workers=1),
    "no capacity": lambda: experiments.validate(*without_capacity(), replications=5, workers=1),
    "full plant": lambda: experiments.validate(*line(0.5, 3000.0), replications=10, workers=1),
    "no limits": lambda: experiments.stress(*without_limits(), start_day=98, workers=1),
    "one replication": lambda: experiments.validate(*known_design("line", 0), replications=1, realism="all", workers=1),
    "one budget": lambda: experiments.compare(read_case("line"), [0], replications=1, workers=1),
    "target out of reach": lambda: experiments.compare(
        line(min_recycled=0.99)[0], [0, None], replications=2, workers=1
    ),
    "nothing to tune": lambda: experiments.tune(*line(0), realism=(), replications=4, workers=1),
    "check": lambda: check_case(FIXTURES),
}
