"""The estimation of a recording's sampling rate and its lost samples from the time stamps of its samples.

A computer stamps samples as they reach it, so stamps jitter, come in bursts, repeat and step back. The *delay* of
sample i is stamp[i] − i / rate. Jitter raises the delay only for a moment, whereas a loss raises it for good.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from cybci.core.types import Array

USUAL_RATES = (100, 125, 128, 160, 200, 220, 250, 256, 300, 500, 512, 600, 1000, 1024, 1200, 2000, 2048, 2400, 4800)
_RATE_TOLERANCE = 0.005
"""The largest relative difference that is expected between the rates of an amplifier's clock and the computer's."""
_WINDOW_S = 3.0
"""The seconds within which time stamps that come late must catch up, to count as jitter and not as lost samples."""
_LONG_LAG_S = 10.0
"""The span in seconds over which the long-run interval between samples is measured from their time stamps."""
_RESET_S = 1.0
"""The smallest step back in the time stamps, in seconds, that counts as a reset of the clock and not as jitter."""
_LEAST_CHUNKS = 20
"""The number of evenly spaced jumps in the time stamps from which they may be the ends of chunks, and no losses."""
_UNIX_RANGE_S = (6e8, 4e9)
"""The range of numbers that are taken for Unix times: from 1989 to 2096."""


@dataclass(frozen=True)
class Timing:
    """The sampling rate and the losses of samples that a recording's time stamps show."""

    rate: float
    """The sampling rate in Hz. It is rounded to a usual or a whole rate if the stamps are consistent with that."""
    losses: dict[int, float]
    """The seconds of signal lost at each loss, by the index of the first sample after it.

    A value is negative if the clock was set back there.
    """
    dejittered: Array
    """Each sample's time stamp in seconds, with the jitter removed. It is empty if the recording has no stamps."""
    jitter_s: float = 0.0
    """The seconds by which the time stamps commonly come late."""


def unix_seconds(stamps: Array) -> Array | None:
    """Converts Unix stamps in seconds, milliseconds or smaller units to seconds. Returns None for other stamps."""
    moment = unix_time(stamps[0])
    if moment is None:
        return None
    return stamps / 10 ** round(np.log10(stamps[0] / moment.timestamp()))


def unix_time(stamp: str | float) -> datetime | None:
    """Returns the local time for a Unix stamp in s, ms, µs or ns, or None if the number is no such stamp."""
    with suppress(ValueError):
        for seconds in (float(stamp) / 10**power for power in (0, 3, 6, 9)):
            if _UNIX_RANGE_S[0] < seconds < _UNIX_RANGE_S[1]:
                return datetime.fromtimestamp(seconds).astimezone()
    return None


def fitted_timing(stamps: Array, stated: float | None = None) -> Timing:
    """Estimates the sampling rate, the lost samples and the dejittered times from one time stamp for each sample.

    `stamps` are finite seconds, of which at least one is later than the one before. `stated` is the rate that the file
    claims, which is preferred if it fits. The stamps are split at their lasting jumps, and the sampling period is the
    least-squares slope that the parts share.
    """
    elapsed = stamps - stamps[0]
    known_rates: list[float] = list(USUAL_RATES)
    if stated:
        known_rates.insert(0, stated)
    period = _rough_period(elapsed, known_rates)
    for _ in range(2):
        jitter, jumps = _lasting_jumps(elapsed, period)
        parts = np.split(elapsed, list(jumps))
        period = _fitted_period(parts) or period
    if _divide_chunks(jumps, period, len(stamps)):
        return fitted_timing(np.concatenate([np.full(len(part), part[-1]) for part in parts]) + stamps[0], stated)
    is_clean = jitter < period / 2
    tolerance = _RATE_TOLERANCE / 5 if is_clean else _RATE_TOLERANCE
    rate = _known_rate(1 / period, known_rates, tolerance) or round(1 / period, 4)
    if abs(rate - round(rate)) <= rate * max(jitter / (period * len(stamps)), 1e-4):
        rate = round(rate)
    fitted_lines = [part.mean() + (_fitted_period([part]) or period) * _centred_indices(part) for part in parts]
    losses = {index: jump for index, jump in jumps.items() if not -_RESET_S < jump < 0}
    return Timing(float(rate), losses, np.maximum.accumulate(np.concatenate(fitted_lines)) + stamps[0], jitter)


def _divide_chunks(jumps: dict[int, float], period: float, n_stamps: int) -> bool:
    """Returns whether the `jumps` in a recording's time stamps, in seconds by sample index, are no losses of samples.

    LSL stamps only the last sample of a chunk, and dates the others back at the rate that the stream claims. If the
    true rate is lower, the stamps jump after every chunk. Such jumps are evenly spaced, and either take up much of the
    time or are no whole numbers of the sampling `period`.
    """
    if len(jumps) < _LEAST_CHUNKS:
        return False
    lower, middle, upper = np.quantile(np.diff(list(jumps)), (0.25, 0.5, 0.75))
    is_throughout = len(jumps) * middle > n_stamps / 2
    periods = np.array(list(jumps.values())) / period
    are_whole = np.median(np.abs(periods - np.rint(periods))) < 0.05
    is_small_share = len(jumps) * np.median(periods) < n_stamps / 10
    return bool(upper - lower <= middle / 2 and is_throughout and not (are_whole and is_small_share))


