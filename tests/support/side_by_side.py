"""Plays scenarios that go by the wall clock at the same time, so that their waits overlap.

A scenario is a function of a folder. It runs in a thread, so it must start every command as a process of its own:
`shell.cybci` and the current folder belong to the whole test process.
"""

import sys
from concurrent.futures import ThreadPoolExecutor

from shell import Result, started


def side_by_side(tmp_path_factory, scenarios):
    """Plays each scenario of a dict in a new folder, and returns a dict of finished futures with the same keys.

    A future's `result()` returns what its scenario returned, or raises its error in the test that asks for it.
    """
    folders = {key: tmp_path_factory.mktemp("scenario") for key in scenarios}
    with ThreadPoolExecutor(len(scenarios)) as pool:
        return {key: pool.submit(scenario, folders[key]) for key, scenario in scenarios.items()}


def started_in(folder, *words, **options):
    """Starts a cybci command with this pilot's folder. A Python warning is an error there, as it is in a test."""
    return started(sys.executable, "-W", "error", "-m", "cybci", *words, "--dir", folder, cwd=folder, **options)


def finished_in(folder, *words, status=0, **options):
    """Runs a cybci command with this pilot's folder to its end, checks its exit status, and returns its `Result`."""
    with started_in(folder, *words, **options) as process:
        out, err = process.communicate(timeout=120)
    assert process.returncode == status, f"exit status {process.returncode}:\n{err}"
    return Result(status, out, err)
