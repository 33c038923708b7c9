"""The paradigms: rules that map BCI commands to a game's three actions. An action's index, 0 to 2, is its slot.

The four paradigms are those of Perdikis 2018, "Game control paradigm".
"""

from cybci.core.decoders.control_settings import ControlSettings

THIRD = 2
"""The index (slot) of a game's third action, for which a pilot with only two mental tasks has no class."""
_SLACK_S = 1e-9
"""The allowance for rounding when two times are compared."""


class Direct:
    """The paradigm in which each BCI command sends its own class's game action. The other paradigms subclass it."""

    def __init__(self, control: ControlSettings) -> None:
        self._control = control
        self.reset()

    def reset(self) -> None:
        """Forgets the earlier BCI commands, so that they cannot affect which game action is sent next."""

    def step(self, t: float, slot: int | None, blocked: bool) -> int | None:
        """Returns the index (slot) of the game action to send at time `t`, or None to send nothing.

        `slot` is the action index of the class whose command has just fired, or None if no command fired.
        """
        return slot

    def completes_pair(self, t: float, slot: int | None) -> bool:
        """Returns whether a command for the action index `slot` at time `t` would be the second of a pair.

        A pair is two different commands in quick succession, which the `sequence` paradigm turns into a third action.
        """
        return False


class Two(Direct):
    """The paradigm that sends only the first two of a game's three actions, and drops any command for the third."""

    def step(self, t: float, slot: int | None, blocked: bool) -> int | None:
        return None if slot == THIRD else slot


class Timeout(Direct):
    """The paradigm that sends a game's third action after `timeout_s` seconds with no command and no artifact."""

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
    """The paradigm that sends a game's third action for a pair: two different commands within `sequence_s` seconds.

    The second command of a pair sends only the third action, and does not start a new pair.
    """

    def reset(self) -> None:
        self._first_of_pair: tuple[float, int] | None = None
        """The time and action index of the latest command, or None if that command cannot start a two-command pair."""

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
