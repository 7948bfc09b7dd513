"""Running a command in its own process, and measuring its time and memory."""

import contextlib
import json
import subprocess
import tempfile
import time
from dataclasses import dataclass
from typing import Any

import psutil

_MOST_MEMORY = 0.8
"""The share of the machine's memory at which a command is stopped."""


@dataclass(frozen=True)
class Metered:
    seconds: float
    megabytes: float
    """The peak resident memory of the command and its children."""
    ending: str
    """finished, refused, failed, out of time or out of memory."""
    answer: dict[str, Any]
    """The last JSON object that it printed."""


def meter(command: list[str], kill_after: float) -> Metered:
    started, peak, ending = time.monotonic(), 0, ""
    with tempfile.TemporaryFile("w+") as output:
        process = psutil.Popen(command, stdin=subprocess.DEVNULL, stdout=output, stderr=subprocess.DEVNULL)
        try:
            while not ending:
                try:
                    ending = {0: "finished", 2: "refused"}.get(process.wait(0.1), "failed")
                except psutil.TimeoutExpired:
                    peak = max(peak, _resident(process))
                    if peak > _MOST_MEMORY * psutil.virtual_memory().total:
                        ending = "out of memory"
                    elif time.monotonic() - started > kill_after:
                        ending = "out of time"
            seconds = time.monotonic() - started
        finally:
            for member in _family(process):
                with contextlib.suppress(psutil.Error):
                    member.kill()
            process.wait()
        output.seek(0)
        return Metered(seconds, peak / 2**20, ending, _last_object(output.read()))


def _family(process: psutil.Popen) -> list[psutil.Process]:
    try:
        return [*process.children(recursive=True), process]
    except psutil.Error:
        return []


def _resident(process: psutil.Popen) -> int:
    total = 0
    for member in _family(process):
        with contextlib.suppress(psutil.Error):
            total += member.memory_info().rss
    return total


def _last_object(text: str) -> dict[str, Any]:
    lines = ("\n" + text).split("\n{")
    for piece in reversed(lines[1:]):
        with contextlib.suppress(ValueError):
            return dict(json.JSONDecoder().raw_decode("{" + piece)[0])
    return {}
