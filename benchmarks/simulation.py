"""The simulator's speed and memory."""

import gc
import multiprocessing
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from typing import Any
from unittest.mock import patch

import pandas as pd
import psutil
import simpy

from evbnet.experiments.execution.batches import open_runner, simulator_for
from evbnet.experiments.validation.job.sampling import draw_sample
from evbnet.network import Case, Design, read_case
from evbnet.network.design import OpenFacility
from evbnet.optimizer import optimize
from evbnet.simulator.staging import Setup, set_up
from evbnet.simulator.world.trials import Trial
from evbnet.simulator.world.rules import REALISM_STEPS, Rules, rules_with

_SPAWN = multiprocessing.get_context("spawn")
_BARE_EVENTS = 50_000
_PARTS = ("", "_without_planning")


def measure() -> dict[str, pd.DataFrame]:
    """`replications` and `memory` for validation of paper-47, `timeline` for a year of it, `loads` on large-470."""
    case = read_case("paper-47").with_settings(budget=10_000)
    design = optimize(case).design
    replications, memory = _validation(set_up(case, design, Rules()), 10_000)
    return {"replications": replications, "memory": memory, "timeline": _years(case, design), "loads": _loads()}


def _validation(setup: Setup, count: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each in a new process, so that one worker pays for importing Mesa as two do."""
    rows, memory = [], list[tuple[int, float]]()
    for reuse, workers in ((False, 1), (False, 2), (True, 1)):
        with ProcessPoolExecutor(1, _SPAWN) as fresh:
            runs, seconds, resident = fresh.submit(_validate, setup, count, workers, reuse).result()
        rows.append({"replications": count, "runs": runs, "workers": workers, "wall_seconds": seconds})
        if not memory:
            memory = resident[1 :: max(len(resident) // 10, 1)] + resident[-1:]
    table = pd.DataFrame(rows)
    table["speedup"] = table["wall_seconds"][0] / table["wall_seconds"]
    table["bare_loop_speedup"] = [1.0, _two_core_speedup(count * 300), float("nan")]
    return table, pd.DataFrame(memory, columns=["replications_done", "resident_mb"]).drop_duplicates()


def _validate(setup: Setup, count: int, workers: int, reuse: bool) -> tuple[int, float, list[tuple[int, float]]]:
    process, resident, start = psutil.Process(), [], time.perf_counter()
    with open_runner(workers, None, lambda _, done, __: resident.append((done, process.memory_info().rss / 1e6))) as r:
        sample = draw_sample(setup, count, r, "", reuse=reuse)
    seconds = time.perf_counter() - start
    gc.collect()  # This process will end without the clean-up that frees the workers' semaphores.
    return sample.runs, seconds, resident


def _two_core_speedup(events: int) -> float:
    """What this machine gives two bare SimPy loops that share nothing: the most that two workers can gain."""
    with ProcessPoolExecutor(2, _SPAWN) as pool:
        list(pool.map(_bare_loop, [events // 10] * 2))
        alone = pool.submit(_bare_loop, events).result()
        return 2 * alone / max(pool.map(_bare_loop, [events] * 2))


def _years(case: Case, design: Design) -> pd.DataFrame:
    rows = []
    for name, steps, policy in (
        ("outages", ["timeline"], "replan"),
        ("outages", ["timeline"], "fixed"),
        ("outages", ["timeline"], "cheapest"),
        ("all realism", REALISM_STEPS, "replan"),
    ):
        row = _time_run(set_up(case, design, rules_with(case.settings, steps), policy), repeats=5)
        bare = _least_cpu(lambda: _bare_loop(_BARE_EVENTS), 5) / _BARE_EVENTS
        ratios = {
            "times_bare_event": row["cpu_seconds"] / row["events"] / bare,
            "times_bare_event_without_planning": row["cpu_seconds_without_planning"] / row["events"] / bare,
        }
        rows.append({"rules": name, "policy": policy, **row, "bare_microseconds_per_event": 1e6 * bare, **ratios})
    return pd.DataFrame(rows)


def _loads() -> pd.DataFrame:
    """Every site of large-470 is open and exposed, at the same daily rates over longer and longer horizons."""
    case, rows = read_case("large-470"), []
    design = Design(tuple(OpenFacility(s.name) for s in case.facilities), tuple(lane.key for lane in case.lanes))
    for days in (91, 182, 364):
        share = days / case.settings.horizon_days
        scaled = replace(
            case.with_settings(horizon_days=days),
            zones=tuple(replace(zone, batteries=zone.batteries * share) for zone in case.zones),
            facilities=tuple(replace(site, capacity=site.capacity * share) for site in case.facilities),
            lanes=tuple(replace(lane, capacity=lane.capacity * share) for lane in case.lanes),
        )
        row = _time_run(set_up(scaled, design, rules_with(scaled.settings, ["timeline"])), repeats=1)
        each = {f"microseconds_per_load{part}": 1e6 * row[f"cpu_seconds{part}"] / row["loads"] for part in _PARTS}
        rows.append({"horizon_days": days, **row, **each})
    return pd.DataFrame(rows)


def _time_run(setup: Setup, repeats: int) -> dict[str, float]:
    """One replication. A run that is not timed counts its events and loads, and keeps its plans to be replayed."""
    from evbnet.simulator.clock import Clock
    from evbnet.simulator.ledger import Ledger

    simulator, trial = simulator_for(setup), Trial(0, setup.names(setup.draw_down(range(1))[0]))
    counts = {"events": 0, "loads": 0}

    def counting(name: str, method: Callable[..., None]) -> Callable[..., None]:
        def counted(*arguments: Any) -> None:
            counts[name] += 1
            method(*arguments)

        return counted

    plan, plans = simulator.planner(), dict[int, Any]()
    with (
        patch.object(simulator, "planner", lambda: lambda view: plans.setdefault(view.day, plan(view))),
        patch.object(Clock, "step", counting("events", Clock.step)),
        patch.object(Ledger, "record_haul", counting("loads", Ledger.record_haul)),
    ):
        simulator.run(trial)
    with patch.object(simulator, "planner", lambda: lambda view: plans[view.day]):
        replayed = _least_cpu(lambda: simulator.run(trial), repeats)
    seconds = _least_cpu(lambda: simulator.run(trial), repeats)
    return {**counts, "cpu_seconds": seconds, "cpu_seconds_without_planning": replayed}


def _least_cpu(work: Callable[[], object], repeats: int) -> float:
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def _bare_loop(events: int) -> float:
    """The seconds that one process takes to wait for that many timeouts."""
    clock, start = simpy.Environment(), time.perf_counter()
    clock.process(clock.timeout(1) for _ in range(events))
    clock.run()
    return time.perf_counter() - start
