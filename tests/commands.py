"""Running the command line, in this process or in its own."""

import json
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from dataclasses import replace
from typing import NamedTuple

import pandas as pd
from known import FIXTURES

from evbnet.cli import main
from evbnet.network import read_case

COMMAND = [sys.executable, "-m", "evbnet.cli"]
TINY_DESIGN = FIXTURES / "designs" / "tiny-0.json"
LINE_DESIGN = FIXTURES / "designs" / "line-0.json"
LINE = read_case("line")
FORTIFIABLE = replace(LINE, facilities=tuple(replace(site, fortify_cost=30_000.0) for site in LINE.facilities))
"""A tenth of its 3,640 batteries is lost until the budget pays to fortify the one site at risk."""


class Ending(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def json(self):
        assert self.code == 0, self.err
        return json.loads(self.out, parse_constant=_refuse)


def _refuse(constant):
    raise AssertionError(f"{constant} is not JSON")


def command(capture, *arguments):
    """`capture` is pytest's capfd, which also sees what a solver prints."""
    code = main([str(argument) for argument in arguments])
    return Ending(code, *capture.readouterr())


@contextmanager
def started(arguments, **options):
    """A process that is gone when the block ends."""
    # Where the tests run in the background, Ctrl-C is ignored, and a child would inherit that.
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    process = subprocess.Popen([str(argument) for argument in arguments], text=True, **options)
    signal.signal(signal.SIGINT, usual)
    with process:
        try:
            yield process
        finally:
            process.kill()


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it did not happen in time"
        time.sleep(0.005)


def assert_same_tables(first, second):
    ours, theirs = first.tables(), second.tables()
    assert list(ours) == list(theirs)
    for name, table in ours.items():
        pd.testing.assert_frame_equal(table, theirs[name], check_exact=True, obj=name)
