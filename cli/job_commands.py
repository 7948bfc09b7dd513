"""The commands that solve and simulate. Each calls the function of its name, and its docstring is its help."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from ..network.case import Case
from ..network.errors import InputError
from ..network.wording import counted
from . import terminal, views
from .inputs import case_and_design, case_of, drill_of, named_designs, seconds_used, start_of, time_left
from .options import CASE, OBJECTIVE, RUNNING, SAVING, SETTINGS, SIMULATING, SOLVING, command, keywords
from .output import Output
from .progress import open_display

if TYPE_CHECKING:
    from ..optimizer import Solution


@command(CASE, SETTINGS, OBJECTIVE, SOLVING, "--start", SIMULATING, RUNNING, SAVING)
def run(options: Namespace) -> None:
    """Design a network, simulate it under failures, and write a report.

    Results go to evbnet-results/run-CASE unless --out is given. The time limit is for all up to the end of the solve.
    Ctrl-C in the solve goes on with the best design so far.
    """
    from ..experiments import main_job

    case = case_of(options)
    with Output(options, main_job.run, case.name, always_saved=True) as output:
        arguments, timed = _solving(options, case), []

        def solved(solution: Solution) -> None:
            output.keep_designs(solution)
            timed.append(_timed(options, solution))
            output.save(timed[0], report=False)  # so that the solve's tables outlive a simulation that is cut short

        with open_display(case) as display:
            result = main_job.run(case, **arguments, solving=display.solving, solved=solved, progress=display.counting)
        output.deliver(replace(result, solution=timed[0]), views.show_run)


@command(CASE, SETTINGS, OBJECTIVE, SOLVING, "--start --seed --workers --report", SAVING)
def optimize(options: Namespace) -> None:
    """Design a network, with a bound on how far it is from the best.

    The time limit counts from the command's start. Ctrl-C stops the solve and saves the best design so far, in
    evbnet-results/optimize-CASE if there is no --out.
    """
    from .. import optimizer

    case = case_of(options)
    with Output(options, optimizer.optimize, case.name) as output:
        with open_display(case) as display:
            solution = optimizer.optimize(case, **_solving(options, case), progress=display.solving)
            output.keep_designs(solution)
            solution = _timed(options, solution)
        if solution.status == "interrupted" and output.folder is None:
            output.claim()
        output.deliver(solution, views.show_solution, report="report" in options)


@command(CASE, "design", SETTINGS, OBJECTIVE, "--seed --workers --report", SAVING)
def evaluate(options: Namespace) -> None:
    """Work out a design's expected cost over all failure states."""
    from .. import optimizer

    case, design = case_and_design(options)
    with Output(options, optimizer.evaluate, case.name) as output:
        result = optimizer.evaluate(case, design, seed=getattr(options, "seed", 0))
        output.deliver(result, views.show_evaluation, report="report" in options)


@command(CASE, "design", SETTINGS, OBJECTIVE, SIMULATING, RUNNING, SAVING)
def validate(options: Namespace) -> None:
    """Simulate a design under random failures, beside the model's figures."""
    from ..experiments import validate

    _simulate(options, validate, views.show_validation, *case_and_design(options), **keywords(options))


@command(
    CASE,
    "design drill",
    SETTINGS,
    "--fail --year --from-day --days --severity --breach --background --replications --policy",
    RUNNING,
    SAVING,
)
def drill(options: Namespace) -> None:
    """Follow a disruption day by day: backlog, losses and recovery."""
    from ..experiments import drill

    _warn_of_budget(options)
    case, design = case_and_design(options)
    events, arguments = drill_of(options, case)
    _simulate(options, drill, views.show_drill, case, design, events, **arguments)


@command(CASE, "design", SETTINGS, "--year --from-day --days --pairs --policy", RUNNING, SAVING)
def stress(options: Namespace) -> None:
    """Take out each facility and carrier in turn, and rank them by loss.

    By default an outage lasts the facility's repair_days, and its cost is the mean over up to seven starts, a quarter
    of the way through the horizon.
    """
    from ..experiments import stress

    _warn_of_budget(options)
    _simulate(options, stress, views.show_stress, *case_and_design(options), **keywords(options))


