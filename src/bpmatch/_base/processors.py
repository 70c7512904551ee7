"""How many processors this process should keep busy."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path


def usable_processors() -> int:
    """Those that it may run on, within its container's quota and OMP_NUM_THREADS."""
    if hasattr(os, "sched_getaffinity"):
        count = len(os.sched_getaffinity(0))
    else:
        count = os.cpu_count() or 1
    # OpenMP allows a list, of which the first is for the outermost level.
    asked = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()
    if asked.isdecimal() and int(asked) > 0:
        count = min(count, int(asked))
    return min(count, quota() or count)


@cache
def quota(root: str = "/") -> int | None:
    """The tightest CPU quota of this process's control groups, in processors, rounded up."""
    shares = []
    for folder in _control_groups(Path(root)):
        for files in ["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]:  # versions 2 and 1
            with suppress(OSError, ValueError, ZeroDivisionError):  # "max" is no limit either
                allowed, period = " ".join((folder / name).read_text() for name in files).split()
                shares.append(math.ceil(int(allowed) / int(period)) if int(allowed) > 0 else 0)
    return min(filter(None, shares), default=None)


def _control_groups(root: Path) -> Iterator[Path]:
    """Each group's folder and those above it, the topmost of which is a container's own."""
    try:
        lines = (root / "proc/self/cgroup").read_text(errors="surrogateescape").splitlines()
    except OSError:
        return
    for line in lines:
        controllers, _, path = line.partition(":")[2].partition(":")
        if not controllers or "cpu" in controllers.split(","):
            group = Path(path.lstrip("/"))
            for folder in group, *group.parents:
                yield root / "sys/fs/cgroup" / controllers / folder
