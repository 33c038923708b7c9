"""Acts on what is asked of a live run: to pause, resume or discard a trial, or to wait for the pilot's window."""

import time

from cybci.core.control.protocol import PausableProtocol
from cybci.core.control.status import Status
from cybci.core.errors import CybciError
from cybci.core.recording import Event, EventName

_WINDOW_REOPEN_S = 30.0
"""The longest time for which a paused run waits for the pilot's window to open again."""


class WindowLost(CybciError):
    """The error that ends a run whose pilot's window has closed and cannot be opened again."""


class RunRequests:
    """Turns the requests of the operator, the pilot and the pilot's window into a run's pauses and events."""

    def __init__(self, pausable: PausableProtocol, status: Status) -> None:
        self._pausable = pausable
        self._status = status
        self._window_lost_at: float | None = None

    @property
    def is_window_lost(self) -> bool:
        """Whether the pilot's window has closed, and is not open again yet."""
        return self._window_lost_at is not None

    def heed(self, request: str, t: float) -> list[Event]:
        """Acts on one request at the run's time `t`, and returns the events for the run's journal."""
        pausable = self._pausable
        match request:
            case "pause" if not pausable.protocol.can_be_paused:
                self._status.notice = "A real game cannot be paused"
            case "pause":
                return pausable.hold(t, "operator")
            case "pilot-pause":
                return pausable.hold(t, "pilot")
            case "resume":
                return [*pausable.release(t, "operator"), *pausable.release(t, "pilot")]
            case "discard":
                events = pausable.discard(t)
                self._status.notice = f"Discarded a trial at {t:.0f} s" if events else "No trial to discard"
                return events
            case "window-lost":
                self._window_lost_at = time.monotonic()
                return [Event(t, EventName.WINDOW, "lost"), *pausable.hold(t, "window")]
            case "window-frozen":
                self._status.notice = f"The pilot's window froze at {t:.0f} s, as it does while it is dragged"
                return [Event(t, EventName.WINDOW, "frozen"), *pausable.hold(t, "window")]
            case "window-back":
                self._window_lost_at = None
                return [Event(t, EventName.WINDOW, "back"), *pausable.release(t, "window")]
        return []

    def check_window(self) -> None:
        """Alerts the operator while the pilot's window is closed, and raises `WindowLost` if the run waits too long."""
        if self._window_lost_at is None:
            return
        self._status.alert = "The pilot's window has closed: opening it again"
        if "window" in self._pausable.pause_causes and time.monotonic() - self._window_lost_at > _WINDOW_REOPEN_S:
            raise WindowLost("The pilot's window closed, and cannot be opened again.", "Check the screen.")
