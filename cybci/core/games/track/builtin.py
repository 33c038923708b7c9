"""The built-in game: one racer, on the sample clock."""

from collections.abc import Sequence
from dataclasses import replace
from math import isfinite

from cybci.core.breaks import PAUSE_CAUSES
from cybci.core.games.track.bots import Opponent
from cybci.core.games.track.rules import LIMIT_S, Racer, Section, TrackRules
from cybci.core.games.view import RaceView
from cybci.core.recording import Event, EventName, Finish, Frame

COUNTDOWN_S = 3.0
ARENA_WAIT_S = (25, 45)
"""The least and the most, with the countdown: in an arena, nobody knows when the race will start."""
_LONGEST_COUNTDOWN_S = 10.0


def view_of(game: TrackRules, racer: Racer, state: str, time_s: float) -> RaceView:
    following = racer.track[racer.index + 1].kind if racer.index + 1 < len(racer.track) else None
    return RaceView(
        game.name,
        state,
        racer.section.kind,
        following,
        racer.progress,
        racer.distance_m,
        time_s,
        racer.held,
        racer.ends_m[-1],
    )


class BuiltInGame:
    pauses_for: Sequence[str] = PAUSE_CAUSES

    def __init__(
        self,
        game: TrackRules,
        track: Sequence[Section],
        *,
        limit_s: float = LIMIT_S,
        opponents: Sequence[Opponent] = (),
        is_drill: bool = False,
        start_s: float = COUNTDOWN_S,
    ) -> None:
        self._game = game
        self.racer = game.racer(track)
        self._limit_s = limit_s
        self._opponents = opponents
        self._is_drill = is_drill
        self._start_s = start_s
        self._state = "waiting"
        self._t = 0.0

    @property
    def view(self) -> RaceView:
        time_s = self._t - self._start_s if self._state == "waiting" else self.racer.time_s
        view = view_of(self._game, self.racer, self._state, time_s)
        if time_s < -_LONGEST_COUNTDOWN_S:
            view = view._replace(time_s=None)
        return view._replace(rivals=tuple(own.at(time_s) for own in self._opponents)) if self._opponents else view

    def poll(self, t: float) -> list[Event]:
        self._t = t
        racer = self.racer
        events = []
        if self._state == "waiting" and t >= self._start_s:
            self._state = "racing"
            events.append(Event(t, EventName.RACE_START))
        if self._state != "racing":
            return events
        for _, index in racer.advance(min(t - self._start_s, self._limit_s) - racer.time_s):
            if index < len(racer.track):
                events.append(section_event(racer, t, index))
        if racer.finished or t - self._start_s >= self._limit_s:
            self._state = "over"
            finish = finish_event(t, racer.time_s if racer.finished else None, racer.distance_m)
            if self._is_drill:  # No reader of the journal may take it for a race time.
                finish = replace(finish, details={"drill_time_s": finish.details["race_time_s"]})
            if self._limit_s != LIMIT_S and isfinite(self._limit_s):
                finish = replace(finish, details={**finish.details, "limit_s": self._limit_s})
            events.append(finish)
        return events

    def send(self, frame: Frame) -> None:
        if frame.action and self._state == "racing":
            self.racer.command(frame.action)

    def neutral(self) -> None:
        """Commands do not hold."""


def section_event(racer: Racer, t: float, index: int) -> Event:
    """For entering section `index` of a built-in track, whose last section is not scored."""
    is_last = index >= len(racer.track) - 1
    return Event(t, EventName.SECTION_END) if is_last else Event(t, EventName.SECTION, racer.track[index].kind)


def finish_event(t: float, time_s: float | None, distance_m: float | None) -> Event:
    """A finish, or without a time, the end at the time limit."""
    details = {"race_time_s": time_s and round(time_s, 4), "distance_m": distance_m and round(distance_m, 2)}
    return Event(t, EventName.RACE_FINISH, Finish.FINISHED if time_s else Finish.TIME_LIMIT, details=details)
