"""`record --check`: shows each electrode while the cap is fitted, and then judges it."""

from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

import typer

from cybci.core.control.status import Screen, Status
from cybci.core.control.task import Rest
from cybci.core.decoders.decoder import Decoder
from cybci.core.errors import CybciError, UsageError, counted, listing
from cybci.core.recording import RunKind
from cybci.core.signal.wiring import Wiring
from cybci.core.texts import Text
from cybci.files.decoders import load_decoder
from cybci.live.awake import sleep_checks
from cybci.live.break_screens import StepStopped
from cybci.live.interrupts import REASONS, stop_requests
from cybci.live.loop import Surroundings
from cybci.live.readiness import readiness, show_check
from cybci.live.recorder import Display, PlannedRun, Recorder, open_recorder
from cybci.live.signal_check import CheckedSignal, SignalCheck
from cybci.options.common import FormatOption
from cybci.options.defaults import given_as_flag
from cybci.options.live import LiveOptions
from cybci.pilot.current import current_path
from cybci.views.console import say, warn
from cybci.views.tables import Format, print_rows
from cybci.views.window.client import Window
from cybci.views.window.messages import Signals

_REST_S = 60.0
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


def command(
    context: typer.Context,
    live: LiveOptions,
    check: Annotated[bool, typer.Option("--check", help="Show and judge each channel, and store nothing.")] = False,
    decoder: Annotated[
        Path | None,
        typer.Option(
            "--decoder",
            metavar="FILE",
            help="--check: compare the cap with its calibration. [default: the current one]",
        ),
    ] = None,
    wait_s: Annotated[
        float | None,
        typer.Option("--wait", metavar="S", min=1, max=7200, help="--check: wait so long for the cap to be mended."),
    ] = None,
    style: FormatOption = None,
) -> None:
    """Record a minute of rest, or check the signal.

    --check runs for 10 s, or for --seconds, and judges the last 10 s. With --display window it draws the traces, their
    spectrum and a map of the head, until Enter. Its exit status is 1 if an electrode is flat, clipped, weak, noisy or
    full of mains hum, or if samples were lost. Bridged electrodes get a warning. With a decoder it runs for
    30 s, and also fails if leads are swapped.

    \b
    Example:
      cybci record --source gusbamp --check --display window
      cybci record --source gusbamp --seconds 90
    """
    is_named = given_as_flag(context, "decoder")
    if (wait_s or is_named) and not check:
        raise UsageError("--wait and --decoder are for the signal check.", "Add --check.")
    path = decoder or (current_path(live.folder) if check else None)
    loaded = (
        load_decoder(path) if path and check and (is_named or path.exists()) else None
    )  # A standing one may come later.
    with open_recorder(live.settings(RunKind.REST), decoder=loaded if is_named else None) as recorder:
        if check:
            _check(recorder, _suited(loaded, path, recorder, is_named=is_named), path, wait_s, style)
        else:
            recorder.preflight(_REST_S)
            recorder.record([PlannedRun(lambda seed: Rest(), _REST_S)])


def _suited(decoder: Decoder | None, path: Path | None, recorder: Recorder, *, is_named: bool) -> Decoder | None:
    """One that nobody named must not keep the electrodes from being checked."""
    if (
        decoder is None
        or recorder.source.test_peak_uv
        or (decoder.simulated != recorder.source.simulated and not is_named)
    ):
        return None
    try:
        return decoder.suited_to(recorder.header(), str(path))[0]
    except CybciError as error:
        if is_named:
            raise
        warn(f"The cap is not compared with the calibration. {error.message}")
        return None


def _check(
    recorder: Recorder, decoder: Decoder | None, path: Path | None, wait_s: float | None, style: Format | None
) -> None:
    checked = check_electrodes(recorder, decoder.wiring if decoder else None, wait_s)
    channels, bridges, gaps, _, cap = checked
    rows = []
    for found in channels:
        partners = [other for pair in bridges if found.channel in pair for other in pair if other != found.channel]
        rows.append(found._asdict() | {"bridged_to": " ".join(partners) or None})
    print_rows(rows, style)
    if bridges:
        warn(f"These electrodes carry the same signal, as if gel joined them: {listing(map('–'.join, bridges))}.")
    faults = [f"{found.channel} {found.status}" for found in channels if found.status != "ok"]
    for check in readiness(decoder, path, recorder.settings.folder, checked) if decoder and path else ():
        show_check(check)
    if gaps:
        faults.append(f"{gaps} gaps in the stream")
    if cap and cap.swapped:
        faults.append(f"{listing(cap.leads)} swapped")
    if faults:
        hint = " ".join(checked.advice) or "Check the amplifier's link."
        if all(found.status != "ok" for found in channels):
            hint += " Check --unit too."
        raise CybciError(f"The signal check failed: {listing(faults)}.", hint)
    say(f"All {counted(len(channels), 'channel', simulated=recorder.source.simulated)} are good.")


def check_electrodes(recorder: Recorder, wiring: Wiring | None, wait_s: float | None = None) -> CheckedSignal:
    """Enter ends it. With `wait_s` it goes on until all is good; else with a window and a terminal, until Enter."""
    from cybci.views.operator import TerminalScreen, check_lines

    settings = recorder.settings
    for sleep in sleep_checks():
        show_check(sleep)
    with stop_requests() as signalled, ExitStack() as showing:
        break_screens = recorder.open_break_screens(silent=True)
        break_screens.wait()
        window, keyboard = break_screens.window, break_screens.keyboard
        drawn = _SignalsInWindow(window) if window else None
        screens: list[Screen] = [drawn] if drawn else []
        if settings.display is not Display.none:
            screens.append(showing.enter_context(TerminalScreen(check_lines)))
        check = SignalCheck(recorder.source, recorder.header(), "Enter ends; " if keyboard.is_there else "", wiring)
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
            if endings.intersection(break_screens.requests()):
                return "key"
            return signalled() or break_screens.stop_reason() or ("finished" if is_good() else None)

        open_ended = window and keyboard.is_there and recorder.source.paced
        seconds = least_s + wait_s if wait_s else settings.seconds or (None if open_ended else check.needs_s)
        reason = check.run(
            Surroundings(screens=screens, stop_reason=stop_reason, reconnect_s=settings.reconnect_s), seconds
        )
    if wait_s and reason in REASONS.values():
        raise KeyboardInterrupt
    if break_screens.day:
        break_screens.day.goes_on = reason == "key"
    if break_screens.stop_reason():
        raise StepStopped
    return check.judged(every_gap=not wait_s)
