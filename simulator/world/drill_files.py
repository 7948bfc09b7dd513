"""Reading a drill from a TOML file."""

import os
import re
import tomllib
from collections.abc import Collection
from dataclasses import fields
from pathlib import Path
from typing import Any

from ...data import bundled_drills
from ...network.errors import InputError, did_you_mean
from ...network.io.sheets.text import read_text
from ...network.names import keyword
from .events import Drill, Event

FORMAT = 1
MAX_CHARACTERS = 1_000_000
MAX_LINE = 2000
"""TOML's parser takes quadratic time over one long dotted key."""

_FLAG = re.compile(r"^\s*\w+\s*=\s*(true|false)\b", re.IGNORECASE)
_EVENT_KEYS = [field.name for field in fields(Event)]
_DRILL_KEYS = ["format", "event", *(field.name for field in fields(Drill) if field.name != "events")]


def read_drill(source: str | os.PathLike[str]) -> Drill:
    """The drill in a TOML file, or the bundled drill of that name. Its targets are checked when it is run."""
    path = _find(source)
    text = read_text(path)
    try:
        return _drill_from(_parse(text), path.stem)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _find(source: str | os.PathLike[str]) -> Path:
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"The drill is {source!r}; it must be a Drill, a TOML file or a bundled drill's name.")
    path, bundled = Path(source), bundled_drills()
    if os.path.isfile(path):
        return path
    if str(source).casefold() in bundled:
        return bundled[str(source).casefold()]
    if not os.path.exists(path) and str(path) == path.name:
        raise InputError(f"{path}: there is no such file, and no such bundled drill.{did_you_mean(path.stem, bundled)}")
    return path


def _parse(text: str) -> dict[str, Any]:
    lines = text.replace("\r\n", "\n").replace("\r", "\n").split("\n")
    if len(text) > MAX_CHARACTERS or max(map(len, lines)) > MAX_LINE:
        raise InputError(f"is too long; a drill may have {MAX_CHARACTERS:,} characters, and {MAX_LINE:,} in a line.")
    try:
        return tomllib.loads("\n".join(_FLAG.sub(lambda flag: flag[0].lower(), line) for line in lines))
    except RecursionError:
        raise InputError("its lists are nested too deeply.") from None
    except ValueError as error:
        raise InputError(f"is not valid TOML: {error}. Names go in quotes.") from None


def _drill_from(stored: dict[str, Any], name: str) -> Drill:
    version = next((value for key, value in stored.items() if keyword(key) == "format"), FORMAT)
    if version != FORMAT:
        newer = isinstance(version, int) and version > FORMAT
        advice = " Upgrade evbnet to read it." if newer else ""
        raise InputError(f"has format {version!r}, and this version of evbnet reads format {FORMAT}.{advice}")
    # TOML takes [[Event]] and [[event]] for two lists.
    groups = [stored.pop(key) for key in list(stored) if keyword(key) in ("event", "events")]
    tables = [table for group in groups for table in (group if isinstance(group, list) else [group])]
    options = _known_keys(stored, _DRILL_KEYS, _EVENT_KEYS, "It belongs under an [[event]] line.")
    options.pop("format", None)
    if not tables:
        raise InputError("has no event. Start each with a line that says [[event]].")
    options.setdefault("name", name)
    return Drill([_event_from(table, number) for number, table in enumerate(tables, 1)], **options)


def _event_from(table: Any, number: int) -> Event:
    try:
        if not isinstance(table, dict):
            raise InputError("is not a table. Start each event with a line that says [[event]].")
        options = _known_keys(table, _EVENT_KEYS, _DRILL_KEYS, "It belongs above the first [[event]] line.")
        if missing := [key for key in ("kind", "start_day", "days") if key not in options]:
            raise InputError(f"has no {' and no '.join(missing)}.")
        return Event(**options)
    except InputError as error:
        raise InputError(f"event {number}: {error}") from None


def _known_keys(table: dict[str, Any], known: Collection[str], elsewhere: Collection[str], move: str) -> dict[str, Any]:
    by_keyword = {keyword(key): key for key in known}
    options: dict[str, Any] = {}
    for written, value in table.items():
        if (key := by_keyword.get(keyword(written))) is None:
            hint = f" {move}" if keyword(written) in map(keyword, elsewhere) else did_you_mean(written, known)
            raise InputError(f"unknown key '{written}'.{hint}")
        if key in options:
            raise InputError(f"{key} is given twice.")
        options[key] = value
    return options
