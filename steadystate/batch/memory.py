"""How much memory the workers may have: the machine's, or less in a container or under a job scheduler."""

import contextlib
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

import psutil

MEGABYTE = 2**20
_WORKER_MEGABYTES = 400  # A worker that has compiled its kernels, with room for an ordinary job.


def default_limit() -> float:
    """In megabytes, for one worker: half of what there is, but enough to start in if that fits."""
    whole = available()
    return max(whole / 2, min(whole, _WORKER_MEGABYTES))


def workers_that_fit() -> int:
    return max(1, int(available() // _WORKER_MEGABYTES))


def available(root: Path = Path("/")) -> float:
    """In megabytes. `root` is where /proc and /sys lie."""
    return min([psutil.virtual_memory().total, *_cgroup_limits(root)]) / MEGABYTE


def _cgroup_limits(root: Path) -> Iterator[int]:
    """Those of this process's control group and of each group above it, in either version of cgroups.

    A container may see its own group as the top one, under whatever name it is listed, so missing levels are skipped.
    """
    lines = []
    with contextlib.suppress(OSError):
        lines = (root / "proc/self/cgroup").read_text(errors="surrogateescape").splitlines()
    for line in lines:
        _, controllers, group = line.split(":", 2)
        if controllers and "memory" not in controllers.split(","):
            continue
        mount, name = (controllers, "memory.limit_in_bytes") if controllers else ("", "memory.max")
        own = PurePosixPath(group.lstrip("/"))
        for level in (own, *own.parents):
            with contextlib.suppress(OSError, ValueError):  # No limit is spelled "max".
                yield int((root / "sys/fs/cgroup" / mount / level / name).read_text())
