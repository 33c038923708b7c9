"""The check that there is enough free memory for a file that must be read whole."""

import sys
import warnings
from contextlib import suppress
from pathlib import Path

from cybci.core.errors import CybciError, Notice

_NOTABLE_BYTES = 1e9
_CGROUP_LIMIT_FILE = Path("/sys/fs/cgroup/memory.max")


def free_bytes() -> float:
    """Returns the bytes of memory that this process may still take.

    That is the least of what the machine, `ulimit -v` and a container allow.
    """
    import psutil

    process = psutil.Process()
    allowances = [float(psutil.virtual_memory().available)]
    if sys.platform == "linux":
        address_limit = process.rlimit(psutil.RLIMIT_AS)[0]
        if address_limit != psutil.RLIM_INFINITY:
            allowances.append(address_limit - process.memory_info().vms)
        with suppress(OSError, ValueError):
            allowances.append(int(_CGROUP_LIMIT_FILE.read_bytes()) - process.memory_info().rss)
    return max(min(allowances), 0)


def check_memory(path: Path, needed_bytes: float) -> None:
    """Raises `CybciError` if reading a file needs more memory than is free, and warns if it needs over 1 GB."""
    need = f"{path} must be read whole, which takes about {needed_bytes / 1e6:,.0f} MB of memory"
    free = free_bytes()
    if needed_bytes > free:
        raise CybciError(
            f"{need}, but {free / 1e6:,.0f} MB are free.",
            "Free some, or save it as EDF, BDF, FIF or BrainVision, which are read in pieces.",
        )
    if needed_bytes > _NOTABLE_BYTES:
        warnings.warn(f"{need}.", Notice, 2)


def out_of_memory(what: object) -> CybciError:
    """Returns the error to show when memory ran out. `what` names the file or the work that needed it."""
    return CybciError(f"There was too little memory for {what}; no file is at fault.", "Free some, or raise the limit.")
