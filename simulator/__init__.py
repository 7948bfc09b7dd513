"""Zones, facilities, carriers and a coordinator, as Mesa agents on a SimPy clock.

Here is what a user writes: drills and policies. `evbnet.experiments` runs them.
"""

from .cheapest import Cheapest
from .drill_files import read_drill
from .events import Drill, Event
from .policy import Policy, View
from .routes import Route

__all__ = ["Cheapest", "Drill", "Event", "Policy", "Route", "View", "read_drill"]
