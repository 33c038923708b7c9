"""Gathers a pilot's history and today's advice into the report."""

from collections.abc import Collection
from datetime import date
from pathlib import Path

from cybci.core.analysis.history import History
from cybci.core.decoders.decoder import Decoder
from cybci.core.errors import CybciError
from cybci.files.decoders import load_decoder
from cybci.files.layout import pilot_folder
from cybci.files.notes import read_notes
from cybci.views.advice import keep_line
from cybci.workflows.advising import Checked, check_pilot
from cybci.workflows.measuring import Method, as_fallback
from cybci.workflows.metrics import measure_history
from cybci.workflows.report_signals import report_signals
from cybci.workflows.runs import FoundRuns, list_runs


def make_report(
    folder: Path, decoder: Path | None, *, bands: str, break_days: int, jobs: int | None, trust: Collection[str]
) -> tuple[str, list[CybciError]]:
    """(The page, the errors of what it leaves out). `decoder` is judged, and decodes the runs that have none."""
    from cybci.views.report.page import report_page

    found = list_runs([folder])
    history = History(break_days)
    errors = list(found.damaged)
    given = load_decoder(decoder) if decoder else None
    pilot = pilot_folder(folder)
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
            history.add(result.row, result.signature, result.decoder, result.cued_trials)
            shown.append(entry)
    if not history.rows:
        raise errors[0] if errors else CybciError(doubtful[0], "There is no other run to report on.")
    checked.add_alternatives()
    steps = checked.commands
    if steps and checked.advice and checked.decoder and (keep := keep_line(checked.advice, checked.decoder)):
        steps.insert(0, f"# {keep}")
    left_out = [*found.left_out, *doubtful, *(error.message for error in errors)]
    signals = report_signals(shown, checked.decoder or given)
    name, notes = pilot.resolve().name, read_notes(pilot)
    page = report_page(name, history, signals, checked.advice, steps, notes, left_out, date.today())
    return page, errors


def _usual_decoder(checked: Checked, found: FoundRuns) -> Decoder | None:
    """The folder's own, for a history that no decoder drove, such as an imported one. It must suit every run."""
    if checked.decoder is None or checked.any_run_had_decoder:
        return None
    try:
        for entry in found.entries:
            checked.decoder.suited_to(entry.header)
    except CybciError:
        return None
    return checked.decoder
