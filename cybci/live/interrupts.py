"""Turns signals into a request to stop, so that a run is closed between two blocks and never inside a write."""

import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from types import FrameType

REASONS = {"SIGINT": "interrupted", "SIGTERM": "terminated", "SIGHUP": "terminal-closed", "SIGBREAK": "terminated"}
"""Windows has no SIGHUP, and only Windows has SIGBREAK."""
_CONSOLE_REASONS = {2: REASONS["SIGHUP"], 5: REASONS["SIGTERM"], 6: REASONS["SIGTERM"]}
"""For Windows' CTRL_CLOSE_EVENT, CTRL_LOGOFF_EVENT and CTRL_SHUTDOWN_EVENT."""
_listening: list[list[str]] = []
"""The reasons that each open `stop_requests` has received."""


def _on_console_event(event: int) -> bool:
    """Windows calls this on a thread of its own, and ends the process when it returns, or else after 5 s.

    So it never returns from an event that stops a run: the command closes the run, and exits by itself.
    """
    if event in _CONSOLE_REASONS and _listening:
        for received in _listening:
            received.append(_CONSOLE_REASONS[event])
        threading.Event().wait()
    return False


@cache
def _console_handler() -> object:
    """Set once and kept, since taking a handler away waits for it to return."""
    handler = None
    if sys.platform == "win32":
        import ctypes

        handler = ctypes.WINFUNCTYPE(ctypes.c_int, ctypes.c_ulong)(_on_console_event)
        ctypes.windll.kernel32.SetConsoleCtrlHandler(handler, True)
    return handler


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
    _console_handler()
    _listening.append(received)
    try:
        yield lambda: received[0] if received else None
    finally:
        _listening.pop()
        for number, handler in before.items():
            signal.signal(number, handler)
