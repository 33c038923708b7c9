"""Paradigms turn commands into a game's three actions, which they know as slots 0, 1 and 2.

The four are those of Perdikis 2018, "Game control paradigm".
"""

from cybci.core.decoders.control_settings import ControlSettings

THIRD = 2
_SLACK_S = 1e-9


class Direct:
    """One class for each action."""

    def __init__(self, control: ControlSettings) -> None:
        self._control = control
        self.reset()

    def reset(self) -> None:
        """Forget earlier commands."""

    def step(self, t: float, slot: int | None, blocked: bool) -> int | None:
        """The action for the frame at `t`, in which the class that fired has `slot`, or none did."""
        return slot

    def completes_pair(self, t: float, slot: int | None) -> bool:
        """Whether a command with this slot at `t` would be the second of a pair."""
        return False


class Two(Direct):
    """The third action is never sent."""

    def step(self, t: float, slot: int | None, blocked: bool) -> int | None:
        return None if slot == THIRD else slot


class Timeout(Direct):
    """The third action follows a set time with no command. An artifact starts that time anew."""

    def reset(self) -> None:
        self._since: float | None = None

    def step(self, t: float, slot: int | None, blocked: bool) -> int | None:
        if self._since is None or slot is not None or blocked:
            self._since = t
        elif t - self._since >= self._control.timeout_s - _SLACK_S:
            self._since = t
            return THIRD
        return slot


class Sequence(Direct):
    """A command that differs from the last one and follows it closely is the third action, and starts no new pair."""

    def reset(self) -> None:
        self._open: tuple[float, int] | None = None

    def step(self, t: float, slot: int | None, blocked: bool) -> int | None:
        if slot is None:
            return None
        if self.completes_pair(t, slot):
            slot = THIRD
        self._open = None if slot == THIRD else (t, slot)
        return slot

    def completes_pair(self, t: float, slot: int | None) -> bool:
        if self._open is None:
            return False
        opened_at, first_slot = self._open
        return slot != first_slot and t - opened_at <= self._control.sequence_s + _SLACK_S


PARADIGM_TYPES: dict[str, type[Direct]] = {"direct": Direct, "two": Two, "timeout": Timeout, "sequence": Sequence}
