"""A good design early, on generated cases of the two classic kinds. Effort is counted, not timed."""

import numpy as np
import pytest

from evbnet.network.case import Case, Facility, Lane, Settings, Zone
from evbnet.network.paper_chain import Kind
from evbnet.optimizer.halt import Halt
from evbnet.optimizer.model.problem import compile_problem
from evbnet.optimizer.search.engine import Search
from evbnet.optimizer.search.goal import Goal
from evbnet.optimizer.search.stopping import EffortSpent


def location_case(seed, zones, depots, plants):
    """Capacitated facility location in the plane, in two stages if there is more than one plant."""
    rng = np.random.default_rng(seed)
    supply = rng.integers(5, 36, zones).astype(float)

    def tier(kind, count):
        sizes = rng.uniform(0.7, 1.3, count) * supply.sum() / 6 if count > 1 else [supply.sum()]
        prices = rng.uniform(5, 9, count) * supply.sum() * (count > 1)
        return [Facility(f"{kind[0].upper()}{i}", kind, float(sizes[i]), float(prices[i])) for i in range(count)]

    places = [Zone(f"Z{i}", float(batteries)) for i, batteries in enumerate(supply)]
    first, second = tier(Kind.COLLECTION, depots), tier(Kind.REMANUFACTURING, plants)
    at = {place.name: rng.random() + 1j * rng.random() for place in (*places, *first, *second)}
    lanes = [
        Lane(origin.name, site.name, "any", np.inf, 0.0, price * abs(at[origin.name] - at[site.name]))
        for origins, sites, price in ((places, first, 300), (first, second, 100 * (plants > 1)))
        for origin in origins
        for site in sites
    ]
    return Case(tuple(places), (*first, *second), tuple(lanes), Settings(1, 1, 1, 0, 0, 0, 0, 0, 0, 0, penalty=1e5))


@pytest.mark.parametrize(("zones", "depots", "plants"), [(150, 40, 1), (90, 40, 20)])
def test_a_little_effort_gives_a_design_near_the_bound(zones, depots, plants):
    search = Search(compile_problem(location_case(1, zones, depots, plants)), Goal(0.02))
    search.run(Halt(), stop=[EffortSpent(2)])
    assert search.state.bound <= search.state.incumbent.cost <= 1.03 * search.state.bound
