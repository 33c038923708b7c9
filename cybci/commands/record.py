"""`cybci record`: records a rest run, or checks the signal.

The check shows each electrode while the cap is fitted, judges it, and stores nothing.
"""

from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from cybci.core.control.menu import Choice
from cybci.core.control.protocol import RestProtocol
from cybci.core.control.status import Screen, Status
from cybci.core.decoders.decoder import Decoder
from cybci.core.errors import CybciError, UsageError, counted, listing
from cybci.core.recording import RunKind
from cybci.core.signal.losses import LINK_ADVICE
from cybci.core.signal.wiring import Wiring
from cybci.core.texts import Text
from cybci.core.types import Columns
from cybci.files.decoders import load_decoder
from cybci.live.arrivals import RATE_ADVICE
from cybci.live.awake import sleep_checks
from cybci.live.controls import Controls
from cybci.live.interrupts import REASONS, stop_requests
from cybci.live.loop import Surroundings
from cybci.live.readiness import readiness_checks, show_check
from cybci.live.recorder import PlannedRun, Recorder, open_recorder
from cybci.live.recorder_settings import Display
from cybci.live.signal_check import CheckedSignal, CheckedStream, SignalCheck
from cybci.live.wishes import StepStopped
from cybci.options.common import FormatOption
from cybci.options.defaults import given_as_flag
from cybci.options.live import LiveOptions
from cybci.pilot.current import current_path
from cybci.views.console import say, warn
from cybci.views.tables import Format, print_rows
from cybci.views.window.messages import CheckSamples

_REST_S = 60.0
"""The length of a rest run in seconds, unless --seconds is given."""
_JUDGE_EVERY_S = 2.0
"""The seconds between two assessments of the electrodes' signal quality during `cybci record --check`."""


def command(
    context: typer.Context,
    live: LiveOptions,
    check: Annotated[bool, typer.Option("--check", help="Show and judge each channel, and store nothing.")] = False,
    decoder: Annotated[
        Path | None,
        typer.Option(
            "--decoder",
            metavar="FILE",
            help="With --check: compare the cap with this decoder's calibration. [default: the current decoder]",
        ),
    ] = None,
    wait_s: Annotated[
        float | None,
        typer.Option(
            "--wait", metavar="S", min=1, max=7200, help="With --check: wait up to S seconds for the cap to be mended."
        ),
    ] = None,
    style: FormatOption = None,
) -> None:
    """Record a minute of rest, or check the signal.

    The check runs for 10 s, or for --seconds, and judges the last 10 s. With --display window it draws the traces,
    their spectrum and a map of the head, until you press Enter. The exit status is 1 if an electrode is flat, clipped,
    weak, noisy or full of mains hum, if the signal has a gap or loses over a fifth of its samples, or if the samples do
    not arrive at the rate that the amplifier claims. Smaller losses, and electrodes that gel joins, get a warning. With
    a decoder, the check runs for 30 s, and also fails if leads are swapped.

    \b
    Example:
      cybci record --source gusbamp --check --display window
      cybci record --source gusbamp --seconds 90
    """
    decoder_was_typed = given_as_flag(context, "decoder")
    if check:
        _check_signal(live, decoder, wait_s, style, decoder_was_typed=decoder_was_typed)
    elif wait_s or decoder_was_typed:
        raise UsageError("--wait and --decoder are for the signal check.", "Add --check.")
    else:
        _record_rest(live)


def _record_rest(live: LiveOptions) -> None:
    with open_recorder(live.settings(RunKind.REST)) as recorder:
        recorder.preflight(_REST_S)
        recorder.record([PlannedRun(lambda seed: RestProtocol(), _REST_S)])


