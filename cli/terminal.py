"""Writing to the terminal. Names come from users' files, so nothing in them may act as markup or a control code."""

from __future__ import annotations

import io
import json
import logging
import re
import shutil
import sys
import textwrap
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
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
    _write(text, sys.stderr)


def print_json(answer: dict[str, Any]) -> None:
    print(json.dumps(answer, indent=1, allow_nan=False))


def print_table(headings: Sequence[str], rows: Iterable[Sequence[str]], left: Collection[int] = (0,)) -> None:
    """Columns align to the right, but for those in `left`."""
    from rich.box import SIMPLE_HEAD
    from rich.cells import cell_len
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    cells = [[_writable(one_line(cell), sys.stdout) for cell in row] for row in (headings, *rows)]
    console = Console(width=None if sys.stdout.isatty() else 1000, highlight=False)
    # On a narrow terminal a cell may break between words, but never inside a number.
    least = [max((cell_len(word) for cell in c for word in cell.split()), default=0) for c in zip(*cells, strict=True)]
    widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]
    while sum(widths) + 3 * (len(widths) - 1) > console.width and widths != least:
        widths[max(range(len(widths)), key=lambda i: widths[i] - least[i])] -= 1
    table = Table(box=SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for i, (heading, width) in enumerate(zip(cells[0], widths, strict=True)):
        table.add_column(Text(heading), justify="left" if i in left else "right", overflow="fold", width=width)
    for row in cells[1:]:
        table.add_row(*map(Text, row))
    print()
    console.print(table)


@contextmanager
def prepared() -> Iterator[None]:
    """Shows the library's logged warnings, and lets a stream that lacks a character write its escape."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    log, handler = logging.getLogger("evbnet"), _Warnings(logging.WARNING)
    log.addHandler(handler)
    try:
        yield
    finally:
        log.removeHandler(handler)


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
