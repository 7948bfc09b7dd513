"""Writing to the terminal. Names come from users' files, so nothing in them may act as markup or a control code."""

import io
import json
import logging
import os
import re
import shutil
import signal
import sys
import textwrap
import threading
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any, TextIO

# Control codes but the line feed, and the marks that reverse or break the text around them.
_ACTIVE = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")
_WIDEST_PROSE = 110


def plain(text: str) -> str:
    return _ACTIVE.sub(lambda found: found[0].encode("unicode_escape").decode(), text)


def one_line(text: str) -> str:
    return plain(text).replace("\n", "\\n")


def say(sentences: Iterable[str]) -> None:
    for sentence in sentences:
        _write(sentence, sys.stdout)


def note(text: str) -> None:
    """Warnings, errors and progress go to standard error, and leave standard output to the answer."""
    with unless_unread():
        _write(text, sys.stderr)


def print_json(answer: dict[str, Any]) -> None:
    print(json.dumps(answer, indent=1, allow_nan=False), flush=True)


def print_table(headings: Sequence[str], rows: Iterable[Sequence[str]], left: Collection[int] = (0,)) -> None:
    """Columns align to the right, but for those in `left`."""
    from rich.box import SIMPLE_HEAD
    from rich.cells import cell_len
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    texts = [[_writable(one_line(text), sys.stdout) for text in row] for row in (headings, *rows)]
    console = Console(width=None if sys.stdout.isatty() else 1000, highlight=False)
    # On a narrow terminal an entry may break between words, but never inside a number.
    least = [max((cell_len(word) for text in c for word in text.split()), default=0) for c in zip(*texts, strict=True)]
    widths = [max(map(cell_len, column)) for column in zip(*texts, strict=True)]
    while sum(widths) + 3 * (len(widths) - 1) > console.width and widths != least:
        widths[max(range(len(widths)), key=lambda i: widths[i] - least[i])] -= 1
    table = Table(box=SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for i, (heading, width) in enumerate(zip(texts[0], widths, strict=True)):
        table.add_column(Text(heading), justify="left" if i in left else "right", overflow="fold", width=width)
    for row in texts[1:]:
        table.add_row(*map(Text, row))
    print()
    console.print(table)


@contextmanager
def prepared() -> Iterator[None]:
    """Shows the library's logged warnings, lets a stream that lacks a character write its escape, and takes a request
    to terminate, or the terminal's closing, as Ctrl-C.
    """
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    log, handler = logging.getLogger("evbnet"), _Warnings(logging.WARNING)
    log.addHandler(handler)
    with ExitStack() as restoring:
        restoring.callback(log.removeHandler, handler)
        for name in ("SIGTERM", "SIGHUP") if threading.current_thread() is threading.main_thread() else ():
            number = getattr(signal, name, None)
            if number and signal.getsignal(number) == signal.SIG_DFL:  # under nohup, SIGHUP stays ignored
                restoring.callback(signal.signal, number, signal.signal(number, signal.default_int_handler))
        yield


@contextmanager
def unless_unread() -> Iterator[None]:
    """Standard error can go with a closed terminal. That must not end a command that has a design to save."""
    try:
        yield
    except OSError:
        silence(sys.stderr)


def silence(stream: TextIO) -> None:
    """For one that nobody reads any more. Without this, Python complains again as it flushes on the way out."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


class _Warnings(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        note(f"Warning: {record.getMessage()}")


def _writable(text: str, stream: TextIO) -> str:
    """Escaped before the columns are measured, so that they still line up."""
    encoding = stream.encoding or "utf-8"
    return text.encode(encoding, "backslashreplace").decode(encoding)


def _write(text: str, stream: TextIO) -> None:
    lines = plain(text).split("\n")
    if stream.isatty():
        width = min(shutil.get_terminal_size().columns, _WIDEST_PROSE)
        wrapper = textwrap.TextWrapper(width, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False)
        lines = [wrapper.fill(line) for line in lines]
    print("\n".join(lines), file=stream, flush=True)
