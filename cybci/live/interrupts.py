"""Turns Ctrl-C and other signals into a request to stop, so that a run is never cut off in the middle of a write."""

import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from types import FrameType

REASONS = {"SIGINT": "interrupted", "SIGTERM": "terminated", "SIGHUP": "terminal-closed", "SIGBREAK": "terminated"}
"""The reason that a run records for its end, by the signal's name. Windows has SIGBREAK, but no SIGHUP."""
_CONSOLE_REASONS = {2: REASONS["SIGHUP"], 5: REASONS["SIGTERM"], 6: REASONS["SIGTERM"]}
"""The reason that a run records for its end, by Windows' console event: close (2), log-off (5) or shutdown (6)."""
_listening: list[list[str]] = []
"""The reasons to stop that signals have given so far, as one list for each open `stop_requests`, outermost first."""


def _on_console_event(event: int) -> bool:
    """Asks the run to stop when Windows closes the console, logs off or shuts down.

    Windows calls this on a separate thread, and ends the process when it returns, or else after 5 s. So for those
    events it never returns, which gives the command time to close the run and exit by itself. For any other event it
    returns False, which passes the event on.
    """
    if event in _CONSOLE_REASONS and _listening:
        for received in _listening:
            received.append(_CONSOLE_REASONS[event])
        threading.Event().wait()
    return False


@cache
def _console_handler() -> object:
    """Installs the handler of Windows' console events, once, and returns it so that the cache keeps it alive.

    The handler is never removed, because removing one waits for it to return.
    """
    handler = None
    if sys.platform == "win32":
        import ctypes

        handler = ctypes.WINFUNCTYPE(ctypes.c_int, ctypes.c_ulong)(_on_console_event)
        ctypes.windll.kernel32.SetConsoleCtrlHandler(handler, True)
    return handler


@contextmanager
def stop_requests() -> Iterator[Callable[[], str | None]]:
    """Catches the signals that would end the process, for the length of a `with` block.

    Yields a function that returns the reason to stop, such as "interrupted", that the first such signal gave, or None
    if there has been none.
    """
    received: list[str] = []

    def note(number: int, frame: FrameType | None) -> None:
        received.append(REASONS[signal.Signals(number).name])

    previous_handlers = {}
    for number in signal.Signals:
        # Under nohup, the operator wants the run to go on when the terminal closes.
        is_under_nohup = number.name == "SIGHUP" and signal.getsignal(number) == signal.SIG_IGN
        if number.name in REASONS and not is_under_nohup:
            previous_handlers[number] = signal.signal(number, note)
    _console_handler()
    _listening.append(received)
    try:
        yield lambda: received[0] if received else None
    finally:
        _listening.pop()
        for number, handler in previous_handlers.items():
            signal.signal(number, handler)
