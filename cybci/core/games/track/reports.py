"""Turns what a game says of a race into events, and into a picture of where the racer is."""

from cybci.core.games.game import LogEntry
from cybci.core.games.track.builtin import finish_event
from cybci.core.games.track.echo import CommandEcho
from cybci.core.games.track.rules import LIMIT_S, PlayerStatus, TrackRules
from cybci.core.games.view import IDLE, TRACK_M, RaceView
from cybci.core.recording import Event, EventName, Finish

LEAST_IDLE_S = 3.0
"""BrainDriver says only that no input is expected. A shorter stretch of that is a link between curves, or a lead-in."""
_FINISH_M = TRACK_M - 0.1
_SCORED_PADS = 16
_END_PAD_S = 10.0
_SAME_TRIGGER_S = 0.5
_PENALTY_S = 1.0


class RaceTracker:
    """One player's race, from status packets, log lines or triggers. Events gather until `take` stamps them."""

    def __init__(self, game: TrackRules, player: int) -> None:
        self._game = game
        self._player = player
        self._events: list[Event] = []
        self._t = 0.0
        self._state = "waiting"
        self._begin()

    def _begin(self) -> None:
        self._started = self._entered = self._t
        self._section: str | None = None
        self._sections = 0
        self._sent: tuple[float, str] | None = None
        self._status: PlayerStatus | None = None
        self._entered_m = 0.0
        self._paused_at: float | None = None
        self._quiet_since: float | None = None
        self._last_pad = False
        self._clock_at_start: float | None = None
        """What the game's clock read as the race began; None if the race was found under way."""
        self._echo: CommandEcho | None = CommandEcho(self._game.speeds)
        self._has_log = False

    def tick(self, t: float) -> None:
        """Call it before passing on what has arrived by `t`."""
        self._t = t
        if self._state != "racing" or self._paused_at is not None:
            return
        self._check_echo()
        if self._quiet_since is not None and t - self._quiet_since >= LEAST_IDLE_S:
            self._enter(IDLE, late_s=round(t - self._quiet_since, 4))
        if self._last_pad and t - self._entered >= _END_PAD_S:
            self._end(Event(t, EventName.RACE_FINISH, Finish.FINISHED))
        elif self._status is None and t - self._started >= LIMIT_S + 1:
            self._end(finish_event(t, None, None))

    def take(self) -> list[Event]:
        events = self._events
        self._events = []
        return events

    def sent(self, action: str) -> None:
        self._sent = self._t, action
        if self._echo and self._state == "racing" and self._paused_at is None:
            self._echo.sent(self._t, action)

    def _check_echo(self) -> None:
        if self._echo is None:
            return
        if self._has_log:
            self._echo.await_log(self._t)
        if self._echo.is_missing:
            self._events.append(Event(self._t, EventName.COMMANDS_NOT_SHOWN, str(self._player)))
            self._echo = None

    def _race_time(self, status: PlayerStatus) -> float | None:
        return None if self._clock_at_start is None else status.time_s - self._clock_at_start

    def _find_start(self, status: PlayerStatus) -> None:
        """The game's clock may count from the race's start or from its own, so race time is a difference.

        Up to the first packet the car is taken to have gone at its slowest, so that the time is never too short.
        """
        start = max(0.0, status.time_s - max(status.distance_m, 0) / self._game.speeds[0])
        is_at_start = status.distance_m <= self._game.lengths_m["start"]
        self._clock_at_start = start if is_at_start or not start else None

    @property
    def view(self) -> RaceView:
        asked = self._section in self._game.actions
        held = self._sent[1] if self._sent and (asked or self._t - self._sent[0] < _PENALTY_S) else None
        view = RaceView(game=self._game.name, state=self._state, section=self._section, held=held)
        if (status := self._status) is None:
            return view._replace(time_s=self._t - self._started if self._state == "racing" else None)
        progress = min(1.0, (status.distance_m - self._entered_m) / self._game.lengths_m[self._section or IDLE])
        return view._replace(progress=progress, distance_m=status.distance_m, time_s=self._race_time(status))

    def status(self, status: PlayerStatus) -> None:
        went_back = self._status is not None and status.distance_m < self._status.distance_m - 5
        if went_back or (self._state == "waiting" and status.distance_m < _FINISH_M and status.time_s >= 0):
            self._start()
        if self._state != "racing":
            return
        if self._status is None or status.distance_m <= 0:
            self._find_start(status)
        self._status = status
        time_s = self._race_time(status)
        if self._echo:
            self._echo.status(self._t, status, self._sent and self._sent[1])
        if status.distance_m > _FINISH_M:
            untimed = Event(self._t, EventName.RACE_FINISH, Finish.FINISHED)
            self._end(finish_event(self._t, time_s, TRACK_M) if time_s else untimed)
        elif (self._t - self._started if time_s is None else time_s) >= LIMIT_S:
            self._end(finish_event(self._t, None, status.distance_m))
        else:
            self._expect(status.expected)
            if status.distance_m > TRACK_M - self._game.lengths_m["end"] and self._section is None:
                self._quiet_since = None

    def log(self, entry: LogEntry) -> None:
        under_way = self._state == "waiting" and entry.kind == "expected" and entry.player == self._player
        if entry.kind == "start" or under_way:
            self._start()
        if self._state != "racing":
            return
        self._has_log = True
        if entry.kind == "stop":
            self._abandon()
        elif entry.kind == "pause":
            self._paused_at = self._t
            self._events.append(Event(self._t, EventName.SECTION_END))
        elif entry.kind == "resume" and self._paused_at is not None:
            self._started += self._t - self._paused_at
            self._paused_at = None
            if self._section:
                self._events.append(Event(self._t, EventName.SECTION, self._section, details={"resumed": True}))
        elif entry.player == self._player and entry.kind == "expected":
            self._expect(entry.action)
        elif entry.player == self._player and entry.kind == "input" and self._echo:
            self._echo.logged(entry.action)
        elif entry.player == self._player and entry.kind == "finish":
            self._end(finish_event(self._t, entry.race_time_s, TRACK_M))

    def trigger(self, player: int, action: str | None) -> None:
        """BrainRunners announces each pad. It may repeat a trigger, and it reports no time."""
        repeated = (
            self._state == "racing"
            and self._t - self._entered < _SAME_TRIGGER_S
            and (self._section or IDLE) == (action or IDLE)
        )
        if player != self._player or repeated or self._state == "over":
            return
        if self._state == "waiting":
            self._start()
            if action is None:
                return
        if self._sections < _SCORED_PADS:
            self._enter(action or IDLE)
        else:
            self._leave()
            self._last_pad = True
            self._quiet_since = None

    def silence(self) -> None:
        """The reports have stopped, so the section is no longer known."""
        if self._state == "racing" and self._section:
            self._leave(unfinished=True)
        self._quiet_since = None

    def _start(self) -> None:
        if self._state == "racing":
            self._abandon()
        self._begin()
        self._state = "racing"
        self._events.append(Event(self._t, EventName.RACE_START))

    def _abandon(self) -> None:
        self._end(Event(self._t, EventName.RACE_FINISH, Finish.ABANDONED))
        self._state = "waiting"
        self._status = None

    def _expect(self, action: str | None) -> None:
        if action is None and self._section in self._game.actions:
            self._leave()
        elif action is not None and action != self._section:
            self._enter(action)

    def _enter(self, section: str, **details: float) -> None:
        self._section = section
        self._entered = self._t
        self._quiet_since = None
        self._sections += 1
        if not details:
            self._sent = None
            self._entered_m = self._status.distance_m if self._status else 0.0
        self._events.append(Event(self._t, EventName.SECTION, section, details=details))

    def _leave(self, **details: bool) -> None:
        self._section = None
        self._sent = None
        self._entered = self._quiet_since = self._t
        self._entered_m = self._status.distance_m if self._status else 0.0
        self._events.append(Event(self._t, EventName.SECTION_END, details=details))

    def _end(self, event: Event) -> None:
        self._state = "over"
        self._section = None
        self._events.append(event)
