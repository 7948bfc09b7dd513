"""Loads that wait at a failed site go back the way they came, and on to a site that has room."""

from collections.abc import Iterable, Mapping

from ..policies.booking import Booking
from ..policies.policy import View
from ..routes import DUST, Route, is_countable
from .carrier import CarrierAgent
from .facility import FacilityAgent


def divert(
    failed: Iterable[FacilityAgent], carriers: Mapping[str, CarrierAgent], view: View, planned: Mapping[Route, float]
) -> dict[Route, float]:
    """Uses only the room that the `planned` loads leave, and gives the flows that it adds on every leg."""
    booking = Booking(view)
    booking.set_aside(planned)
    for site in failed:
        moved = 0.0
        for route, stuck in list(site.stuck_loads()):
            cargo = site.model.layout.materials[route.material].process.input
            back, lane = carriers[route.carrier].lanes[route.lane]
            whole = view.whole_packs and is_countable(cargo.unit)
            # A way's cost includes what was paid or forgone when the load first left, which is not paid again.
            sunk = cargo.compensation if route.from_zone else cargo.price or 0.0
            cost_if_left = cargo.mass * cargo.penalty if cargo.price is None else -cargo.price
            while lane.working and stuck > DUST and (way := booking.best_way(route.source)):
                if back.unit_cost + way.cost - sunk >= cost_if_left:
                    break
                fits = min(stuck, booking.fits(way))
                if not (amount := (fits + 1e-7) // 1 if whole else fits):
                    break
                sent = carriers[way.first.carrier].tender(way.first, amount, view.day + back.transit_days)
                booking.book(way, sent)
                carriers[route.carrier].take_back(route, sent)
                site.give_back(route, sent)
                stuck -= sent
                moved += sent * cargo.mass
                if sent < amount:
                    break
        if moved:
            site.note("loads are diverted", moved, site.model.layout.setup.network.chain.mass_unit)
    return booking.plan
