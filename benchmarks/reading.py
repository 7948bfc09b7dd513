"""How the time and memory that reading takes grow with the number of lanes."""

import multiprocessing
import tempfile
import threading
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import pandas as pd
import psutil

from evbnet.network.generator import generate_case
from evbnet.network.io.case_files import write_case
from evbnet.network.io.checking import check_case

_LANES_PER_ZONE = 30
"""Ten collection sites, and three carriers to each."""
_OTHER_LANES = 3 * (10 * 5 + 10 * 4 + 5 * 4)


def measure() -> dict[str, pd.DataFrame]:
    """`reading`: `check` on a synthetic case in each format and size, each in a new process."""
    rows: list[dict[str, Any]] = []
    with tempfile.TemporaryDirectory() as scratch:
        for size in (10_000, 100_000):
            case = generate_case(-((_OTHER_LANES - size) // _LANES_PER_ZONE), 10, 5, 4, seed=0)
            for form, name in (("CSV folder", f"{size}"), ("workbook", f"{size}.xlsx")):
                path, start = Path(scratch) / name, time.process_time()
                write_case(case, path)
                writing = time.process_time() - start
                with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
                    lanes, seconds, megabytes = fresh.submit(_check, path).result()
                rows.append(
                    {
                        "format": form,
                        "lanes": lanes,
                        "check_cpu_seconds": seconds,
                        "check_microseconds_per_lane": 1e6 * seconds / lanes,
                        "added_memory_mb": megabytes,
                        "write_cpu_seconds": writing,
                    }
                )
    return {"reading": pd.DataFrame(rows).sort_values(["format", "lanes"], ignore_index=True)}


def _check(path: Path) -> tuple[int, float, float]:
    """The lanes read, the CPU seconds, and the most that resident memory grew, in MB."""
    import openpyxl  # noqa: F401  (its import is a fixed cost, which would blur the growth)

    process, done = psutil.Process(), threading.Event()
    resident = [process.memory_info().rss]

    def watch() -> None:
        while not done.wait(0.02):
            resident.append(process.memory_info().rss)

    threading.Thread(target=watch, daemon=True).start()
    start = time.thread_time()
    check = check_case(path)
    seconds = time.thread_time() - start
    done.set()
    assert check.case is not None, check
    return len(check.case.lanes), seconds, (max(*resident, process.memory_info().rss) - resident[0]) / 2**20
