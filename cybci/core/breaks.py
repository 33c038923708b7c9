"""The parts of a run that the operator took out: pauses, and discarded trials."""

from collections.abc import Iterable, Sequence
from math import inf
from typing import NamedTuple

from cybci.core.recording import Event, EventName

PAUSE_CAUSES = ("operator", "window", "signal")
"""The values of `pause`, `resume` and `discard`: a key, the pilot's window gone, or the amplifier gone."""
REJECTED = "file"
"""The value of a `discard` for a trial that an imported file marks as rejected."""


class Span(NamedTuple):
    """In seconds on the sample clock."""

    start: float
    stop: float


def pauses(events: Iterable[Event]) -> list[Span]:
    """One that was never resumed has no end."""
    spans: list[Span] = []
    for event in events:
        is_paused = bool(spans) and spans[-1].stop == inf
        if event.name == EventName.PAUSE and not is_paused:
            spans.append(Span(event.t, inf))
        elif event.name == EventName.RESUME and is_paused:
            spans[-1] = Span(spans[-1].start, event.t)
    return spans


def discarded_trials(events: Iterable[Event]) -> list[Span]:
    """A `discard` takes out the latest cue before it, and all from that cue until then."""
    spans = []
    cue = None
    for event in events:
        if event.name == EventName.CUE:
            cue = event
        elif event.name == EventName.DISCARD and cue:
            spans.append(Span(cue.t, event.t))
            cue = None
    return spans


def is_within(t: float, spans: Iterable[Span]) -> bool:
    """For a frame or an event. One at a span's very start belongs to what came before."""
    return any(span.start < t <= span.stop for span in spans)


def without_pauses(t: float, spans: Sequence[Span]) -> float:
    """A moment on a clock that stood still in these pauses."""
    return t - sum(min(t, span.stop) - span.start for span in spans if span.start < t)
