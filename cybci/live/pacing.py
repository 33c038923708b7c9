"""Judges, by the wall clock, whether samples are fresh. Few amplifiers count their samples, so only this can tell."""

from dataclasses import dataclass

LATE_S = 0.4
"""Samples that arrive this much later than the stream's usual delay are stale, or others were lost before them."""
LONGEST_BLOCK_S = 0.75
_CAUGHT_UP_S = 0.1
_SETTLED_S = 0.25
RATE_TOLERANCE = 0.05


@dataclass
class _Backlog:
    since: float
    lag_s: float


class Pace:
    """`fresh` says of each block whether it may be decoded. After a run of stale ones, `lost_s` is what never came."""

    def __init__(self, rate: float) -> None:
        self._rate = rate
        self._first: tuple[float, int] | None = None
        self._latest = (0.0, 0)
        self._delay = 0.0
        self._backlog: _Backlog | None = None
        self.lag_s = 0.0
        self.lost_s = 0.0

    def fresh(self, now: float, position: int, count: int) -> bool:
        """`position` includes the `count` samples that have just arrived."""
        delay = now - position / self._rate
        if self._first is None:
            self._first = (now, position)
            self._delay = delay
        if self._backlog is None:  # No amplifier keeps its nominal rate, so the usual delay may creep.
            self._delay += RATE_TOLERANCE * count / self._rate
        self._delay = min(self._delay, delay)
        self._latest = (now, position)
        self.lag_s = delay - self._delay
        if count > LONGEST_BLOCK_S * self._rate or (self._backlog is None and self.lag_s > LATE_S):
            self._backlog = _Backlog(now, self.lag_s)
        elif self._backlog:
            self._follow(self._backlog, now)
        return self._backlog is None

    def _follow(self, backlog: _Backlog, now: float) -> None:
        """Ends the backlog once the lag is gone, or has stopped shrinking.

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
            self._delay += self.lag_s

    @property
    def effective_rate(self) -> float | None:
        """Samples a second by the wall clock; None until there is a second to judge by."""
        if self._first is None or (seconds := self._latest[0] - self._first[0]) < 1:
            return None
        return (self._latest[1] - self._first[1]) / seconds
