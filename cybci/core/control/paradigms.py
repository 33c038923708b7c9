"""The paradigms, which map commands to a game's three actions. An action is given by its slot: 0, 1 or 2.

The four paradigms are those of Perdikis 2018, "Game control paradigm".
"""

from cybci.core.decoders.control_settings import ControlSettings

THIRD = 2
"""The slot of a game's third action, for which a pilot with two tasks has no class."""
_SLACK_S = 1e-9
"""The allowance for rounding when two times are compared."""


class Direct:
    """The paradigm in which each command sends its own class's action. The other paradigms build on it."""

    def __init__(self, control: ControlSettings) -> None:
        self._control = control
        self.reset()

    def reset(self) -> None:
        """Forgets earlier commands."""

    def step(self, t: float, slot: int | None, blocked: bool) -> int | None:
        """Returns the slot of the action to send at time `t`, or None to send nothing.

        `slot` is that of the class whose command fired in this frame, or None if no command fired.
        """
        return slot

    def completes_pair(self, t: float, slot: int | None) -> bool:
        """Returns whether a command with this slot at time `t` would be the second of a pair."""
        return False


class Two(Direct):
    """The paradigm that sends only the first two actions."""

    def step(self, t: float, slot: int | None, blocked: bool) -> int | None:
        return None if slot == THIRD else slot


class Timeout(Direct):
    """The paradigm that sends the third action after `timeout_s` seconds with no command and no blocked frame."""

    def reset(self) -> None:
        self._silent_since: float | None = None

    def step(self, t: float, slot: int | None, blocked: bool) -> int | None:
        if self._silent_since is None or slot is not None or blocked:
            self._silent_since = t
        elif t - self._silent_since >= self._control.timeout_s - _SLACK_S:
            self._silent_since = t
            return THIRD
        return slot


class Sequence(Direct):
    """The paradigm that sends the third action for a pair: two different commands within `sequence_s` seconds.

    The second command of a pair sends only the third action, and does not start a new pair.
    """

    def reset(self) -> None:
        self._first_of_pair: tuple[float, int] | None = None
        """The time and slot of the latest command, if it can still be the first of a pair."""

    def step(self, t: float, slot: int | None, blocked: bool) -> int | None:
        if slot is None:
            return None
        if self.completes_pair(t, slot):
            slot = THIRD
        if slot == THIRD:
            self._first_of_pair = None
        else:
            self._first_of_pair = (t, slot)
        return slot

    def completes_pair(self, t: float, slot: int | None) -> bool:
        if self._first_of_pair is None:
            return False
        opened_at, first_slot = self._first_of_pair
        return slot != first_slot and t - opened_at <= self._control.sequence_s + _SLACK_S


PARADIGM_TYPES: dict[str, type[Direct]] = {"direct": Direct, "two": Two, "timeout": Timeout, "sequence": Sequence}
