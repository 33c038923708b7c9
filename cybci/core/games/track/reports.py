"""Turns a race-track game's reports into events for the run's journal, and the racer's position for the screen."""

from cybci.core.games.game import LogEntry
from cybci.core.games.track.builtin import finish_event
from cybci.core.games.track.echo import CommandEcho
from cybci.core.games.track.rules import LIMIT_S, PlayerStatus, TrackRules
from cybci.core.games.view import IDLE, TRACK_M, RaceView
from cybci.core.recording import Event, EventName, Finish

LEAST_IDLE_S = 3.0
"""The seconds for which BrainDriver must expect no input for that to count as an idle track section.

The game does not announce idle sections, which ask for no action. A shorter time without an expected input is just the
road between two curves, or before the first.
"""
_FINISH_M = TRACK_M - 0.1
"""The distance beyond which a racer has finished."""
_SCORED_PADS = 16
"""The number of sections between the start and the end of a BrainRunners track."""
_END_PAD_S = 10.0
"""The longest time that BrainRunners' last pad (track section) takes.

The game reports no finish, so the race is taken to end this long after the racer enters that pad.
"""
_SAME_TRIGGER_S = 0.5
"""The seconds within which BrainRunners' second announcement of the same kind of track section counts as a repeat."""
_PENALTY_S = 1.0
"""The seconds for which the pilot's screen shows an action as in force, in a track section that asks for none."""
_RESTART_M = 5
"""The distance by which a racer must jump back for that to mean that a new race has started."""


