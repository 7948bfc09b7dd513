"""The results folder: telling our files from the user's, and replacing one result with the next.

A hidden manifest holds a hash of each file we wrote. A file is ours only while it still has that hash.
"""

import hashlib
import json
import logging
import os
import shutil
import uuid
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path, PurePosixPath

from ...network.errors import InputError
from ...network.io.atomic import DRAFT_PREFIX, write_text

MANIFEST = ".evbnet.json"
LOCK = ".evbnet.lock"
RECORD = "result.json"
DESIGN = "design.json"
LITTER = {LOCK, ".DS_Store", "Thumbs.db", "desktop.ini", ".gitkeep", ".gitignore", ".ipynb_checkpoints"}
WAY_OUT = "Choose another folder, or pass --overwrite: a file of yours that is in the way is then renamed, not lost."

Hashes = dict[str, list[str]]
"""By path in the folder. A file has two hashes only while one result takes the place of another."""

log = logging.getLogger(__name__)


def claim(folder: str | Path, overwrite: bool = False) -> Path:
    """Makes `folder` ready for results, or refuses it because it holds something else."""
    folder = Path(folder).expanduser()
    with _explaining(folder):
        if folder.exists() and not folder.is_dir():
            raise InputError(f"{folder} is a file, and results need a folder.")
        if folder.is_dir():
            _refuse_a_case(folder)
            if not overwrite:
                _refuse_other_contents(folder)
        folder.mkdir(parents=True, exist_ok=True)
        with _locked(folder):
            _remove_drafts(folder)
            _write_manifest(folder, _read_manifest(folder) or {})
    return folder


@contextmanager
def publishing(folder: Path, spare: Collection[str] = ()) -> Iterator[Path]:
    """Yields an empty draft folder, whose files replace the earlier result in `folder` if the block succeeds.

    Paths in `spare` are never removed as stale. If a file cannot be replaced, the earlier result is put back, and the
    error names the folder that has the new one.
    """
    with _explaining(folder), _locked(folder):
        # On Windows, files from a folder that mkdtemp made would keep its private permissions.
        scratch = folder / f"{DRAFT_PREFIX}{uuid.uuid4().hex}"
        try:
            (draft := scratch / "new").mkdir(parents=True)
            yield draft
            new = {p.relative_to(draft).as_posix(): [_hash(p)] for p in sorted(draft.rglob("*")) if p.is_file()}
            try:
                _move_in(draft, new, folder, {Path(os.path.realpath(os.path.expanduser(path))) for path in spare})
            except OSError as error:
                kept = draft.rename(_free_name(folder / "new-result"))
                with suppress(OSError):  # the result can be read without it
                    _write_manifest(kept, new)
                hint = " Is the file open in another program?" if isinstance(error, PermissionError) else ""
                raise InputError(
                    f"Cannot replace the result in {folder}: {_cause(error, folder)}.{hint} The earlier result is as "
                    f"it was, and the new one is in {kept}."
                ) from error
        finally:
            shutil.rmtree(scratch, ignore_errors=True)


@contextmanager
def adding(folder: Path, paths: Collection[Path]) -> Iterator[None]:
    """The block writes `paths` in `folder`. They then count as ours, so the next result takes their place."""
    with _locked(folder):
        yield
        added = {path.relative_to(folder).as_posix(): [_hash(path)] for path in paths}
        with suppress(OSError):  # on a full disk they are left as the user's, which are never removed
            _write_manifest(folder, (_read_manifest(folder) or {}) | added)


def _refuse_a_case(folder: Path) -> None:
    if {"settings.csv", "zones.csv", "facilities.csv"} <= {path.name.casefold() for path in folder.iterdir()}:
        raise InputError(f"{folder} holds a case, whose tables share their names with results. Choose another folder.")


def _refuse_other_contents(folder: Path) -> None:
    written = _read_manifest(folder)
    if written is None:
        others = [p.name for p in folder.iterdir() if p.name not in LITTER and not p.name.startswith(DRAFT_PREFIX)]
        if others:
            raise InputError(f"{folder} holds files that evbnet did not write ({_some(others)}). {WAY_OUT}")
        return
    # Editing design.json and validating it in place is ordinary, so that file is settled when the result is known.
    edited = [name for name in written if name != DESIGN and _is_users(folder, name, written)]
    if edited:
        raise InputError(f"{folder} holds results that have been edited since ({_some(edited)}). {WAY_OUT}")


def _some(names: list[str]) -> str:
    return ", ".join(sorted(names)[:3]) + (f" and {len(names) - 3} more" if len(names) > 3 else "")


