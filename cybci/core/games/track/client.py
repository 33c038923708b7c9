"""The pilot's side of a real track game, which never answers."""

from collections.abc import Sequence

from cybci.core.games.game import Client, LogEntry, Report
from cybci.core.games.track.reports import RaceTracker
from cybci.core.games.track.rules import PlayerStatus, TrackRules
from cybci.core.games.view import RaceView
from cybci.core.recording import Event, Frame

_SILENCE_S = 0.5


class TrackClient(Client):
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
            said = report if isinstance(report, LogEntry) else self._game.read_report(report, self._player)
            if isinstance(said, LogEntry):
                tracker.log(said)
            elif isinstance(said, PlayerStatus):
                tracker.status(said)
                self._status_at = t
            elif said:
                tracker.trigger(*said)
        if self._status_at is not None and t - self._status_at > _SILENCE_S:
            self._status_at = None
            tracker.silence()
        return tracker.take()
