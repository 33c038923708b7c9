"""What a pilot is told after a race: whether it was above chance, and where the time went.

This module also makes ghosts, which are opponents that replay a recorded race.
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from cybci.core.games.game import Played, ends_game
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
from cybci.core.recording import Finish
from cybci.core.texts import Text, capitals, name_of

_LATE_BY_SETTINGS, _PRACTISE = "done.settings", "done.practise"
"""The keys of the display texts that put a race's lost time down to the control settings, and to the pilot."""
_NO_CONTROL_RACES = 30
"""The number of other tracks on which a race's commands are played, to find their chance level."""
_ABOVE_CHANCE_Z = 3.25
"""The number of standard deviations by which a race's share of right commands must beat chance to earn praise."""
_WORTH_PRACTISING_S = 4.0
"""The mean time lost in a kind of track section, against a perfect crossing, from which it is worth practising.

Some loss is unavoidable, since the evidence for a command takes about 2 s to build up.
"""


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


def result_lines(played: Played, game: TrackRules, best_s: float | None) -> tuple[Text, ...]:
    """Returns the lines of text that the pilot is shown after a race.

    They give the race time, the no-control time (what chance would take), the pilot's best time, and praise or advice.
    """
    if racer_ignored_commands(played.events):
        return ()
    time_s = time_taken(played.events)
    if time_s:
        key = "done.drill-time" if played.drill else "done.time"
        lines = [Text(key, seconds=f"{time_s:.1f}")]
        lines += lines_beside_race_time(played, game)
    elif any(ends_game(event) and event.value == Finish.TIME_LIMIT for event in played.events):
        lines = [Text("done.unfinished")]
    else:
        return ()
    if best_s and not played.drill:
        lines.append(Text("done.best", seconds=f"{min(best_s, time_s or best_s):.1f}"))
    is_new_best = bool(time_s and best_s and time_s < best_s and not played.drill)
    return (*lines, *_praise_and_advice(played, game, is_new_best=is_new_best))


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


def _praise_and_advice(played: Played, game: TrackRules, *, is_new_best: bool) -> list[Text]:
    """Returns a line of praise if the race earned it, and a line on why the worst kind of track section was slow.

    Praise needs a race above chance that is either a new best or lost little time in every kind of section.
    """
    lost = seconds_lost([played], game)
    turns = [kind for kind in lost if kind != IDLE]
    worst_s = max(lost.values(), default=0)
    went_well = worst_s < _WORTH_PRACTISING_S
    is_praised = bool((is_new_best or went_well) and turns and is_race_above_chance(played, game))
    lines = []
    if is_praised and is_new_best:
        lines.append(Text("done.new-best"))
    elif is_praised:
        seconds = f"{lost[turns[-1]] + game.best_crossing_s(turns[-1]):.0f}"
        lines.append(Text("done.went-well", section=capitals(name_of(turns[-1])), seconds=seconds))
    if worst_s >= 1 and not (is_praised and went_well):
        lines.append(_why_slow(played, game, next(iter(lost)), worst_s))
    return lines


def _why_slow(played: Played, game: TrackRules, kind: str, lost_s: float) -> Text:
    """Returns a line of text that tells the pilot why time was lost in one kind of track section.

    A pilot whose EEG was classified well is not told to practise, since the fault lies elsewhere.
    """
    has_both_tasks = not played.drill or set(game.actions[:2]) <= set(played.drill)
    if has_both_tasks:
        key = _PRACTISE
    else:  # A drill with one task cannot show whether the pilot was decoded well, so it gives no advice to practise.
        key = "done.slowest"
    account = account_of(played, game)
    if account:
        cause = main_cause(account, kind)
        if cause == Cause.BLOCKED:
            key = "done.blocked"
        elif accuracy_if_well_decoded(account, played.classes):
            if cause == Cause.LATE:
                key = _LATE_BY_SETTINGS
            else:
                key = "done.slowest"
    return Text(key, section=capitals(name_of(kind)), seconds=f"{lost_s:.0f}")


def with_settings_advice(lines: Sequence[str], unsendable: Sequence[str], remedy: str) -> list[str]:
    """Returns the `lines` shown to the pilot after a race, with any advice on the decoder's control settings added.

    `unsendable` are the actions that the pilot had no way to send, which no practice would mend. `remedy` is the
    command line that mends late commands.
    """
    keys = [line.key if isinstance(line, Text) else None for line in lines]
    if lines and unsendable:
        kept = [line for line, key in zip(lines, keys, strict=True) if key != _PRACTISE]
        return [*kept, Text("done.cannot-send", sections=tuple(capitals(name_of(kind)) for kind in unsendable))]
    if _LATE_BY_SETTINGS in keys and remedy:
        return [*lines, Text("done.remedy", command=remedy)]
    return list(lines)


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
