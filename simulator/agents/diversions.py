"""Loads that wait at a failed site go back the way they came, and on to a site that has room."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from ..policies.booking import Booking
from ..policies.policy import View
from ..routes import DUST, Route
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
            material = site.model.layout.materials[route.material]
            back, lane = carriers[route.carrier].lanes[route.lane]
            whole = view.whole_packs and material.countable
            while lane.working and stuck > DUST and (way := booking.best_way(route.source)):
                # Its compensation has been paid, and the price of leaving it is that of stranding it.
                if back.unit_cost + way.cost - material.process.compensation >= material.mass * material.penalty:
                    break
                fits = min(stuck, booking.fits(way))
                if not (amount := (fits + 1e-7) // 1 if whole else fits):
                    break
                sent = carriers[way.first.carrier].tender(way.first, amount, view.day + back.transit_days)
                booking.book(way, sent)
                carriers[route.carrier].take_back(route, sent)
                site.give_back(route, sent)
                stuck, moved = stuck - sent, moved + sent * material.mass
                if sent < amount:
                    break
        if moved:
            site.note("loads are diverted", moved, "batteries by mass")
    return booking.plan
