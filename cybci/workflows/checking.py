"""`record --check`: shows each electrode while the cap is fitted, and then judges it."""

from contextlib import ExitStack

from cybci.core.control.status import Screen, Status
from cybci.core.signal.wiring import Wiring
from cybci.core.texts import Text
from cybci.live.interrupts import REASONS, stop_requests
from cybci.live.loop import Surroundings
from cybci.live.signal_check import CheckedSignal, SignalCheck
from cybci.views.console import say
from cybci.views.window.client import Window
from cybci.views.window.messages import Signals
from cybci.workflows.interludes import StepStopped
from cybci.workflows.recording import Display, Session

_JUDGE_EVERY_S = 2.0


class _SignalsInWindow:
    def __init__(self, window: Window) -> None:
        self._window = window
        self._sent_at = 0.0
        self.latest: CheckedSignal | None = None

    def show(self, status: Status) -> None:
        if status.t > self._sent_at:
            self._sent_at = status.t
            findings = tuple(self.latest.wiring_advice) if self.latest else ()
            leads = self.latest.cap.leads if self.latest and self.latest.cap else ()
            self._window.draw(Signals(status.header, status.recent[-1], findings, leads, Text("check.keys")))


def check_electrodes(session: Session, wiring: Wiring | None, wait_s: float | None = None) -> CheckedSignal:
    """Enter ends it. With `wait_s` it goes on until all is good; else with a window and a terminal, until Enter."""
    from cybci.views.operator import TerminalScreen, check_lines

    settings = session.settings
    with stop_requests() as signalled, ExitStack() as showing:
        interludes = session.open_interludes(silent=True)
        interludes.wait()
        window, keyboard = interludes.window, interludes.keyboard
        drawn = _SignalsInWindow(window) if window else None
        screens: list[Screen] = [drawn] if drawn else []
        if settings.display is not Display.none:
            screens.append(showing.enter_context(TerminalScreen(check_lines)))
        check = SignalCheck(session.source, session.header(), "Enter ends; " if keyboard.is_there else "", wiring)
        least_s = min(settings.seconds or check.needs_s, check.needs_s)
        judge_at = least_s
        advice: list[Text] = []

        def is_good() -> bool:
            nonlocal judge_at, advice
            if not (wait_s or drawn) or check.seconds < judge_at:
                return False
            judge_at += _JUDGE_EVERY_S
            checked = check.judged(every_gap=False)
            if drawn:
                drawn.latest = checked
            if wait_s and not checked.is_good and advice != (advice := checked.advice):
                say(" ".join(("Waiting for the cap.", *advice)))
            return bool(wait_s) and checked.is_good

        def stop_reason() -> str | None:
            endings = {"start", "quit"} if wait_s else {"start", "quit", "window-lost"}
            if endings.intersection(interludes.requests()):
                return "key"
            return signalled() or interludes.stop_reason() or ("finished" if is_good() else None)

        open_ended = window and keyboard.is_there and session.source.paced
        seconds = least_s + wait_s if wait_s else settings.seconds or (None if open_ended else check.needs_s)
        reason = check.run(
            Surroundings(screens=screens, stop_reason=stop_reason, reconnect_s=settings.reconnect_s), seconds
        )
    if wait_s and reason in REASONS.values():
        raise KeyboardInterrupt
    if interludes.day:
        interludes.day.goes_on = reason == "key"
    if interludes.stop_reason():
        raise StepStopped
    return check.judged(every_gap=not wait_s)
