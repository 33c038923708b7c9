"""Gathers what explains where a race lost its time, for `cybci report RUN` and for the report on a pilot's history."""

import shlex
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path

from cybci.core.analysis.metrics_row import MetricsRow
from cybci.core.analysis.performance import journal_row, race_account
from cybci.core.decoders.decoder import recorded_decoder
from cybci.core.errors import CybciError, listing
from cybci.core.games import DEFAULT_GAME, TRACK_GAMES
from cybci.core.games.track.blame import Remedy
from cybci.core.games.track.figures import racer_ignored_commands
from cybci.core.progress.records import game_record
from cybci.core.recording import RunKind
from cybci.core.types import Json
from cybci.files.cache import Cache
from cybci.files.layout import pilot_folder
from cybci.files.opening import open_run
from cybci.files.runs import OpenedRun, journal_of
from cybci.pilot.cued_runs import file_version
from cybci.pilot.measuring import heart_columns
from cybci.pilot.remedies import remedy_for_late_commands
from cybci.pilot.runs import RunEntry
from cybci.views.console import progress, warn_all
from cybci.views.report.race_page import WHOLE_PAGES, ExplainedRace, race_explanation, race_page

_NOT_A_RACE_HINT = "Give a race's .bdf or .jsonl file, or a game's log; or the pilot's folder, for the whole history."


def default_race_report_path(run: Path) -> Path:
    """Returns the default path of a race's HTML report: beside a cybci run, and otherwise in the working folder.

    A file that is not a cybci run lies in another program's folder, so nothing is written beside it.
    """
    folder = run.parent if journal_of(run) else Path()
    return folder / f"{run.stem}-report.html"


def race_report(path: Path) -> str:
    """Returns the HTML of the page that explains the race in this run or game log."""
    run = open_run(path)
    warn_all(run.notices)
    race = _explained_race(path, run)
    remedy = None
    if race.decoder:
        remedy = remedy_for_late_commands(race.decoder, run.header, pilot_folder(path), path)
    return race_page(race, remedy)


def race_pages(entries: Sequence[RunEntry], rows: Sequence[MetricsRow], cache: Cache) -> dict[int, str]:
    """Returns the HTML that explains each race and drill among these runs, by its index among them.

    `rows` are the runs' metrics. Only the latest `WHOLE_PAGES` are explained in full, so that the report stays small
    enough to send by email. A race that cannot be explained, such as one that never reached a section, has no page.
    """
    races = [
        index
        for index, entry in enumerate(entries)
        if entry.header.kind == RunKind.RACE and (entry.header.game or DEFAULT_GAME) in TRACK_GAMES
    ]
    pages = {}
    for index in progress(races, "Explaining races", len(races)):
        path = entries[index].path
        is_brief = index not in races[-WHOLE_PAGES:]
        with suppress(CybciError, OSError):
            settings = ["race page", repr(file_version(path)), is_brief]
            make_page = partial(_page_in_report, path, rows[index], is_brief=is_brief)
            pages[index] = cache.result([], settings, make_page)["html"]
    return pages


def _page_in_report(path: Path, row: MetricsRow, *, is_brief: bool) -> Json:
    """Returns a race's explanation for the report on the pilot's history, as `html` in the form that the cache stores.

    How to mend slow control settings depends on what the folder holds today, so the page leaves that to the race's own.
    """
    race = _explained_race(path, open_run(path), row)
    command = shlex.join(["cybci", "report", f"{path.parent.name}/{path.name}"])
    remedy = Remedy("To learn how to fit the settings, run this in the pilot's folder", command)
    return {"html": race_explanation(race, remedy, is_brief=is_brief)}


def _explained_race(path: Path, run: OpenedRun, row: MetricsRow | None = None) -> ExplainedRace:
    """Returns all that a race's page shows. Raises an error if the run is no race whose time can be accounted for.

    The run's metrics are computed unless `row` holds them already, for the decoder that drove the race.
    """
    header, events = run.header, run.recording.events
    _check_track_race(path, run)
    frames = run.journal().frames
    account = race_account(header, events, frames)
    if account is None:
        raise CybciError(
            f"{path} has no sections: the race never reached one, or the game did not report them.",
            f"If the game wrote a log, lay it over the run with: cybci import {path} --game-log LOG",
        )
    if row is None or row.decoder != header.decoder_id:
        row = journal_row(header, events, frames)
        row.figures |= heart_columns(run.recording)
    game = TRACK_GAMES[header.game or DEFAULT_GAME]
    return ExplainedRace(row, account, game, recorded_decoder(header), game_record(header, events))


def _check_track_race(path: Path, run: OpenedRun) -> None:
    """Raises an error unless the run is a race on a track, in which the recorded commands really steered the racer."""
    header = run.header
    if header.kind != RunKind.RACE:
        raise CybciError(f"{path} is not a race: its kind is {header.kind}.", _NOT_A_RACE_HINT)
    if (header.game or DEFAULT_GAME) not in TRACK_GAMES:
        raise CybciError(
            f"{path} is a game of {header.game}, and only a race on a track can be explained: {listing(TRACK_GAMES)}.",
            f"Get its figures with: cybci metrics {path}",
        )
    if header.details.get("other_decoder"):
        raise CybciError(f"{path} is a replay, whose commands did not drive the race.", "Give the recorded run.")
    if racer_ignored_commands(run.recording.events):
        raise CybciError(
            f"In {path} the game did not show the pilot's commands, so it may be another player's race.",
            f"Lay the game's log over it, with the right player: cybci import {path} --game-log LOG --player N",
        )
