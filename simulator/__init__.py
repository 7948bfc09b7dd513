"""Zones, facilities, carriers and a coordinator, as Mesa agents on a SimPy clock.

Here is what a user writes, which is drills, policies and agents, and the model that runs them. `evbnet.experiments`
has whole jobs.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .policies.cheapest import Cheapest
from .policies.policy import Policy, View
from .routes import Route
from .world.drill_files import read_drill
from .world.events import Drill, Event

if TYPE_CHECKING:
    from .agents.carrier import CarrierAgent
    from .agents.coordinator import CoordinatorAgent
    from .agents.facility import FacilityAgent
    from .agents.zone import ZoneAgent
    from .model import NetworkModel

__all__ = [
    "CarrierAgent",
    "Cheapest",
    "CoordinatorAgent",
    "Drill",
    "Event",
    "FacilityAgent",
    "NetworkModel",
    "Policy",
    "Route",
    "View",
    "ZoneAgent",
    "read_drill",
]


def __getattr__(name: str) -> Any:
    """Mesa takes most of a second to import, which reading a drill need not spend."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(".model", __name__), name)
