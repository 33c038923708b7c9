"""Words the pilot's screen after a game on a track: any first or best, the figures, what went well, and advice."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from cybci.core.games.game import Played
from cybci.core.games.track.figures import crossings, last_race, no_control_time_s
from cybci.core.games.track.game import TrackGame
from cybci.core.games.track.results import (
    Slowness,
    is_race_above_chance,
    lines_beside_race_time,
    seconds_lost,
    why_slow,
)
from cybci.core.games.view import IDLE
from cybci.core.progress.firsts import best_time_s, milestones_of
from cybci.core.progress.records import GameRecord, game_record
from cybci.core.recording import Header
from cybci.core.texts import Text, capitals, name_of

_WORTH_PRACTISING_S = 4.0
"""The mean time lost in a kind of track section, against a perfect crossing, from which it is worth practising.

Some loss is unavoidable, since the evidence for a command takes about 2 s to build up.
"""
_CLEARLY_FASTER = 0.95
"""The share of another time that a game's time must be under for the pilot to be told that it was faster."""
_STILL_SHARE = 0.1
"""The share of a game's frames that the artifact gates may block for the pilot to be told that their face was quiet."""
_WORDINGS = {
    Slowness.BLOCKED: ("done.blocked",),
    Slowness.SETTINGS: ("done.settings",),
    Slowness.UNCLEAR: ("done.slowest", "done.practise-gain", "done.time-to-win"),
    Slowness.PILOT: ("done.practise", "done.practise-next", "done.practise-gain"),
}
"""The keys of the display texts, used in turn, that explain the slowest kind of track section, by its cause."""


@dataclass(frozen=True, kw_only=True)
class RaceBackground:
    """What is known before a game that the words on its result depend on."""

    header: Header
    """The header of the game's run, which names its track and its goal."""
    earlier: Sequence[GameRecord] = ()
    """All of the pilot's earlier games in the same track game, in time order."""
    has_skill: bool = False
    """Whether the day's cued runs have shown skill (above-chance decoding)."""
    remedy: str = ""
    """The command line to recommend if the decoder's control settings prove too slow."""


class RaceResult(NamedTuple):
    """The pilot's screen after a game on a track."""

    lines: tuple[Text, ...] = ()
    title: Text | None = None
    """The heading if the game was a first or a personal best, and otherwise None."""


def race_result(played: Played, background: RaceBackground, unsendable: Sequence[str] = ()) -> RaceResult:
    """Returns what the pilot is told after a game, which is nothing if the game has no result.

    `unsendable` are the actions that the track asked for but that the pilot had no way to send. One true thing that
    went well always comes before any advice. The wording changes from game to game.
    """
    record = game_record(background.header, played.events)
    if record is None:
        return RaceResult()
    has_skill = earns_praise(played, record.game, day_showed_skill=background.has_skill)
    milestones = milestones_of(record, background.earlier, has_skill=has_skill)
    turn = len(background.earlier)
    lines = [milestone.line for milestone in milestones]
    lines += _figures(played, record, background.earlier)
    if not milestones:
        things = list(_things_that_went_well(played, record, background, has_skill=has_skill))
        lines.append(things[turn % len(things)])
    if unsendable:
        lines.append(Text("done.cannot-send", sections=tuple(capitals(name_of(kind)) for kind in unsendable)))
    else:
        lines += _advice(played, record.game, background.remedy, turn, has_skill=has_skill)
    return RaceResult(tuple(lines), milestones[0].title if milestones else None)


def earns_praise(played: Played, game: TrackGame, *, day_showed_skill: bool) -> bool:
    """Returns whether a game's time may be put down to the pilot: if the day or the game itself was above chance."""
    return day_showed_skill or is_race_above_chance(played, game)


