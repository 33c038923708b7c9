"""Follows the level of a classifier's scores as the cap and the pilot drift, without labels."""

from bisect import bisect_left, insort
from collections import deque
from collections.abc import Sequence

import numpy as np

from cybci.core.signal.frames import FRAME_RATE
from cybci.core.types import Array

MEMORY_S = 120
MEAN_PRIOR_S, QUARTILE_PRIOR_S = 15, 1
"""The seconds of frames that a starting level counts for."""
UPPER_QUARTILE = 0.75


class RunningMean:
    """m ← m + (x − m) / n, with n growing from 15 to 120 s of frames. For scores that tell one task from another."""

    def __init__(self, level: float, prior_s: float = MEAN_PRIOR_S) -> None:
        self.level = level
        self._count = prior_s * FRAME_RATE

    def add(self, score: float) -> None:
        self._count = min(self._count + 1, MEMORY_S * FRAME_RATE)
        self.level += (score - self.level) / self._count


class RunningQuartile:
    """The upper quartile of the last 120 s. For scores that are high at rest.

    Their mean moves with the share of time spent at rest, so that minutes of rest would end up halfway to a task. The
    upper quartile lies within rest, as long as a pilot rests for a quarter of the time or more.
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
    """The levels of several scores through one run."""

    def __init__(self, levels: Sequence[float], high_at_rest: Sequence[bool], prior_s: float = MEAN_PRIOR_S) -> None:
        self._scores = [
            RunningQuartile(level) if high else RunningMean(level, prior_s)
            for level, high in zip(levels, high_at_rest, strict=True)
        ]

    @property
    def levels(self) -> list[float]:
        return [score.level for score in self._scores]

    def centred(self, scores: Sequence[float]) -> list[float]:
        """A frame's scores, less the levels that the frames before it gave."""
        return [score - running.level for score, running in zip(scores, self._scores, strict=True)]

    def add(self, scores: Sequence[float]) -> None:
        for score, running in zip(scores, self._scores, strict=True):
            running.add(score)


def levels_of(scores: Array, high_at_rest: Sequence[bool]) -> Array:
    """Where a `Tracker` would settle on these (n_frames, n_scores) scores."""
    return np.where(high_at_rest, np.quantile(scores, UPPER_QUARTILE, axis=0), scores.mean(axis=0))
