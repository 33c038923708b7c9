from typing import Annotated

import typer

from cybci.core.control.task import Rest
from cybci.core.errors import CybciError, UsageError, counted, listing
from cybci.core.recording import RunKind
from cybci.core.signal.quality import mending
from cybci.options.common import FormatOption
from cybci.options.live import LiveOptions
from cybci.views.console import say, warn
from cybci.views.tables import Format, print_rows
from cybci.workflows.checking import check_electrodes
from cybci.workflows.recording import PlannedRun, Session

_REST_S = 60.0


def command(
    live: LiveOptions,
    check: Annotated[bool, typer.Option("--check", help="Show and judge each channel, and store nothing.")] = False,
    wait_s: Annotated[
        float | None,
        typer.Option("--wait", metavar="S", min=1, max=7200, help="--check: wait so long for the cap to be mended."),
    ] = None,
    style: FormatOption = None,
) -> None:
    """Record a minute of rest, or check the signal.

    --check runs for 10 s, or for --seconds, and judges the last 10 s. With --display window it draws the traces, their
    spectrum and a map of the head, until Enter. Its exit status is 1 if an electrode is flat, clipped, weak, noisy or
    full of mains hum, or if samples were lost. Bridged electrodes get a warning.

    \b
    Example:
      cybci record --source gusbamp --check --display window
      cybci record --source gusbamp --seconds 90
    """
    if wait_s and not check:
        raise UsageError("--wait is for the signal check.", "Add --check.")
    with live.session(RunKind.REST) as session:
        if check:
            _check(session, wait_s, style)
        else:
            session.preflight(_REST_S)
            session.record([PlannedRun(lambda seed: Rest(), _REST_S)])


def _check(session: Session, wait_s: float | None, style: Format | None) -> None:
    channels, bridges, gaps, _ = check_electrodes(session, wait_s)
    rows = []
    for found in channels:
        partners = [other for pair in bridges if found.channel in pair for other in pair if other != found.channel]
        rows.append(found._asdict() | {"bridged_to": " ".join(partners) or None})
    print_rows(rows, style)
    if bridges:
        warn(f"These electrodes carry the same signal, as if gel joined them: {listing(map('–'.join, bridges))}.")
    faults = [f"{found.channel} {found.status}" for found in channels if found.status != "ok"]
    if gaps:
        faults.append(f"{gaps} gaps in the stream")
    if faults:
        raise CybciError(
            f"The signal check failed: {listing(faults)}.",
            " ".join(mending(channels, [])) + " If all are bad, check --unit too."
            if mending(channels, [])
            else "Check the amplifier's link.",
        )
    say(f"All {counted(len(channels), 'channel', simulated=session.source.simulated)} are good.")
