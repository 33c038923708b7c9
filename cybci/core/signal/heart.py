"""Measures the heart rate from an ECG lead, of either polarity and in any unit.

Beats are the peaks of the signal's envelope in the band of the QRS complex. A stretch of 10 s is *clean* if its peaks
stand out, come evenly and look alike. So a lead that is flat or loose, or that holds only mains hum, gives no rate.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from cybci.core.channels import is_ecg
from cybci.core.recording import Recording
from cybci.core.signal.butterworth import zero_phase_bandpass
from cybci.core.types import Array, IntArray

_QRS_BAND = (8.0, 25.0)
_QRS_S = 0.1
_LEAST_RATE = 60
"""The lowest sampling rate, in Hz, at which heartbeats are looked for in an ECG lead."""
_STRETCH_S = 10
_LEAST_BEATS = 5
_SHORTEST_BEAT_S = 0.25
_LEAST_CONTRAST = 2.5
"""The factor by which the median heartbeat's peak must exceed the lower quartile of the ECG's envelope."""
_MOST_INTERVAL_RATIO = 1.7
"""The highest ratio of the longest heartbeat interval to the shortest at which 10 s of ECG are still used.

A missed or an extra beat makes the ratio 2 or more.
"""
_LEAST_SHAPE_CORRELATION = 0.8
"""The median correlation between a heartbeat's waveform and the mean one that 10 s of ECG must exceed to be used."""
_LEAST_CLEAN_SHARE = 0.25
"""The share of an ECG lead's 10 s stretches that must show clear, even beats for the lead to give a heart rate."""


def heart_rate(recording: Recording) -> float | None:
    """Returns the heart rate in beats a minute, from the ECG lead that has the most clean 10 s stretches.

    A stretch is clean if its beats stand out, come evenly and look alike. The result is None if there is no ECG lead,
    or if under a quarter of that lead's stretches are clean.
    """
    rate = recording.header.rate
    leads = [name for name in recording.header.channels if is_ecg(name)]
    if not leads or rate < _LEAST_RATE:
        return None
    blocks = recording.blocks(leads, round(_STRETCH_S * rate))
    by_lead = zip(*([beat_intervals(lead, rate) for lead in block] for block in blocks), strict=True)
    best_lead = max(by_lead, key=lambda stretches: sum(len(intervals) > 0 for intervals in stretches), default=())
    clean = [intervals for intervals in best_lead if len(intervals)]
    if not clean or len(clean) < _LEAST_CLEAN_SHARE * len(best_lead):
        return None
    return float(60 / np.concatenate(clean).mean())


def beat_intervals(lead: Array, rate: float) -> Array:
    """Returns the seconds between the beats in a stretch of one ECG lead, or an empty array if they are in doubt."""
    no_intervals = np.empty(0)
    if len(lead) < _LEAST_BEATS * _SHORTEST_BEAT_S * rate or not np.ptp(lead):
        return no_intervals
    qrs = zero_phase_bandpass(lead[None], rate, _QRS_BAND, 3)[0]
    half_qrs = round(_QRS_S * rate / 2)
    envelope = np.sqrt(np.convolve(qrs**2, np.hanning(2 * half_qrs + 3), "same"))
    peaks = _peaks(envelope, round(_SHORTEST_BEAT_S * rate))
    if len(peaks) < _LEAST_BEATS:
        return no_intervals
    beats = peaks[envelope[peaks] > 0.5 * np.sort(envelope[peaks])[-_LEAST_BEATS // 2]]
    intervals = np.diff(beats) / rate
    if len(beats) < _LEAST_BEATS or intervals.max() > _MOST_INTERVAL_RATIO * intervals.min():
        return no_intervals
    stand_out = np.median(envelope[beats]) > _LEAST_CONTRAST * np.quantile(envelope, 0.25)
    if stand_out and _shape_correlation(qrs, beats, half_qrs) > _LEAST_SHAPE_CORRELATION:
        return intervals
    return no_intervals


def _peaks(envelope: Array, reach: int) -> IntArray:
    """Returns the indices at which the envelope is highest within ±`reach` samples, away from its two ends."""
    return reach + np.flatnonzero(sliding_window_view(envelope, 2 * reach + 1).argmax(axis=1) == reach)


def _shape_correlation(qrs: Array, beats: IntArray, half_qrs: int) -> float:
    """Returns the median correlation between each beat's waveform and the mean waveform.

    Each beat is first centred on its largest deflection in the lead's main polarity, within `half_qrs` samples.
    """
    around = np.arange(-half_qrs, half_qrs + 1)
    shapes = qrs[beats[:, None] + around]
    polarity = 1 if shapes.max(axis=1).sum() > -shapes.min(axis=1).sum() else -1
    centres = beats + around[(polarity * shapes).argmax(axis=1)]
    shapes = qrs[centres[:, None] + np.arange(-3 * half_qrs, 3 * half_qrs + 1)]
    return float(np.median(np.corrcoef(shapes.mean(axis=0), shapes)[0, 1:]))
