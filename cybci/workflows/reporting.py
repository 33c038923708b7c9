"""Gathers a pilot's history and today's advice into the report."""

from datetime import date
from pathlib import Path

from cybci.core.analysis.history import History
from cybci.core.errors import CybciError
from cybci.files.decoders import load_decoder
from cybci.files.layout import pilot_folder
from cybci.files.notes import read_notes
from cybci.views.advice import keep_line
from cybci.workflows.advising import Checked, check_pilot
from cybci.workflows.measuring import Method
from cybci.workflows.metrics import measure_history
from cybci.workflows.runs import list_runs


def make_report(
    folder: Path, decoder: Path | None, *, bands: str, break_days: int, jobs: int | None
) -> tuple[str, list[CybciError]]:
    """(The page, the errors of what it leaves out). `decoder` is judged, and decodes the runs that have none."""
    from cybci.views.report.page import report_page

    found = list_runs([folder])
    history = History(break_days)
    errors = list(found.damaged)
    doubtful = []
    method = Method(decoder=load_decoder(decoder) if decoder else None, fallback_only=bool(decoder), bands=bands)
    for result in measure_history([entry.path for entry in found.entries], method, jobs=jobs):
        if isinstance(result, CybciError):
            errors.append(result)
        elif result.columns.get("commands_shown") is False:
            doubtful.append(
                f"{result.columns['run']}: the game did not show the pilot's commands, so it may be a bot's race."
            )
        else:
            history.add(result.columns, result.signature, result.decoder)
    if not history.rows:
        raise errors[0] if errors else CybciError(doubtful[0], "There is no other run to report on.")
    pilot = pilot_folder(folder)
    try:
        checked = check_pilot(folder, found, decoder)
    except CybciError as error:
        checked = Checked(pilot)
        errors.append(error)
    checked.add_alternatives()
    steps = checked.commands
    if steps and checked.advice and checked.decoder and (keep := keep_line(checked.advice, checked.decoder)):
        steps.insert(0, f"# {keep}")
    left_out = [*found.left_out, *doubtful, *(error.message for error in errors)]
    page = report_page(pilot.resolve().name, history, checked.advice, steps, read_notes(pilot), left_out, date.today())
    return page, errors
