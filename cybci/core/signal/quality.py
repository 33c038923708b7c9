"""Judges the signal of each channel."""

from collections import Counter
from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from cybci.core.recording import Recording
from cybci.core.signal.frames import window_size
from cybci.core.signal.montage import is_near_eyes
from cybci.core.texts import Text
from cybci.core.types import Array, BoolArray

FLAT_UV = 0.1
WEAK_UV = 0.5
NOISY_UV = 100.0
HUM_UV = 30.0
_CLIPPED_SHARE = 0.05
_SECONDS_LOOKED_AT = 24
_BRIDGED_SHARE = 0.05


def is_flat(window: Array) -> BoolArray:
    return np.ptp(window, axis=1) < FLAT_UV


def is_clipped(window: Array) -> BoolArray:
    """Whether a channel rests on its highest or lowest value, from one sample to the next, for 5% of the window."""
    extreme = (window == window.max(axis=1, keepdims=True)) | (window == window.min(axis=1, keepdims=True))
    return (np.mean(extreme[:, 1:] & (np.diff(window) == 0), axis=1) > _CLIPPED_SHARE) & ~is_flat(window)


def faulty_channels(recording: Recording, channels: Sequence[str]) -> dict[str, str]:
    """Channel → `flat` or `clipped`, where that holds for a quarter of some seconds spread over the recording."""
    size = max(window_size(recording.header.rate), 2)
    rows = recording.header.rows(channels)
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


class ChannelQuality(NamedTuple):
    channel: str
    amplitude_uv: float
    """RMS in 2–40 Hz."""
    peak_uv: float
    hum_uv: float
    """RMS at 50 or 60 Hz, whichever is larger."""
    status: str
    """`ok`, `flat`, `clipped`, `hum`, `noisy` or `weak`."""


def channel_quality(window: Array, rate: float, channels: Sequence[str]) -> list[ChannelQuality]:
    """From a second or more of (n_channels, n) signal."""
    taper = np.hanning(window.shape[1])
    centred = window - window.mean(axis=1, keepdims=True)
    power = np.abs(np.fft.rfft(centred * taper)) ** 2 * 2 / (len(taper) * np.sum(taper**2))
    frequencies = np.fft.rfftfreq(len(taper), 1 / rate)

    def rms(low: float, high: float) -> Array:
        return np.sqrt(power[:, (frequencies >= low) & (frequencies <= high)].sum(axis=1))

    amplitude = rms(2, 40)
    hum = np.maximum(rms(48, 52), rms(58, 62))
    faults = {
        "flat": is_flat(window),
        "clipped": is_clipped(window),
        "hum": hum > HUM_UV,
        "noisy": amplitude > [NOISY_UV * (2 if is_near_eyes(name) else 1) for name in channels],
        "weak": amplitude < WEAK_UV,
    }
    return [
        ChannelQuality(
            name,
            float(amplitude[row]),
            float(np.ptp(window[row]) / 2),
            float(hum[row]),
            next((fault for fault, found in faults.items() if found[row]), "ok"),
        )
        for row, name in enumerate(channels)
    ]


def steady_quality(signals: Array, rate: float, channels: Sequence[str]) -> list[ChannelQuality]:
    """Medians over each second. A fault counts when it shows in half of them, so that a blink fails no channel."""
    size = window_size(rate)
    starts = range(0, signals.shape[1] - size + 1, size)
    results = []
    for seconds in zip(
        *(channel_quality(signals[:, start : start + size], rate, channels) for start in starts), strict=True
    ):
        faults = Counter(second.status for second in seconds if second.status != "ok")
        amplitude, peak, hum = np.median([second[1:4] for second in seconds], axis=0).tolist()
        status = faults.most_common(1)[0][0] if 2 * faults.total() >= len(seconds) else "ok"
        results.append(ChannelQuality(seconds[0].channel, amplitude, peak, hum, status))
    return results


def bridged_pairs(signals: Array, rate: float, channels: Sequence[str]) -> list[tuple[str, str]]:
    """Electrodes that gel or sweat has joined, from a second or more of (n_channels, n) signal.

    Their electrical distance, the RMS of their difference, is next to nothing: here in 2–40 Hz,
    and under 5% of the median of all pairs.
    """
    frequencies = np.fft.rfftfreq(signals.shape[1], 1 / rate)
    tapered = (signals - signals.mean(axis=1, keepdims=True)) * np.hanning(signals.shape[1])
    spectra = np.fft.rfft(tapered)[:, (frequencies >= 2) & (frequencies <= 40)]
    products = (spectra @ spectra.conj().T).real
    squared = np.diag(products)[:, None] + np.diag(products) - 2 * products
    pairs = list(combinations(np.flatnonzero(~is_flat(signals)).tolist(), 2))
    if len(pairs) < 3:
        return []
    limit = _BRIDGED_SHARE**2 * np.median([squared[pair] for pair in pairs])
    return [(channels[one], channels[other]) for one, other in pairs if squared[one, other] < limit]


def mending(channels: Sequence[ChannelQuality], bridges: Sequence[tuple[str, str]]) -> list[Text]:
    """What a carer should do, the most pressing first."""
    faulty = [own for own in channels if own.status != "ok"]
    if len(faulty) > 2 and 2 * len(faulty) > len(channels) and faulty[0].status != "off-scale":
        return [Text("mend.all")]
    advice = [
        Text(f"mend.{status}", electrodes=tuple(own.channel for own in faulty if own.status == status))
        for status in dict.fromkeys(own.status for own in faulty)
    ]
    return advice + [Text("mend.bridged", electrodes=pair) for pair in bridges]
