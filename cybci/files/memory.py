"""For files that must be read whole: says what that takes before trying."""

import sys
import warnings
from contextlib import suppress
from pathlib import Path

from cybci.core.errors import CybciError, Notice

_NOTABLE_BYTES = 1e9
_GROUP_LIMIT = Path("/sys/fs/cgroup/memory.max")


def free_bytes() -> float:
    """What this process may still take: of the machine, under `ulimit -v`, and in a container."""
    import psutil

    process = psutil.Process()
    room = [float(psutil.virtual_memory().available)]
    if sys.platform == "linux":
        if (cap := process.rlimit(psutil.RLIMIT_AS)[0]) != psutil.RLIM_INFINITY:
            room.append(cap - process.memory_info().vms)
        with suppress(OSError, ValueError):
            room.append(int(_GROUP_LIMIT.read_bytes()) - process.memory_info().rss)
    return max(min(room), 0)


def check_memory(path: Path, needed_bytes: float) -> None:
    need = f"{path} must be read whole, which takes about {needed_bytes / 1e6:,.0f} MB of memory"
    if needed_bytes > (free := free_bytes()):
        raise CybciError(
            f"{need}, but {free / 1e6:,.0f} MB are free.",
            "Free some, or save it as EDF, BDF, FIF or BrainVision, which are read in pieces.",
        )
    if needed_bytes > _NOTABLE_BYTES:
        warnings.warn(f"{need}.", Notice, 2)


def out_of_memory(what: object) -> CybciError:
    return CybciError(f"There was too little memory for {what}; no file is at fault.", "Free some, or raise the limit.")
