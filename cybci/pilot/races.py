"""Finds a pilot's earlier races. It reads as little of each race's journal as it can, since the pilot is waiting."""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from cybci.core.analysis.performance import played_in
from cybci.core.errors import CybciError
from cybci.core.games.game import Played
from cybci.core.games.track.figures import racer_ignored_commands, time_taken
from cybci.core.labels import drill_in, paradigm_in
from cybci.core.recording import Header, RunKind
from cybci.files.journal import read_ending, read_journal
from cybci.files.runs import journal_of
from cybci.pilot.runs import RunEntry


class PastRace(NamedTuple):
    """An earlier race's header, with the events and actions that were played in it."""

    header: Header
    played: Played


def opened_race(entry: RunEntry, paradigm: str) -> PastRace | None:
    """Reads an earlier race, or returns None if it cannot be read or cannot be compared with one under `paradigm`.

    A paradigm is a rule that maps commands to actions, and the race must have used the same one. The exception is a
    drill (a practice race) without the game's third action, which is raced under the paradigm `two` and counts for any.
    A race whose racer ignored the pilot's commands never counts.
    """
    with suppress(CybciError, OSError):
        journal = read_journal(journal_of(entry.path) or entry.path, only_sent=True)
        events = sorted(journal.events, key=lambda event: event.t)
        is_comparable = paradigm_in(journal.header) == paradigm or (
            paradigm_in(journal.header) == "two" and drill_in(journal.header)
        )
        if is_comparable and not racer_ignored_commands(events):
            return PastRace(journal.header, played_in(journal.header, events, journal.frames))
    return None


def fastest_of(entries: Sequence[RunEntry], game: str, paradigm: str) -> PastRace | None:
    """Returns the fastest of these races in this game and paradigm, or None if none has a time.

    Drills, which are practice races on only some kinds of track section, do not count.
    """
    timed = []
    for entry in entries:
        if entry.header.kind == RunKind.RACE and entry.header.game == game and not drill_in(entry.header):
            with suppress(CybciError, OSError):
                time_s = time_taken(read_ending(journal_of(entry.path) or entry.path)[0])
                if time_s:
                    timed.append((time_s, entry))
    races = (opened_race(entry, paradigm) for _, entry in sorted(timed, key=lambda pair: pair[0]))
    return next(filter(None, races), None)
