"""Detects lost packets from the packet counter that an amplifier's board sends with its samples."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from cybci.core.types import Array

_LEAST_STEPS = 8
"""The number of times that an amplifier's packet counter must have risen before any lost packet is reported."""
_USUAL_SHARE = 0.6
"""The share of a counter's increments that must be of its commonest size for it to be trusted as a packet counter."""
_GANGLION_FIRST, _GANGLION_LAST = 101, 200
"""The first and the last value of an OpenBCI Ganglion's packet counter.

The board gives the packet between two cycles of the counter the number 0.
"""


def counter_row(names: Sequence[str]) -> int | None:
    """Returns the index of a stream's packet counter among the names of its channels, or None if it has none."""
    return next((row for row, name in enumerate(names) if name.lower() == "counter"), None)


class PacketCounter:
    """Follows a board's packet counter, and reports the packets that it skips.

    Boards differ in the counter's step and in where it wraps around, so both are learnt from the counts. Some boards
    repeat a count for each sample of a packet.
    """

    def __init__(self) -> None:
        self._steps: Counter[float] = Counter()
        self._wraps: Counter[float] = Counter()
        self._last: Array = np.empty(0)
        self._samples = 0
        self._held_for = 0
        """The number of samples that have had the counter's present value."""
        self._counts_like_ganglion = True

    @property
    def _samples_per_packet(self) -> int:
        """The mean number of samples for each value of the packet counter so far, rounded and at least 1."""
        return max(1, round(self._samples / max(1, self._steps.total() + self._wraps.total())))

    def restart(self) -> None:
        """Forgets the packet counter's last value, so that a jump to its next value is not taken for lost packets."""
        self._last = np.empty(0)
        self._held_for = 0

    def lost_samples(self, counts: Array) -> dict[int, int]:
        """Takes the packet counter's value at each new sample, and returns where samples were lost among those.

        The result maps the index of each sample that follows a loss to the number of samples lost.
        """
        previous = self._last if len(self._last) else counts[:1]
        chain = np.concatenate((previous, counts))
        self._last = counts[-1:]
        self._samples += len(counts)
        self._counts_like_ganglion &= bool(
            np.all((chain == 0) | (chain >= _GANGLION_FIRST) & (chain <= _GANGLION_LAST))
        )
        if self._counts_like_ganglion:
            chain = np.where(chain == 0, _GANGLION_FIRST - 1, chain)
        steps = np.diff(chain)
        changes = np.flatnonzero(steps)
        *held_for, self._held_for = np.diff([-self._held_for, *changes.tolist(), len(counts)]).tolist()
        self._steps.update(steps[steps > 0].tolist())
        self._wraps.update(steps[steps < 0].tolist())
        if self._steps.total() < _LEAST_STEPS:
            return {}
        usual_step, usual_count = self._steps.most_common(1)[0]
        if usual_count < _USUAL_SHARE * self._steps.total():
            return {}
        # A loss shortens the jump back at a wrap, so among equally common jumps the longest is the true one.
        usual_wrap = max(self._wraps, key=lambda step: (self._wraps[step], -step), default=0.0)
        skipped = (steps[changes] - np.where(steps[changes] < 0, usual_wrap, usual_step)) / usual_step
        # A Daisy that loses half of a sample still sends that sample, under the count of the one before.
        sent_under_old_count = np.maximum(np.array(held_for) - self._samples_per_packet, 0)
        lost = np.rint(skipped * self._samples_per_packet - sent_under_old_count)
        is_loss = lost > 0
        return dict(zip(changes[is_loss].tolist(), lost[is_loss].astype(int).tolist(), strict=True))
