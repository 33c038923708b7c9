"""Finds the parts of a run that are left out of all analysis: its pauses and its discarded trials."""

from collections.abc import Iterable, Sequence
from math import inf
from typing import NamedTuple

from cybci.core.recording import Event, EventName

PAUSE_CAUSES = ("operator", "window", "signal", "pilot")
"""The causes that a `pause`, `resume` or `discard` event can have as its value.

They are a key that the operator pressed, the loss of the pilot's display window, the loss of the amplifier's signal,
and the pilot's own switch. The pilot can pause every run that the operator can.
"""
REJECTED_IN_FILE = "file"
"""The value of a `discard` event for a trial that an imported file marks as rejected."""


class Span(NamedTuple):
    """A time interval within a run, in seconds as counted from the amplifier's samples."""

    start: float
    stop: float


def pauses(events: Iterable[Event]) -> list[Span]:
    """Returns the span of each pause among a run's events. A pause that was never resumed stops at infinity."""
    spans: list[Span] = []
    for event in events:
        is_paused = bool(spans) and spans[-1].stop == inf
        if event.name == EventName.PAUSE and not is_paused:
            spans.append(Span(event.t, inf))
        elif event.name == EventName.RESUME and is_paused:
            spans[-1] = Span(spans[-1].start, event.t)
    return spans


def discarded_trials(events: Iterable[Event]) -> list[Span]:
    """Returns the span of each discarded trial, from its cue to the `discard` event that took it out."""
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
    """Returns whether the time `t` lies in any of the spans. A span includes its stop, but not its start."""
    return any(span.start < t <= span.stop for span in spans)


def without_pauses(t: float, spans: Sequence[Span]) -> float:
    """Returns the time `t`, in seconds, minus all the time that was spent in these pauses before it."""
    return t - sum(min(t, span.stop) - span.start for span in spans if span.start < t)
