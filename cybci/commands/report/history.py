"""Gathers a pilot's history and today's advice into the report."""

from collections.abc import Collection
from datetime import date
from pathlib import Path

from cybci.commands.report.signals import report_signals
from cybci.core.analysis.history import History
from cybci.core.decoders.decoder import Decoder
from cybci.core.decoders.presets import PRESETS
from cybci.core.errors import CybciError
from cybci.files.day_log import read_logs
from cybci.files.decoders import load_decoder
from cybci.files.layout import pilot_folder
from cybci.files.notes import read_notes
from cybci.files.settings import find_settings
from cybci.files.uses import read_uses
from cybci.live.stage import held_stage
from cybci.pilot.advice import Checked, check_pilot
from cybci.pilot.current import last_driven_run
from cybci.pilot.measuring import Method, as_fallback
from cybci.pilot.metrics import measure_history
from cybci.pilot.runs import FoundRuns, find_runs, list_runs
from cybci.pilot.today import future_runs_notice, latest_possible_date, without_future_runs
from cybci.views.advice import keep_line


def make_report(
    folder: Path, decoder: Path | None, *, bands: str, break_days: int, jobs: int | None, trust: Collection[str]
) -> tuple[str, list[CybciError]]:
    """(The page, the errors of what it leaves out). `decoder` is judged, and decodes the runs that have none."""
    from cybci.views.report.page import Folder, page_without_runs, report_page

    pilot = pilot_folder(folder)
    logs = read_logs(pilot)
    if logs and not find_runs([folder]).entries:  # The first day may have ended at the cap.
        return page_without_runs(pilot.resolve().name, logs), find_runs([folder]).damaged
    found = list_runs([folder])
    future_runs = future_runs_notice(found.entries)
    latest_day = latest_possible_date(found.entries)
    logs = {day: lines for day, lines in logs.items() if day <= latest_day.isoformat()}
    found.entries = without_future_runs(found.entries)
    history = History(break_days)
    errors = list(found.damaged)
    given = load_decoder(decoder) if decoder else None
    try:
        checked = check_pilot(folder, found, decoder, trust)
    except CybciError as error:
        checked = Checked(pilot)
        errors.append(error)
    doubtful = []
    fallback = given or _usual_decoder(checked, found)
    fallback = fallback and as_fallback(fallback, trust)
    method = Method(decoder=fallback, fallback_only=bool(fallback), bands=bands)
    shown = []
    results = measure_history([entry.path for entry in found.entries], method, jobs=jobs)
    for entry, result in zip(found.entries, results, strict=True):
        if isinstance(result, CybciError):
            errors.append(result)
        elif result.row.shows_other_racer:
            doubtful.append(f"{result.row.run}: the game did not show the pilot's commands, so it may be a bot's race.")
        else:
            history.add(
                result.row, result.signature, result.decoder, result.cued_trials, entry.header.start, result.answered
            )
            shown.append(entry)
    if not history.rows:
        raise errors[0] if errors else CybciError(future_runs or doubtful[0], "There is no other run to report on.")
    checked.add_alternatives()
    steps = checked.commands
    if steps and checked.advice and checked.decoder and (keep := keep_line(checked.advice, checked.decoder)):
        steps.insert(0, f"# {keep}")
    try:
        changes = [(use.time, use.decoder, use.reason) for use in read_uses(pilot)]
    except CybciError as error:
        changes = []
        errors += [] if error.message in [known.message for known in errors] else [error]
    left_out = [*found.left_out, *filter(None, [future_runs]), *doubtful, *(error.message for error in errors)]
    signals = report_signals(shown, checked.decoder or given)
    kept = Folder(pilot.resolve().name, read_notes(pilot), changes, _is_kept_by_session(pilot, checked.decoder), logs)
    return report_page(kept, history, signals, checked.advice, steps, left_out, date.today()), errors


def _is_kept_by_session(pilot: Path, decoder: Decoder | None) -> bool:
    """Whether `session` calibrates and trains here by itself. It does not for a team's own plan or own model."""
    settings = find_settings([pilot])
    own = settings.general | settings.sections.get("session", {}) if settings else {}
    runs_sessions = held_stage() is not None or (settings is not None and "session" in settings.sections)
    return runs_sessions and "plan" not in own and (decoder is None or decoder.preset in PRESETS)


def _usual_decoder(checked: Checked, found: FoundRuns) -> Decoder | None:
    """The folder's own, for a history that no decoder drove, such as an imported one. It must suit every run."""
    if checked.decoder is None or last_driven_run(found.entries):
        return None
    try:
        for entry in found.entries:
            checked.decoder.suited_to(entry.header)
    except CybciError:
        return None
    return checked.decoder
