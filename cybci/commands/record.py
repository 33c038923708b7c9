from pathlib import Path
from typing import Annotated

import typer

from cybci.core.control.task import Rest
from cybci.core.decoders.decoder import Decoder
from cybci.core.errors import CybciError, UsageError, counted, listing
from cybci.core.recording import RunKind
from cybci.files.decoders import load_decoder
from cybci.options.common import FormatOption
from cybci.options.defaults import given_as_flag
from cybci.options.live import LiveOptions
from cybci.pilot.current import current_path
from cybci.views.console import say, warn
from cybci.views.tables import Format, print_rows
from cybci.workflows.checking import check_electrodes
from cybci.workflows.readiness import readiness, show_check
from cybci.workflows.recording import PlannedRun, Session

_REST_S = 60.0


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
    with live.session(RunKind.REST, decoder=loaded if is_named else None) as session:
        if check:
            _check(session, _suited(loaded, path, session, is_named=is_named), path, wait_s, style)
        else:
            session.preflight(_REST_S)
            session.record([PlannedRun(lambda seed: Rest(), _REST_S)])


def _suited(decoder: Decoder | None, path: Path | None, session: Session, *, is_named: bool) -> Decoder | None:
    """One that nobody named must not keep the electrodes from being checked."""
    if (
        decoder is None
        or session.source.test_peak_uv
        or (decoder.simulated != session.source.simulated and not is_named)
    ):
        return None
    try:
        return decoder.suited_to(session.header(), str(path))[0]
    except CybciError as error:
        if is_named:
            raise
        warn(f"The cap is not compared with the calibration. {error.message}")
        return None


def _check(
    session: Session, decoder: Decoder | None, path: Path | None, wait_s: float | None, style: Format | None
) -> None:
    checked = check_electrodes(session, decoder.wiring if decoder else None, wait_s)
    channels, bridges, gaps, _, cap = checked
    rows = []
    for found in channels:
        partners = [other for pair in bridges if found.channel in pair for other in pair if other != found.channel]
        rows.append(found._asdict() | {"bridged_to": " ".join(partners) or None})
    print_rows(rows, style)
    if bridges:
        warn(f"These electrodes carry the same signal, as if gel joined them: {listing(map('–'.join, bridges))}.")
    faults = [f"{found.channel} {found.status}" for found in channels if found.status != "ok"]
    for check in readiness(decoder, path, session.settings.folder, checked) if decoder and path else ():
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
    say(f"All {counted(len(channels), 'channel', simulated=session.source.simulated)} are good.")
