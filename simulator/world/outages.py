"""Random failures: which sites are down at the start and, on a timeline, on each later day.

Under hazards a site either follows its region's random numbers or keeps its own. Both are uniform, so its own
probability and outage lengths stay as they are, while the sites that follow fail together.
"""

import math
from collections.abc import Sequence

import numpy as np

from ...network.case import Facility
from ...network.failures import Flags
from ...network.names import folded
from .streams import one_each, stream


def draw_states(sites: Sequence[Facility], seed: int, replications: range, correlation: float = 0.0) -> Flags:
    """A row for each replication and a column for each site: true where it is down."""
    down = np.empty((len(replications), len(sites)), dtype=bool)
    for s, site in enumerate(sites):
        luck = one_each(seed, replications, "failure", site.name)
        if correlation and site.region:
            shared = one_each(seed, replications, "regional failure", folded(site.region))
            luck = np.where(_follows_region(site, seed, replications, correlation), shared, luck)
        down[:, s] = luck < site.failure_probability
    return down


def draw_days_down(
    site: Facility, down_at_start: bool, days: int, seed: int, replication: int, correlation: float = 0.0
) -> Flags:
    """A two-state Markov chain that starts in its long-run distribution, so every day has the site's probability."""
    p = site.failure_probability
    if not 0 < p < 1:
        return np.full(days, down_at_start)
    if correlation and site.region and _follows_region(site, seed, range(replication, replication + 1), correlation)[0]:
        luck = stream(seed, replication, "regional outages", folded(site.region)).random(days)
    else:
        luck = stream(seed, replication, "outages", site.name).random(days)
    # Outages and the gaps between them last a day at least. Where repair_days cannot hold, the probability does.
    mean_outage = max(site.repair_days, 1.0, p / (1 - p))
    fails, stays_down = p / (1 - p) / mean_outage, 1 - 1 / mean_outage
    state = down_at_start
    down = [state] + [state := number < (stays_down if state else fails) for number in luck[1:].tolist()]
    return np.array(down)


def _follows_region(site: Facility, seed: int, replications: range, correlation: float) -> Flags:
    # Two sites both follow with probability `correlation`, which is then the correlation between two like sites.
    return one_each(seed, replications, "follows region", site.name) < math.sqrt(correlation)
