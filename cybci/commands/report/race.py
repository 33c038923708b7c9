"""Explains one race."""

from pathlib import Path

from cybci.core.analysis.performance import journal_row, race_account
from cybci.core.decoders.decoder import recorded_decoder
from cybci.core.errors import CybciError, listing
from cybci.core.games import DEFAULT_GAME, TRACK_GAMES
from cybci.core.games.track.figures import is_someone_elses
from cybci.core.recording import RunKind
from cybci.files.layout import pilot_folder
from cybci.files.opening import open_run
from cybci.files.runs import OpenedRun, journal_of
from cybci.pilot.measuring import heart_columns
from cybci.pilot.remedies import remedy_for_late_commands
from cybci.views.console import warn_all

_OTHERWISE = "Give a race's .bdf or .jsonl file, or a game's log; or the pilot's folder, for the whole history."


def usual_output(run: Path) -> Path:
    """Beside a run of cybci's own. A foreign file's folder is not ours to write in."""
    return (run.parent if journal_of(run) else Path()) / f"{run.stem}-report.html"


def make_race_report(path: Path) -> str:
    from cybci.views.report.race_page import race_page

    run = open_run(path)
    warn_all(run.notices)
    header, events = run.header, run.recording.events
    _check_track_race(path, run)
    frames = run.journal().frames
    if (account := race_account(header, events, frames)) is None:
        raise CybciError(
            f"{path} has no sections: the race never reached one, or the game did not report them.",
            f"If the game wrote a log, lay it over the run with: cybci import {path} --game-log LOG",
        )
    row = journal_row(header, events, frames)
    row.figures |= heart_columns(run.recording)
    decoder = recorded_decoder(header)
    remedy = remedy_for_late_commands(decoder, header, pilot_folder(path), path) if decoder else None
    return race_page(row, account, TRACK_GAMES[header.game or DEFAULT_GAME], decoder, remedy)


def _check_track_race(path: Path, run: OpenedRun) -> None:
    header = run.header
    if header.kind != RunKind.RACE:
        raise CybciError(f"{path} is not a race: its kind is {header.kind}.", _OTHERWISE)
    if (header.game or DEFAULT_GAME) not in TRACK_GAMES:
        raise CybciError(
            f"{path} is a game of {header.game}, and only a race on a track can be explained: {listing(TRACK_GAMES)}.",
            f"Get its figures with: cybci metrics {path}",
        )
    if header.details.get("other_decoder"):
        raise CybciError(f"{path} is a replay, whose commands did not drive the race.", "Give the recorded run.")
    if is_someone_elses(run.recording.events):
        raise CybciError(
            f"In {path} the game did not show the pilot's commands, so it may be another player's race.",
            f"Lay the game's log over it, with the right player: cybci import {path} --game-log LOG --player N",
        )
