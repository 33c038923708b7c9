"""The pilot's side of a track game (BrainDriver or BrainRunners) on the network.

Such a game never answers a command.
"""

from collections.abc import Sequence

from cybci.core.games.game import Client, LogEntry, Report
from cybci.core.games.track.reports import RaceTracker
from cybci.core.games.track.rules import PlayerStatus, TrackRules
from cybci.core.games.view import RaceView
from cybci.core.recording import Event, Frame

_SILENCE_S = 0.5
"""The seconds without a status packet from the game after which the racer's track section counts as unknown."""


class TrackClient(Client):
    """Sends each action to a race-track game as one byte, and follows the race through the game's reports."""

    def __init__(self, game: TrackRules, player: int) -> None:
        self._game = game
        self._player = player
        self.begin_run()

    def begin_run(self) -> None:
        self._tracker = RaceTracker(self._game, self._player)
        self._status_at: float | None = None

    @property
    def view(self) -> RaceView:
        return self._tracker.view

    def packets(self, frame: Frame) -> list[bytes]:
        if not frame.action:
            return []
        self._tracker.sent(frame.action)
        return [bytes([self._game.code(self._player, frame.action)])]

    def poll(self, t: float, reports: Sequence[Report]) -> list[Event]:
        tracker = self._tracker
        tracker.tick(t)
        for report in reports:
            if isinstance(report, LogEntry):
                tracker.log(report)
                continue
            message = self._game.read_report(report, self._player)
            if isinstance(message, PlayerStatus):
                tracker.status(message)
                self._status_at = t
            elif message:
                tracker.trigger(*message)
        if self._status_at is not None and t - self._status_at > _SILENCE_S:
            self._status_at = None
            tracker.silence()
        return tracker.take()
