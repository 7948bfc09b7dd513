"""Finished tasks, filed under a hash of all that they depend on, so that a job which was stopped can resume."""

import hashlib
import json
from abc import ABC, abstractmethod
from dataclasses import dataclass, fields, is_dataclass
from numbers import Real
from pathlib import Path
from typing import Any

from ...network.errors import InputError
from ...network.io.atomic import write_text
from .workers import CODE

Record = dict[str, Any]
"""What a task found, as JSON can hold it."""


class Task(ABC):
    """Work that can be kept. A subclass is a dataclass whose fields hold all that its record depends on."""

    @abstractmethod
    def __call__(self) -> Record: ...


@dataclass(frozen=True)
class Store:
    """The records of tasks, each in a file of its own. Without a `folder` it keeps nothing."""

    folder: Path | None

    def key(self, value: object) -> str | None:
        """A hash of the value and of evbnet's code. It is None where nothing can be kept under that value."""
        try:
            return _digest([CODE, _plain(value)]) if self.folder else None
        except _ForeignObjectError:
            return None

    def read(self, key: str | None) -> Any:
        """The record under that key. It is None if that is missing, damaged or edited, so its work is done again."""
        if self.folder is None or key is None:
            return None
        path = self.folder / f"{key}.json"
        try:
            stored = json.loads(path.read_text(encoding="utf-8"))
            if stored["format"] == 1:
                return stored["outcome"] if stored["checksum"] == _digest([path.name, stored["outcome"]]) else None
            newer = stored["format"] > 1
        except (OSError, ValueError, KeyError, TypeError):
            return None
        if newer:
            raise InputError(
                f"{path} was written by a newer evbnet (format {stored['format']}). Choose another folder."
            )
        return None

    def write(self, key: str | None, record: Record) -> Any:
        """Keeps the record under the key, if there is one. Either way, it returns the record just as `read` would."""
        record = json.loads(json.dumps(record, allow_nan=False))
        if self.folder is not None and key is not None:
            path = self.folder / f"{key}.json"
            stored = {"format": 1, "checksum": _digest([path.name, record]), "outcome": record}
            try:
                write_text(path, json.dumps(stored) + "\n")
            except OSError as error:
                raise InputError(f"Cannot keep finished work in {self.folder}: {error.strerror or error}.") from error
        return record


class _ForeignObjectError(Exception):
    """A value is of a user's own class, such as a policy, whose code can change without our knowing."""


def _plain(value: Any) -> Any:
    """The value as JSON can hold it. One of evbnet's own objects is its `fingerprint`, or else its fields."""
    ours = type(value).__module__.startswith("evbnet.")
    if value is None or isinstance(value, str):
        return value
    if isinstance(value, Real):
        return float(value) if float(value) == value else repr(value)
    if type(value) is range:
        return repr(value)
    if ours and hasattr(value, "fingerprint"):
        return value.fingerprint
    if ours and is_dataclass(value):
        return [type(value).__name__, *(_plain(getattr(value, field.name)) for field in fields(value))]
    if type(value) in (tuple, list) or (ours and isinstance(value, tuple)):
        return [_plain(item) for item in value]
    raise _ForeignObjectError


def _digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value).encode()).hexdigest()[:32]
