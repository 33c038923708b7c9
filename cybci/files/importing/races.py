"""The import of a game log: as runs of its own, or as the events of a recording that was made during the race."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path
from typing import NamedTuple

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
    events_named,
)
from cybci.core.tasks import DEFAULT_CLASSES
from cybci.files.game_log import LoggedRace, log_start, read_races
from cybci.files.importing.history import start_of
from cybci.files.importing.storing import numbered

_LOG_RATE = 50.0
"""The nominal sampling rate in Hz of a run that is made from a log, and so has no signals."""
_MATCH_S = 0.3
"""The spread in seconds within which time differences between a game log's events and a recording's count as equal."""
_LEAST_MATCHES = 3
_RACE_EVENTS = (EventName.RACE_START, *SECTION_EDGES, EventName.ACTION, EventName.COMMANDS_NOT_SHOWN)


class _Alignment(NamedTuple):
    """A race from a game's log, and the time into an EEG recording at which that race starts."""

    race: LoggedRace
    offset_s: float
    method: str
    """The phrase that tells the user how the race's start within the EEG recording was found."""


class _Shift(NamedTuple):
    """A time shift from a game log's events to a recording's, and the number of pairs of events that agree on it."""

    n_matches: int
    offset_s: float


def runs_from_log(path: Path, player: int, chosen_start: date | None, notices: list[str]) -> list[Recording]:
    """Returns a run with events and no signals for each of this player's races in a game log."""
    races = read_races(path, player)
    start = start_of(path, log_start(path), chosen_start, notices).moment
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


def align_with_log(
    recording: Recording,
    frames: Sequence[Frame],
    log: Path,
    *,
    player: int,
    race: int | None,
    offset_s: float | None,
    notices: list[str],
) -> Recording:
    """Returns the recording as a race, with a logged race's events in place of its own race events.

    `race` is the race's number in the log, from 1. `offset_s` is the time into the recording at which the race starts.
    Without `offset_s`, the offset is found from the commands and track sections that both the log and the recording
    have, or else from their start times. The recording's trial events become plain markers.
    """
    races = read_races(log, player)
    name = recording.header.name
    if race is not None and race > len(races):
        raise CybciError(f"{log} has {counted(len(races), 'race')}, so no race {race}.", "Give a lower --race.")
    if race is not None:
        races = [races[race - 1]]
    if offset_s is None:
        chosen, offset_s, method = _find_alignment(recording, frames, races, log)
    elif len(races) > 1:
        raise CybciError(f"{log} has {len(races)} races.", f"Say which one {name} holds with --race N.")
    else:
        chosen = races[0]
        method = "as given"
    moved = [replace(event, t=round(event.t + offset_s, 6)) for event in chosen.events]
    inside = [
        event
        for event in moved
        if 0 <= event.t <= recording.duration_s or (event.name == EventName.RACE_FINISH and event.t >= 0)
    ]
    if not events_named(inside, EventName.SECTION):
        raise CybciError(
            f"At an offset of {offset_s:g} s, no section of the race falls inside {name}.", "Correct --offset."
        )
    outside = ""
    if len(inside) < len(moved):
        outside = f"; {len(moved) - len(inside)} of its events lie outside it"
    notices.append(f"The race starts {offset_s:.2f} s into {name} ({method}){outside}.")
    if any(event.name == EventName.GAP and event.details.get("lost_s") for event in recording.events):
        notices.append(f"{name} lost samples, so sections on one side of each gap are misplaced by its length.")
    kept = []
    for event in recording.events:
        if event.name in TRIAL_EVENTS:
            kept.append(replace(event, name=EventName.MARKER, value=event.value or event.name))
        elif event.name not in _RACE_EVENTS:
            kept.append(event)
    classes = recording.header.classes
    if not recorded_slots(recording.header):  # The run does not say which task served which action.
        classes = DEFAULT_CLASSES
    header = replace(recording.header, kind=RunKind.RACE, game=chosen.game, classes=classes)
    return Recording(header, recording.samples, tuple(sorted([*kept, *inside], key=lambda event: event.t)))


def _find_alignment(
    recording: Recording, frames: Sequence[Frame], races: Sequence[LoggedRace], log: Path
) -> _Alignment:
    """Returns which of a game log's races a recording holds, and where it starts, or raises `CybciError` if unknown.

    The offset is sought first from the commands and track sections that both files have, then from the recording's own
    race-start event, and then from the two files' clocks.
    """
    recorded = [
        *recording.events,
        *(Event(frame.t, EventName.ACTION, frame.action) for frame in frames if frame.action),
    ]
    shifts = [(_best_shift(recorded, race.events), race) for race in races]
    shift, race = max(shifts, key=lambda pair: pair[0].n_matches)
    most_possible = min(
        len(events_named(events, EventName.ACTION, EventName.SECTION)) for events in (recorded, race.events)
    )
    if shift.n_matches >= max(_LEAST_MATCHES, most_possible / 2):
        return _Alignment(race, shift.offset_s, f"{shift.n_matches} commands and sections match")
    starts = [event.t for event in events_named(recorded, EventName.RACE_START)]
    if len(races) == 1 and len(starts) == 1:
        return _Alignment(races[0], starts[0], "at its own race start")
    log_began = log_start(log)
    if log_began:
        for race in races:
            offset_s = (log_began - recording.header.start).total_seconds() + race.start_s
            if 0 <= offset_s < recording.duration_s:
                return _Alignment(race, offset_s, "by the two clocks, which is good to a second at best")
    raise CybciError(
        f"{log} and {recording.header.name} share no commands, sections or times to align them by.",
        "Say how many seconds into the recording the race starts, with --offset.",
    )


def _best_shift(recorded: Sequence[Event], logged: Sequence[Event]) -> _Shift:
    """Returns the time shift that aligns the most events of a game's log with a recording's events of the same kind."""
    comparable = events_named(recorded, EventName.ACTION, EventName.SECTION)
    shifts = np.sort(
        [
            recorded_event.t - logged_event.t
            for logged_event in logged
            for recorded_event in comparable
            if (recorded_event.name, recorded_event.value) == (logged_event.name, logged_event.value)
        ]
    )
    if not len(shifts):
        return _Shift(n_matches=0, offset_s=0.0)
    votes = np.searchsorted(shifts, shifts + _MATCH_S) - np.arange(len(shifts))
    first = int(votes.argmax())
    return _Shift(n_matches=int(votes[first]), offset_s=float(np.median(shifts[first : first + votes[first]])))
