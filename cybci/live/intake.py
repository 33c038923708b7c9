"""Makes an amplifier's samples fit to store, and says what that has cost."""

from collections.abc import Iterable
from typing import NamedTuple, Protocol

import numpy as np

from cybci.core.recording import Event, EventName, Frame, Header
from cybci.core.types import Array, BoolArray


class Sink(Protocol):
    """Where a run goes: `RunWriter`, or nowhere for a signal check."""

    def centre_on(self, levels: Array) -> None: ...

    def stored(self, samples: Array) -> Array: ...

    def write_samples(self, samples: Array) -> None: ...

    def write_events(self, events: Iterable[Event]) -> None: ...

    def write_frame(self, frame: Frame) -> None: ...


class Taken(NamedTuple):
    samples: Array
    """As they will be stored."""
    held: set[str]
    """The channels that had samples which were no numbers, and hold their last value in place of those."""
    events: list[Event]


class Intake:
    def __init__(self, header: Header, sink: Sink) -> None:
        self._header = header
        self._sink = sink
        self._last_sample: Array | None = None
        self._held_before: set[str] = set()
        self._clipped_at: dict[str, float] = {}
        """When each channel was last clipped."""

    def take(self, samples: Array, t: float) -> Taken:
        if self._last_sample is None:
            self._last_sample = _levels(samples)[:, None]
            self._sink.centre_on(self._last_sample[:, 0])
        held: set[str] = set()
        events = []
        if not (good := np.isfinite(samples)).all():
            samples = np.where(good, samples, self._last_sample)
            held = set(self._names(~good))
            events += [Event(t, EventName.BAD_CHANNEL, name) for name in sorted(held - self._held_before)]
            self._held_before |= held
        self._last_sample = samples[:, -1:]
        stored = self._sink.stored(samples)
        if (clipped := np.abs(stored - samples) > 1).any():
            for name in self._names(clipped):
                if t - self._clipped_at.get(name, -np.inf) > 1:
                    events.append(Event(t, EventName.CLIPPED, name))
                self._clipped_at[name] = t
        return Taken(stored, held, events)

    def _names(self, marked: BoolArray) -> list[str]:
        return [self._header.channels[row] for row in np.flatnonzero(marked.any(axis=1))]

    def clipped_electrodes(self, since_s: float) -> list[str]:
        return [name for name, t in self._clipped_at.items() if t >= since_s and name in self._header.electrodes]


def _levels(samples: Array) -> Array:
    """Each channel's median. One with no numbers gets the others' median, as offsets are often shared."""
    finite = [row[np.isfinite(row)] for row in samples]
    known = [float(np.median(row)) for row in finite if len(row)]
    return np.array([np.median(row) if len(row) else np.median(known or [0.0]) for row in finite])