def _move_in(draft: Path, new: Hashes, folder: Path, spare: set[Path]) -> None:
    """result.json goes first and comes back last, so a folder that has one holds one whole result.

    Files are only renamed, which takes no room on the disk. An error or Ctrl-C undoes every step.
    """
    old = _read_manifest(folder) or {}
    users = {name for name in old | new if _is_users(folder, name, old)}
    identical = {name for name in new if name != RECORD and _has_hash(folder / name, new[name])}
    spared = {name: old[name] for name in old if name not in new and (folder / name).resolve() in spare}
    ours = {name: hashes for name, hashes in new.items() if name not in users & identical}
    leaving = sorted(set(old) - users - set(spared) - identical, key=lambda name: (name != RECORD, name))
    arriving = sorted(set(new) - identical, key=lambda name: (name == RECORD, name))
    in_the_way = {folder / name for name in users & set(ours)}
    in_the_way |= {parent for name in ours if (parent := (folder / name).parent).is_file()}
    renamed = {path: _free_name(path.with_name(f"{path.stem}.yours{path.suffix}")) for path in sorted(in_the_way)}
    moves = [(folder / name, draft.with_name("old") / name) for name in leaving]
    moves += renamed.items()
    moves += [(draft / name, folder / name) for name in arriving]

    begun = []
    try:
        _write_manifest(folder, old | {name: old.get(name, []) + hashes for name, hashes in ours.items()})
        for source, target in moves:
            if os.path.lexists(source):
                begun.append((source, target))
                target.parent.mkdir(parents=True, exist_ok=True)
                os.replace(source, target)
        _write_manifest(folder, spared | ours)
    except BaseException:
        for source, target in reversed(begun):
            if os.path.lexists(target):
                with suppress(OSError):  # a folder may have been made in the place of one of the user's files
                    source.rmdir()
                os.replace(target, source)
        _write_manifest(folder, old)
        raise
    for name in leaving:
        _remove_empty_parents(folder, name)
    for path, aside in renamed.items():
        log.warning("Your %s was in the way of the results, and is now %s.", path, aside.name)


def _is_users(folder: Path, name: str, written: Hashes) -> bool:
    path = folder / name
    return path.is_symlink() or (path.exists() and not _has_hash(path, written.get(name, [])))


def _has_hash(path: Path, hashes: list[str]) -> bool:
    return path.is_file() and _hash(path) in hashes


def _hash(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _free_name(path: Path) -> Path:
    stem, suffix = (path.name, "") if path.suffix == ".yours" else (path.stem, path.suffix)
    names = (path.with_name(f"{stem}{f'-{n}' if n > 1 else ''}{suffix}") for n in count(1))
    return next(name for name in names if not os.path.lexists(name))


def _remove_empty_parents(folder: Path, name: str) -> None:
    for parent in PurePosixPath(name).parents[:-1]:
        with suppress(OSError):  # it still holds something
            (folder / parent).rmdir()


def _remove_drafts(folder: Path) -> None:
    for draft in [*folder.glob(f"cells/{DRAFT_PREFIX}*"), *folder.glob(f"{DRAFT_PREFIX}*")]:
        if draft.is_dir() and not draft.is_symlink():
            shutil.rmtree(draft)
        else:
            draft.unlink(missing_ok=True)


def _read_manifest(folder: Path) -> Hashes | None:
    """None when there is no manifest, or it is damaged: every file then counts as the user's."""
    try:
        stored = json.loads((folder / MANIFEST).read_text(encoding="utf-8"))
        newer = stored["format"] > 1
        files = {} if newer else {name: list(hashes) for name, hashes in stored["files"].items()}
    except (FileNotFoundError, ValueError, KeyError, TypeError, AttributeError):
        return None
    if newer:
        raise InputError(f"{folder} was written by a newer evbnet (format {stored['format']}). Choose another folder.")
    return {name: hashes for name, hashes in files.items() if _is_inside(name)}


def _is_inside(name: str) -> bool:
    path = PurePosixPath(name)
    return bool(path.parts) and not path.is_absolute() and ".." not in path.parts and not {"\\", ":"} & set(name)


def _write_manifest(folder: Path, files: Hashes) -> None:
    write_text(folder / MANIFEST, json.dumps({"format": 1, "files": files}, indent=1) + "\n")


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """Two commands that save at once take turns, and neither takes the other's draft for one left by a kill."""
    from filelock import FileLock

    with FileLock(folder / LOCK):
        yield


@contextmanager
def _explaining(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"Cannot write results to {folder}: {_cause(error, folder)}.") from error


def _cause(error: OSError, folder: Path) -> str:
    paths = filter(None, [error.filename2, error.filename])
    place = next((path for path in paths if DRAFT_PREFIX not in str(path)), folder)
    return f"{error.strerror or error} ({place})"
