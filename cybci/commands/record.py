from typing import Annotated

import typer

from cybci.core.control.cues import Rest
from cybci.core.errors import CybciError, counted, listing
from cybci.live.interrupts import stop_requests
from cybci.live.signal_check import JUDGED_S, check_signal
from cybci.options.common import FormatOption
from cybci.options.live import LiveOptions
from cybci.views.console import say
from cybci.views.tables import Format, print_rows
from cybci.workflows.recording import Display, Session

_REST_S = 60.0


def command(
    live: LiveOptions,
    check: Annotated[bool, typer.Option("--check", help="Show and judge each channel, and store nothing.")] = False,
    style: FormatOption = None,
) -> None:
    """Record a minute of rest, or check the signal.

    --check runs for 10 s, or for --seconds, or until Ctrl-C, and judges the last 10 s. Its exit status is 1 if a
    channel is flat, clipped, weak, noisy or full of mains hum, or if samples were lost.

    \b
    Example:
      cybci record --source gusbamp --check
      cybci record --source gusbamp --seconds 90
    """
    with live.session("rest") as session:
        if check:
            _check(session, style)
        else:
            session.preflight(_REST_S)
            session.record(lambda seed: Rest(), seconds=_REST_S)


def _check(session: Session, style: Format | None) -> None:
    from cybci.views.operator import TerminalScreen, check_lines

    with stop_requests() as stop_reason, session.resources:
        shown = session.settings.display is not Display.none
        screens = [session.resources.enter_context(TerminalScreen(check_lines))] if shown else []
        channels, gaps = check_signal(
            session.source, session.header(), screens, session.settings.seconds or JUDGED_S, stop_reason
        )
    print_rows([found._asdict() for found in channels], style)
    faults = [f"{found.channel} {found.status}" for found in channels if found.status != "ok"]
    if gaps:
        faults.append(f"{gaps} gaps in the stream")
    if faults:
        raise CybciError(
            f"The signal check failed: {listing(faults)}.",
            "Check those electrodes; if all are bad, the ground, the reference and --unit.",
        )
    say(f"All {counted(len(channels), 'channel', simulated=session.source.simulated)} are good.")
