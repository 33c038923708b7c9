"""Prepares an amplifier's samples for storage, and reports those that had to be replaced or clipped."""

from collections.abc import Iterable
from typing import NamedTuple, Protocol

import numpy as np

from cybci.core.recording import Event, EventName, Frame, Header
from cybci.core.types import Array, BoolArray

_CLIPPING_TOLERANCE_UV = 1
"""The most that storage may change a sample, by rounding, before the sample counts as clipped."""
_CLIPPING_PAUSE_S = 1
"""The time for which a channel must be free of clipping before new clipping is logged as another event."""


class Sink(Protocol):
    """The destination of a run's samples, events and decoder outputs: a `RunWriter`, or a signal check's buffer."""

    def centre_on(self, levels: Array) -> None:
        """Centres each channel's storable range on its offset in `levels`. It is called before the first samples."""

    def stored(self, samples: Array) -> Array:
        """Returns finite samples as they would be read back from storage, after rounding and clipping."""

    def write_samples(self, samples: Array) -> None: ...

    def write_events(self, events: Iterable[Event]) -> None: ...

    def write_frame(self, frame: Frame) -> None: ...


class PreparedSamples(NamedTuple):
    """A block of samples that is ready to be stored and decoded."""

    samples: Array
    """The (n_channels, n_samples) samples, exactly as they will be read back from storage."""
    held: set[str]
    """The channels in which NaN or infinite samples were replaced by the last value of the previous block."""
    events: list[Event]
    """The events for channels that have begun to clip, or that have a NaN or infinite sample for the first time."""


class Intake:
    """Replaces NaN and infinity in each block of a run's samples, and rounds and clips the block as storage will.

    The decoder thus sees exactly the samples that a replay of the run will read.
    """

    def __init__(self, header: Header, sink: Sink) -> None:
        self._header = header
        self._sink = sink
        self._last_sample: Array | None = None
        self._ever_held: set[str] = set()
        self._clipped_at: dict[str, float] = {}
        """The time in the run at which each channel was last clipped, in seconds."""

    def prepare(self, samples: Array, t: float) -> PreparedSamples:
        """Returns the next (n_channels, n_samples) block ready for storage. `t` is the time for any events."""
        if self._last_sample is None:
            self._last_sample = _channel_offsets(samples)[:, None]
            self._sink.centre_on(self._last_sample[:, 0])
        held: set[str] = set()
        events = []
        is_finite = np.isfinite(samples)
        if not is_finite.all():
            samples = np.where(is_finite, samples, self._last_sample)
            held = set(self._channels_with(~is_finite))
            events += [Event(t, EventName.BAD_CHANNEL, name) for name in sorted(held - self._ever_held)]
            self._ever_held |= held
        self._last_sample = samples[:, -1:]
        stored = self._sink.stored(samples)
        clipped = np.abs(stored - samples) > _CLIPPING_TOLERANCE_UV
        if clipped.any():
            for name in self._channels_with(clipped):
                if t - self._clipped_at.get(name, -np.inf) > _CLIPPING_PAUSE_S:
                    events.append(Event(t, EventName.CLIPPED, name))
                self._clipped_at[name] = t
        return PreparedSamples(stored, held, events)

    def _channels_with(self, marked: BoolArray) -> list[str]:
        """Returns the names of the channels that have a True in this (n_channels, n_samples) mask."""
        return [self._header.channels[row] for row in np.flatnonzero(marked.any(axis=1))]

    def clipped_electrodes(self, since_s: float) -> list[str]:
        """Returns the electrodes that have been clipped at or after this time in the run."""
        return [name for name, t in self._clipped_at.items() if t >= since_s and name in self._header.electrodes]


def _channel_offsets(samples: Array) -> Array:
    """Returns the median of each channel's finite samples.

    A channel with no finite sample gets the median of the other channels' medians, since channels often share an
    offset.
    """
    finite_rows = [row[np.isfinite(row)] for row in samples]
    medians = [float(np.median(row)) for row in finite_rows if len(row)]
    fallback = np.median(medians or [0.0])
    return np.array([np.median(row) if len(row) else fallback for row in finite_rows])
