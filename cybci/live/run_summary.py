"""Tells the operator how a finished run went, and warns of what went wrong during it."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

from cybci.core.control.protocol import RunProtocol
from cybci.core.errors import counted, listing
from cybci.core.recording import Event, EventName, Header, events_named
from cybci.core.signal.faults import fault_notices
from cybci.core.signal.losses import LINK_ADVICE, Losses
from cybci.core.signal.rates import RateComparison
from cybci.live.record_run import RecordedRun
from cybci.views.console import say, warn, warn_all
from cybci.views.model_errors import warn_of_model_errors

_LEAST_S_FOR_RATE = 10
"""The seconds that a run must exceed for its measured sampling rate to be compared with the nominal rate."""


def show_run_summary(recorded: RecordedRun, protocol: RunProtocol, header: Header) -> None:
    """Prints a summary of the run and any warnings to stderr, and then the run's path to stdout."""
    reason = recorded.ending.reason
    early_end = "" if reason in ("finished", "time-limit") else f" (ended early: {reason})"
    kind = f"Simulated {header.kind}" if header.simulated else header.kind.capitalize()
    say(f"{kind} run of {recorded.duration_s:.1f} s{early_end}. {protocol.summary()}".strip())
    if recorded.gaps:
        warn(f"The signal broke {counted(recorded.gaps, 'time')}; each gap is marked in the journal.")
    lost = Losses.among(recorded.events).sentence(recorded.duration_s)
    if lost:
        warn(f"{lost} {LINK_ADVICE}")
    warn_all(f"{notice} Check the cap." for notice in fault_notices(recorded.faulty_frames, recorded.path.stem))
    warn_of_model_errors(recorded.model_errors, recorded.path.stem)
    warn_all(_event_notices(recorded.events, header))
    _warn_of_wrong_rate(recorded, header)
    with suppress(OSError):  # The run is saved, and a closed pipe must not keep the next one from being recorded.
        print(recorded.path, flush=True)


def _warn_of_wrong_rate(recorded: RecordedRun, header: Header) -> None:
    """Warns if the samples arrived faster or slower than the rate in the run's header."""
    if not recorded.effective_rate or recorded.duration_s <= _LEAST_S_FOR_RATE:
        return
    rates = RateComparison(claimed=header.rate, measured=recorded.effective_rate, measured_for_s=recorded.duration_s)
    if rates.disagrees:
        warn(rates.sentence(header.details["source"]))


def _event_notices(events: Sequence[Event], header: Header) -> Iterator[str]:
    """Yields warnings of clipping, of a lost link to the game, and of a pilot's window that closed or froze."""
    clipped = [event.value for event in events_named(events, EventName.CLIPPED) if event.value in header.electrodes]
    if clipped:
        yield (
            f"{listing(dict.fromkeys(clipped))} went over 262 mV from where the run began, and that part is clipped. "
            "Check those electrodes, and --unit."
        )
    link_losses = sum(event.name == EventName.GAME_LINK and event.value == "down" for event in events)
    if link_losses:
        yield f"The link to the game was down {counted(link_losses, 'time')}, and what was sent meanwhile is lost."
    for event in events:
        if event.name == EventName.WINDOW and event.value == "lost":
            yield "The pilot's window closed during the run. No cue counts that it did not show."
        elif event.name == EventName.WINDOW and event.value == "frozen":
            yield f"The pilot's window was frozen at {event.t:.0f} s. Move or resize it only between runs."
