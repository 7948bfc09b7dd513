"""The simulator's speed and memory, and how near its policies come to perfect foresight."""

import gc
import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import numpy as np
import pandas as pd
import psutil
import simpy

from evbnet.experiments import stress
from evbnet.experiments.drills.job import outage_drill
from evbnet.experiments.execution.batches import simulator_for
from evbnet.experiments.execution.runner import open_runner
from evbnet.experiments.validation.sampling import draw_sample
from evbnet.network import Case, Design, read_case
from evbnet.optimizer import optimize
from evbnet.simulator.drill_setup import set_up_drill
from evbnet.simulator.policies.catalogue import POLICIES
from evbnet.simulator.staging import Setup, set_up
from evbnet.simulator.world.rules import Rules

_SPAWN = multiprocessing.get_context("spawn")


def measure() -> dict[str, pd.DataFrame]:
    """`replications` and `memory` for validation of paper-47, `policies` on hubei-jiangxi, `stress` on large-470."""
    paper = read_case("paper-47").with_settings(budget=10_000)
    regional, large = read_case("hubei-jiangxi"), read_case("large-470")
    replications, memory = _validation(set_up(paper, optimize(paper).design, Rules()), 10_000)
    return {
        "replications": replications,
        "memory": memory,
        "policies": policies(regional, optimize(regional).design),
        "stress": stress_times(large, optimize(large, gap=0.01, time_limit=120).design),
    }


def policies(case: Case, design: Design, years: int = 10) -> pd.DataFrame:
    """Two outages from day 100, and then the mean of some `years` of random failures. Every policy meets the same."""
    rows = []
    for name, days in (("R-Wuhan", 21), ("Hazmat", 14), (None, 0)):
        drill = outage_drill(case, name, start_day=100, days=days, breach=True) if name else None
        found = {}
        for policy in POLICIES:
            staged = set_up_drill(case, design, drill, policy=policy, background=not name, seed=0, year=None)
            simulator, trials = simulator_for(staged.setup), staged.setup.trials(range(1 if name else years))
            start = time.process_time()
            runs = [simulator.run(replace(trial, disruptions=staged.disruptions), daily=True) for trial in trials]
            figures = [
                (run.total_cost, run.ledger.unrecycled + run.ledger.stranded, max(day.stock for day in run.ledger.days))
                for run in runs
            ]
            found[policy] = *np.mean(figures, axis=0), (time.process_time() - start) / len(runs)
        outage = f"{name}, {days} days" if name else "random failures"
        rows += [(outage, policy, cost - found["foresight"][0], *rest) for policy, (cost, *rest) in found.items()]
    columns = ["outage", "policy", "cost_above_foresight", "batteries_lost", "peak_stock", "cpu_seconds_a_year"]
    return pd.DataFrame(rows, columns=columns)


def stress_times(case: Case, design: Design) -> pd.DataFrame:
    """The whole job, on one worker and on two."""
    rows = []
    for workers in (1, 2):
        start = time.perf_counter()
        result = stress(case, design, workers=workers)
        targets = int((result.tables()["stress"]["kind"] != "pair").sum())
        rows.append((workers, targets, len(result.start_days), result.pairs_simulated, time.perf_counter() - start))
    return pd.DataFrame(rows, columns=["workers", "targets", "starts", "pairs", "wall_seconds"])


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


def _bare_loop(events: int) -> float:
    """The seconds that one process takes to wait for that many timeouts."""
    clock, start = simpy.Environment(), time.perf_counter()
    clock.process(clock.timeout(1) for _ in range(events))
    clock.run()
    return time.perf_counter() - start