class RaceTracker:
    """Follows one player's race from a game's status packets, log lines or announcements of track sections.

    At each step, call `tick` with the time, pass on the reports that have arrived, and then `take` the events.
    """

    def __init__(self, game: TrackRules, player: int) -> None:
        self._game = game
        self._player = player
        self._events: list[Event] = []
        self._t = 0.0
        self._state = "waiting"
        self._begin()

    def _begin(self) -> None:
        """Clears all that is known of the previous race."""
        self._started_at = self._entered_at = self._t
        self._section: str | None = None
        self._sections_entered = 0
        self._sent: tuple[float, str] | None = None
        self._status: PlayerStatus | None = None
        self._entered_m = 0.0
        self._paused_at: float | None = None
        self._no_section_since: float | None = None
        self._is_on_last_pad = False
        self._clock_at_start: float | None = None
        """The time on the game's clock as the race began, or None if the race was first seen under way."""
        self._echo: CommandEcho | None = CommandEcho(self._game.speeds)
        self._has_log = False

    def tick(self, t: float) -> None:
        """Advances the race's clock to `t`, and notes the events that follow from the time alone.

        These include the race's time limit, and an idle track section, which the game does not announce. Call this
        before passing on the game's reports that have arrived by `t`.
        """
        self._t = t
        if self._state != "racing" or self._paused_at is not None:
            return
        self._check_echo()
        if self._no_section_since is not None and t - self._no_section_since >= LEAST_IDLE_S:
            self._enter(IDLE, late_s=round(t - self._no_section_since, 4))
        if self._is_on_last_pad and t - self._entered_at >= _END_PAD_S:
            self._end(Event(t, EventName.RACE_FINISH, Finish.FINISHED))
        elif self._status is None and t - self._started_at >= LIMIT_S + 1:
            self._end(finish_event(t, None, None))

    def take(self) -> list[Event]:
        """Returns the race's events, such as a new track section or the finish, since the last call."""
        events = self._events
        self._events = []
        return events

    def sent(self, action: str) -> None:
        """Notes that the pilot has just sent an action."""
        self._sent = self._t, action
        if self._echo and self._state == "racing" and self._paused_at is None:
            self._echo.sent(self._t, action)

    def _check_echo(self) -> None:
        """Adds an event, once in a race, if the game's racer turns out not to follow the pilot's commands."""
        if self._echo is None:
            return
        if self._has_log:
            self._echo.await_log(self._t)
        if self._echo.is_missing:
            self._events.append(Event(self._t, EventName.COMMANDS_NOT_SHOWN, str(self._player)))
            self._echo = None

    def _race_time(self, status: PlayerStatus) -> float | None:
        """Returns the seconds from the race's start to this status packet, or None if the start is not known."""
        if self._clock_at_start is None:
            return None
        return status.time_s - self._clock_at_start

    def _find_start(self, status: PlayerStatus) -> None:
        """Estimates the time on the game's clock at which the race began, from an early status packet.

        That clock may count from the race's start or from the game's launch. Up to this status the car is taken to have
        gone at its slowest, so that the race time is never too short.
        """
        start = max(0.0, status.time_s - max(status.distance_m, 0) / self._game.speeds[0])
        is_at_start = status.distance_m <= self._game.lengths_m["start"]
        clock_counts_from_start = start == 0
        if is_at_start or clock_counts_from_start:
            self._clock_at_start = start
        else:
            self._clock_at_start = None

    @property
    def view(self) -> RaceView:
        """The racer's state, as far as the game's reports show it."""
        held = None
        if self._sent:
            sent_at, action = self._sent
            if self._section in self._game.actions or self._t - sent_at < _PENALTY_S:
                held = action
        view = RaceView(game=self._game.name, state=self._state, section=self._section, held=held)
        status = self._status
        if status is None:
            if self._state == "racing":
                view = view._replace(time_s=self._t - self._started_at)
            return view
        progress = min(1.0, (status.distance_m - self._entered_m) / self._game.lengths_m[self._section or IDLE])
        return view._replace(progress=progress, distance_m=status.distance_m, time_s=self._race_time(status))

    def status(self, status: PlayerStatus) -> None:
        """Takes a game's status packet, which may start the race, change the racer's track section or end the race."""
        went_back = self._status is not None and status.distance_m < self._status.distance_m - _RESTART_M
        if went_back or (self._state == "waiting" and status.distance_m < _FINISH_M and status.time_s >= 0):
            self._start()
        if self._state != "racing":
            return
        if self._status is None or status.distance_m <= 0:
            self._find_start(status)
        self._status = status
        time_s = self._race_time(status)
        if self._echo:
            held = self._sent[1] if self._sent else None
            self._echo.status(self._t, status, held)
        elapsed_s = time_s
        if elapsed_s is None:  # The race was first seen under way, so the time limit counts from that moment.
            elapsed_s = self._t - self._started_at
        has_finished = status.distance_m > _FINISH_M
        if has_finished and time_s:
            self._end(finish_event(self._t, time_s, TRACK_M))
        elif has_finished:
            self._end(Event(self._t, EventName.RACE_FINISH, Finish.FINISHED))
        elif elapsed_s >= LIMIT_S:
            self._end(finish_event(self._t, None, status.distance_m))
        else:
            self._expect(status.expected)
            if status.distance_m > TRACK_M - self._game.lengths_m["end"] and self._section is None:
                self._no_section_since = None

    def log(self, entry: LogEntry) -> None:
        """Takes a line of the game's log. Lines about other players are ignored."""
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
            self._started_at += self._t - self._paused_at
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
        """Takes BrainRunners' announcement that a player has entered a track section that asks for `action`, or none.

        The game may repeat an announcement, and it reports no time.
        """
        repeated = (
            self._state == "racing"
            and self._t - self._entered_at < _SAME_TRIGGER_S
            and (self._section or IDLE) == (action or IDLE)
        )
        if player != self._player or repeated or self._state == "over":
            return
        if self._state == "waiting":
            self._start()
            if action is None:
                return
        if self._sections_entered < _SCORED_PADS:
            self._enter(action or IDLE)
        else:
            self._leave()
            self._is_on_last_pad = True
            self._no_section_since = None

    def silence(self) -> None:
        """Notes that the game's reports have stopped, so that the racer's track section is not known."""
        if self._state == "racing" and self._section:
            self._leave(unfinished=True)
        self._no_section_since = None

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
        """Records that the racer has entered or left a track section, if the game's expected action has changed."""
        if action is None and self._section in self._game.actions:
            self._leave()
        elif action is not None and action != self._section:
            self._enter(action)

    def _enter(self, section: str, **details: float) -> None:
        """Records that the racer has entered a track section.

        `details` are given only for an idle section that the game did not announce, and say how late it was recognised.
        """
        self._section = section
        self._entered_at = self._t
        self._no_section_since = None
        self._sections_entered += 1
        if not details:
            self._sent = None
            self._entered_m = self._status.distance_m if self._status else 0.0
        self._events.append(Event(self._t, EventName.SECTION, section, details=details))

    def _leave(self, **details: bool) -> None:
        self._section = None
        self._sent = None
        self._entered_at = self._no_section_since = self._t
        self._entered_m = self._status.distance_m if self._status else 0.0
        self._events.append(Event(self._t, EventName.SECTION_END, details=details))

    def _end(self, event: Event) -> None:
        self._state = "over"
        self._section = None
        self._events.append(event)
