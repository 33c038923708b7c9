"""Takes the steps of the pre-flight check in turn, before a command records its first run."""

from collections.abc import Iterable
from pathlib import Path

from cybci.core.decoders.decoder import Decoder
from cybci.core.errors import CybciError
from cybci.core.recording import Header
from cybci.files.layout import session_folder
from cybci.live.awake import sleep_checks
from cybci.live.loop import Surroundings
from cybci.live.preflight import PreflightCheck, disk_check, signal_checks, source_check
from cybci.live.readiness import readiness_checks, show_check
from cybci.live.recorder_settings import RecorderSettings
from cybci.live.signal_check import SignalCheck
from cybci.live.sources.source import Source
from cybci.views.console import say


def run_preflight(
    settings: RecorderSettings,
    source: Source,
    header: Header,
    *,
    decoder: Decoder | None,
    decoder_path: Path,
    expected_s: float,
    others: Iterable[PreflightCheck],
    show_all: bool,
) -> None:
    """Checks the decoder, the signal and the computer for a run with this header, and raises an error if one fails.

    `expected_s` is the length of run that the disk must have room for, and `others` are checks that the caller has
    made. `show_all`, as for `--check`, adds the slower checks of the source and the decoder, and prints every result.
    Otherwise, checks that pass are printed only for a real amplifier.
    """
    source.check_tasks(header.classes)
    checks = _decoder_checks(source, decoder, is_strict=show_all) if decoder else []
    if show_all:
        checks.append(source_check(source, settings.source_origin))
    checks += signal_checks(source, decoder.inputs if decoder else ())
    if show_all and decoder and all(check.verdict != "failed" for check in checks):
        checks += _checks_at_rest(settings, source, header, decoder, decoder_path)
    todays_folder = session_folder(settings.folder, header.session)
    checks.append(disk_check(todays_folder, len(source.channels), source.rate, settings.seconds or expected_s))
    checks += sleep_checks(again=show_all)
    checks += others
    for check in checks:
        if show_all or source.is_amplifier or check.verdict != "ok":
            show_check(check)
    failed = [check.name for check in checks if check.verdict == "failed"]
    if failed:
        raise CybciError(
            f"The pre-flight check failed: {', '.join(failed)}. Nothing was recorded.", "Mend that, and start again."
        )


def _decoder_checks(source: Source, decoder: Decoder, *, is_strict: bool) -> list[PreflightCheck]:
    """Returns a passed check that the EEG source suits the decoder, and a check for each problem of its model.

    Unless `is_strict`, such a problem is only a warning, so that the run is still recorded: its EEG is worth keeping
    even if the model fails.
    """
    suits = f"{source.description} has the channels of {decoder.id}, at {source.rate:g} Hz."
    checks = [PreflightCheck("decoder", "ok", suits)]
    for problem in decoder.model.problems():
        checks.append(PreflightCheck("model", "failed" if is_strict else "warning", problem))
    return checks


def _checks_at_rest(
    settings: RecorderSettings, source: Source, header: Header, decoder: Decoder, decoder_path: Path
) -> list[PreflightCheck]:
    """Reads a few seconds of resting EEG, and returns checks of the decoder's origin, artifact gates and wiring."""
    check = SignalCheck(source, header, decoder.wiring)
    seconds = max(min(settings.seconds or check.needed_s, check.needed_s), 1.0)
    if not source.is_amplifier:
        source.paced = False  # Nobody need wait for a file or a simulation.
    say(f"Listening to the resting pilot for {seconds:g} s...")
    check.run(Surroundings(reconnect_s=0), seconds)
    return readiness_checks(decoder, decoder_path, settings.folder, check.judge(every_gap=True))
