"""What becomes of a command's result: it is saved in a folder, then printed."""

from __future__ import annotations

import os
import re
from argparse import Namespace
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from inspect import signature
from pathlib import Path
from typing import Any

from ..experiments.execution.folder import LOCK, MANIFEST, claim
from ..network.result import Result
from ..report import save
from . import terminal
from .options import OUTPUT

RESULTS = Path("evbnet-results")
_NOT_RECORDED = {*OUTPUT, "progress", "solving", "solved", "stop", "folder"}


@dataclass
class Output:
    """Entered before the work starts, so that a folder that cannot be used is refused at once."""

    options: Namespace
    function: Callable[..., Any]
    case_name: str | None
    always_saved: bool = False
    """Whether results go to a default folder when no --out is given."""
    folder: Path | None = None
    _made: tuple[Path, ...] = ()

    def __enter__(self) -> Output:
        if self.always_saved or any(name in self.options for name in ("out", "report", "workbook")):
            self.claim()
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        """A command that fails before it has anything to keep leaves no empty folder behind."""
        with suppress(OSError):
            if failure and self._made and {path.name for path in self._made[0].iterdir()} <= {MANIFEST, LOCK}:
                for name in (MANIFEST, LOCK):
                    (self._made[0] / name).unlink(missing_ok=True)
                for folder in self._made:
                    folder.rmdir()

    @property
    def overwrite(self) -> bool:
        return "overwrite" in self.options

    def claim(self) -> None:
        name = "-".join(filter(None, [self.options.perform.__name__, self.case_name]))
        folder = getattr(self.options, "out", RESULTS / re.sub(r"[^\w-]+", "_", name)[:60])
        self._made = tuple(path for path in (folder, *folder.parents) if not os.path.lexists(path))
        self.folder = claim(folder, self.overwrite)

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
        parameters = signature(self.function).parameters.values()
        defaults = {p.name: p.default for p in parameters if p.default is not p.empty}
        recorded = {name: value for name, value in (defaults | vars(self.options)).items() if name not in _NOT_RECORDED}
        save(
            result,
            self.folder,
            options={"command": self.options.perform.__name__, **recorded},
            workbook="workbook" in self.options,
            overwrite=self.overwrite,
            report=report,
        )
