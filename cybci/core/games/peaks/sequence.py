"""The sequence of four games that the organisers of Cortical Peaks run, and that any disconnection aborts.

A pilot's client is never told which game is on, or that one has ended, so the operator says so.
"""

from math import inf
from typing import NamedTuple

from cybci.core.games.game import Client, Game, Player
from cybci.core.games.peaks.protocol import PORT, PeaksClient, PeaksGame
from cybci.core.games.peaks.runner import PeaksRunner
from cybci.core.games.peaks.ski import Ski

_CONTINUE = "CONTINUE"
"""The command that asks the server to start the sequence's next game."""
_CONTINUE_FOR_S = 10.0
"""The seconds for which the `CONTINUE` command is repeated after the operator has named a game.

The server forgets one that comes before it begins to wait, which may be after it has shown a game's end for 5 s.
"""
_CONTINUE_EVERY_S = 0.5
"""The seconds between two repetitions of the `CONTINUE` command."""


class SequenceGame(NamedTuple):
    """One of the games of the sequence."""

    name: str
    rules: PeaksGame


SEQUENCE = {
    1: SequenceGame("jumps-only", PeaksRunner()),
    2: SequenceGame("runner", PeaksRunner()),
    3: SequenceGame("ski-static", Ski()),
    4: SequenceGame("ski-moving", Ski()),
}
"""The games of the sequence, by their place in it."""


class PeaksSequence(Game):
    """One passage through the sequence, which holds the operator's word on which game is on.

    It is not among cybci's `GAMES`, because each of its games is recorded as a run under that game's own rules.
    """

    name = "peaks-sequence"
    port = PORT

    def __init__(self) -> None:
        self.number = 1
        """The place in the sequence of the game that the operator has named last."""
        self.announcements = 0
        """The number of times that the operator has named a game."""

    def announce(self, number: int) -> None:
        """Notes that the game in this place is the next or the present one, and has the server asked to go on."""
        self.number = number
        self.announcements += 1

    def client(self, player: Player) -> Client:
        return _SequenceClient(player, self)


class _SequenceClient(PeaksClient):
    """The pilot's client for the whole sequence. Each run plays the game that the operator had named at its start."""

    def __init__(self, player: Player, sequence: PeaksSequence) -> None:
        self._sequence = sequence
        self._announcements = 0
        self._continues_until = self._next_continue_at = -inf
        super().__init__(player, SEQUENCE[sequence.number].rules)

    def begin_run(self) -> None:
        self._game = SEQUENCE[self._sequence.number].rules
        super().begin_run()

    def due(self, now: float) -> list[bytes]:
        packets = super().due(now)
        if self._announcements != self._sequence.announcements:
            self._announcements = self._sequence.announcements
            self._continues_until = now + _CONTINUE_FOR_S
        if self.connected and self._next_continue_at <= now < self._continues_until:
            self._next_continue_at = now + _CONTINUE_EVERY_S
            packets.append(self._command(_CONTINUE))
        return packets
