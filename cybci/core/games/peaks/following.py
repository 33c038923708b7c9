"""What all Cortical Peaks games share in reading the game's state: the score, and the doubts that forbid a figure."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence

from cybci.core.fields import is_number
from cybci.core.games.game import Player
from cybci.core.recording import Event, EventName, events_named

UNKNOWN_GAME, UNKNOWN_STATE = "unknown-game", "unknown-state"
"""The values of an `other_game` event for a game that cybci does not know, and for a state that it cannot read."""
_STATES_TO_SHOW = 30
"""The number of state packets, a second's worth, within which the game shows a command that it has taken."""


class UnreadableState(ValueError):
    """A state packet fits no known layout, or holds values that the game's rules do not allow."""


class Follower(ABC):
    """Turns the state packets of one Cortical Peaks game into the input that it asks for, and the journal's events.

    It also watches whether the game shows the pilot's commands. After one unreadable state it reads no more, since
    the states that seem to fit may be misread too.
    """

    telling_commands: int
    """The number of commands of which a game that takes them is sure to show at least one."""

    def __init__(self, player: Player) -> None:
        self.asked: str | None = None
        """The input that the game asks for now, `idle` if it asks for none, or None while it is not running."""
        self.is_unreadable = False
        self._player = player
        self._last_score: Mapping[str, object] | None = None
        self._has_shown_command = False
        self._commands_to_show = 0
        self._states_waited = 0

    @abstractmethod
    def _read(self, t: float, game_byte: int, state: bytes) -> list[Event]:
        """Returns the events of a state, and updates `asked` and `_has_shown_command`. It may raise UnreadableState."""

    @abstractmethod
    def _would_show(self, inputs: Sequence[str]) -> bool:
        """Returns whether these inputs would change the running game, as its latest state describes it."""

    def follow(self, t: float, game_byte: int, state: bytes) -> list[Event]:
        """Takes the game's next state, which may hold any bytes, and returns the new events, stamped with `t`."""
        if self.is_unreadable:
            return []
        try:
            events = self._read(t, game_byte, state)
        except UnreadableState:
            self.is_unreadable = True
            self.asked = None
            return [Event(t, EventName.OTHER_GAME, UNKNOWN_STATE, details={"game": game_byte, "bytes": len(state)})]
        if self.asked and not self._has_shown_command and self._commands_to_show >= self.telling_commands:
            self._states_waited += 1
            if self._states_waited == _STATES_TO_SHOW:
                events.append(Event(t, EventName.COMMANDS_NOT_SHOWN, str(self._player.number)))
        return events

    def note_sent(self, inputs: Sequence[str]) -> None:
        """Takes note of the inputs that one decoder output frame has sent to the game."""
        if self.asked and inputs and self._would_show(inputs):
            self._commands_to_show += 1

    def _score_events(self, t: float, score: Mapping[str, object], *, is_over: bool) -> list[Event]:
        """Takes the present score, and returns an event if it has changed or if the game has just ended.

        A game that was already over when it was first seen does not belong to this run, and gives no event.
        """
        before = self._last_score
        if is_over:
            self._last_score = None
            if before:
                return [Event(t, EventName.SCORE, "final", details=score)]
            return []
        self._last_score = score
        if score != before:
            return [Event(t, EventName.SCORE, details=score)]
        return []


def with_numbers(events: Sequence[Event], name: str, *keys: str) -> list[Event]:
    """Returns the events of this name whose details have a number under each key. A damaged journal may lack some."""
    return [event for event in events_named(events, name) if all(is_number(event.details.get(key)) for key in keys)]


def last_scores(events: Sequence[Event], *keys: str) -> list[Event]:
    """Returns the final `score` event of each game that ended in a run, or else the run's last `score` event, if any.

    Only the events that have a number under each key count.
    """
    scores = with_numbers(events, EventName.SCORE, *keys)
    return [event for event in scores if event.value == "final"] or scores[-1:]


def mean_score(events: Sequence[Event], key: str) -> float | None:
    """Returns the mean of one part of the score, such as `points`, over a run's `last_scores`, or None with none."""
    counted = [event.details[key] for event in last_scores(events, key)]
    return sum(counted) / len(counted) if counted else None


def has_unreadable_state(events: Sequence[Event]) -> bool:
    """Returns whether the game sent a state that cybci could not read during a run."""
    return any(event.value == UNKNOWN_STATE for event in events_named(events, EventName.OTHER_GAME))


def ignored_commands(events: Sequence[Event]) -> bool:
    """Returns whether the game showed none of the pilot's commands during a run."""
    return bool(events_named(events, EventName.COMMANDS_NOT_SHOWN))


def other_game_notice(events: Sequence[Event]) -> str:
    """Returns a sentence that says that the Cortical Peaks server ran a game other than the chosen one.

    The result is an empty string if the server ran the chosen game.
    """
    other = events_named(events, EventName.OTHER_GAME)
    if not other:
        return ""
    if other[0].value == UNKNOWN_GAME:
        return "The server ran a kind of game that cybci does not know."
    return f"The server ran another kind of game, which needs --rules {other[0].value}."
