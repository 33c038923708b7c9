"""Scanning, by which one switch chooses among several items: a light steps through them, and a press takes one."""

from typing import NamedTuple

SCAN_S = 1.5
"""The seconds for which each item is lit, unless `--scan` is given."""
GUARD_S = 0.6
"""The seconds after a screen has changed in which a press chooses nothing, since it was meant for the screen before."""
_REACTION_S = 0.2
"""The seconds after the light has moved in which a press still takes the item before, since nobody reacts so fast."""
_ROUNDS = 2


class Scan(NamedTuple):
    """One scan, in which the light passes twice over the items, and then goes out. Times are in seconds."""

    item_count: int
    pace_s: float
    started_at: float
    lingers: bool = False
    """Whether the first item is lit twice as long as the others.

    A question that asks once more does this for its "no". Presses at a steady rhythm that happened to hit the second
    item of one scan then cannot hit the "yes" of the next.
    """

    def lit(self, t: float) -> int | None:
        """Returns the index of the item that is lit at time `t`, or None if the scan is over."""
        stops = list(range(self.item_count))
        if self.lingers:
            stops.insert(0, 0)
        step = int(max(0.0, t - self.started_at - GUARD_S) / self.pace_s)
        if step >= _ROUNDS * len(stops):
            return None
        return stops[step % len(stops)]

    def taken(self, t: float) -> int | None:
        """Returns the index of the item that a press at time `t` takes, or None if it comes too early or too late."""
        if t - self.started_at < GUARD_S:
            return None
        return self.lit(t - _REACTION_S)

    def is_over(self, t: float) -> bool:
        """Returns whether the light has gone out by time `t`, and even a late press would take nothing."""
        return self.lit(t - _REACTION_S) is None
