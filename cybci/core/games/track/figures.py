"""The figures of a race, and what its commands would have scored with no control."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from math import inf
from typing import Any, NamedTuple

import numpy as np

from cybci.core.averages import mean_or_none
from cybci.core.games.game import Actions, Played, ends_game
from cybci.core.games.track.builtin import section_event
from cybci.core.games.track.rules import LIMIT_S, LONGEST_RACE_S, Racer, TrackRules
from cybci.core.games.view import IDLE
from cybci.core.recording import SECTION_EDGES, Event, EventName, Finish
from cybci.core.types import Columns

_NO_CONTROL_TRACKS = 12
_FIRST_NO_CONTROL_TRACK = 20_000
NO_CONTROL_FIGURES = ("race_time_s", "command_accuracy", "command_precision", "idle_accuracy")
_RECORDED_OUTCOMES = ("finished", "distance_m", "over_limit")


@dataclass
class Crossing:
    """One section of a race. `seconds` leaves out pauses."""

    kind: str
    start: float
    stop: float = inf
    paused_s: float = 0.0
    crossed: bool = True

    @property
    def seconds(self) -> float:
        return self.stop - self.start - self.paused_s


def last_race(events: Sequence[Event]) -> Sequence[Event]:
    """The events of the last race that came to its end, or else of the last that began: a game may restart."""
    starts = [index for index, event in enumerate(events) if event.name == EventName.RACE_START] or [0]
    races = [events[first:last] for first, last in pairwise([*starts, len(events)])]
    ended = [race for race in races if any(map(ends_game, race))]
    return (ended or races)[-1]


def is_someone_elses(events: Sequence[Event]) -> bool:
    """Whether the game showed that the racer which it reported on did not follow our commands."""
    return any(event.name == EventName.COMMANDS_NOT_SHOWN for event in last_race(events))


def time_taken(events: Sequence[Event]) -> float | None:
    """Of a race or a drill that was finished."""
    details = _finish_details(events)
    return details.get("race_time_s") or details.get("drill_time_s")


def _finish_details(events: Sequence[Event]) -> Mapping[str, Any]:
    return next((event.details for event in reversed(last_race(events)) if ends_game(event)), {})


def no_control_time_s(played: Played, game: TrackRules) -> float | None:
    """Returns the time that the commands of a race or a drill take on tracks that they were not meant for."""
    stream = CommandStream.of(played.events, played.actions, played.end_s)
    return no_control_columns([stream], game, played.drill)["no_control_race_time_s"] if stream else None


def crossings(events: Sequence[Event]) -> list[Crossing]:
    found: list[Crossing] = []
    for event in events:
        if event.name in SECTION_EDGES and found and found[-1].stop > event.t:
            found[-1].stop = event.t
            found[-1].crossed = not event.details.get("unfinished") and (
                event.name != EventName.RACE_FINISH or event.value == Finish.FINISHED
            )
        if event.name != EventName.SECTION or not event.value:
            continue
        if event.details.get("resumed") and found:
            found[-1].paused_s += event.t - found[-1].stop
        else:
            found.append(Crossing(event.value, event.t - (event.details.get("late_s") or 0)))
        found[-1].stop = event.t + event.duration if event.duration else inf
        found[-1].crossed = bool(event.duration) and not event.details.get("unfinished")
    return found


def race_columns(events: Sequence[Event], actions: Actions, game: TrackRules) -> Columns:
    """An action section that was entered counts, even if it was never left.

    `command_accuracy` is Perdikis 2018's ("Evaluation metrics and data"): the share of sections in which the right
    action came at all. Sending everything gets 1, so `command_precision` gives the share of actions that were right.
    """
    events = last_race(events)
    right: dict[str, list[bool]] = defaultdict(list)
    seconds: dict[str, list[float]] = defaultdict(list)
    wanted: list[bool] = []
    for crossing in crossings(events):
        sent = [action for _, action in _between(actions, crossing.start, crossing.stop)]
        wanted += [action == crossing.kind for action in sent]
        if crossing.kind != IDLE:
            right[crossing.kind].append(crossing.kind in sent)
        elif crossing.crossed or sent:
            right[IDLE].append(not sent)
        if crossing.crossed:
            seconds[crossing.kind].append(crossing.seconds)
    finish = next((event for event in reversed(events) if event.name == EventName.RACE_FINISH), None)
    if not right and finish is None:
        return {}
    kinds = game.actions
    return {
        "finished": None if finish is None else finish.value == Finish.FINISHED,
        **{key: finish and finish.details.get(key) for key in ("race_time_s", "distance_m")},
        "sections": sum(map(len, seconds.values())),
        "command_accuracy": mean_or_none([float(np.mean(right[kind])) for kind in kinds if right[kind]]),
        "command_precision": mean_or_none(wanted),
        **{f"{kind}_accuracy": mean_or_none(right[kind]) for kind in (IDLE, *kinds)},
        **{f"{kind}_time_s": mean_or_none(seconds[kind]) for kind in (*kinds, IDLE)},
    }


def played_columns(played: Played, game: TrackRules) -> Columns:
    race = race_columns(played.events, played.actions, game)
    if stream := CommandStream.of(played.events, played.actions, played.end_s):
        race |= no_control_columns([stream], game, played.drill)
    if played.drill:
        times = {
            "drill_time_s": time_taken(played.events),
            "no_control_drill_time_s": race.get("no_control_race_time_s"),
        }
        race |= times | dict.fromkeys(("finished", "race_time_s", "distance_m", "no_control_race_time_s"))
    elif race.get("race_time_s"):
        race["over_limit"] = race["race_time_s"] > LIMIT_S
    if limit_s := _finish_details(played.events).get("limit_s"):
        race["limit_s"] = limit_s
    if is_someone_elses(played.events):
        race["commands_shown"] = False
    if played.drove:
        return race
    return {key: None if key in _RECORDED_OUTCOMES or key.endswith("_time_s") else race[key] for key in race}


def _between(actions: Actions, start: float, stop: float) -> Actions:
    first, last = (bisect_left(actions, edge, key=lambda sent: sent[0]) for edge in (start, stop))
    return actions[first:last]


class CommandStream(NamedTuple):
    """The actions of one race, timed from its start."""

    actions: Actions
    length_s: float

    @classmethod
    def of(cls, events: Sequence[Event], actions: Actions, end_s: float) -> "CommandStream | None":
        """From the first section of a recorded race to the last, or to `end_s`. None where it has no section."""
        if not (sections := crossings(last_race(events))):
            return None
        start = sections[0].start
        stop = min(sections[-1].stop, end_s)
        if stop - start < 1:
            return None
        return cls([(t - start, action) for t, action in _between(actions, start, stop)], stop - start)

    def repeated(self, from_s: float) -> Iterator[tuple[float, str]]:
        """Over and over, timed from `from_s` into it."""
        for lap_s in np.arange(-from_s, LONGEST_RACE_S, self.length_s).tolist():
            yield from ((lap_s + t, action) for t, action in self.actions if lap_s + t >= 0)


def no_control_columns(streams: Sequence[CommandStream], game: TrackRules, drill: Sequence[str] = ()) -> Columns:
    """What these commands score on tracks that they were not meant for, as Statthaler 2017's random input (Fig. 11).

    The decoder's rate, mix and rhythm of commands stay as they were, and only their link to the track is cut.
    The figures are means over built-in tracks, raced with no time limit.
    """
    races = blind_races(streams, game, max(len(streams), _NO_CONTROL_TRACKS), drill)
    return {
        f"no_control_{name}": mean_or_none([race[name] for race in races if race.get(name) is not None])
        for name in NO_CONTROL_FIGURES
    }


def blind_races(streams: Sequence[CommandStream], game: TrackRules, count: int, drill: Sequence[str]) -> list[Columns]:
    races = []
    for number in range(count):
        stream = streams[number % len(streams)]
        racer = game.racer(game.track(_FIRST_NO_CONTROL_TRACK + number, drill))
        events, actions = _raced_blind(racer, stream.repeated(stream.length_s * number / count))
        races.append(race_columns(events, actions, game) | {"race_time_s": racer.time_s})
    return races


def _raced_blind(racer: Racer, planned: Iterable[tuple[float, str]]) -> tuple[list[Event], Actions]:
    """(The sections entered, the actions sent before the finish)."""
    entered, sent = [], []
    for t, action in planned:
        entered += racer.advance(t - racer.time_s)
        if racer.finished:
            break
        racer.command(action)
        sent.append((t, action))
    entered += racer.advance(LONGEST_RACE_S - racer.time_s)
    return [section_event(racer, t, index) for t, index in entered], sent
