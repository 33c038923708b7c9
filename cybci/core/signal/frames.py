"""Cuts a signal into frames: 1 s windows, 16 a second, none of which spans a gap or a pause."""

from collections import deque
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from cybci.core.breaks import pauses
from cybci.core.recording import Event, EventName, Recording
from cybci.core.types import Array, IntArray

FRAME_RATE = 16
"""The number of frames (overlapping 1 s windows of EEG) that are cut from each second of signal."""
BREAKS = (EventName.GAP, EventName.PAUSE, EventName.RESUME)
"""The events that interrupt a run's signal. After one, the next 1 s window is cut from wholly new samples."""
_STRETCH_SAMPLES = 2**13
"""The number of samples that are read from a recording at a time."""


def window_size(rate: float) -> int:
    """Returns the number of samples in one of the decoder's EEG windows, which lasts 1 s."""
    return round(rate)


def frame_end(rate: float, index: int) -> int:
    """Returns the number of samples after which frame `index`, a 1 s window, is complete.

    Frame 0 ends 1 s into the run.
    """
    return round(rate * (1 + index / FRAME_RATE))


def first_frame_after(rate: float, sample: int) -> int:
    """Returns the index of the first frame (a 1 s window, 16 a second) that ends after `sample`."""
    index = max(0, int((sample / rate - 1) * FRAME_RATE) - 1)
    while frame_end(rate, index) <= sample:
        index += 1
    return index


def event_span(event: Event, rate: float) -> tuple[int, int]:
    """Returns the (start, stop) sample indices that an event covers."""
    return round(event.t * rate), round((event.t + (event.duration or 0)) * rate)


class Batch(NamedTuple):
    """One or more consecutive frames (overlapping 1 s windows of EEG), with their samples.

    A frame's window is `samples[:, end - size : end]`.
    """

    samples: Array
    """The (n_channels, n) samples that hold this batch's overlapping 1 s windows, up to the end of the last window."""
    ends: list[int]
    """The index in `samples` at which each of this batch's 1 s windows ends."""
    first_new: int
    """The index in `samples` of the first sample that no earlier batch held.

    It is 0 at the start of a run and after a gap or a pause, where filters must restart.
    """
    origin: int
    """The index in the whole run of the first of `samples`."""


class Framer:
    """Cuts a stream of sample blocks, of any size, into batches of frames (overlapping 1 s windows, 16 a second)."""

    def __init__(self, rate: float, n_channels: int) -> None:
        self._rate = rate
        self._size = window_size(rate)
        self._breaks: deque[tuple[int, int, str]] = deque()
        self._paused = False
        self._position = 0
        self._buffer: Array = np.empty((n_channels, 0))
        self._origin = self._first_new = self._next_frame = 0

    def notify(self, event: Event) -> None:
        """Notes a gap, a pause or a resumption of the signal, which no window may span, and ignores other events.

        Events must come in time order, and before the samples that follow them.
        """
        if event.name in BREAKS:
            self._breaks.append((*event_span(event, self._rate), event.name))

    def push(self, block: Array) -> list[Batch]:
        """Takes the next (n_channels, n) samples, and returns the batches of 1 s windows that they complete."""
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
            self._first_new = 0
            self._next_frame = first_frame_after(self._rate, self._origin + self._size - 1)
        return batches + self._take(block)

    def _take(self, block: Array) -> list[Batch]:
        """Buffers samples with no gap or pause, and returns one batch of the 1 s windows that they complete, if any."""
        inside_gap = self._origin - self._position
        self._position += block.shape[1]
        if self._paused:
            return []
        if inside_gap > 0:
            block = block[:, inside_gap:]
        buffer = self._buffer = np.concatenate((self._buffer, block), axis=1)
        ends = []
        next_end = frame_end(self._rate, self._next_frame)
        while next_end <= self._position:
            ends.append(next_end - self._origin)
            self._next_frame += 1
            next_end = frame_end(self._rate, self._next_frame)
        if not ends:
            return []
        batch = Batch(buffer[:, : ends[-1]], ends, self._first_new, self._origin)
        used_up = next_end - self._size - self._origin  # The samples before the next frame's window.
        self._buffer = buffer[:, used_up:]
        self._first_new = ends[-1] - used_up
        self._origin += used_up
        return [batch]


def batches_of(recording: Recording, channels: Sequence[str]) -> Iterator[Batch]:
    """Yields every frame (1 s window) of a recording's `channels`, in batches and in order."""
    framer = Framer(recording.header.rate, len(channels))
    for event in recording.events:
        framer.notify(event)
    for block in recording.blocks(channels, _STRETCH_SAMPLES):
        yield from framer.push(block)


def thinned_batches(recording: Recording, channels: Sequence[str], step: int) -> Iterator[Batch]:
    """Yields a recording's batches of frames (1 s windows), keeping all samples but only every `step`th frame.

    A batch may be left with no frame.
    """
    seen = 0
    for batch in batches_of(recording, channels):
        yield batch._replace(ends=batch.ends[-seen % step :: step])
        seen += len(batch.ends)


def unbroken_stretches(recording: Recording) -> list[tuple[int, int]]:
    """Returns the (start, stop) samples of each stretch of a recording between gaps and pauses, of 1 s or more."""
    rate = recording.header.rate
    length = len(recording.samples)
    stretches = []
    start = 0
    breaks = [event_span(event, rate) for event in recording.events if event.name in BREAKS]
    breaks += [(round(span.start * rate), round(min(span.stop * rate, length))) for span in pauses(recording.events)]
    for break_start, break_stop in [*sorted(breaks), (length, 0)]:
        if min(break_start, length) - start >= window_size(rate):
            stretches.append((start, min(break_start, length)))
        start = max(start, break_stop)
    return stretches


def frame_ends(recording: Recording) -> IntArray:
    """Returns the sample index at which each frame (1 s window) of a recording ends."""
    rate = recording.header.rate
    indices = np.arange(first_frame_after(rate, len(recording.samples)))
    ends = np.rint(rate * (1 + indices / FRAME_RATE)).astype(np.int64)
    is_unbroken = np.zeros(len(ends), dtype=bool)
    for start, stop in unbroken_stretches(recording):
        is_unbroken |= (ends - window_size(rate) >= start) & (ends <= stop)
    return ends[is_unbroken]
