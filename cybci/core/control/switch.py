"""Turns the raw signals of a pilot's switch or pointer into presses: a tremor counts once, and a click may be aimed."""

import math

PRESS = "press"
"""The request that a press of the pilot's switch makes."""
MISS = "miss"
"""The request that a click makes if the pointer was aimed, but at no item of a menu."""
CHOOSE = "choose:"
"""The start of the request that an aimed click on a menu's item makes. The key of the item's text follows it."""

QUIET_S = 0.4
"""The seconds for which a switch must have been left alone before its next press counts."""
AIM_S = 4.0
"""The seconds after a pointer's last real movement for which its click counts as aimed."""
_LEAST_TRAVEL = 0.03
"""The distance, as a share of the window's height, from which a pointer's movement is more than a jolt."""


def is_pilots_request(request: str) -> bool:
    """Returns whether a request comes from the pilot's switch or pointer, and not from one of the operator's keys."""
    return request in (PRESS, MISS) or request.startswith(CHOOSE)


class Debouncer:
    """Lets through the first of a burst of presses, such as a tremor, a bouncing contact or a repeating key gives."""

    def __init__(self, quiet_s: float = QUIET_S) -> None:
        self._quiet_s = quiet_s
        self._active_at = -math.inf

    def press(self, t: float) -> bool:
        """Notes that the switch closes at `t` seconds, and returns whether that counts as a new press."""
        counts = t - self._active_at >= self._quiet_s
        self._active_at = t
        return counts

    def release(self, t: float) -> None:
        """Notes that the switch opens at `t` seconds, since a contact bounces then too."""
        self._active_at = t


class Aim:
    """Tells a pointer that someone is aiming from one that lies parked while a switch sends the clicks.

    A pointer is aimed for a few seconds after it has really moved. The caller calls `forget` after each click and when
    the menu changes, so that no movement counts for two clicks, or for a menu that was not yet to be seen.
    """

    def __init__(self) -> None:
        self._anchor: tuple[float, float] | None = None
        self._moved_at = -math.inf
        self._is_spent = False

    def move(self, t: float, position: tuple[float, float]) -> None:
        """Notes the pointer's position, in window heights. The first position is no movement: it is where it lay."""
        if self._anchor is None:
            self._anchor = position
        elif math.dist(position, self._anchor) >= _LEAST_TRAVEL:
            self._anchor = position
            self._moved_at = t
            self._is_spent = False

    def forget(self) -> None:
        """Makes the pointer count as parked until it moves again."""
        self._is_spent = True

    def has_moved_lately(self, t: float) -> bool:
        """Returns whether the pointer has really moved in the few seconds before `t`."""
        return t - self._moved_at <= AIM_S

    def is_aimed(self, t: float) -> bool:
        """Returns whether a click at `t` seconds is meant for the place where the pointer is."""
        return self.has_moved_lately(t) and not self._is_spent
