"""Lays out a recorded race from its start to its end, on a clock that starts with the race and stops in pauses."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from cybci.core.breaks import Span, is_within, without_pauses
from cybci.core.games.game import Actions, Played
from cybci.core.games.track.figures import Crossing, crossings, last_race, time_taken
from cybci.core.games.track.rules import Section, TrackRules
from cybci.core.games.view import IDLE
from cybci.core.recording import Event, EventName, Finish, Frame, events_named

START, LINK, END = "start", "link", "end"
"""The kinds of leg (part of a race) that are not scored track sections.

A link is a short straight between two sections of an official game.
"""
_SAME_MOMENT_S = 0.25
"""The most by which the end of each part of a race may differ between a recording and its replay, for them to match."""


class Leg(NamedTuple):
    """One part of a race, in seconds from its start: a track section, or the road before, between or after sections."""

    kind: str
    start: float
    stop: float

    def section(self, game: TrackRules) -> Section:
        """Returns the track section of cybci's built-in game that stands for this part of a recorded race.

        A link (a short straight between two sections) is taken as an idle section, which asks for no action.
        """
        kind = IDLE if self.kind == LINK else self.kind
        return Section(kind, game.lengths_m[kind])


class RaceTimeline(NamedTuple):
    """A recorded race's legs (parts), actions and decoder output frames, timed from its start and without pauses."""

    legs: list[Leg]
    """The race's legs (its track sections and the road between them), in order.

    Each starts where the one before it stops.
    """
    actions: Actions
    frames: Sequence[Frame]
    seconds: float
    """The race time that the game reported, or else the time to the end of the race's last known part."""
    ending: str | None
    """How the race ended, as a value of `Finish`, or None if the run ended before the race did."""
    is_timed: bool
    """Whether the game reported a race time."""
    on_our_track: bool = False
    """Whether replaying the recorded actions in cybci's built-in game gives the same race.

    If so, that game's section lengths and speeds are known to apply to the recorded race.
    """


def timeline_of(played: Played, game: TrackRules) -> RaceTimeline | None:
    """Returns the timeline of a run's last race, or None if that race has no track section or took no time."""
    events = last_race(played.events)
    sections, paused = _sections_and_pauses(events, game)
    if not sections:
        return None
    start = min([event.t for event in events_named(events, EventName.RACE_START)[:1]] + [sections[0].start])
    finish = next(reversed(events_named(events, EventName.RACE_FINISH)), None)
    time_s = time_taken(events)
    if finish and (time_s or finish.value == Finish.TIME_LIMIT):
        stop = finish.t
    else:  # What came after the last section is not known.
        stop = min(sections[-1].stop, played.end_s)

    def clock(t: float) -> float:
        return without_pauses(min(t, stop), paused) - start

    def in_race(t: float) -> bool:
        return start <= t < stop and not is_within(t, paused)

    if clock(stop) <= 0:
        return None
    timeline = RaceTimeline(
        legs=_legs([Leg(section.kind, clock(section.start), clock(section.stop)) for section in sections], clock(stop)),
        actions=[(clock(t), action) for t, action in played.actions if in_race(t)],
        frames=[frame._replace(t=clock(frame.t)) for frame in played.frames if in_race(frame.t)],
        seconds=time_s or clock(stop),
        ending=finish.value if finish else None,
        is_timed=bool(time_s),
    )
    return _with_exact_edges(timeline, game) or timeline


def _sections_and_pauses(events: Sequence[Event], game: TrackRules) -> tuple[list[Crossing], list[Span]]:
    """Returns the track sections of a race, and the spans in which the game was paused.

    A pause in an official game splits a section in two, and so does a silence in the game's reports. Such parts are
    joined again.
    """
    resumed = {event.t for event in events if event.details.get("resumed")}
    parts = crossings([replace(event, details={**event.details, "resumed": False}) for event in events])
    sections: list[Crossing] = []
    paused = []
    for part in (part for part in parts if part.kind in (*game.actions, IDLE)):
        if sections and (part.start in resumed or not sections[-1].crossed):
            last = sections[-1]
            if part.start in resumed:
                paused.append(Span(last.stop, part.start))
            last.stop = part.start
            if last.kind == part.kind:
                last.stop, last.crossed = part.stop, part.crossed
                continue
        sections.append(part)
    return sections, paused


def _legs(sections: Sequence[Leg], stop: float) -> list[Leg]:
    """Returns all parts of a race up to `stop`: its track `sections`, and the road before, between and after them."""
    legs = [Leg(START, 0.0, sections[0].start)]
    for section in sections:
        reached = legs[-1].stop
        if section.start > reached + 1e-3:
            legs.append(Leg(LINK, reached, section.start))
        legs.append(Leg(section.kind, legs[-1].stop, max(section.stop, legs[-1].stop)))
    return [leg for leg in (*legs, Leg(END, legs[-1].stop, stop)) if leg.stop > leg.start]


def _with_exact_edges(timeline: RaceTimeline, game: TrackRules) -> RaceTimeline | None:
    """Replays a recorded race in cybci's built-in game, and returns its timeline with exact times for each part.

    A run's journal has each part's start and stop only to the nearest decoder output frame (1/16 s). The result is None
    if the replayed race comes out differently.
    """
    legs = timeline.legs
    racer = game.racer([leg.section(game) for leg in legs])
    entered = []
    for t, action in timeline.actions:
        entered += racer.advance(t - racer.time_s)
        racer.command(action)
    entered += racer.advance(timeline.seconds - racer.time_s)
    edges = [0.0, *(t for t, index in entered if index < len(legs)), racer.time_s]
    is_short_of_finish = timeline.is_timed and racer.ends_m[-1] - racer.distance_m > 1
    if len(edges) != len(legs) + 1 or is_short_of_finish:
        return None
    if any(abs(edge - leg.stop) > _SAME_MOMENT_S for edge, leg in zip(edges[1:], legs, strict=True)):
        return None
    exact = [Leg(leg.kind, *span) for leg, span in zip(legs, pairwise(edges), strict=True)]
    return timeline._replace(legs=exact, on_our_track=True)
