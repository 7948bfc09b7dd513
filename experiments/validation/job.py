"""Simulating a design under random failures, beside what the model expects of it."""

from __future__ import annotations

from collections.abc import Iterable

from ...network.case import Case
from ...network.design import Design
from ...network.errors import whole_number
from ...optimizer.evaluation.result import evaluate, reduced_prediction
from ...simulator.policies.planned import checked_policy
from ...simulator.policies.policy import Policy
from ...simulator.staging import set_up
from ...simulator.world.rules import Rules, realism_steps
from ..execution.batches import Progress, checked_replications, open_runner
from .extremes import limits_of
from .realism import SAMPLING, fails_together, stages
from .result import Validation
from .sampling import draw_sample
from .verdict import run_checks

__all__ = ["Validation", "validate"]


def validate(
    case: Case,
    design: Design,
    *,
    replications: int = 1000,
    seed: int = 0,
    realism: str | Iterable[str] = (),
    policy: str | Policy = "replan",
    workers: int | None = None,
    cluster: str | None = None,
    progress: Progress | None = None,
) -> Validation:
    """Simulates `replications` horizons under the model's assumptions, and says whether the two agree.

    `realism` is "all", or steps from whole-packs, random-grades, random-supply, hazards and timeline. They are then
    taken one after another on the same random numbers, under `policy`.
    """
    replications, seed = checked_replications(replications), whole_number("seed", seed, 0)
    steps, policy = realism_steps(realism), checked_policy(policy)
    with open_runner(workers, cluster, progress) as runner:
        evaluation = evaluate(case, design, seed=seed)
        model = set_up(case, design, Rules(), seed=seed)
        samples = {
            step: draw_sample(setup, replications, runner, "Simulating" if step == SAMPLING else f"Simulating {step}")
            for step, setup in stages(model, steps, policy).items()
        }
    possible, likely = limits_of(model, replications)
    checks = run_checks(samples[SAMPLING], evaluation, possible["total_cost"])
    # Hazards make many failures at once far likelier than the model takes them to be.
    limits = {step: possible if fails_together(sample.setup) else likely for step, sample in samples.items()}
    return Validation(case, design, seed, steps, evaluation, checks, reduced_prediction(case, design), samples, limits)
