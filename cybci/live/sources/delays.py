"""Finds lost samples in a live stream, by comparing the number of samples with the time that has passed.

The *delay* of sample i is time[i] − i / rate. In a stream that comes in bursts, the delay rises between bursts and
falls back within each. After a loss it stays higher. `files/formats/stamps.py` applies the same idea to recordings.
"""

from typing import NamedTuple

import numpy as np

from cybci.core.types import Array
from cybci.live.pacing import RATE_TOLERANCE

LEAST_LOSS_S = 0.25
"""The smallest rise in a stream's delay, in seconds, that counts as lost samples. A smaller rise may be jitter."""


class Dropout(NamedTuple):
    """A place in a stream where samples were lost."""

    next_sample: int
    """The index of the first sample after the loss."""
    seconds: float
    """The length of the signal that was lost."""


class Delays:
    """Tracks the delay of a stream's samples on one clock: the sender's time stamps, or the times of arrival."""

    def __init__(self, rate: float) -> None:
        self._rate = rate
        self._count = 0.0
        self._usual_delay = np.inf
        self._unsettled: Array = np.empty(0)
        """The delay (time less index / rate) of each sample that has been added since the last call of `settle`."""

    def add(self, times: Array, lost_before: Array) -> None:
        """Adds the next samples, given each one's time in seconds and the samples known to be lost just before it."""
        positions = self._count + np.cumsum(1 + lost_before)
        self._unsettled = np.append(self._unsettled, times - positions / self._rate)
        self._count = float(positions[-1])

    @property
    def is_behind(self) -> bool:
        """Whether the latest sample is much later than usual, because a burst is incomplete or samples were lost."""
        return bool(self._unsettled[-1] - self._usual_delay > LEAST_LOSS_S)

    def settle(self) -> Dropout | None:
        """Returns the dropout among the samples added since the last call, if any, and updates the usual delay.

        The candidate is the sample at which the delay rises most. It follows a loss if the delay does not fall back
        afterwards.
        """
        delays, self._unsettled = self._unsettled, np.empty(0)
        index = int(np.argmax(np.diff(delays, prepend=self._usual_delay)))
        usual = float(delays[:index].min(initial=self._usual_delay))
        delay_after = float(delays[index:].min())
        if delay_after - usual > LEAST_LOSS_S:
            self._usual_delay = delay_after
            return Dropout(next_sample=index, seconds=delay_after - usual)
        # No amplifier keeps exactly to its nominal rate, so the usual delay is allowed to rise slowly.
        self._usual_delay = min(delay_after, usual + RATE_TOLERANCE * len(delays) / self._rate)
        return None
