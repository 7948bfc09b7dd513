"""A study's work: tasks that run on an executor, and are kept as they finish so that a killed study resumes."""

from __future__ import annotations

import hashlib
import json
import threading
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol, TypeVar

from ...network.case import Case
from ...network.errors import InputError
from ...network.io.atomic import write_text
from ...optimizer import Solution, optimize
from .designs import FoundDesigns
from .executor import POLL_SECONDS, Executor, emptying, open_executor
from .folder import claim
from .workers import CODE

if TYPE_CHECKING:
    from .batches import Progress

Record = dict[str, Any]
"""What a task found, as JSON can hold it."""
Key = TypeVar("Key")


class Task(Protocol):
    def inputs(self) -> list[Any] | None:
        """All that the record depends on, as JSON can hold it; None if that cannot be known, so it is never kept."""

    def __call__(self) -> Record: ...


@dataclass
class Study:
    executor: Executor
    store: Path | None = None
    """The folder in which finished work is kept."""
    progress: Progress | None = None
    subject: str = ""
    """Put before each label of progress."""
    resumed: int = 0
    found: FoundDesigns = field(default_factory=FoundDesigns)

    def finish(self, tasks: Sequence[Task], label: str) -> list[Record]:
        """The tasks' records, in their order."""
        records: dict[int, Record] = {}
        self.report(label, 0, len(tasks))
        for index, record in self.work_through(deque(enumerate(tasks))):
            records[index] = record
            self.report(label, len(records), len(tasks))
        return [records[index] for index in range(len(tasks))]

    def work_through(self, queue: deque[tuple[Key, Task]]) -> Iterator[tuple[Key, Record]]:
        """Yields each task's key and record as it finishes. The caller may then add to the queue."""
        fresh: deque[Task] = deque()
        sent: list[tuple[Key, Path | None]] = []

        def kept_records() -> Iterator[tuple[Key, Record]]:
            for key, task in emptying(queue):
                path = self._path(task)
                if path and (kept := _read_record(path)) is not None:
                    self.resumed += 1
                    yield key, kept
                else:
                    fresh.append(task)
                    sent.append((key, path))

        yield from kept_records()
        for position, record in self.executor.map_unordered(_perform, fresh):
            key, path = sent[position]
            if path:
                _write_record(path, record)
            yield key, record
            yield from kept_records()

    def report(self, label: str, done: int, total: int) -> None:
        if self.progress and total:
            self.progress(f"{self.subject}: {label}" if self.subject else label, done, total)

    def _path(self, task: Task) -> Path | None:
        if self.store is None or (inputs := task.inputs()) is None:
            return None
        return self.store / f"{_digest([type(task).__name__, CODE, inputs])}.json"


@contextmanager
def open_study(
    folder: str | Path | None,
    overwrite: bool,
    workers: int | None,
    cluster: str | None,
    progress: Progress | None,
) -> Iterator[Study]:
    found = FoundDesigns(None if folder is None else claim(folder, overwrite))
    store = found.folder and found.folder / "cells"
    try:
        with open_executor(workers, cluster) as executor:
            yield Study(executor, store, progress, found=found)
    except BaseException as failure:
        if store and any(store.glob("*.json")):
            found.rescue(failure)
            failure.add_note(f"Finished work is kept in {store}.")
        raise


def solved(case: Case, **options: Any) -> Solution:
    """`optimize`, for a task. On the main thread it would keep Ctrl-C to itself, and the study would go on."""
    abandoned = threading.Event()
    with ThreadPoolExecutor(1) as aside:
        try:
            solve = aside.submit(optimize, case, **options, stop=abandoned.is_set)
            while wait([solve], POLL_SECONDS).not_done:
                pass
            return solve.result()
        finally:
            abandoned.set()


def _perform(task: Task) -> Record:
    # Through JSON, so that a fresh record is the same in every way as one that is read back.
    return json.loads(json.dumps(task(), allow_nan=False))


def _digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value).encode()).hexdigest()[:32]


def _write_record(path: Path, record: Record) -> None:
    stored = {"format": 1, "checksum": _digest([path.name, record]), "outcome": record}
    try:
        write_text(path, json.dumps(stored) + "\n")
    except OSError as error:
        raise InputError(f"Cannot keep finished work in {path.parent}: {error.strerror or error}.") from error


def _read_record(path: Path) -> Record | None:
    """None for a record that is missing, damaged or edited: its work is done again."""
    try:
        stored = json.loads(path.read_text(encoding="utf-8"))
        if stored["format"] == 1:
            return stored["outcome"] if stored["checksum"] == _digest([path.name, stored["outcome"]]) else None
        newer = stored["format"] > 1
    except (OSError, ValueError, KeyError, TypeError):
        return None
    if newer:
        raise InputError(f"{path} was written by a newer evbnet (format {stored['format']}). Choose another folder.")
    return None
