"""Runs whole processes, and measures them."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

CYBCI = str(Path(sys.executable).with_name("cybci"))
_MEASURE = (
    "import resource, subprocess, sys; s = subprocess.call(sys.argv[2:]); open(sys.argv[1], "
    "'w').write(str(resource.getrusage(-1).ru_maxrss)); sys.exit(s)"
)


class Finished(NamedTuple):
    seconds: float
    out: str


def run(*words: object, repeats: int = 1, fine: tuple[int, ...] = (0,)) -> Finished:
    """The fastest of `repeats`. Output goes to a file, so that reading it costs the process nothing."""
    times = []
    for _ in range(repeats):
        with tempfile.TemporaryFile("w+") as out:
            began = time.perf_counter()
            done = subprocess.run(
                list(map(str, words)),
                stdout=out,
                stderr=subprocess.PIPE,
                stdin=subprocess.DEVNULL,
                text=True,
                check=False,
            )
            times.append(time.perf_counter() - began)
            if done.returncode not in fine:
                raise RuntimeError(f"{words} ended with {done.returncode}: {done.stderr}")
            out.seek(0)
            text = out.read()
    return Finished(min(times), text)


def measured(*words: object) -> tuple[float, float]:
    """(Seconds, peak megabytes). Through a small process, because a child's peak starts at the size of its parent."""
    with tempfile.NamedTemporaryFile("r") as result:
        seconds = run(sys.executable, "-S", "-c", _MEASURE, result.name, *words).seconds
        return seconds, int(result.read()) / 1024


def peak_megabytes(*words: object) -> float:
    return measured(*words)[1]


def isolate(scratch: Path) -> None:
    """From the user's settings and cache."""
    for name in [name for name in os.environ if name.startswith("CYBCI_")]:
        del os.environ[name]
    os.environ["XDG_CACHE_HOME"] = str(scratch / "cache")