@command(
    CASE,
    "--budgets --penalties --risk-weights --tail --min-recycled --currency --design --drill --year",
    SOLVING,
    SIMULATING,
    RUNNING,
    SAVING,
)
def compare(options: Namespace) -> None:
    """Find what a budget for prevention, or caution about a bad year, buys.

    What the grid leaves out is as in the case. The time limit is for each solve. Results go to
    evbnet-results/compare-CASE unless --out is given. If the study is stopped, the same command goes on from where it
    was.
    """
    from ..experiments import compare

    if not {"budgets", "penalties", "risk_weights", "designs", "baselines"} & set(vars(options)):
        raise InputError("Say what to compare, with --budgets, --penalties, --risk-weights, --design or --baselines.")
    case = case_of(options)
    designs = named_designs(getattr(options, "designs", []), case)
    _study(options, compare, views.show_comparison, case, **keywords(options) | {"designs": designs})


@command(CASE, "design", SETTINGS, OBJECTIVE, "--time-limit", SIMULATING, RUNNING, SAVING)
def tune(options: Namespace) -> None:
    """Search for a design that does better in the simulator.

    By default it simulates hazards and the timeline, for 180 seconds from the command's start. Results go to
    evbnet-results/tune-CASE unless --out is given. If it is stopped, the same command goes on from where it was.
    """
    from ..experiments.tuning.job import DEFAULT_TIME_LIMIT, tune

    case, design = case_and_design(options)
    arguments = keywords(options) | {"time_limit": time_left(options, case, DEFAULT_TIME_LIMIT, report=True)}
    _study(options, tune, views.show_tuning, case, design, **arguments)


@command("--cases --encoding --gap --time-limit --srdbh-time-limit --replications", RUNNING, SAVING)
def paper(options: Namespace) -> None:
    """Repeat the paper's experiments, and say which of its claims hold.

    The time limit is for each solve. Results go to evbnet-results/paper unless --out is given. It takes a few minutes;
    if it is stopped, the same command goes on from where it was.
    """
    from ..experiments.paper_study.job import CASES, paper

    cases = [case_of(options, source) for source in getattr(options, "cases", CASES)]
    _study(options, paper, views.show_paper, **keywords(options) | {"cases": cases})


def _warn_of_budget(options: Namespace) -> None:
    if "budget" in options:
        terminal.note("Warning: --budget has no effect here: the design is simulated as it is, whatever it spends.")


def _solving(options: Namespace, case: Case) -> dict[str, Any]:
    from ..optimizer.methods import DEFAULT_TIME_LIMIT

    arguments = keywords(options) | start_of(options, case)
    return arguments | {"time_limit": time_left(options, case, DEFAULT_TIME_LIMIT, report="report" in options)}


def _timed(options: Namespace, solution: Solution) -> Solution:
    """With `seconds` counted from the command's start, as its time limit is."""
    solution.to_dict()  # some figures are worked out on first use, and that time counts too
    return replace(solution, seconds=seconds_used(options))


def _simulate(
    options: Namespace, job: Callable[..., Any], view: Callable[[Any], None], case: Case, *inputs: Any, **arguments: Any
) -> None:
    with Output(options, job, case.name) as output:
        with open_display() as display:
            result = job(case, *inputs, **arguments, progress=display.counting)
        output.deliver(result, view)


def _study(
    options: Namespace, job: Callable[..., Any], view: Callable[[Any], None], *inputs: Any, **arguments: Any
) -> None:
    """A job that keeps its work as it goes. Its case, if it has one, is the first of its `inputs`."""
    name = inputs[0].name if inputs else None
    with Output(options, job, name, always_saved=True) as output:
        arguments |= {"folder": output.folder, "overwrite": output.overwrite}
        with open_display() as display:
            result = job(*inputs, **arguments, progress=display.counting)
            output.keep_designs(result)
        if result.resumed:
            terminal.note(f"Went on from {counted(result.resumed, 'finished piece')} of an earlier run's work.")
        output.deliver(result, view)