def _known_rate(rate: float, known: Sequence[float], tolerance: float) -> float | None:
    """Returns the first of the `known` rates that is within this relative tolerance of `rate`, or None."""
    return next((usual for usual in known if abs(rate / usual - 1) < tolerance), None)


def _rough_period(elapsed: Array, known: Sequence[float]) -> float:
    """Returns a first estimate of the sampling period, from each sample's seconds since the first.

    There are two candidates. The mean of the short steps between time stamps is right if the long steps are lost
    samples. The average step over about 10 s is right if the long steps are only pauses between bursts of samples. A
    candidate that matches one of the `known` sampling rates wins.
    """
    steps = np.diff(elapsed)
    is_short = np.abs(steps) <= 1.7 * np.quantile(steps[steps > 0], 0.9)
    short_period = float(steps[is_short].mean())
    steps_in_long_lag = _LONG_LAG_S / short_period if short_period > 0 else np.inf
    lag = int(np.clip(steps_in_long_lag, 1, max(1, len(steps) // 3)))
    long_run_period = float(np.median(elapsed[lag:] - elapsed[:-lag])) / lag
    in_bursts = np.mean(steps <= 0) > 0.1
    candidates = (long_run_period, short_period) if in_bursts else (short_period, long_run_period)
    periods = [period for period in candidates if period > 0]
    for period in periods:
        usual = _known_rate(1 / period, known, _RATE_TOLERANCE)
        if usual:
            return 1 / usual
    if not periods:
        return float(steps[steps > 0].min())
    long_steps_are_rare = np.sum(~is_short) < len(steps) * short_period / _WINDOW_S + 2
    if long_steps_are_rare or in_bursts:
        return periods[0]
    return periods[-1]


def _lasting_jumps(elapsed: Array, period: float) -> tuple[float, dict[int, float]]:
    """Returns the jitter of the time stamps, and each lasting jump in their delay by sample index, both in seconds.

    The delay of sample i is `elapsed[i]` − i · `period`. The jitter is the upper quartile, over windows of 3 s, of the
    largest fall in the delay. A jump is a step in the delay that is clearly larger than the jitter, and of which more
    than half remains afterwards.
    """
    delays = elapsed - period * np.arange(len(elapsed))
    window_samples = max(2, round(_WINDOW_S / period))
    windows = np.array_split(delays, max(1, len(delays) // window_samples))
    jitter = float(
        np.quantile([np.max(np.maximum.accumulate(window) - window) for window in windows], 0.75, method="lower")
    )
    is_rounded_to_ms = np.allclose(1000 * elapsed, np.rint(1000 * elapsed), rtol=0, atol=1e-3)
    least_jump_s = max(0.7 * period, 1.5 * min(jitter, _RESET_S), 0.0015 * is_rounded_to_ms)
    jumps: dict[int, float] = {}
    last_jump = 0
    for index in (np.flatnonzero(np.abs(np.diff(delays)) > least_jump_s) + 1).tolist():
        step = float(delays[index] - delays[index - 1])
        before = delays[max(last_jump, index - window_samples) : index]
        if step > 0:
            lasting = _settled_level(delays[index:], window_samples, least_jump_s) - float(np.quantile(before, 0.1))
        else:
            lasting = float(np.median(delays[index : index + window_samples]) - np.median(before))
        if np.sign(step) * lasting > max(abs(step) / 2, least_jump_s):
            jumps[index] = min(step, lasting, key=abs)
            last_jump = index
    return jitter, jumps


def _settled_level(delays: Array, window_samples: int, least_jump_s: float) -> float:
    """Returns the value at which the time stamps' `delays` stop falling, as a backlog of late samples drains.

    A delay is how far a sample's stamp lies behind its nominal time, in seconds. The result is −∞ if the delays still
    fall at the end.
    """
    level = float(np.quantile(delays[:window_samples], 0.1))
    for start in range(window_samples, len(delays) - window_samples + 1, window_samples):
        following = float(np.quantile(delays[start : start + window_samples], 0.1))
        if following > level - least_jump_s / 2:
            return level
        level = following
    if len(delays) < 2 * window_samples:  # There is no second window to compare with.
        return level
    return -np.inf


def _centred_indices(part: Array) -> Array:
    """Returns the index of each element of the array `part`, counted from its middle, so that the mean index is 0."""
    return np.arange(len(part)) - (len(part) - 1) / 2


def _fitted_period(parts: Sequence[Array]) -> float | None:
    """Returns the sampling period as the least-squares slope of time stamps over sample indices.

    Each of `parts` holds the stamps between two jumps of the clock. All parts share the slope, and each has its own
    intercept. The result is None if the slope is not positive.
    """
    indices = [_centred_indices(part) for part in parts]
    spread = sum(float(centred @ centred) for centred in indices)
    if not spread:
        return None
    slope = sum(float(centred @ part) for centred, part in zip(indices, parts, strict=True)) / spread
    return slope if slope > 0 else None
