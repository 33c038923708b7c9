"""This module runs commands as separate processes, and measures their time and their peak memory."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

CYBCI = str(Path(sys.executable).with_name("cybci"))
"""The path of the cybci command that is installed beside this Python."""
_PEAK_MEMORY_SCRIPT = (
    "import resource, subprocess, sys; s = subprocess.call(sys.argv[2:]); open(sys.argv[1], "
    "'w').write(str(resource.getrusage(-1).ru_maxrss)); sys.exit(s)"
)
"""A Python program that takes a file and a command, runs the command, and writes its peak memory in kB to the file."""


class Finished(NamedTuple):
    """The duration and the standard output of a command that has finished."""

    seconds: float
    stdout: str


class Usage(NamedTuple):
    """The time and the memory that a command took."""

    seconds: float
    peak_megabytes: float


def run(*words: object, repeats: int = 1, allowed_statuses: tuple[int, ...] = (0,)) -> Finished:
    """Runs a command `repeats` times, and returns its shortest duration with its last output.

    The output goes to a file, so that reading it costs the process no time. Raises a RuntimeError if the command's exit
    status is not one of `allowed_statuses`.
    """
    durations = []
    for _ in range(repeats):
        with tempfile.TemporaryFile("w+") as output_file:
            began = time.perf_counter()
            process = subprocess.run(
                list(map(str, words)),
                stdout=output_file,
                stderr=subprocess.PIPE,
                stdin=subprocess.DEVNULL,
                text=True,
                check=False,
            )
            durations.append(time.perf_counter() - began)
            if process.returncode not in allowed_statuses:
                raise RuntimeError(f"{words} ended with {process.returncode}: {process.stderr}")
            output_file.seek(0)
            stdout = output_file.read()
    return Finished(min(durations), stdout)


def usage_of(*words: object) -> Usage:
    """Runs a command once, and returns its duration and its peak memory.

    A small Python process starts the command, because a child's peak memory starts at the size of its parent.
    """
    with tempfile.NamedTemporaryFile("r") as peak_file:
        seconds = run(sys.executable, "-S", "-c", _PEAK_MEMORY_SCRIPT, peak_file.name, *words).seconds
        return Usage(seconds, int(peak_file.read()) / 1024)


def peak_megabytes(*words: object) -> float:
    """Runs a command once, and returns its peak memory in MB."""
    return usage_of(*words).peak_megabytes


def isolate(scratch: Path) -> None:
    """Changes the environment so that cybci ignores the user's CYBCI_ variables, and keeps its cache in `scratch`."""
    for name in [name for name in os.environ if name.startswith("CYBCI_")]:
        del os.environ[name]
    os.environ["XDG_CACHE_HOME"] = str(scratch / "cache")
