"""The tasks of a study that simulate a design."""

from dataclasses import dataclass

from ...network.case import Case
from ...network.design import Design
from ...simulator.policies.policy import Policy
from ...simulator.world.events import Drill
from ..drills.job import drill
from ..execution.store import Record, Task
from ..phrases import json_number
from ..validation.job import SimulationOptions, validate
from ..validation.result import paired_scores

DRILL_FIGURES = ("peak_backlog", "unrecycled", "extra_cost", "days_to_recover")


@dataclass(frozen=True)
class Simulate(Task):
    """A call of `validate`. Its record has each replication's scores too, so that designs can be paired."""

    case: Case
    design: Design
    options: SimulationOptions

    def __call__(self) -> Record:
        found = validate(self.case, self.design, **vars(self.options), workers=1)
        estimates = {f"simulated_{name}": getattr(found, name) for name in ("total_cost", "penalty_cost", "unrecycled")}
        estimates |= {
            name: found.tail[name] for name in ("p95_total_cost", "cvar95_total_cost", "chance_of_unrecycled")
        }
        scores = {name: drawn for name, drawn in paired_scores(found).items() if name != "objective"}
        return {
            "estimates": {name: list(map(json_number, estimate)) for name, estimate in estimates.items()},
            "consistent": bool(found.consistent),
            "draws": {name: drawn.tolist() for name, (drawn, _) in scores.items()},
            # What a failure that was never drawn could come to.
            "undrawn": {name: list(limits or ()) for name, (_, limits) in scores.items()},
        }


@dataclass(frozen=True)
class RunDrill(Task):
    """A call of `drill`."""

    case: Case
    design: Design
    drill: Drill
    year: int | None
    policy: str | Policy | None
    seed: int

    def __call__(self) -> Record:
        found = drill(self.case, self.design, self.drill, year=self.year, policy=self.policy, seed=self.seed, workers=1)
        return {name: getattr(found, name) for name in DRILL_FIGURES}
