"""The `evbnet` command. Solvers, simulators and plots are imported only by the commands that use them."""

from __future__ import annotations

import os
import sys
from collections.abc import Sequence

from ..experiments.execution.executor import WorkerError
from ..network.errors import InputError
from . import terminal
from .parser import parse

__all__ = ["main"]

FAILED = 1
BAD_INPUT = 2
INTERRUPTED = 130
PIPE_CLOSED = 141


def main(arguments: Sequence[str] | None = None) -> int:
    """Runs one command and returns its exit code."""
    try:
        with terminal.prepared():
            options = parse(sys.argv[1:] if arguments is None else arguments)
            options.perform(options)
            sys.stdout.flush()
    except SystemExit as ending:  # how argparse ends after --help
        return int(ending.code or 0)
    except InputError as error:
        terminal.note(f"Error: {error}")
        return BAD_INPUT
    except RuntimeError as error:
        from ..optimizer import SolverError

        if not isinstance(error, SolverError | WorkerError):
            raise
        terminal.note(f"Error: {error}")
        return FAILED
    except MemoryError:
        terminal.note("Error: out of memory. Try fewer --workers, or a smaller case.")
        return FAILED
    except KeyboardInterrupt:
        terminal.note("Interrupted.")
        return INTERRUPTED
    except BrokenPipeError:
        # The reader, such as `head`, has gone. Without this, Python complains again as it flushes on the way out.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return PIPE_CLOSED
    return 0
