"""`record --check`: shows each electrode while the operator fits the cap, and then judges it."""

from cybci.core.control.status import Screen, Status
from cybci.live.interrupts import stop_requests
from cybci.live.keyboard import Keyboard
from cybci.live.loop import Surroundings
from cybci.live.signal_check import JUDGED_S, CheckedSignal, check_signal
from cybci.views.window.client import Window
from cybci.views.window.messages import Signals
from cybci.workflows.recording import Display, Session


class _SignalsInWindow:
    def __init__(self, window: Window) -> None:
        self._window = window
        self._sent_at = 0.0

    def show(self, status: Status) -> None:
        if status.t > self._sent_at:
            self._sent_at = status.t
            self._window.draw(Signals(status.header, status.recent[-1]))


def check_electrodes(session: Session) -> CheckedSignal:
    """Enter, or closing the window, ends it. With both a window and a terminal, nothing else does."""
    from cybci.views.operator import TerminalScreen, check_lines

    settings = session.settings
    with stop_requests() as signalled, session.resources as resources:
        window = session.open_window(silent=True)
        keyboard = resources.enter_context(Keyboard())
        screens: list[Screen] = [_SignalsInWindow(window)] if window else []
        if settings.display is not Display.none:
            screens.append(resources.enter_context(TerminalScreen(check_lines)))
        asked: set[str] = set()

        def stop_reason() -> str | None:
            asked.update(keyboard.requests(), window.requests() if window else ())
            return signalled() or ("finished" if asked & {"start", "quit", "window-lost"} else None)

        open_ended = window and keyboard.is_there and session.source.paced
        seconds = settings.seconds or (None if open_ended else JUDGED_S)
        around = Surroundings(screens=screens, stop_reason=stop_reason, reconnect_s=settings.reconnect_s)
        return check_signal(
            session.source, session.header(), around, seconds, "Enter ends; " if keyboard.is_there else ""
        )
