"""Measures a stream's sampling rate by the wall clock, from the times at which its blocks of samples arrive."""

from collections import deque

import numpy as np

from cybci.core.signal.rates import RateComparison

RATE_ADVICE = "Set the true rate in the amplifier's own app, or if that is right, check the amplifier's link."
_KEPT_S = 10.0
"""The seconds of the latest arrivals from which the rate is measured."""
_NOTICEABLE_WAIT_S = 0.2


class Arrivals:
    """The times at which a stream's latest blocks of samples arrived, and their sizes."""

    def __init__(self) -> None:
        self._times: deque[float] = deque()
        self._counts: deque[int] = deque()

    def add(self, now: float, count: int) -> None:
        """Notes that a block of `count` samples arrived at the time `now`."""
        self._times.append(now)
        self._counts.append(count)
        while now - self._times[0] > _KEPT_S:
            self._times.popleft()
            self._counts.popleft()

    def compared_with(self, claimed_rate: float) -> RateComparison | None:
        """Returns the stream's claimed rate beside the measured one, or None if no two blocks came within 2 s.

        The measured rate is the median slope between pairs of blocks that are 1 to 2 s apart (a Theil-Sen estimate),
        which is robust to bursts, to a late block and to a single dropout. If all the blocks span less than 2 s, half
        of that span is far enough apart.
        """
        if not self._times:
            return None
        # Pick the latest block at each of 100 moments. If a burst came in pieces, that is nearly always its last piece.
        moments = np.linspace(self._times[0], self._times[-1], 100)
        picked = np.searchsorted(self._times, moments, side="right") - 1
        times, totals = np.array(self._times)[picked], np.cumsum(self._counts)[picked]
        spans = times[:, None] - times
        apart = (spans >= min(1.0, spans.max() / 2)) & (spans > 0) & (spans <= 2)
        if not apart.any():
            return None
        rate = np.median((totals[:, None] - totals)[apart] / spans[apart])
        return RateComparison(claimed=claimed_rate, measured=float(rate), measured_for_s=max(float(spans.max()), 2.0))

    def burst_remark(self) -> str:
        """Returns a warning that samples come in bursts if long waits fill most of the time, or else ""."""
        waits = np.diff(self._times)
        long_waits = waits[waits > _NOTICEABLE_WAIT_S]
        if len(long_waits) < 2 or long_waits.sum() < waits.sum() / 2:
            return ""
        return f"They come in bursts, so a command can be {np.median(long_waits):.1f} s late."
