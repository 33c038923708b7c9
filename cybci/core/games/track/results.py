"""What a pilot learns from a race: whether it beat luck, where the time went, and its ghost."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from cybci.core.games.game import Played, ends_game
from cybci.core.games.track.bots import Opponent
from cybci.core.games.track.figures import (
    CommandStream,
    blind_races,
    crossings,
    is_someone_elses,
    last_race,
    race_columns,
    time_taken,
)
from cybci.core.games.track.rules import TrackRules
from cybci.core.games.view import IDLE, TRACK_M
from cybci.core.recording import Finish
from cybci.core.texts import Text, capitals, name_of

_BLIND_RACES = 30
_CLEAR_DEVIATIONS = 3.25
_WORTH_PRACTISING_S = 4.0
"""Lost in each section of a kind. A command takes about two seconds to build up."""


def lead_over_luck(played: Played, game: TrackRules) -> float:
    """How many more of a race's commands were right than on other tracks, in the standard deviation of those.

    It is 0 unless the race was finished, and faster than on those tracks.
    """
    time_s = time_taken(played.events)
    stream = CommandStream.of(played.events, played.actions, played.end_s)
    if not time_s or not stream or not stream.actions or is_someone_elses(played.events):
        return 0.0
    blind = blind_races([stream], game, _BLIND_RACES, played.drill)
    right = np.array([race.get("command_precision") or 0.0 for race in blind])
    if time_s >= np.mean([race["race_time_s"] for race in blind]) or not right.std():
        return 0.0
    own = race_columns(played.events, played.actions, game)["command_precision"] or 0.0
    return float((own - right.mean()) / right.std(ddof=1))


def beats_luck(played: Played, game: TrackRules) -> bool:
    return lead_over_luck(played, game) > _CLEAR_DEVIATIONS


def seconds_lost(races: Sequence[Played], game: TrackRules) -> dict[str, float]:
    """For each kind of section, the mean time over that of a perfect crossing; the worst first."""
    seconds = defaultdict(list)
    for crossing in (crossing for race in races for crossing in crossings(last_race(race.events))):
        if crossing.crossed and crossing.kind in (*game.actions, IDLE):
            seconds[crossing.kind].append(crossing.seconds)
    lost = {kind: float(np.mean(own)) - game.best_crossing_s(kind) for kind, own in seconds.items()}
    return dict(sorted(lost.items(), key=lambda pair: -pair[1]))


def result_lines(played: Played, game: TrackRules, best_s: float | None) -> tuple[Text, ...]:
    """The time, the best before it, and one thing that went well or is worth practising."""
    if is_someone_elses(played.events):
        return ()
    lines = []
    if time_s := time_taken(played.events):
        lines.append(Text("done.drill-time" if played.drill else "done.time", seconds=f"{time_s:.1f}"))
    elif any(ends_game(event) and event.value == Finish.TIME_LIMIT for event in played.events):
        lines.append(Text("done.unfinished"))
    else:
        return ()
    if best_s and not played.drill:
        lines.append(Text("done.best", seconds=f"{min(best_s, time_s or best_s):.1f}"))
    lost = seconds_lost([played], game)
    is_new_best = bool(time_s and best_s and time_s < best_s and not played.drill)
    went_well = is_new_best or max(lost.values(), default=0) < _WORTH_PRACTISING_S
    turns = [kind for kind in lost if kind != IDLE]
    if went_well and turns and beats_luck(played, game):
        seconds = f"{lost[turns[-1]] + game.best_crossing_s(turns[-1]):.0f}"
        best_kind = Text("done.went-well", section=capitals(name_of(turns[-1])), seconds=seconds)
        lines.append(Text("done.new-best") if is_new_best else best_kind)
    elif lost and max(lost.values()) >= 1:
        worst = next(iter(lost))
        lines.append(Text("done.practise", section=capitals(name_of(worst)), seconds=f"{lost[worst]:.0f}"))
    return tuple(lines)


def ghost_of(played: Played, game: TrackRules) -> Opponent | None:
    """It keeps an even pace within each section of its own track, and finishes at its time."""
    events = last_race(played.events)
    time_s = time_taken(events)
    sections = [own for own in crossings(events) if own.crossed and own.kind in game.lengths_m]
    if not time_s or not sections:
        return None
    seconds = [game.best_crossing_s("start"), *(own.seconds for own in sections), game.best_crossing_s("end")]
    metres = [game.lengths_m[kind] for kind in ("start", *(own.kind for own in sections), "end")]
    times_s, distances_m = np.cumsum([0, *seconds]), np.cumsum([0, *metres])
    return Opponent(times_s * time_s / times_s[-1], distances_m * TRACK_M / distances_m[-1], is_ghost=True)
