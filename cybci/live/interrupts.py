"""Turns signals into a request to stop, so that a run is closed between two blocks and never inside a write."""

import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType

REASONS = {"SIGINT": "interrupted", "SIGTERM": "terminated", "SIGHUP": "terminal-closed", "SIGBREAK": "terminated"}
"""Windows has no SIGHUP, and only Windows has SIGBREAK."""


@contextmanager
def stop_requests() -> Iterator[Callable[[], str | None]]:
    """Gives a function that says why the run should stop, if it should."""
    received: list[str] = []

    def note(number: int, frame: FrameType | None) -> None:
        received.append(REASONS[signal.Signals(number).name])

    # Under nohup, the operator has asked that a closed terminal end nothing.
    known = [number for number in signal.Signals if number.name in REASONS]
    wanted = [number for number in known if number.name != "SIGHUP" or signal.getsignal(number) != signal.SIG_IGN]
    before = {number: signal.signal(number, note) for number in wanted}
    try:
        yield lambda: received[0] if received else None
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