def _figures(played: Played, record: GameRecord, earlier: Sequence[GameRecord]) -> list[Text]:
    """Returns the lines that give a game's time or distance, the time by chance, the goal, the place and the best."""
    if record.time_s is None:
        lines = [Text("done.unfinished")]
        if record.covered is not None:
            lines.append(Text("done.covered", share=int(100 * record.covered)))
    else:
        key = "done.drill-time" if record.drill else "done.time"
        lines = [Text(key, seconds=f"{record.time_s:.1f}"), *lines_beside_race_time(played, record.game)]
    if record.goal_s and record.is_finished:
        key = "done.goal-met" if record.is_success else "done.goal-missed"
        lines.append(Text(key, seconds=f"{record.goal_s:g}"))
    if record.racers > 1 and record.is_finished:
        lines.append(Text("done.place", place=record.place, racers=record.racers))
    best_s = best_time_s(record, earlier)
    if best_s and not record.drill and (record.time_s is None or best_s <= record.time_s):
        lines.append(Text("done.best", seconds=f"{best_s:.1f}"))
    return lines


def _things_that_went_well(
    played: Played, record: GameRecord, background: RaceBackground, *, has_skill: bool
) -> Iterator[Text]:
    """Yields at least one true sentence on what went well in a game.

    Without skill (above-chance decoding) the times are due to chance, so the sentences then speak only of what the
    pilot did for sure: keeping on, and keeping their eyes and jaw quiet.
    """
    about_driving = list(_good_driving(played, record, background.earlier)) if has_skill else []
    yield from about_driving
    blocked = [frame.artifact for frame in played.frames]
    has_gates = (background.header.decoder or {}).get("gates")
    if has_gates and sum(blocked) < _STILL_SHARE * len(blocked):
        yield Text("well.still")
    if about_driving:
        return
    if record.is_finished:
        yield from (Text("well.finished"), Text("well.one-more"))
    else:
        yield Text("well.kept-going")


def _good_driving(played: Played, record: GameRecord, earlier: Sequence[GameRecord]) -> Iterator[Text]:
    """Yields each true sentence on good driving in this game, such as on its best kind of section."""
    game = record.game
    lost = {kind: lost_s for kind, lost_s in seconds_lost([played], game).items() if kind != IDLE}
    if lost and min(lost.values()) < _WORTH_PRACTISING_S:
        kind = min(lost, key=lost.__getitem__)
        seconds = lost[kind] + game.best_crossing_s(kind)
        yield Text("done.went-well", section=capitals(name_of(kind)), seconds=f"{seconds:.0f}")
    sections = [section for section in crossings(last_race(played.events)) if section.crossed and section.kind in lost]
    quick = [section for section in sections if section.seconds < game.best_crossing_s(section.kind) + 2]
    if len(quick) > 1:
        yield Text("well.quick", count=len(quick), total=len(sections))
    if record.time_s is None:
        return
    no_control_s = no_control_time_s(played, game)
    if no_control_s and record.time_s < _CLEARLY_FASTER * no_control_s:
        yield Text("well.ahead", seconds=round(no_control_s - record.time_s))
    last = next((other for other in reversed(earlier) if other.is_comparable_with(record)), None)
    if last and last.time_s and record.time_s < _CLEARLY_FASTER * last.time_s:
        yield Text("well.faster", seconds=round(last.time_s - record.time_s))


def _advice(played: Played, game: TrackGame, remedy: str, turn: int, *, has_skill: bool) -> list[Text]:
    """Returns the lines on the kind of track section that cost most time, or none if no kind cost much.

    The pilot is asked to practise only if they have skill (above-chance decoding) and the fault may be theirs. `turn`
    chooses among the wordings.
    """
    lost = seconds_lost([played], game)
    kind = next(iter(lost), None)
    if kind is None or lost[kind] < _WORTH_PRACTISING_S:
        return []
    cause = why_slow(played, game, kind)
    if not has_skill and cause in (Slowness.PILOT, Slowness.UNCLEAR):
        return []
    key = _WORDINGS[cause][turn % len(_WORDINGS[cause])]
    lines = [Text(key, section=capitals(name_of(kind)), seconds=f"{lost[kind]:.0f}")]
    if cause == Slowness.SETTINGS and remedy:
        lines.append(Text("done.remedy", command=remedy))
    return lines
