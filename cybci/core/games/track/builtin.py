"""The track game (BrainDriver or BrainRunners) that runs inside cybci, for one pilot, timed by the EEG samples."""

from collections.abc import Sequence
from dataclasses import replace
from math import isfinite

from cybci.core.breaks import PAUSE_CAUSES
from cybci.core.games.track.bots import Opponent
from cybci.core.games.track.rules import LIMIT_S, Racer, Section, TrackRules
from cybci.core.games.view import RaceView
from cybci.core.recording import Event, EventName, Finish, Frame

COUNTDOWN_S = 3.0
"""The usual wait from the start of a run to the start of its race."""
ARENA_WAIT_S = (25, 45)
"""The shortest and the longest wait before a race that rehearses the arena (--crowd), including the countdown.

The wait varies because in an arena nobody knows when the race will start.
"""
_LONGEST_COUNTDOWN_S = 10.0
"""The seconds before a race's start from which the pilot's screen shows the countdown."""


def view_of(game: TrackRules, racer: Racer, state: str, time_s: float) -> RaceView:
    """Returns what the pilot's screen shows of a racer, at this stage of the race and this race time."""
    next_section = None
    if racer.index + 1 < len(racer.track):
        next_section = racer.track[racer.index + 1].kind
    return RaceView(
        game=game.name,
        state=state,
        section=racer.section.kind,
        next_section=next_section,
        progress=racer.progress,
        distance_m=racer.distance_m,
        time_s=time_s,
        held=racer.held,
        length_m=racer.ends_m[-1],
    )


class BuiltInGame:
    """One race as a `GameLink`, played inside cybci.

    It starts `start_s` seconds into the run, and ends at the finish or after `limit_s` seconds.
    """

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
        time_s = self.racer.time_s
        if self._state == "waiting":
            time_s = self._t - self._start_s
        view = view_of(self._game, self.racer, self._state, time_s)
        if time_s < -_LONGEST_COUNTDOWN_S:
            view = view._replace(time_s=None)
        if self._is_drill:
            view = view._replace(limit_s=self._limit_s)
        if self._opponents:
            view = view._replace(rivals=tuple(opponent.at(time_s) for opponent in self._opponents))
        return view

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
            events.append(self._finish_event(t))
        return events

    def _finish_event(self, t: float) -> Event:
        """Returns the event that ends the race, with its time or its distance, and the pilot's place."""
        racer = self.racer
        finish = finish_event(t, racer.time_s if racer.finished else None, racer.distance_m)
        details = dict(finish.details)
        if self._is_drill:  # A drill's time gets its own key, so that no reader takes it for a race time.
            details["drill_time_s"] = details.pop("race_time_s")
            details["length_m"] = round(racer.ends_m[-1], 2)
        if self._limit_s != LIMIT_S and isfinite(self._limit_s):
            details["limit_s"] = self._limit_s
        details["place"], details["racers"] = self.view.place
        return replace(finish, details=details)

    def send(self, frame: Frame) -> None:
        if frame.action and self._state == "racing":
            self.racer.command(frame.action)

    def neutral(self) -> None:
        """Does nothing, because a race-track game has no axis or button to release."""


def section_event(racer: Racer, t: float, index: int) -> Event:
    """Returns the event for entering section `index` of the racer's track at `t`.

    The last section is not scored, so entering it only ends the section before it.
    """
    if index >= len(racer.track) - 1:
        return Event(t, EventName.SECTION_END)
    return Event(t, EventName.SECTION, racer.track[index].kind)


def finish_event(t: float, time_s: float | None, distance_m: float | None) -> Event:
    """Returns the event that ends a race: a finish in `time_s` seconds, or the time limit if `time_s` is None."""
    ending = Finish.FINISHED if time_s else Finish.TIME_LIMIT
    if time_s:
        time_s = round(time_s, 4)
    if distance_m:
        distance_m = round(distance_m, 2)
    return Event(t, EventName.RACE_FINISH, ending, details={"race_time_s": time_s, "distance_m": distance_m})
