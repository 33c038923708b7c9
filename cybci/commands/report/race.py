"""`cybci report RUN`: gathers what is needed to explain one race, and where its time was lost."""

from pathlib import Path

from cybci.core.analysis.performance import journal_row, race_account
from cybci.core.decoders.decoder import recorded_decoder
from cybci.core.errors import CybciError, listing
from cybci.core.games import DEFAULT_GAME, TRACK_GAMES
from cybci.core.games.track.figures import racer_ignored_commands
from cybci.core.recording import RunKind
from cybci.files.layout import pilot_folder
from cybci.files.opening import open_run
from cybci.files.runs import OpenedRun, journal_of
from cybci.pilot.measuring import heart_columns
from cybci.pilot.remedies import remedy_for_late_commands
from cybci.views.console import warn_all

_NOT_A_RACE_HINT = "Give a race's .bdf or .jsonl file, or a game's log; or the pilot's folder, for the whole history."


def default_race_report_path(run: Path) -> Path:
    """Returns the default path of a race's HTML report: beside a cybci run, and otherwise in the working folder.

    A file that is not a cybci run lies in another program's folder, so nothing is written beside it.
    """
    folder = run.parent if journal_of(run) else Path()
    return folder / f"{run.stem}-report.html"


def race_report(path: Path) -> str:
    """Returns the HTML of the page that explains the race in this run or game log."""
    from cybci.views.report.race_page import race_page

    run = open_run(path)
    warn_all(run.notices)
    header, events = run.header, run.recording.events
    _check_track_race(path, run)
    frames = run.journal().frames
    account = race_account(header, events, frames)
    if account is None:
        raise CybciError(
            f"{path} has no sections: the race never reached one, or the game did not report them.",
            f"If the game wrote a log, lay it over the run with: cybci import {path} --game-log LOG",
        )
    row = journal_row(header, events, frames)
    row.figures |= heart_columns(run.recording)
    decoder = recorded_decoder(header)
    remedy = None
    if decoder:
        remedy = remedy_for_late_commands(decoder, header, pilot_folder(path), path)
    return race_page(row, account, TRACK_GAMES[header.game or DEFAULT_GAME], decoder, remedy)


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