def _check_signal(
    live: LiveOptions, decoder_path: Path | None, wait_s: float | None, style: Format | None, *, decoder_was_typed: bool
) -> None:
    """Runs the signal check, prints a row for each electrode, and raises an error if the check fails."""
    decoder_path = decoder_path or current_path(live.folder)
    decoder = None
    # The settings may name a decoder that has yet to be trained.
    if decoder_path and (decoder_was_typed or decoder_path.exists()):
        decoder = load_decoder(decoder_path)
    with open_recorder(live.settings(RunKind.REST), decoder=decoder if decoder_was_typed else None) as recorder:
        if decoder:
            decoder = _decoder_to_compare_with(decoder, str(decoder_path), recorder, was_typed=decoder_was_typed)
        checked = check_electrodes(recorder, decoder.wiring if decoder else None, wait_s)
        print_rows(_electrode_rows(checked), style)
        if checked.bridges:
            pairs = listing(map("–".join, checked.bridges))
            warn(f"These electrodes carry the same signal, as if gel joined them: {pairs}.")
        if decoder and decoder_path:
            for finding in readiness_checks(decoder, decoder_path, recorder.settings.folder, checked):
                show_check(finding)
        _report_stream(checked.stream, recorder.source.description)
        _raise_if_faulty(checked)
        channels = counted(len(checked.channels), "channel", simulated=recorder.source.simulated)
        say(f"All {channels} are good, apart from the joined ones." if checked.bridges else f"All {channels} are good.")


def _decoder_to_compare_with(decoder: Decoder, name: str, recorder: Recorder, *, was_typed: bool) -> Decoder | None:
    """Returns the decoder whose calibration the signal check compares the cap with, or None if it cannot be used.

    The decoder is returned adapted to the EEG source. One that does not suit the source is an error only if the
    operator typed its name, since a default decoder must not keep the electrodes from being checked.
    """
    source = recorder.source
    if source.test_peak_uv:  # The amplifier sends its test signal, and no EEG.
        return None
    if decoder.simulated != source.simulated and not was_typed:
        return None
    try:
        return decoder.suited_to(recorder.header(), name)[0]
    except CybciError as error:
        if was_typed:
            raise
        warn(f"The cap is not compared with the calibration. {error.message}")
        return None


def _electrode_rows(checked: CheckedSignal) -> list[Columns]:
    """Returns a row for each electrode, with its signal quality and the electrodes to which it is bridged."""
    rows = []
    for quality in checked.channels:
        bridges = [pair for pair in checked.bridges if quality.channel in pair]
        partners = [name for pair in bridges for name in pair if name != quality.channel]
        rows.append(quality._asdict() | {"bridged_to": " ".join(partners) or None})
    return rows


def _report_stream(stream: CheckedStream, source: str) -> None:
    """Warns of lost samples and of a rate that is a little off, and raises an error if the rate is far off.

    A wrong rate comes first, since it also looks like lost samples and like faulty electrodes.
    """
    if stream.rates and stream.has_wrong_rate:
        raise CybciError(f"The signal check failed. {stream.rates.sentence(source)}", RATE_ADVICE)
    if stream.rates and stream.rates.disagrees and not stream.gaps:
        warn(f"{stream.rates.sentence(source)} {RATE_ADVICE}")
    lost = stream.losses.sentence(stream.seconds)
    if lost:
        warn(f"{lost} {LINK_ADVICE}")


def _raise_if_faulty(checked: CheckedSignal) -> None:
    """Raises an error if an electrode is faulty, the amplifier's link is bad, or leads are swapped."""
    faults = [f"{quality.channel} {quality.status}" for quality in checked.channels if quality.status != "ok"]
    if checked.stream.gaps:
        faults.append(f"{counted(checked.stream.gaps, 'gap')} in the stream")
    elif checked.stream.has_bad_link:
        faults.append("too many lost samples")
    if checked.cap and checked.cap.swapped:
        faults.append(f"{listing(checked.cap.leads)} swapped")
    if not faults:
        return
    hint = " ".join(checked.advice)
    if all(quality.status != "ok" for quality in checked.channels):
        hint += " Check --unit too."
    raise CybciError(f"The signal check failed: {listing(faults)}.", hint)


