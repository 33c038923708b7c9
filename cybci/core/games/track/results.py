"""Judges a race for the pilot: whether it was above chance, where the time went, and whose fault that was.

This module also makes ghosts, which are opponents that replay a recorded race.
"""

from collections import defaultdict
from collections.abc import Sequence
from enum import Enum, auto

import numpy as np

from cybci.core.games.game import Played
from cybci.core.games.track.blame import accuracy_if_well_decoded, main_cause
from cybci.core.games.track.bots import Opponent
from cybci.core.games.track.figures import (
    CommandStream,
    crossings,
    last_race,
    no_control_races,
    no_control_time_s,
    race_columns,
    racer_ignored_commands,
    time_taken,
)
from cybci.core.games.track.losses import Cause, account_of
from cybci.core.games.track.rules import LIMIT_S, TrackRules
from cybci.core.games.view import IDLE, TRACK_M
from cybci.core.texts import Text

_NO_CONTROL_RACES = 30
"""The number of other tracks on which a race's commands are played, to find their chance level."""
_ABOVE_CHANCE_Z = 3.25
"""The number of standard deviations by which a race's share of right commands must beat chance to earn praise."""


class Slowness(Enum):
    """The reason why a pilot lost time in one kind of track section."""

    BLOCKED = auto()
    """An artifact gate blocked the commands."""
    SETTINGS = auto()
    """The pilot's EEG was classified well, but the decoder's control settings made the commands late."""
    UNCLEAR = auto()
    """The race cannot show that the pilot was at fault."""
    PILOT = auto()
    """The pilot's EEG was not classified well, which practice may mend."""


def race_z_over_chance(played: Played, game: TrackRules) -> float:
    """Returns how far a race's share of right commands is above chance, as a z-score.

    The mean and the standard deviation under chance come from playing the same commands on 30 other tracks. The result
    is 0 unless the race was finished, and was faster than the mean on those tracks.
    """
    time_s = time_taken(played.events)
    stream = CommandStream.of(played.events, played.actions, played.end_s)
    if not time_s or not stream or not stream.actions or racer_ignored_commands(played.events):
        return 0.0
    no_control = no_control_races([stream], game, _NO_CONTROL_RACES, played.drill)
    chance_precisions = np.array([race.get("command_precision") or 0.0 for race in no_control])
    if time_s >= np.mean([race["race_time_s"] for race in no_control]) or not chance_precisions.std():
        return 0.0
    precision = race_columns(played.events, played.actions, game)["command_precision"] or 0.0
    return float((precision - chance_precisions.mean()) / chance_precisions.std(ddof=1))


def is_race_above_chance(played: Played, game: TrackRules) -> bool:
    """Returns whether a race's share of right commands is clearly above chance, by over 3.25 standard deviations."""
    return race_z_over_chance(played, game) > _ABOVE_CHANCE_Z


def seconds_lost(races: Sequence[Played], game: TrackRules) -> dict[str, float]:
    """Returns the mean seconds lost in each kind of track section, against a perfect crossing, the worst kind first."""
    seconds = defaultdict(list)
    for crossing in (crossing for race in races for crossing in crossings(last_race(race.events))):
        if crossing.crossed and crossing.kind in (*game.actions, IDLE):
            seconds[crossing.kind].append(crossing.seconds)
    lost = {kind: float(np.mean(times)) - game.best_crossing_s(kind) for kind, times in seconds.items()}
    return dict(sorted(lost.items(), key=lambda pair: -pair[1]))


def lines_beside_race_time(played: Played, game: TrackRules) -> list[Text]:
    """Returns the lines of text that the pilot is shown beside a finished race's time.

    They say whether it is over the competition's limit, and give the no-control time (what chance would take).
    """
    lines = []
    if not played.drill and (time_taken(played.events) or 0) > LIMIT_S:
        lines.append(Text("done.over-limit", seconds=f"{LIMIT_S:g}"))
    no_control_s = no_control_time_s(played, game)
    if no_control_s:
        lines.append(Text("done.no-control", seconds=f"{no_control_s:.0f}"))
    return lines


def why_slow(played: Played, game: TrackRules, kind: str) -> Slowness:
    """Returns why a race lost time in one kind of track section.

    A pilot whose EEG was classified well is never the reason, since the fault then lies elsewhere.
    """
    account = account_of(played, game)
    if account:
        cause = main_cause(account, kind)
        if cause == Cause.BLOCKED:
            return Slowness.BLOCKED
        if accuracy_if_well_decoded(account, played.classes):
            return Slowness.SETTINGS if cause == Cause.LATE else Slowness.UNCLEAR
    # A drill with one task cannot show whether the pilot was decoded well.
    has_both_tasks = not played.drill or set(game.actions[:2]) <= set(played.drill)
    return Slowness.PILOT if has_both_tasks else Slowness.UNCLEAR


def ghost_of(played: Played, game: TrackRules) -> Opponent | None:
    """Returns an opponent that repeats a recorded race, or None if that race was not finished.

    This opponent, a ghost, keeps an even pace within each section of its own track, and finishes in the recorded time.
    """
    events = last_race(played.events)
    time_s = time_taken(events)
    sections = [section for section in crossings(events) if section.crossed and section.kind in game.lengths_m]
    if not time_s or not sections:
        return None
    seconds = [game.best_crossing_s("start"), *(section.seconds for section in sections), game.best_crossing_s("end")]
    metres = [game.lengths_m[kind] for kind in ("start", *(section.kind for section in sections), "end")]
    times_s, distances_m = np.cumsum([0, *seconds]), np.cumsum([0, *metres])
    return Opponent(times_s * time_s / times_s[-1], distances_m * TRACK_M / distances_m[-1], is_ghost=True)
