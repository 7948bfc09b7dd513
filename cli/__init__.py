"""The `evbnet` command. Solvers, simulators and plots are imported only by the commands that use them."""

import errno
import sys
import time
from collections.abc import Sequence

from . import terminal

__all__ = ["main"]

FAILED = 1
BAD_INPUT = 2
INTERRUPTED = 130
PIPE_CLOSED = 141


def main(arguments: Sequence[str] | None = None) -> int:
    """Runs one command and returns its exit code."""
    started = time.monotonic()
    try:
        with terminal.prepared():
            return _perform(sys.argv[1:] if arguments is None else arguments, started)
    except KeyboardInterrupt as interruption:
        return _stopped("Interrupted.", interruption, INTERRUPTED)
    except OSError as error:
        if error.errno == errno.ENOSPC:
            terminal.silence(sys.stdout)
            return _stopped(f"Error: cannot write {error.filename or 'the output'}: {error.strerror}.", error, FAILED)
        # The reader has gone: `head`, say, or a terminal that was closed.
        if error.errno not in (errno.EPIPE, errno.EIO) or error.filename:
            raise
        terminal.silence(sys.stdout)
        return PIPE_CLOSED


def _perform(arguments: Sequence[str], started: float) -> int:
    # Imported here, so that a time limit counts these imports and Ctrl-C can stop them.
    from ..experiments.execution.workers import WorkerError
    from ..network.errors import InputError
    from .parser import parse

    try:
        options = parse(arguments)
        options.started = started
        options.perform(options)
        sys.stdout.flush()
    except SystemExit as ending:  # how argparse ends after --help
        return int(ending.code or 0)
    except InputError as error:
        return _stopped(f"Error: {error}", error, BAD_INPUT)
    except RuntimeError as error:
        from ..optimizer import SolverError

        if not isinstance(error, SolverError | WorkerError):
            raise
        return _stopped(f"Error: {error}", error, FAILED)
    except MemoryError as error:
        return _stopped("Error: out of memory. Try fewer --workers, or a smaller case.", error, FAILED)
    return 0


def _stopped(message: str, cause: BaseException, code: int) -> int:
    """Prints the message and the notes on its cause, which say what was saved, and returns the exit code."""
    terminal.note("\n".join([message, *getattr(cause, "__notes__", ())]))
    return code
