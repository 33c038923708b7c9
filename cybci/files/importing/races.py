"""A game log as runs of their own, or laid over a recording."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path

import numpy as np

from cybci.core.errors import CybciError, counted
from cybci.core.labels import recorded_slots
from cybci.core.recording import (
    SECTION_EDGES,
    TRIAL_EVENTS,
    ArraySamples,
    Event,
    EventName,
    Frame,
    Header,
    Recording,
    RunKind,
    named,
)
from cybci.core.tasks import DEFAULT_CLASSES
from cybci.files.game_log import LoggedRace, log_start, read_races
from cybci.files.importing import start_of
from cybci.files.importing.storing import numbered

_LOG_RATE = 50.0
_MATCH_S = 0.3
_LEAST_MATCHES = 3
_RACE_EVENTS = (EventName.RACE_START, *SECTION_EDGES, EventName.ACTION, EventName.COMMANDS_NOT_SHOWN)


def logged_runs(path: Path, player: int, given: date | None, notices: list[str]) -> list[Recording]:
    """A run with events and no signals for each race in the log."""
    races = read_races(path, player)
    start = start_of(path, log_start(path), given, notices)
    stem = f"{path.stem}-p{player}" if player > 1 else path.stem
    return [
        Recording(
            Header(
                name=numbered(stem, number),
                kind=RunKind.RACE,
                start=start + timedelta(seconds=round(race.start_s)),
                rate=_LOG_RATE,
                classes=DEFAULT_CLASSES,
                game=race.game,
                details={"source": f"import:{path.name}", "player": player},
            ),
            ArraySamples(np.empty((0, round(race.events[-1].t * _LOG_RATE)))),
            race.events,
        )
        for number, race in enumerate(races, 1)
    ]


def aligned(
    recording: Recording,
    frames: Sequence[Frame],
    log: Path,
    *,
    player: int,
    race: int | None,
    offset_s: float | None,
    notices: list[str],
) -> Recording:
    """The recording with a logged race's events in place of its own.

    `offset_s` is where in the recording the race starts. Without it, the commands or sections that both have decide.
    """
    races = read_races(log, player)
    name = recording.header.name
    if race is not None and race > len(races):
        raise CybciError(f"{log} has {counted(len(races), 'race')}, so no race {race}.", "Give a lower --race.")
    races = races if race is None else [races[race - 1]]
    if offset_s is None:
        chosen, offset_s, how = _found_offset(recording, frames, races, log)
    elif len(races) > 1:
        raise CybciError(f"{log} has {len(races)} races.", f"Say which one {name} holds with --race N.")
    else:
        chosen = races[0]
        how = "as given"
    moved = [replace(event, t=round(event.t + offset_s, 6)) for event in chosen.events]
    inside = [
        event
        for event in moved
        if 0 <= event.t <= recording.duration_s or (event.name == EventName.RACE_FINISH and event.t >= 0)
    ]
    if not named(inside, EventName.SECTION):
        raise CybciError(
            f"At an offset of {offset_s:g} s, no section of the race falls inside {name}.", "Correct --offset."
        )
    outside = f"; {len(moved) - len(inside)} of its events lie outside it" if len(inside) < len(moved) else ""
    notices.append(f"The race starts {offset_s:.2f} s into {name} ({how}){outside}.")
    if any(event.name == EventName.GAP and event.details.get("lost_s") for event in recording.events):
        notices.append(f"{name} lost samples, so sections on one side of each gap are misplaced by its length.")
    kept = [
        replace(event, name=EventName.MARKER, value=event.value or event.name) if event.name in TRIAL_EVENTS else event
        for event in recording.events
        if event.name not in _RACE_EVENTS
    ]
    classes = recording.header.classes if recorded_slots(recording.header) else DEFAULT_CLASSES
    header = replace(recording.header, kind=RunKind.RACE, game=chosen.game, classes=classes)
    return Recording(header, recording.samples, tuple(sorted([*kept, *inside], key=lambda event: event.t)))


def _found_offset(
    recording: Recording, frames: Sequence[Frame], races: Sequence[LoggedRace], log: Path
) -> tuple[LoggedRace, float, str]:
    ours = [*recording.events, *(Event(frame.t, EventName.ACTION, frame.action) for frame in frames if frame.action)]
    count, offset_s, race = max(((*_best_shift(ours, race.events), race) for race in races), key=lambda match: match[0])
    shared = min(len(named(events, EventName.ACTION, EventName.SECTION)) for events in (ours, race.events))
    if count >= max(_LEAST_MATCHES, shared / 2):
        return race, offset_s, f"{count} commands and sections match"
    if len(races) == 1 and len(starts := [event.t for event in named(ours, EventName.RACE_START)]) == 1:
        return races[0], starts[0], "at its own race start"
    if began := log_start(log):
        for race in races:
            offset_s = (began - recording.header.start).total_seconds() + race.start_s
            if 0 <= offset_s < recording.duration_s:
                return race, offset_s, "by the two clocks, which is good to a second at best"
    raise CybciError(
        f"{log} and {recording.header.name} share no commands, sections or times to align them by.",
        "Say how many seconds into the recording the race starts, with --offset.",
    )


def _best_shift(ours: Sequence[Event], logged: Sequence[Event]) -> tuple[int, float]:
    """(How many like events agree on one shift, that shift)."""
    matched = named(ours, EventName.ACTION, EventName.SECTION)
    shifts = np.sort(
        [
            mine.t - theirs.t
            for theirs in logged
            for mine in matched
            if (mine.name, mine.value) == (theirs.name, theirs.value)
        ]
    )
    if not len(shifts):
        return 0, 0.0
    votes = np.searchsorted(shifts, shifts + _MATCH_S) - np.arange(len(shifts))
    first = int(votes.argmax())
    return int(votes[first]), float(np.median(shifts[first : first + votes[first]]))
