"""Cuts a signal into frames: 1 s windows, 16 a second, none of which spans a gap or a pause."""

from collections import deque
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from cybci.core.breaks import pauses
from cybci.core.recording import Event, EventName, Recording
from cybci.core.types import Array, IntArray

FRAME_RATE = 16
BREAKS = (EventName.GAP, EventName.PAUSE, EventName.RESUME)
"""The events after which the frames start anew."""
_STRETCH_SAMPLES = 2**13


def window_size(rate: float) -> int:
    return round(rate)


def frame_end(rate: float, index: int) -> int:
    """The sample count at which frame `index` is complete."""
    return round(rate * (1 + index / FRAME_RATE))


def first_frame_after(rate: float, sample: int) -> int:
    """The first frame that ends after `sample`."""
    index = max(0, int((sample / rate - 1) * FRAME_RATE) - 1)
    while frame_end(rate, index) <= sample:
        index += 1
    return index


def event_span(event: Event, rate: float) -> tuple[int, int]:
    """The samples that an event covers, as (start, stop)."""
    return round(event.t * rate), round((event.t + (event.duration or 0)) * rate)


class Batch(NamedTuple):
    """One or more consecutive frames. A window is `samples[:, end − size : end]` for each of `ends`."""

    samples: Array
    """(n_channels, n), up to the last frame's end."""
    ends: list[int]
    fresh: int
    """Where the samples that no earlier batch held begin. 0 means that the signal starts anew: filters must too."""
    origin: int
    """The place of the first sample in the run."""


class Framer:
    """Turns blocks of any size into batches of frames."""

    def __init__(self, rate: float, n_channels: int) -> None:
        self._rate = rate
        self._size = window_size(rate)
        self._breaks: deque[tuple[int, int, str]] = deque()
        self._paused = False
        self._position = 0
        self._buffer: Array = np.empty((n_channels, 0))
        self._origin = self._fresh = self._next = 0

    def notify(self, event: Event) -> None:
        """Events come in time order, and before the samples that follow them. It heeds only `BREAKS`."""
        if event.name in BREAKS:
            self._breaks.append((*event_span(event, self._rate), event.name))

    def push(self, block: Array) -> list[Batch]:
        batches = []
        while self._breaks and self._breaks[0][0] <= self._position + block.shape[1]:
            start, stop, name = self._breaks.popleft()
            before = max(0, start - self._position)
            batches += self._take(block[:, :before])
            block = block[:, before:]
            if name != EventName.GAP:
                self._paused = name == EventName.PAUSE
            self._origin = max(stop, self._position, self._origin)
            self._buffer = self._buffer[:, :0]
            self._fresh = 0
            self._next = first_frame_after(self._rate, self._origin + self._size - 1)
        return batches + self._take(block)

    def _take(self, block: Array) -> list[Batch]:
        void = self._origin - self._position
        self._position += block.shape[1]
        if self._paused:
            return []
        buffer = self._buffer = np.concatenate((self._buffer, block[:, void:] if void > 0 else block), axis=1)
        ends = []
        while (end := frame_end(self._rate, self._next)) <= self._position:
            ends.append(end - self._origin)
            self._next += 1
        if not ends:
            return []
        batch = Batch(buffer[:, : ends[-1]], ends, self._fresh, self._origin)
        spent = end - self._size - self._origin
        self._buffer = buffer[:, spent:]
        self._fresh = ends[-1] - spent
        self._origin += spent
        return [batch]


def batches_of(recording: Recording, channels: Sequence[str]) -> Iterator[Batch]:
    """Every frame of a recording, a stretch at a time."""
    framer = Framer(recording.header.rate, len(channels))
    for event in recording.events:
        framer.notify(event)
    for block in recording.blocks(channels, _STRETCH_SAMPLES):
        yield from framer.push(block)


def thinned_batches(recording: Recording, channels: Sequence[str], step: int) -> Iterator[Batch]:
    """The same samples, with only every `step`th frame; a batch may be left with none."""
    seen = 0
    for batch in batches_of(recording, channels):
        yield batch._replace(ends=batch.ends[-seen % step :: step])
        seen += len(batch.ends)


def unbroken_stretches(recording: Recording) -> list[tuple[int, int]]:
    """(start, stop) of each stretch between gaps and pauses that is long enough for a window."""
    rate = recording.header.rate
    length = len(recording.samples)
    stretches = []
    start = 0
    breaks = [event_span(event, rate) for event in recording.events if event.name in BREAKS]
    breaks += [(round(span.start * rate), round(min(span.stop * rate, length))) for span in pauses(recording.events)]
    for before, after in [*sorted(breaks), (length, 0)]:
        if min(before, length) - start >= window_size(rate):
            stretches.append((start, min(before, length)))
        start = max(start, after)
    return stretches


def frame_ends(recording: Recording) -> IntArray:
    """Where each frame of a recording ends, in samples."""
    rate = recording.header.rate
    ends = np.rint(rate * (1 + np.arange(first_frame_after(rate, len(recording.samples))) / FRAME_RATE)).astype(
        np.int64
    )
    whole = np.zeros(len(ends), dtype=bool)
    for start, stop in unbroken_stretches(recording):
        whole |= (ends - window_size(rate) >= start) & (ends <= stop)
    return ends[whole]
