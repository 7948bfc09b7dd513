"""Zones, facilities, carriers and a coordinator, as Mesa agents on a SimPy clock.

Here is what a user writes: drills and policies. `evbnet.experiments` runs them.
"""

from .policies.cheapest import Cheapest
from .policies.policy import Policy, View
from .routes import Route
from .world.drill_files import read_drill
from .world.events import Drill, Event

__all__ = ["Cheapest", "Drill", "Event", "Policy", "Route", "View", "read_drill"]
