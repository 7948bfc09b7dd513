"""The tasks of a study that simulate a design."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from ...network.case import Case
from ...network.design import Design
from ...network.io.design_files import design_to_dict
from ...simulator.policies.policy import Policy
from ...simulator.world.events import Drill
from ..drills.job import drill
from ..execution.study import Record
from ..phrases import json_number
from ..validation.job import validate
from ..validation.result import paired_scores

DRILL_FIGURES = ("peak_backlog", "unrecycled", "extra_cost", "days_to_recover")


@dataclass(frozen=True)
class Simulate:
    case: Case
    design: Design
    replications: int
    realism: tuple[str, ...]
    policy: str | Policy
    seed: int

    def inputs(self) -> list[Any] | None:
        return _inputs(self.case, self.design, self.policy, self.replications, self.realism, self.seed)

    def __call__(self) -> Record:
        options = {"replications": self.replications, "realism": self.realism, "policy": self.policy, "seed": self.seed}
        found = validate(self.case, self.design, **options, workers=1)  # type: ignore[arg-type]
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
class Rehearse:
    case: Case
    design: Design
    drill: Drill
    year: int | None
    policy: str | Policy | None
    seed: int

    def inputs(self) -> list[Any] | None:
        return _inputs(self.case, self.design, self.policy, repr(self.drill), self.year, self.seed)

    def __call__(self) -> Record:
        found = drill(self.case, self.design, self.drill, year=self.year, policy=self.policy, seed=self.seed, workers=1)
        return {name: getattr(found, name) for name in DRILL_FIGURES}


def _inputs(case: Case, design: Design, policy: str | Policy | None, *options: Any) -> list[Any] | None:
    if not isinstance(policy, str | None):  # the user's own code can change without our knowing
        return None
    return [case.fingerprint, design_to_dict(design), policy, *options]
