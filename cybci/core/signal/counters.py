"""Finds lost packets by a board's own count of them."""

from collections import Counter

import numpy as np

from cybci.core.types import Array

_LEAST_STEPS = 8
_USUAL_SHARE = 0.75
"""A counter with fewer steps of its usual size is counting something else."""
_GANGLION_FIRST, _GANGLION_LAST = 101, 200
"""A Ganglion counts through these, and numbers the packet between two rounds 0."""


class PacketCounter:
    """Boards differ in the counter's step and in where it wraps, and some repeat a count. So both are learnt."""

    def __init__(self) -> None:
        self._steps: Counter[float] = Counter()
        self._wraps: Counter[float] = Counter()
        self._last: Array = np.empty(0)
        self._samples = 0
        self._counts_like_ganglion = True

    @property
    def samples_per_packet(self) -> int:
        return max(1, round(self._samples / max(1, self._steps.total() + self._wraps.total())))

    def restart(self) -> None:
        """The next count does not follow on from the last."""
        self._last = np.empty(0)

    def losses(self, counts: Array) -> dict[int, float]:
        """For the index of each of these samples that follows a loss, the number of packets lost."""
        chain = np.concatenate((self._last if len(self._last) else counts[:1], counts))
        self._last = counts[-1:]
        self._samples += len(counts)
        self._counts_like_ganglion &= bool(
            np.all((chain == 0) | (chain >= _GANGLION_FIRST) & (chain <= _GANGLION_LAST))
        )
        if self._counts_like_ganglion:
            chain = np.where(chain == 0, _GANGLION_FIRST - 1, chain)
        steps = np.diff(chain)
        self._steps.update(steps[steps > 0].tolist())
        self._wraps.update(steps[steps < 0].tolist())
        if self._steps.total() < _LEAST_STEPS:
            return {}
        usual, times = self._steps.most_common(1)[0]
        if times < _USUAL_SHARE * self._steps.total():
            return {}
        # Of wraps that are equally common, the longest lost nothing.
        wrap = max(self._wraps, key=lambda step: (self._wraps[step], -step), default=0.0)
        lost = (steps - np.where(steps < 0, wrap, usual)) / usual
        return {index: float(lost[index]) for index in np.flatnonzero(lost >= 0.5).tolist()}
