"""Checks the signal quality of each channel, and says how to mend a poor one."""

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
"""The peak-to-peak amplitude under which a channel is flat."""
WEAK_UV = 0.5
"""The RMS amplitude in 2–40 Hz under which a channel is weak."""
NOISY_UV = 100.0
"""The RMS amplitude in 2–40 Hz over which a channel is noisy. Channels near the eyes are allowed twice as much."""
HUM_UV = 30.0
"""The RMS amplitude at the mains frequency over which a channel has too much hum."""
_CLIPPED_SHARE = 0.05
"""The share of its samples that a channel must spend at its highest or lowest value to count as clipped."""
_FAULTY_SHARE = 0.25
"""The share of a recording for which a channel must be flat or clipped to be faulty."""
_SECONDS_LOOKED_AT = 24
_BRIDGED_SHARE = 0.05
"""The share of the median electrical distance under which two electrodes count as bridged by gel or sweat.

A pair's electrical distance is the RMS of the difference of its channels, and the median is over all pairs.
"""


def is_flat(window: Array) -> BoolArray:
    """Returns, for each channel of an (n_channels, n) window, whether it spans less than 0.1 µV."""
    return np.ptp(window, axis=1) < FLAT_UV


def is_clipped(window: Array) -> BoolArray:
    """Returns, for each channel of an (n_channels, n) window, whether it is clipped.

    A clipped channel is not flat, but stays at its highest or lowest value for over 5% of the window.
    """
    extreme = (window == window.max(axis=1, keepdims=True)) | (window == window.min(axis=1, keepdims=True))
    return (np.mean(extreme[:, 1:] & (np.diff(window) == 0), axis=1) > _CLIPPED_SHARE) & ~is_flat(window)


def faulty_channels(recording: Recording, channels: Sequence[str]) -> dict[str, str]:
    """Returns the channels that are `flat` or `clipped` for a quarter of a recording or more, each with its fault.

    Only 24 one-second windows, spread evenly over the recording, are looked at.
    """
    size = max(window_size(recording.header.rate), 2)
    rows = recording.header.rows(channels)
    if len(recording.samples) < size or not channels:
        return {}
    starts = np.unique(np.linspace(0, len(recording.samples) - size, _SECONDS_LOOKED_AT).astype(int))
    windows = [recording.samples.read(start, start + size, rows) for start in starts.tolist()]
    # A window in which every channel is flat is a dropout of the amplifier, and says nothing about one electrode.
    live = [window for window in windows if not is_flat(window).all()] or windows
    flat, clipped = (np.mean([test(window) for window in live], axis=0) for test in (is_flat, is_clipped))
    faults = {}
    for name, flat_share, clipped_share in zip(channels, flat, clipped, strict=True):
        if flat_share + clipped_share >= _FAULTY_SHARE:
            faults[name] = "flat" if flat_share > clipped_share else "clipped"
    return faults


class ChannelQuality(NamedTuple):
    """The signal quality of one channel."""

    channel: str
    amplitude_uv: float
    """The channel's RMS amplitude in 2–40 Hz."""
    peak_uv: float
    """Half of the peak-to-peak amplitude of the unfiltered signal."""
    hum_uv: float
    """The channel's mains hum: its RMS amplitude at 50 or 60 Hz, whichever is larger."""
    status: str
    """The verdict on the channel: `ok`, `flat`, `clipped`, `hum`, `noisy`, `weak` or `off-scale`.

    `off-scale` means that the amplifier's test signal has the wrong size on this channel.
    """


def channel_quality(window: Array, rate: float, channels: Sequence[str]) -> list[ChannelQuality]:
    """Returns the quality of each channel in a second or more of (n_channels, n) signal, in µV."""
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
            channel=name,
            amplitude_uv=float(amplitude[row]),
            peak_uv=float(np.ptp(window[row]) / 2),
            hum_uv=float(hum[row]),
            status=next((fault for fault, is_faulty in faults.items() if is_faulty[row]), "ok"),
        )
        for row, name in enumerate(channels)
    ]


def steady_quality(signals: Array, rate: float, channels: Sequence[str]) -> list[ChannelQuality]:
    """Returns the quality of each channel over several seconds of (n_channels, n) signal, in µV.

    Each second is judged by itself, and the amplitudes are medians over the seconds. A channel is faulty only if at
    least half of its seconds are, so that a blink fails no channel.
    """
    size = window_size(rate)
    starts = range(0, signals.shape[1] - size + 1, size)
    by_second = [channel_quality(signals[:, start : start + size], rate, channels) for start in starts]
    results = []
    for seconds in zip(*by_second, strict=True):
        faults = Counter(second.status for second in seconds if second.status != "ok")
        amplitudes = [(second.amplitude_uv, second.peak_uv, second.hum_uv) for second in seconds]
        amplitude, peak, hum = np.median(amplitudes, axis=0).tolist()
        status = "ok"
        if 2 * faults.total() >= len(seconds):
            status = faults.most_common(1)[0][0]
        results.append(ChannelQuality(seconds[0].channel, amplitude, peak, hum, status))
    return results


def bridged_pairs(signals: Array, rate: float, channels: Sequence[str]) -> list[tuple[str, str]]:
    """Returns the pairs of electrodes that gel or sweat has bridged, from a second or more of (n_channels, n) signal.

    A pair's electrical distance is the RMS of the difference of its channels, here in 2–40 Hz. A pair is bridged if
    that is under 5% of the median over all pairs. Flat channels are left out.
    """
    frequencies = np.fft.rfftfreq(signals.shape[1], 1 / rate)
    tapered = (signals - signals.mean(axis=1, keepdims=True)) * np.hanning(signals.shape[1])
    spectra = np.fft.rfft(tapered)[:, (frequencies >= 2) & (frequencies <= 40)]
    products = (spectra @ spectra.conj().T).real
    squared_distances = np.diag(products)[:, None] + np.diag(products) - 2 * products
    pairs = list(combinations(np.flatnonzero(~is_flat(signals)).tolist(), 2))
    if len(pairs) < 3:
        return []
    limit = _BRIDGED_SHARE**2 * np.median([squared_distances[pair] for pair in pairs])
    return [(channels[one], channels[other]) for one, other in pairs if squared_distances[one, other] < limit]


def electrode_advice(channels: Sequence[ChannelQuality], bridges: Sequence[tuple[str, str]]) -> list[Text]:
    """Returns what a pilot's carer should do about faulty channels and bridged electrodes, the most pressing first.

    If most channels are faulty, there is one piece of advice for the whole cap.
    """
    faulty = [quality for quality in channels if quality.status != "ok"]
    if len(faulty) > 2 and 2 * len(faulty) > len(channels) and faulty[0].status != "off-scale":
        return [Text("mend.all")]
    advice = [
        Text(f"mend.{status}", electrodes=tuple(quality.channel for quality in faulty if quality.status == status))
        for status in dict.fromkeys(quality.status for quality in faulty)
    ]
    return advice + [Text("mend.bridged", electrodes=pair) for pair in bridges]
