"""The heart rate from an ECG lead, of either polarity and in any unit.

Beats are the peaks of the signal's envelope in the band of the QRS complex. A stretch counts only if its peaks
stand out, come evenly and look alike, so a lead that is flat, loose or only humming gives no rate.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from cybci.core.channels import is_ecg
from cybci.core.recording import Recording
from cybci.core.signal.butterworth import both_ways
from cybci.core.types import Array, IntArray

_QRS_BAND = (8.0, 25.0)
_QRS_S = 0.1
_LEAST_RATE = 60
_STRETCH_S = 10
_LEAST_BEATS = 5
_SHORTEST_BEAT_S = 0.25
_LEAST_CONTRAST = 2.5
_MOST_UNEVEN = 1.7
"""The longest interval over the shortest. A missed beat or an extra one makes it 2 or more."""
_LEAST_LIKENESS = 0.8
_LEAST_SHARE = 0.25


def heart_rate(recording: Recording) -> float | None:
    """Beats a minute, by the ECG lead with most clean stretches. None unless a quarter of the stretches are clean."""
    rate = recording.header.rate
    leads = [name for name in recording.header.channels if is_ecg(name)]
    if not leads or rate < _LEAST_RATE:
        return None
    blocks = recording.blocks(leads, round(_STRETCH_S * rate))
    by_lead = zip(*([beat_intervals(lead, rate) for lead in block] for block in blocks), strict=True)
    best = max(by_lead, key=lambda stretches: sum(len(own) > 0 for own in stretches), default=())
    clean = [own for own in best if len(own)]
    if not clean or len(clean) < _LEAST_SHARE * len(best):
        return None
    return float(60 / np.concatenate(clean).mean())


def beat_intervals(lead: Array, rate: float) -> Array:
    """The seconds between the beats in some seconds of one lead; none where they are in doubt."""
    none = np.empty(0)
    if len(lead) < _LEAST_BEATS * _SHORTEST_BEAT_S * rate or not np.ptp(lead):
        return none
    qrs = both_ways(lead[None], rate, _QRS_BAND, 3)[0]
    half = round(_QRS_S * rate / 2)
    envelope = np.sqrt(np.convolve(qrs**2, np.hanning(2 * half + 3), "same"))
    peaks = _peaks(envelope, round(_SHORTEST_BEAT_S * rate))
    if len(peaks) < _LEAST_BEATS:
        return none
    beats = peaks[envelope[peaks] > 0.5 * np.sort(envelope[peaks])[-_LEAST_BEATS // 2]]
    intervals = np.diff(beats) / rate
    if len(beats) < _LEAST_BEATS or intervals.max() > _MOST_UNEVEN * intervals.min():
        return none
    stand_out = np.median(envelope[beats]) > _LEAST_CONTRAST * np.quantile(envelope, 0.25)
    return intervals if stand_out and _likeness(qrs, beats, half) > _LEAST_LIKENESS else none


def _peaks(envelope: Array, reach: int) -> IntArray:
    """The places that are the highest within `reach` samples, and that far from the ends."""
    return reach + np.flatnonzero(sliding_window_view(envelope, 2 * reach + 1).argmax(axis=1) == reach)


def _likeness(qrs: Array, beats: IntArray, half: int) -> float:
    """The median correlation of a beat with the mean beat, each centred on its swing in the lead's main direction."""
    around = np.arange(-half, half + 1)
    shapes = qrs[beats[:, None] + around]
    direction = 1 if shapes.max(axis=1).sum() > -shapes.min(axis=1).sum() else -1
    centres = beats + around[(direction * shapes).argmax(axis=1)]
    shapes = qrs[centres[:, None] + np.arange(-3 * half, 3 * half + 1)]
    return float(np.median(np.corrcoef(shapes.mean(axis=0), shapes)[0, 1:]))
