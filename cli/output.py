"""What becomes of a command's result: it is saved in a folder, then printed."""

from __future__ import annotations

import os
import re
from argparse import Namespace
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..experiments.execution.designs import FoundDesigns
from ..experiments.execution.folder import LOCK, MANIFEST, claim
from ..network.errors import InputError
from ..network.result import Result
from ..report import save
from ..report.saving import design_files
from . import terminal
from .recording import options_used

RESULTS = Path("evbnet-results")


@dataclass
class Output:
    """A command works and delivers inside this context, so that an unusable folder is refused before any work."""

    options: Namespace
    function: Callable[..., Any]
    case_name: str | None
    always_saved: bool = False
    """Whether results go to a default folder when no --out is given."""
    _found: FoundDesigns = field(default_factory=FoundDesigns)
    _made: tuple[Path, ...] = ()

    def __enter__(self) -> Output:
        if self.always_saved or any(name in self.options for name in ("out", "report", "workbook")):
            self.claim()
        return self

    def __exit__(self, _kind: object, failure: BaseException | None, _traceback: object) -> None:
        """A command that fails saves any design that it has found, and otherwise leaves no empty folder behind."""
        if failure is None or isinstance(failure, BrokenPipeError):
            return
        if self._found.files and self.folder is None:
            with suppress(InputError):
                self.claim()
        self._found.rescue(failure)
        with suppress(OSError):
            if self._made and {path.name for path in self._made[0].iterdir()} <= {MANIFEST, LOCK}:
                for name in (MANIFEST, LOCK):
                    (self._made[0] / name).unlink(missing_ok=True)
                for folder in self._made:
                    folder.rmdir()

    @property
    def folder(self) -> Path | None:
        return self._found.folder

    @property
    def overwrite(self) -> bool:
        return "overwrite" in self.options

    def claim(self) -> None:
        name = "-".join(filter(None, [self.options.perform.__name__, self.case_name]))
        folder = getattr(self.options, "out", RESULTS / re.sub(r"[^\w-]+", "_", name)[:60])
        self._made = tuple(path for path in (folder, *folder.parents) if not os.path.lexists(path))
        self._found.folder = claim(folder, self.overwrite)

    def keep_designs(self, result: Result) -> None:
        """Writes the designs that a job has found, before anything else is worked out from its result."""
        self._found.add(design_files(result))

    def deliver(self, result: Result, view: Callable[[Any], None], *, report: bool = True) -> None:
        """The answer is printed even if saving it fails."""
        try:
            self.save(result, report=report)
        finally:
            if "json" in self.options:
                terminal.print_json(result.to_dict())
            else:
                terminal.say(result.summary())
                view(result)
        if self.folder is None:
            return
        where = f"Results are in {self.folder}" + (f"; open {self.folder / 'report.html'}" if report else "")
        if "json" in self.options:
            terminal.note(where)
        else:
            terminal.say(["", where])

    def save(self, result: Result, *, report: bool) -> None:
        if self.folder is None:
            return
        save(
            result,
            self.folder,
            options=options_used(self.options, self.function, result),
            workbook="workbook" in self.options,
            overwrite=self.overwrite,
            report=report,
        )
