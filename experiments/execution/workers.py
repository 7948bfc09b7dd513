"""How many workers a job has, and what its work depends on: that they stay alive, and the code that they run."""

import hashlib
from importlib.metadata import version
from pathlib import Path

from ...network.errors import whole_number

MAX_WORKERS = 1024
POLL_SECONDS = 1.0
"""A wait for a task lasts this long at a time, since on Windows Ctrl-C is not heard until a wait ends."""
_COMPUTING = ("network", "optimizer", "simulator", "experiments")


class WorkerError(RuntimeError):
    """A worker or the cluster was lost, or cannot be trusted with the work."""


def worker_count(workers: int | None) -> int:
    """The number of local workers to use: by default, one for each core that this process may run on."""
    if workers is None:
        from loky import cpu_count

        return int(cpu_count())
    return whole_number("workers", workers, 1, MAX_WORKERS)


def code_fingerprint(root: Path) -> str:
    """A hash of the source under `root` that computes results, and of HiGHS's version. Line endings play no part."""
    digest = hashlib.sha256(version("highspy").encode())
    names = (path.relative_to(root).as_posix() for folder in _COMPUTING for path in (root / folder).rglob("[!.]*.py"))
    for name in sorted(names):
        digest.update(name.encode() + b"\0" + (root / name).read_bytes().replace(b"\r\n", b"\n") + b"\0")
    return digest.hexdigest()


CODE = code_fingerprint(Path(__file__).parents[2])
"""Taken on import, since a file that is edited later does not change what this process runs."""