def check_electrodes(recorder: Recorder, wiring: Wiring | None, wait_s: float | None = None) -> CheckedSignal:
    """Shows the live EEG during a check of the electrodes, and returns the signal quality of the check's last seconds.

    Enter always ends the check. With `wait_s`, the check goes on for up to that many more seconds until the signal is
    good. Without `wait_s`, a check that has both a display window and a keyboard goes on until Enter. With `wiring`,
    the channel covariance from a decoder's calibration, the check also looks for swapped electrode leads.
    """
    from cybci.views.operator import TerminalScreen, check_lines

    settings = recorder.settings
    for finding in sleep_checks():
        show_check(finding)
    with stop_requests() as signalled, ExitStack() as resources:
        break_screens = recorder.open_break_screens(silent=True)
        break_screens.wait()
        controls = break_screens.controls
        controls.offer([Choice.BACK, Choice.FINISH, Choice.CALL])
        check_screen = _CheckScreen(controls)
        screens: list[Screen] = [check_screen]
        if settings.display is not Display.none:
            screens.append(resources.enter_context(TerminalScreen(check_lines)))

        check = SignalCheck(recorder.source, recorder.header(), wiring)
        least_s = min(settings.seconds or check.needed_s, check.needed_s)
        monitor = _CapMonitor(check, least_s, check_screen if controls.window else None, waits=bool(wait_s))
        ending_requests = {"start", "quit"}
        if not wait_s:
            ending_requests.add("window-lost")

        def stop_reason() -> str | None:
            if ending_requests.intersection(controls.requests()):
                return "key"
            if controls.wishes.stops_check:
                return "stopped"
            return signalled() or monitor.stop_reason()

        longest_s: float | None
        if wait_s:
            longest_s = least_s + wait_s
        elif settings.seconds:
            longest_s = settings.seconds
        elif controls.window and controls.keyboard.is_captured and recorder.source.paced:
            longest_s = None
        else:
            longest_s = check.needed_s
        surroundings = Surroundings(screens=screens, stop_reason=stop_reason, reconnect_s=settings.reconnect_s)
        reason = check.run(surroundings, longest_s)
    if wait_s and reason in REASONS.values():
        raise KeyboardInterrupt
    controls.wishes.accepts_bad_cap = reason == "key"
    if controls.wishes.stops_check:
        raise StepStopped
    return check.judge(every_gap=not wait_s)


class _CheckScreen:
    """A screen that draws the live EEG in any pilot's window, and says there and in the terminal what the keys do."""

    def __init__(self, controls: Controls) -> None:
        self._controls = controls
        self._drawn_at_s = 0.0
        self.latest_verdict: CheckedSignal | None = None

    def show(self, status: Status) -> None:
        controls = self._controls
        hints = controls.key_hints(
            [Text("keys.accept-cap" if controls.is_day else "keys.end-check", key=controls.go_key)]
        )
        status.keys = "".join(f"{hint}; " for hint in hints) if controls.has_keys else ""
        status.is_calling = controls.menu.is_calling
        if not controls.window:
            return
        # The window is redrawn even while no samples come, so that the menu keeps working.
        samples = status.recent[-1] if status.t > self._drawn_at_s else np.empty((len(status.header.channels), 0))
        self._drawn_at_s = status.t
        verdict = self.latest_verdict
        advice = (*verdict.wiring_advice, *verdict.stream.advice) if verdict else ()
        leads = verdict.cap.leads if verdict and verdict.cap else ()
        controls.window.draw(
            CheckSamples(
                status.header,
                samples,
                findings=advice,
                suspects=leads,
                keys=Text("keys.line", keys=hints),
                prompt=Text("menu.hidden") if controls.has_switch else "",
                menu=controls.menu_view() if controls.menu.is_busy else None,
            )
        )


class _CapMonitor:
    """A monitor that assesses the signal quality every few seconds while the electrodes are being checked.

    It updates the pilot's display window, and with --wait, it ends the check once the signal is good.
    """

    def __init__(self, check: SignalCheck, first_at_s: float, screen: _CheckScreen | None, *, waits: bool) -> None:
        self._check = check
        self._next_at_s = first_at_s
        self._screen = screen
        self._waits = waits
        self._last_advice: list[Text] = []

    def stop_reason(self) -> str | None:
        """Returns "finished" if the electrode check is waiting for a good signal and has one, and otherwise None.

        The signal quality is assessed only every few seconds, and calls in between return None.
        """
        if not (self._waits or self._screen) or self._check.seconds < self._next_at_s:
            return None
        self._next_at_s += _JUDGE_EVERY_S
        verdict = self._check.judge(every_gap=False)
        if self._screen:
            self._screen.latest_verdict = verdict
        if not self._waits:
            return None
        if verdict.is_good:
            return "finished"
        advice = verdict.advice
        if advice != self._last_advice:
            say(" ".join(("Waiting for the cap.", *advice)))
        self._last_advice = advice
        return None
