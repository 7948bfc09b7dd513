"""What work depends on besides its inputs: a worker that stays alive, and the code that it runs."""

import hashlib
from importlib.metadata import version
from pathlib import Path

_COMPUTING = ("network", "optimizer", "simulator", "experiments")


class WorkerError(RuntimeError):
    """A worker or the cluster was lost, or cannot be trusted with the work."""


def code_fingerprint(root: Path) -> str:
    """A hash of the source under `root` that computes results, and of HiGHS's version. Line endings play no part."""
    digest = hashlib.sha256(version("highspy").encode())
    names = (path.relative_to(root).as_posix() for folder in _COMPUTING for path in (root / folder).rglob("[!.]*.py"))
    for name in sorted(names):
        digest.update(name.encode() + b"\0" + (root / name).read_bytes().replace(b"\r\n", b"\n") + b"\0")
    return digest.hexdigest()


CODE = code_fingerprint(Path(__file__).parents[2])
"""Taken on import, since a file that is edited later does not change what this process runs."""
