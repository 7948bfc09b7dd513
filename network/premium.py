"""The premium by which a design collects batteries at a loss, to meet a recycling target."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Premium:
    """What routing adds to the penalty of an unrecycled battery. It steers the flows, and nobody pays it.

    Routing minimises cost + `base` · unrecycled + `bonus` · max(`quota` − collected, 0). Without the quota, batteries
    that lose the same sum would all be collected or all be left, however few of them the target needs.
    """

    base: float = 0.0
    bonus: float = 0.0
    """What is added on top, until `quota` batteries have been collected in the horizon."""
    quota: float = 0.0

    @property
    def largest_loss(self) -> float:
        """The largest loss at which a battery is collected."""
        return self.base + self.bonus

    def charge(self, unrecycled: Any, supply: Any) -> Any:
        """What it adds to the cost that routing minimises, for numbers or for arrays of them."""
        missing = self.quota - (supply - unrecycled)
        return self.base * unrecycled + self.bonus * missing * (missing > 0)


NO_PREMIUM = Premium()
