"""The folders that tests read, and the rule for a recording that is missing."""

import fnmatch
import os
from pathlib import Path

import pytest

SUPPORT = Path(__file__).resolve().parent
ROOT = SUPPORT.parents[1]
FIXTURES = ROOT / "fixtures"
SHARED = ROOT.parent / "shared"
"""The folder of real recordings and reference values, beside the checkout."""
_RUNS_BY_DAY = {"02-15": 1, "04-07": 6, "04-08": 5, "04-17": 5, "07-06": 2, "08-16": 2, "08-25": 1}
"""The number of runs that data/days holds of each day in 2022."""


def shared_path(name):
    """Returns a file or folder below `SHARED`. If it is missing, the test skips, or fails in CI."""
    path = SHARED / name
    if not path.exists():
        _stop_for_want_of(path)
    return path


def shared_paths(pattern):
    """Returns the sorted files below `SHARED` that match a glob. If none does, the test skips, or fails in CI."""
    paths = sorted(SHARED.glob(pattern))
    if not paths:
        _stop_for_want_of(SHARED / pattern)
    return paths


def shared_day_runs(pattern="*"):
    """Returns the runs of data/days whose names match a glob, in order. It asks for each with `shared_path`."""
    names = [f"2022-{day}-run{run}.bdf" for day, count in _RUNS_BY_DAY.items() for run in range(1, count + 1)]
    return [shared_path(f"data/days/{name}") for name in fnmatch.filter(names, pattern)]


def link_shared_files(folder, names):
    """Links these files of a folder below `SHARED` into the current folder. It asks for each with `shared_path`."""
    for name in names:
        shared_path(f"{folder}/{name}")
    for entry in {Path(name).parts[0] for name in names}:
        Path(entry).symlink_to(SHARED / folder / entry)


def _stop_for_want_of(path):
    reason = f"needs {path}; CONTRIBUTING.md says where the recordings come from"
    if os.environ.get("CI"):
        pytest.fail(reason)
    pytest.skip(reason)
