"""Judges a stream by its count of samples over time, as `files/formats/stamps.py` judges a recording.

A sample's *delay* is its time less its place over the rate. A stream that comes in bursts raises the delay and gives
it back within each burst; a loss raises it for good.
"""

import numpy as np

from cybci.core.types import Array
from cybci.live.pacing import RATE_TOLERANCE

LEAST_LOSS_S = 0.25
"""A stream that is behind by less may only jitter."""


class Delays:
    """Follows one clock: that of the sender's stamps, or ours as the samples arrive."""

    def __init__(self, rate: float) -> None:
        self._rate = rate
        self._count = 0
        self._usual = np.inf
        self._open: Array = np.empty(0)
        """The delays of the samples that are not yet settled."""

    def add(self, times: Array) -> None:
        self._open = np.append(self._open, times - (self._count + np.arange(len(times))) / self._rate)
        self._count += len(times)

    @property
    def is_behind(self) -> bool:
        """Whether samples are owed: either the rest of a burst is on its way, or they are lost."""
        return bool(self._open[-1] - self._usual > LEAST_LOSS_S)

    def settle(self, known_loss_s: float = 0.0) -> tuple[int, float] | None:
        """(Which of the samples since the last call follows a loss, the seconds lost beyond those known), if any."""
        delays, self._open = self._open, np.empty(0)
        usual = self._usual + known_loss_s
        index = int(np.argmax(np.diff(delays, prepend=usual)))
        usual = float(delays[:index].min(initial=usual))
        level = float(delays[index:].min())
        if level - usual > LEAST_LOSS_S:
            self._usual = level
            return index, level - usual
        # No amplifier keeps its nominal rate, so the usual delay may creep.
        self._usual = min(level, usual + RATE_TOLERANCE * len(delays) / self._rate)
        return None
