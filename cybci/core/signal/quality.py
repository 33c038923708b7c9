"""Finds channels that carry no usable signal."""

from collections.abc import Sequence

import numpy as np

from cybci.core.recording import Recording
from cybci.core.signal.frames import window_size
from cybci.core.types import Array, BoolArray

FLAT_UV = 0.1
_CLIPPED_SHARE = 0.05
_SECONDS_LOOKED_AT = 24


def is_flat(window: Array) -> BoolArray:
    return np.ptp(window, axis=1) < FLAT_UV


def is_clipped(window: Array) -> BoolArray:
    """Whether a channel rests on its highest or lowest value, from one sample to the next, for 5% of the window."""
    extreme = (window == window.max(axis=1, keepdims=True)) | (window == window.min(axis=1, keepdims=True))
    return (np.mean(extreme[:, 1:] & (np.diff(window) == 0), axis=1) > _CLIPPED_SHARE) & ~is_flat(window)


def faulty_channels(recording: Recording, channels: Sequence[str]) -> dict[str, str]:
    """Channel → `flat` or `clipped`, where that holds for a quarter of some seconds spread over the recording."""
    size, rows = max(window_size(recording.header.rate), 2), recording.header.rows(channels)
    if len(recording.samples) < size or not channels:
        return {}
    starts = np.unique(np.linspace(0, len(recording.samples) - size, _SECONDS_LOOKED_AT).astype(int))
    windows = [recording.samples.read(start, start + size, rows) for start in starts.tolist()]
    live = [window for window in windows if not is_flat(window).all()] or windows  # A dropout is no channel's fault.
    flat, clipped = (np.mean([test(window) for window in live], axis=0) for test in (is_flat, is_clipped))
    return {
        name: "flat" if flat[index] > clipped[index] else "clipped"
        for index, name in enumerate(channels)
        if flat[index] + clipped[index] >= 0.25
    }
