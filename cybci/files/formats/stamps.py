"""Finds a recording's rate and its losses from the time stamps of its samples.

A computer stamps samples as they reach it, so stamps jitter, come in bursts, repeat and step back. A sample's *delay*
is its stamp less its place over the rate. Jitter raises the delay and gives it back; a loss raises it for good.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from cybci.core.types import Array

USUAL_RATES = (100, 125, 128, 160, 200, 220, 250, 256, 300, 500, 512, 600, 1000, 1024, 1200, 2000, 2048, 2400, 4800)
_NEAR = 0.005
"""An amplifier's clock and the computer's differ by less than this."""
_WINDOW_S = 3.0
_LONG_S = 10.0
_RESET_S = 1.0
_UNIX_S = (6e8, 4e9)


@dataclass(frozen=True)
class Timing:
    rate: float
    """The usual or whole rate that the stamps cannot be told from, or else theirs."""
    losses: dict[int, float]
    """For the index of each sample that follows a break, the seconds lost; negative where the clock was set back."""
    steady: Array
    """Each sample's time, with the jitter taken out."""


def unix_time(stamp: str | float) -> datetime | None:
    """From seconds, milliseconds or microseconds; None for any other number."""
    with suppress(ValueError):
        for seconds in (float(stamp) / 10**power for power in (0, 3, 6, 9)):
            if _UNIX_S[0] < seconds < _UNIX_S[1]:
                return datetime.fromtimestamp(seconds).astimezone()
    return None


def fitted_timing(stamps: Array, stated: float | None = None) -> Timing:
    """`stamps` are finite seconds, of which some go forward."""
    elapsed = stamps - stamps[0]
    known = [stated, *USUAL_RATES] if stated else list(USUAL_RATES)
    period = _rough_period(elapsed, known)
    for _ in range(2):
        jitter, jumps = _lasting_jumps(elapsed, period)
        parts = np.split(elapsed, list(jumps))
        period = _slope(parts) or period
    is_clean = jitter < period / 2
    rate = _known_rate(1 / period, known, _NEAR / 5 if is_clean else _NEAR) or round(1 / period, 4)
    if abs(rate - round(rate)) <= rate * max(jitter / (period * len(stamps)), 1e-4):
        rate = round(rate)
    lines = [part.mean() + (_slope([part]) or period) * _places(part) for part in parts]
    losses = {index: jump for index, jump in jumps.items() if not -_RESET_S < jump < 0}
    return Timing(float(rate), losses, np.maximum.accumulate(np.concatenate(lines)) + stamps[0])


def _known_rate(rate: float, known: Sequence[float], tolerance: float) -> float | None:
    return next((usual for usual in known if abs(rate / usual - 1) < tolerance), None)


def _rough_period(elapsed: Array, known: Sequence[float]) -> float:
    """The mean of the short steps is right where the long ones are losses, and the long-run pace where they are not."""
    steps = np.diff(elapsed)
    is_short = np.abs(steps) <= 1.7 * np.quantile(steps[steps > 0], 0.9)
    short = float(steps[is_short].mean())
    lag = int(np.clip(_LONG_S / short if short > 0 else np.inf, 1, max(1, len(steps) // 3)))
    long = float(np.median(elapsed[lag:] - elapsed[:-lag])) / lag
    in_bursts = np.mean(steps <= 0) > 0.1
    periods = [period for period in ((long, short) if in_bursts else (short, long)) if period > 0]
    if usual := next(filter(None, (_known_rate(1 / period, known, _NEAR) for period in periods)), None):
        return 1 / usual
    are_rare = np.sum(~is_short) < len(steps) * short / _WINDOW_S + 2
    return (periods[0] if are_rare or in_bursts else periods[-1]) if periods else float(steps[steps > 0].min())


def _lasting_jumps(elapsed: Array, period: float) -> tuple[float, dict[int, float]]:
    """(How much delay is usually given back within seconds, each jump beyond that which is not given back)."""
    delays = elapsed - period * np.arange(len(elapsed))
    near = max(2, round(_WINDOW_S / period))
    windows = np.array_split(delays, max(1, len(delays) // near))
    jitter = float(
        np.quantile([np.max(np.maximum.accumulate(window) - window) for window in windows], 0.75, method="lower")
    )
    is_to_the_ms = np.allclose(1000 * elapsed, np.rint(1000 * elapsed), rtol=0, atol=1e-3)
    least = max(0.7 * period, 1.5 * min(jitter, _RESET_S), 0.0015 * is_to_the_ms)
    jumps: dict[int, float] = {}
    since = 0
    for index in (np.flatnonzero(np.abs(np.diff(delays)) > least) + 1).tolist():
        step = float(delays[index] - delays[index - 1])
        before = delays[max(since, index - near) : index]
        if step > 0:
            lasting = _settled_level(delays[index:], near, least) - float(np.quantile(before, 0.1))
        else:
            lasting = float(np.median(delays[index : index + near]) - np.median(before))
        if np.sign(step) * lasting > max(abs(step) / 2, least):
            jumps[index] = min(step, lasting, key=abs)
            since = index
    return jitter, jumps


def _settled_level(delays: Array, near: int, least: float) -> float:
    """Where the delay stops falling, as a backlog drains; −∞ if it is still falling at the end."""
    level = float(np.quantile(delays[:near], 0.1))
    for start in range(near, len(delays) - near + 1, near):
        following = float(np.quantile(delays[start : start + near], 0.1))
        if following > level - least / 2:
            return level
        level = following
    return level if len(delays) < 2 * near else -np.inf


def _places(part: Array) -> Array:
    """Counted from its middle."""
    return np.arange(len(part)) - (len(part) - 1) / 2


def _slope(parts: Sequence[Array]) -> float | None:
    """The least-squares step from one sample to the next, with a level of its own for each part."""
    places = [_places(part) for part in parts]
    spread = sum(float(centred @ centred) for centred in places)
    slope = sum(float(centred @ part) for centred, part in zip(places, parts, strict=True)) / spread if spread else 0.0
    return slope if slope > 0 else None
