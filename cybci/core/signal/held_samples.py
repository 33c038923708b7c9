"""Finds the stretches in which a channel holds one value.

Such stretches can mark lost samples, because a sample that is NaN or infinite is stored as the last finite value.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cybci.core.recording import Recording
from cybci.core.signal.frames import FRAME_RATE, window_size
from cybci.core.types import BoolArray, IntArray

_LEAST_SAMPLES = 8
"""The fewest repeats of a sample's value that mark a channel as stuck (held).

Coarsely quantised EEG repeats a value a few times by chance.
"""
_DEAD_SHARE = 0.9
"""The share of a recording for which a channel must be stuck at one value (held) to count as dead throughout."""


class HeldStretch(NamedTuple):
    """The samples from `start` up to `stop` in which one channel keeps the same value."""

    channel: str
    start: int
    stop: int


def held_stretches(recording: Recording, channels: Sequence[str]) -> list[HeldStretch]:
    """Returns the stretches of 1/16 s or more in which a channel holds one value while others still vary.

    A channel that is dead throughout the recording has no such stretch.
    """
    least = max(_LEAST_SAMPLES, recording.header.rate / FRAME_RATE)
    signals = recording.signals(channels)
    held = signals[:, 1:] == signals[:, :-1]
    stretches = []
    for name, row in zip(channels, held, strict=True):
        edges = np.flatnonzero(np.diff(row, prepend=False, append=False)).reshape(-1, 2)
        edges = edges[edges[:, 1] - edges[:, 0] >= least]
        if np.sum(edges[:, 1] - edges[:, 0]) < _DEAD_SHARE * len(row):
            stretches += [
                HeldStretch(name, start, stop + 1) for start, stop in edges.tolist() if not held[:, start:stop].all()
            ]
    return stretches


def frames_overlapping_held(stretches: Sequence[HeldStretch], ends: IntArray, rate: float) -> BoolArray:
    """Returns whether each 1 s window overlaps one of `stretches`, in which a channel is stuck at one value.

    `ends` holds the sample index at which each window ends.
    """
    touched = np.zeros(len(ends), dtype=bool)
    for stretch in stretches:
        first, last = np.searchsorted(ends, (stretch.start + 1, stretch.stop + window_size(rate)))
        touched[first:last] = True
    return touched
