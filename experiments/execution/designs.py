"""Writing designs as soon as they are found, so that they outlive whatever stops the rest of a job."""

import json
import os
import tempfile
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import chain, count
from pathlib import Path

from ...network.design import Design
from ...network.errors import InputError
from ...network.io.design_files import design_from_dict, write_design
from .folder import RECORD, adding


def study_files(designs: Mapping[str, Design], subfolder: str = "") -> dict[str, Design]:
    """A study's named designs, by their paths in its folder."""
    return {Path("designs", subfolder, f"{name}.json").as_posix(): design for name, design in designs.items()}


@dataclass
class FoundDesigns:
    """The designs that a job has found so far. They are written to `folder`, if there is one, ahead of its result."""

    folder: Path | None = None
    files: dict[str, Design] = field(default_factory=dict)
    """The designs, by their paths in a results folder."""

    def add(self, files: Mapping[str, Design]) -> None:
        """Writes more designs. A failure does not stop the job, since the disk may have room again by its end."""
        self.files.update(files)
        if self.folder is not None:
            with suppress(InputError, OSError):
                self._write(self.folder)

    def rescue(self, failure: BaseException) -> None:
        """Makes sure that the designs are on disk, if need be in the temporary folder, and notes where on `failure`."""
        if not self.files:
            return
        subject = "The design is" if len(self.files) == 1 else "The designs are"
        for folder in dict.fromkeys([self.folder, None]):
            try:
                place = self._write(folder or Path(tempfile.mkdtemp(prefix="evbnet-")))
            except (InputError, OSError):
                continue
            failure.add_note(f"{subject} saved in {place / os.path.commonpath(list(self.files))}.")
            return
        failure.add_note(f"{subject} not saved: neither the results folder nor the temporary folder could be written.")

    def _write(self, folder: Path) -> Path:
        """Writes those that are missing, and returns their folder: a subfolder if `folder` has another result."""
        subfolders = (folder / ("unfinished" if number == 1 else f"unfinished-{number}") for number in count(1))
        for place in chain([folder], subfolders):
            missing = {place / name: design for name, design in self.files.items() if not _holds(place / name, design)}
            if not missing:
                break
            if not any(map(os.path.lexists, [place / RECORD, *missing])):
                with adding(folder, missing):
                    for path, design in missing.items():
                        write_design(design, path)
                break
        return place


def _holds(path: Path, design: Design) -> bool:
    try:
        return design_from_dict(json.loads(path.read_text(encoding="utf-8"))) == design
    except (OSError, ValueError, RecursionError):
        return False
