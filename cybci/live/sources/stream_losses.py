"""Finds the samples that a live stream has lost, from its packet counter and its time stamps."""

import math

import numpy as np

from cybci.core.signal.counters import PacketCounter
from cybci.core.types import Array
from cybci.live.sources.delays import Delays

_LEARNT_AFTER_S = 1.0
"""The seconds of signal from which the unit of a stream's time stamps is learnt, and whether they are exact."""
_EXACT_SHARE = 0.02
"""The share of a sampling period by which an exact time stamp may miss a whole number of periods after the last."""


class _SenderClock:
    """Converts a stream's time stamps to seconds, whether they count seconds, milliseconds or a smaller unit.

    The unit is the power of 1000 by which the stamps outrun the wall clock in the stream's first second.
    """

    def __init__(self, rate: float) -> None:
        self._rate = rate
        self._units_per_second = 1.0
        self._is_unit_known = False
        self._exact_steps = 0
        self._was_ever_inexact = False
        self.restart()

    def restart(self) -> None:
        """Forgets the last stamp, after samples have been dropped on purpose."""
        self._last_stamp: float | None = None
        self._first_stamp = self._first_arrival = self._elapsed_s = 0.0
        self._samples = 0

    @property
    def is_exact(self) -> bool:
        """Whether the stamps have always been whole sampling periods apart, so that they count the samples.

        That holds for an amplifier's own clock, and not for stamps that a computer gives to samples as they arrive.
        """
        return not self._was_ever_inexact and self._exact_steps >= _LEARNT_AFTER_S * self._rate

    def seconds(self, stamps: Array, now: float) -> Array:
        """Returns the seconds since the first stamp for each of the next `stamps`, which arrived at the time `now`."""
        if self._last_stamp is None:
            self._last_stamp = self._first_stamp = float(stamps[0])
            self._first_arrival = now
        self._samples += len(stamps)
        if not self._is_unit_known:
            expected_s = max(now - self._first_arrival, self._samples / self._rate)
            pace = max(1.0, (stamps[-1] - self._first_stamp) / expected_s)
            self._units_per_second = 1000.0 ** round(math.log(min(pace, 1e9), 1000))
            self._is_unit_known = self._samples >= _LEARNT_AFTER_S * self._rate
        steps_s = np.diff(stamps, prepend=self._last_stamp) / self._units_per_second
        self._last_stamp = float(stamps[-1])
        periods = steps_s * self._rate
        self._was_ever_inexact |= not np.all(np.abs(periods - np.rint(periods)) < _EXACT_SHARE)
        self._exact_steps += int(np.count_nonzero(periods > 0.5))
        seconds = self._elapsed_s + np.cumsum(steps_s)
        self._elapsed_s = float(seconds[-1])
        return seconds


class LossFinder:
    """Follows a stream's samples as they arrive, and tells where samples were lost among them.

    A packet counter shows every short loss, and so do exact time stamps. Other stamps show only a long loss, which is
    also the one that a counter misses, because it wraps around.
    """

    def __init__(self, rate: float) -> None:
        self._rate = rate
        self._counter = PacketCounter()
        self._clock = _SenderClock(rate)
        self.restart()

    def restart(self) -> None:
        """Starts anew, so that the samples that were dropped before a run do not count as lost."""
        self._counter.restart()
        self._clock.restart()
        self._stamp_delays = Delays(self._rate)
        self._arrival_delays = Delays(self._rate)
        self._losses: dict[int, float] = {}
        self._unsettled_samples = 0

    @property
    def is_behind(self) -> bool:
        """Whether the latest sample is much later than usual, because a burst is incomplete or samples were lost."""
        return self._stamp_delays.is_behind or self._arrival_delays.is_behind

    def add(self, stamps: Array, counts: Array | None, now: float) -> None:
        """Adds samples that arrived at the time `now`, given their time stamps and any packet counter's values."""
        seconds = self._clock.seconds(stamps, now)
        if counts is None and self._clock.is_exact:
            counts = np.rint(seconds * self._rate)
        lost_before = np.zeros(len(stamps))
        if counts is not None:
            for index, lost in self._counter.lost_samples(counts).items():
                lost_before[index] = lost
                self._losses[self._unsettled_samples + index] = lost / self._rate
        self._unsettled_samples += len(stamps)
        self._stamp_delays.add(seconds, lost_before)
        self._arrival_delays.add(np.full(len(stamps), now), lost_before)

    def settle(self) -> dict[int, float]:
        """Returns the seconds lost in each loss, by the index of the next sample among those added since last time."""
        losses = self._losses
        self._losses, self._unsettled_samples = {}, 0
        uncounted = self._stamp_delays.settle()
        if uncounted is not None:
            losses[uncounted.next_sample] = losses.get(uncounted.next_sample, 0.0) + uncounted.seconds
        self._arrival_delays.settle()  # Late arrival alone is not a loss. The live loop deals with late samples.
        return losses
