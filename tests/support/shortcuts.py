"""These shortcuts spare a test the work that it does not check. A folder's conftest.py imports the fixtures."""

import queue
import time
import weakref

import pytest

REAL_SHARE_OF_A_SLEEP = 0.02
BRIEF_RACES = ("--limit", 10)
"""These options of `session` end each race after 10 s, for a test that asks only whether the pilot raced."""


@pytest.fixture
def pilot_without_races(pilot):
    """Gives the `pilot` folder without its races, which every `session` and report would score again."""
    for path in pilot.glob("*/*-race.*"):
        path.unlink()
    return pilot


@pytest.fixture
def short_sleeps(monkeypatch):
    """Makes `time.sleep` return early, and moves `time.monotonic` on by the time that it left out.

    Work still takes its real time on that clock. No time is left out while a queue holds an item, so a thread that
    makes samples cannot run away from the thread that reads them. Other processes keep the real time, so this is only
    for tests whose source is in the test's own process.
    """
    real_sleep, real_monotonic = time.sleep, time.monotonic
    queues = []
    skipped_s = 0.0

    class WatchedQueue(queue.SimpleQueue):
        def __init__(self):
            queues.append(weakref.ref(self))

    def has_backlog():
        return any(waiting is not None and not waiting.empty() for waiting in (find() for find in queues))

    def monotonic():
        return real_monotonic() + skipped_s

    def sleep(seconds):
        nonlocal skipped_s
        deadline = monotonic() + seconds
        real_sleep(REAL_SHARE_OF_A_SLEEP * seconds)
        while has_backlog() and monotonic() < deadline:
            real_sleep(0.001)
        skipped_s += max(0.0, deadline - monotonic())

    monkeypatch.setattr(queue, "SimpleQueue", WatchedQueue)
    monkeypatch.setattr(time, "monotonic", monotonic)
    monkeypatch.setattr(time, "sleep", sleep)


@pytest.fixture
def blank_pictures(monkeypatch):
    """Lets a report build its figures but not render them, for a test that reads only its text."""
    from matplotlib.figure import Figure

    monkeypatch.setattr(Figure, "draw_without_rendering", lambda figure: None)
    monkeypatch.setattr(Figure, "get_tightbbox", lambda figure: figure.bbox_inches)
    monkeypatch.setattr(Figure, "savefig", lambda figure, file, **options: None)
