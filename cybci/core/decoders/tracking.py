"""Tracks the running level (mean or upper quartile) of each classifier score, so that drift can be subtracted.

The tracking needs no labels.
"""

from bisect import bisect_left, insort
from collections import deque
from collections.abc import Sequence

import numpy as np

from cybci.core.signal.frames import FRAME_RATE
from cybci.core.types import Array

MEMORY_S = 120
"""The seconds of past data over which a classifier score's running mean or quartile is taken."""
MEAN_PRIOR_S = 15
"""The weight of a running mean's starting value: it counts as much as this many seconds of data."""
QUARTILE_PRIOR_S = 1
"""The weight of a running quartile's starting value: it counts as much as this many seconds of data."""
UPPER_QUARTILE = 0.75


class RunningMean:
    """A running mean m of a score x, for scores that tell one task from another: m ← m + (x − m) / n.

    There are 16 scores a second, and the count n grows from `prior_s` seconds' worth to 120 seconds' worth. From then
    on, m is an exponential moving average.
    """

    def __init__(self, level: float, prior_s: float = MEAN_PRIOR_S) -> None:
        self.level = level
        self._count = prior_s * FRAME_RATE

    def add(self, score: float) -> None:
        self._count = min(self._count + 1, MEMORY_S * FRAME_RATE)
        self.level += (score - self.level) / self._count


class RunningQuartile:
    """The upper quartile of a score over the last 120 s, for scores that are high at rest.

    The mean of such a score moves with the share of time spent at rest, so minutes of rest would come to look halfway
    to a task. The upper quartile stays at the resting level, as long as the pilot rests for at least a quarter of the
    time.
    """

    def __init__(self, level: float) -> None:
        self.level = level
        self._sorted = [level] * (QUARTILE_PRIOR_S * FRAME_RATE)
        self._recent = deque(self._sorted)

    def add(self, score: float) -> None:
        self._recent.append(score)
        insort(self._sorted, score)
        if len(self._recent) > MEMORY_S * FRAME_RATE:
            del self._sorted[bisect_left(self._sorted, self._recent.popleft())]
        self.level = self._sorted[int(UPPER_QUARTILE * len(self._sorted))]


class Tracker:
    """Tracks the slowly drifting level of each of a classifier's scores through one run.

    A score that is high at rest gets a running upper quartile, and any other gets a running mean.
    """

    def __init__(self, levels: Sequence[float], high_at_rest: Sequence[bool], prior_s: float = MEAN_PRIOR_S) -> None:
        self._scores = [
            RunningQuartile(level) if high else RunningMean(level, prior_s)
            for level, high in zip(levels, high_at_rest, strict=True)
        ]

    @property
    def levels(self) -> list[float]:
        return [score.level for score in self._scores]

    def centred(self, scores: Sequence[float]) -> list[float]:
        """Returns one window's classifier scores minus their running levels, as estimated from earlier windows only."""
        return [score - running.level for score, running in zip(scores, self._scores, strict=True)]

    def add(self, scores: Sequence[float]) -> None:
        """Updates each classifier score's running level (its mean or upper quartile) with one window's scores."""
        for score, running in zip(scores, self._scores, strict=True):
            running.add(score)


def levels_of(scores: Array, high_at_rest: Sequence[bool]) -> Array:
    """Returns the (n_scores,) levels on which a `Tracker` would settle, given (n_frames, n_scores) scores.

    The level is the upper quartile for a score that is high at rest, and the mean for any other.
    """
    return np.where(high_at_rest, np.quantile(scores, UPPER_QUARTILE, axis=0), scores.mean(axis=0))
