"""The commands that solve and simulate. Each calls the function of its name, and its docstring is its help."""

from __future__ import annotations

from argparse import Namespace
from typing import TYPE_CHECKING

from ..network.schema.problems import counted
from . import terminal, views
from .inputs import case_and_design, case_of, drill_of, given, named_designs, start_of, with_warnings_shown
from .output import Output
from .progress import open_display

if TYPE_CHECKING:
    from ..optimizer import Solution

_SOLVING = "method gap time_limit"
_SIMULATING = "replications realism policy"
_RUNNING = "seed workers cluster"


def run(options: Namespace) -> None:
    """Design a network, simulate it under failures, and write a report.

    Results go to evbnet-results/run-CASE unless --out is given. Ctrl-C in the solve goes on with the best design so
    far.
    """
    from ..experiments import main_job

    case = case_of(options)
    arguments = given(options, f"{_SOLVING} baselines {_SIMULATING} {_RUNNING}") | start_of(options, case)
    with Output(options, main_job.run, case.name, always_saved=True) as output, open_display() as display:

        def solved(solution: Solution) -> None:
            output.save(solution, report=False)  # so that the design outlives a simulation that is cut short

        result = main_job.run(case, **arguments, solving=display.solving, solved=solved, progress=display.counting)
    output.deliver(result, views.show_run)


def optimize(options: Namespace) -> None:
    """Design a network, with a bound on how far it is from the best.

    Ctrl-C stops the solve and saves the best design so far, in evbnet-results/optimize-CASE if there is no --out.
    """
    from .. import optimizer

    case = case_of(options)
    arguments = given(options, f"{_SOLVING} baselines seed workers") | start_of(options, case)
    with Output(options, optimizer.optimize, case.name) as output, open_display() as display:
        result = optimizer.optimize(case, **arguments, progress=display.solving)
    if result.status == "interrupted" and output.folder is None:
        output.claim()
    output.deliver(result, views.show_solution, report="report" in options)


def evaluate(options: Namespace) -> None:
    """Work out a design's expected cost over all failure states."""
    from .. import optimizer

    case, design = case_and_design(options)
    with Output(options, optimizer.evaluate, case.name) as output:
        result = optimizer.evaluate(case, design, **given(options, "seed"))
    output.deliver(result, views.show_evaluation, report="report" in options)


def validate(options: Namespace) -> None:
    """Simulate a design under random failures, beside the model's figures."""
    from ..experiments.validation import job as validation

    case, design = case_and_design(options)
    with Output(options, validation.validate, case.name) as output, open_display() as display:
        arguments = given(options, f"{_SIMULATING} {_RUNNING}")
        result = validation.validate(case, design, **arguments, progress=display.counting)
    output.deliver(result, views.show_validation)


def drill(options: Namespace) -> None:
    """Follow a disruption day by day: backlog, losses and recovery."""
    from ..experiments.drills import job as drills

    case, design = case_and_design(options)
    events = drill_of(options, case)
    with Output(options, drills.drill, case.name) as output, open_display() as display:
        arguments = given(options, f"policy background replications {_RUNNING}")
        result = drills.drill(case, design, events, **arguments, progress=display.counting)
    output.deliver(result, views.show_drill)


def stress(options: Namespace) -> None:
    """Take out each facility and carrier in turn, and rank them by loss.

    By default an outage lasts the facility's repair_days, and starts a quarter of the way through the horizon.
    """
    from ..experiments.stress_tests import job as stress_test

    case, design = case_and_design(options)
    with Output(options, stress_test.stress, case.name) as output, open_display() as display:
        arguments = given(options, f"start_day days pairs policy {_RUNNING}")
        result = stress_test.stress(case, design, **arguments, progress=display.counting)
    output.deliver(result, views.show_stress)


def compare(options: Namespace) -> None:
    """Find what each budget for prevention buys.

    Results go to evbnet-results/compare-CASE unless --out is given. If the study is stopped, the same command goes
    on from where it was.
    """
    from ..experiments.comparison import job as comparison
    from ..network import read_case

    case = read_case(options.case)
    with_warnings_shown(case.with_settings(penalty=min(getattr(options, "penalties", [case.settings.penalty]))))
    arguments = given(options, f"budgets penalties drills {_SOLVING} {_SIMULATING} {_RUNNING} overwrite")
    designs = named_designs(getattr(options, "designs", []), case)
    with Output(options, comparison.compare, case.name, always_saved=True) as output, open_display() as display:
        result = comparison.compare(case, **arguments, designs=designs, folder=output.folder, progress=display.counting)
    _note_resumed(result.resumed)
    output.deliver(result, views.show_comparison)


def paper(options: Namespace) -> None:
    """Repeat the paper's experiments, and say which of its claims hold.

    Results go to evbnet-results/paper unless --out is given. It takes a few minutes; if it is stopped, the same
    command goes on from where it was.
    """
    from ..experiments.paper_study import job as paper_study
    from ..network import read_case

    cases = [with_warnings_shown(read_case(source)) for source in getattr(options, "cases", paper_study.CASES)]
    arguments = given(options, f"gap time_limit srdbh_time_limit replications {_RUNNING} overwrite")
    with Output(options, paper_study.paper, None, always_saved=True) as output, open_display() as display:
        result = paper_study.paper(cases=cases, **arguments, folder=output.folder, progress=display.counting)
    _note_resumed(result.resumed)
    output.deliver(result, views.show_paper)


def _note_resumed(count: int) -> None:
    if count:
        terminal.note(f"Went on from {counted(count, 'finished cell')} of an earlier run.")
