"""Simulating a design under random failures, beside what the model expects of it."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

from ...network.arguments import checking_arguments
from ...network.case import Case
from ...network.design import Design
from ...network.errors import whole_number
from ...optimizer.evaluation.result import Evaluation, evaluate, expectations, reduced_prediction
from ...simulator.policies.catalogue import checked_policy
from ...simulator.policies.policy import Policy
from ...simulator.staging import set_up
from ...simulator.world.rules import Rules, realism_steps, skipped_steps, steps_taken
from ..execution.batches import checked_replications
from ..execution.runner import Progress, Runner, open_runner
from .realism import SAMPLING, setups_by_step
from .reference import ModelReference
from .result import Validation
from .sampling import draw_sample
from .stage import RealismStage, SimulatedYear
from .verdict import Evidence, run_checks

__all__ = ["Validation", "validate"]


@dataclass(frozen=True)
class SimulationOptions:
    """What to simulate."""

    replications: int
    seed: int
    realism: tuple[str, ...]
    policy: str | Policy

    @classmethod
    def checked(
        cls, replications: int, seed: int, realism: str | Iterable[str], policy: str | Policy
    ) -> SimulationOptions:
        counts = checked_replications(replications), whole_number("seed", seed, 0)
        return cls(*counts, realism_steps(realism), checked_policy(policy))


@checking_arguments
def validate(
    case: Case,
    design: Design,
    *,
    replications: int = 1000,
    seed: int = 0,
    realism: str | Iterable[str] = (),
    policy: str | Policy = "replan",
    risk_weight: float | None = None,
    tail: float | None = None,
    min_recycled: float | None = None,
    workers: int | None = None,
    cluster: str | None = None,
    progress: Progress | None = None,
) -> Validation:
    """Simulates `replications` horizons of every year under the model's assumptions, and says whether the two agree.

    `realism` is "all", or steps from whole-packs, random-grades, random-supply, hazards and timeline. They are then
    taken one after another on the same random numbers, under `policy`. A case that states its chain has no packs, and
    skips the first two. `risk_weight`, `tail` and `min_recycled` override the case's settings, by which the design is
    judged.
    """
    asked = SimulationOptions.checked(replications, seed, realism, policy)
    with open_runner(workers, cluster, progress) as runner:
        evaluation = evaluate(case, design, seed=seed, risk_weight=risk_weight, tail=tail, min_recycled=min_recycled)
        return validate_evaluation(evaluation, asked, runner)


def validate_evaluation(evaluation: Evaluation, asked: SimulationOptions, runner: Runner) -> Validation:
    """`validate` for a design that has been priced already."""
    case, design = evaluation.case, evaluation.design
    steps = steps_taken(case.chain, asked.realism)
    years: dict[str, list[SimulatedYear]] = {}
    evidence, numbers = [], range(asked.replications)
    for expectation in expectations(evaluation):
        period = expectation.operation.period
        model = set_up(period.case, period.design, Rules(), seed=asked.seed, year=period.year)
        reference = ModelReference(expectation, model)
        for step, setup in setups_by_step(model, steps, asked.policy).items():
            label = " ".join(["Simulating", *[str(period.year)] * bool(period.year), *[step] * (step != SAMPLING)])
            sample = draw_sample(setup, numbers, runner, label)
            controls = reference.control_variates(setup, numbers, runner)
            years.setdefault(step, []).append(SimulatedYear(period, sample, controls))
        evidence.append(Evidence(years[SAMPLING][-1].sample, years[SAMPLING][-1].model, reference))
    checks = run_checks(evidence)
    # Under the model's own assumptions an adjusted mean would only repeat the model, and a model at fault is no help.
    adjusted = len(years) > 1 and all(check.passed for check in checks)
    stages = {step: RealismStage(tuple(each), adjusted) for step, each in years.items()}
    skipped = skipped_steps(case.chain, asked.realism)
    reduced = reduced_prediction(case, design)
    return Validation(case, design, asked.seed, steps, evaluation, checks, reduced, stages, skipped)
