"""Judges by the wall clock whether an amplifier's samples arrive on time.

Few amplifiers number their samples, so the wall clock is often the only sign that some are late or lost.
"""

from dataclasses import dataclass
from typing import NamedTuple

LATE_S = 0.4
"""The seconds by which samples may arrive later than usual before they count as too late to decode."""
LONGEST_BLOCK_S = 0.75
"""The seconds in the longest block of samples that may be decoded. The first samples of a longer block are too old."""
_CAUGHT_UP_S = 0.1
"""The lag, in seconds beyond the stream's usual delay, below which a stream that fell behind has caught up."""
_SETTLED_S = 0.25
"""The seconds for which a late stream must fail to catch up before its lag is put down to lost samples."""
RATE_TOLERANCE = 0.05
"""The share by which an amplifier may run slower than its nominal rate without seeming to fall behind."""


@dataclass
class _Backlog:
    """A spell in which blocks of samples arrive too late to be decoded.

    `since` is the time at which the spell began or the stream's lag last shrank, and `lag_s` is the lag at that time.
    """

    since: float
    lag_s: float


class _Arrival(NamedTuple):
    """The time on the wall clock at which a block arrived, and the number of samples received by then."""

    time: float
    position: int


class Pace:
    """Tracks how late a stream's blocks arrive, and so whether each is fresh enough to be decoded.

    A block's *delay* is its time of arrival less the duration of all the samples received so far, and its *lag* is the
    excess over the usual delay.
    """

    def __init__(self, rate: float) -> None:
        self._rate = rate
        self._first: _Arrival | None = None
        self._latest = _Arrival(0.0, 0)
        self._usual_delay = 0.0
        self._backlog: _Backlog | None = None
        self.lag_s = 0.0
        """The seconds by which the latest block of samples arrived later than is usual for this stream."""
        self.lost_s = 0.0
        """The seconds of signal that never arrived during the last completed spell of late samples."""

    def fresh(self, now: float, position: int, count: int) -> bool:
        """Notes that a block of `count` samples arrived at `now`, and returns whether it may be decoded.

        `position` is the number of samples received so far, including this block.
        """
        delay = now - position / self._rate
        if self._first is None:
            self._first = _Arrival(now, position)
            self._usual_delay = delay
        if self._backlog is None:
            # No amplifier keeps exactly to its nominal rate, so the usual delay is allowed to rise slowly.
            self._usual_delay += RATE_TOLERANCE * count / self._rate
        self._usual_delay = min(self._usual_delay, delay)
        self._latest = _Arrival(now, position)
        self.lag_s = delay - self._usual_delay
        is_too_long = count > LONGEST_BLOCK_S * self._rate
        has_fallen_behind = self._backlog is None and self.lag_s > LATE_S
        if is_too_long or has_fallen_behind:
            self._backlog = _Backlog(now, self.lag_s)
        elif self._backlog:
            self._update_backlog(self._backlog, now)
        return self._backlog is None

    def _update_backlog(self, backlog: _Backlog, now: float) -> None:
        """Ends the `backlog`, a spell of late samples, once the stream's lag is gone or has stopped shrinking.

        Samples that were only delayed arrive in a burst, so the lag falls. A lag that stays means that they were lost.
        """
        if self.lag_s < _CAUGHT_UP_S:
            self._backlog = None
            self.lost_s = 0.0
        elif self.lag_s < backlog.lag_s - _CAUGHT_UP_S / 2:
            self._backlog = _Backlog(now, self.lag_s)
        elif now - backlog.since > _SETTLED_S:
            self._backlog = None
            self.lost_s = self.lag_s
            self._usual_delay += self.lag_s

    @property
    def effective_rate(self) -> float | None:
        """The number of samples that have arrived per second of wall-clock time, or None in the first second."""
        if self._first is None:
            return None
        seconds = self._latest.time - self._first.time
        if seconds < 1:
            return None
        return (self._latest.position - self._first.position) / seconds
