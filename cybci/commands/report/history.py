"""`cybci report DIR`: gathers a pilot's history and today's advice on recalibration into the report."""

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from datetime import date, datetime
from pathlib import Path
from typing import NamedTuple

from cybci.commands.report.race import race_pages
from cybci.commands.report.signals import report_signals
from cybci.commands.report.verdicts import skill_by_day
from cybci.core.analysis.day_log import LogLine
from cybci.core.analysis.history import History
from cybci.core.analysis.statistics import BREAK_DAYS
from cybci.core.decoders.decoder import Decoder
from cybci.core.decoders.presets import PRESETS
from cybci.core.errors import CybciError
from cybci.files.cache import Cache, cache_folder
from cybci.files.day_log import read_logs
from cybci.files.decoders import load_decoder
from cybci.files.layout import pilot_folder
from cybci.files.notes import read_notes
from cybci.files.screening import latest_screening
from cybci.files.settings import find_settings
from cybci.files.uses import read_uses
from cybci.live.stage import current_stage
from cybci.pilot.advice import PilotCheck, check_pilot
from cybci.pilot.current import last_driven_run
from cybci.pilot.games import games_in
from cybci.pilot.measuring import MeasuringOptions, fallback_decoder_with_code
from cybci.pilot.metrics import measure_history
from cybci.pilot.milestones import milestones_on
from cybci.pilot.runs import RunEntry, find_runs, list_runs
from cybci.pilot.team import why_call_team
from cybci.pilot.today import future_runs_notice, latest_possible_date, without_future_runs
from cybci.views.advice import features_to_keep_line
from cybci.views.report.findings import Findings


def history_report(
    folder: Path, decoder_path: Path | None, *, bands: str, break_days: int, jobs: int | None, trust: Collection[str]
) -> tuple[str, list[CybciError]]:
    """Returns the HTML of a pilot's report, and an error for each run or other file that had to be left out of it.

    The report's advice on recalibration is about the decoder in `decoder_path`, which also decodes the runs that were
    recorded without one. If the path is None, the advice is about the current decoder.
    """
    from cybci.views.report.page import report_page

    pilot = pilot_folder(folder)
    is_whole_history = folder.resolve() == pilot.resolve()
    logs = _logs_in(folder, pilot)
    if logs:
        found = find_runs([folder])
        if not found.entries:  # The first day may have ended while the cap was being checked.
            return report_page(_findings_without_runs(pilot, logs, found.damaged), date.today()), found.damaged

    runs = list_runs([folder])
    future_notice = future_runs_notice(runs.entries)
    latest_day = latest_possible_date(runs.entries)
    logs = {day: lines for day, lines in logs.items() if day <= latest_day}
    runs.entries = without_future_runs(runs.entries)
    errors = list(runs.damaged)

    named_decoder = load_decoder(decoder_path) if decoder_path else None
    try:
        checked = check_pilot(folder, runs, decoder_path, trust)
    except CybciError as error:
        checked = PilotCheck(pilot)
        errors.append(error)
    fallback = named_decoder or _default_fallback(checked.decoder, runs.entries)
    if fallback:
        fallback = fallback_decoder_with_code(fallback, trust)

    options = MeasuringOptions(decoder=fallback, fallback_only=bool(fallback), bands=bands)
    measured = _measure(runs.entries, options, break_days=break_days, jobs=jobs)
    errors += measured.errors
    if not measured.history.rows:
        if errors:
            raise errors[0]
        raise CybciError(future_notice or measured.doubtful_races[0], "There is no other run to report on.")

    checked.add_alternatives()
    decoder_changes = _decoder_changes(pilot, errors)
    left_out = list(runs.left_out)
    if future_notice:
        left_out.append(future_notice)
    left_out += measured.doubtful_races
    last_run = measured.entries[-1].header
    screening = latest_screening(
        pilot, simulated=last_run.simulated, until=latest_day if is_whole_history else last_run.session
    )
    if screening and screening.problem:
        left_out.append(screening.problem)
    left_out += [error.message for error in errors]

    cache = Cache(cache_folder())
    games = games_in(measured.entries)
    findings = Findings(
        name=pilot.resolve().name,
        history=measured.history,
        is_whole_history=is_whole_history,
        skills=skill_by_day(measured.history, measured.entries, checked.advice, cache),
        games={index: games[entry.path] for index, entry in enumerate(measured.entries) if entry.path in games},
        milestones=milestones_on(measured.entries, last_run.session) if is_whole_history else (),
        race_pages=race_pages(measured.entries, measured.history.rows, cache),
        signals=report_signals(measured.entries, checked.decoder or named_decoder),
        advice=checked.advice,
        recalibration_steps=_recalibration_steps(checked),
        by_session=_session_recalibrates(pilot, checked.decoder, led_last_day=last_run.session in logs),
        reasons_to_call=why_call_team(pilot, runs.entries) if is_whole_history else (),
        screening=screening.result if screening else None,
        notes=read_notes(pilot),
        decoder_changes=decoder_changes,
        logs=logs,
        left_out=left_out,
        damaged_files=len(errors),
        has_future_runs=bool(future_notice),
    )
    return report_page(findings, date.today()), errors


def _logs_in(folder: Path, pilot: Path) -> dict[date, list[LogLine]]:
    """Returns the log of each day in `folder`, which is the pilot's folder or one of its sessions' folders."""
    logs = {}
    for name, lines in read_logs(pilot).items():
        if folder.resolve() in (pilot.resolve(), (pilot / name).resolve()):
            with suppress(ValueError):  # A folder's name may only look like a date.
                logs[date.fromisoformat(name)] = lines
    return logs


def _findings_without_runs(
    pilot: Path, logs: Mapping[date, Sequence[LogLine]], damaged: Sequence[CybciError]
) -> Findings:
    """Returns what the report shows of a pilot who has logs of `cybci session`, but no run that can be read."""
    return Findings(
        name=pilot.resolve().name,
        history=History(BREAK_DAYS),
        by_session=True,
        reasons_to_call=why_call_team(pilot, []),
        logs=logs,
        left_out=[error.message for error in damaged],
        damaged_files=len(damaged),
    )


def _decoder_changes(pilot: Path, errors: list[CybciError]) -> list[tuple[datetime, str, str]]:
    """Returns the time, the decoder's id and the reason of each change of the pilot's current decoder.

    If their list cannot be read, the result is empty, and the error is added to `errors` unless it is there already.
    """
    try:
        return [(use.time, use.decoder, use.reason) for use in read_uses(pilot)]
    except CybciError as error:
        if error.message not in [known.message for known in errors]:
            errors.append(error)
        return []


def _default_fallback(decoder: Decoder | None, entries: Sequence[RunEntry]) -> Decoder | None:
    """Returns `decoder` if the report may score these runs with it although the operator did not name it, or else None.

    The report may do so if the decoder suits every run and no run was driven by a decoder, as in an imported history.
    """
    if decoder is None or last_driven_run(entries):
        return None
    try:
        for entry in entries:
            decoder.suited_to(entry.header)
    except CybciError:
        return None
    return decoder


class _MeasuredRuns(NamedTuple):
    """The metrics of a pilot's runs for the report, and the reasons why any runs were left out."""

    history: History
    entries: list[RunEntry]
    """The runs whose metrics are included in the report's history."""
    doubtful_races: list[str]
    """A sentence about each race that the report leaves out because its racer may be a computer opponent."""
    errors: list[CybciError]
    """The error of each run that could not be measured."""


def _measure(
    entries: Sequence[RunEntry], options: MeasuringOptions, *, break_days: int, jobs: int | None
) -> _MeasuredRuns:
    """Computes each run's metrics, `jobs` runs at a time, and gathers them into the pilot's history.

    Runs that cannot be measured are left out, and so are races whose racer may be a computer opponent.
    """
    measured = _MeasuredRuns(History(break_days), entries=[], doubtful_races=[], errors=[])
    results = measure_history([entry.path for entry in entries], options, jobs=jobs)
    for entry, result in zip(entries, results, strict=True):
        if isinstance(result, CybciError):
            measured.errors.append(result)
        elif result.row.shows_other_racer:
            measured.doubtful_races.append(
                f"{result.row.run}: the game did not show the pilot's commands, so it may be a bot's race."
            )
        else:
            measured.history.add(
                result.row, result.signature, result.decoder, result.cued_trials, entry.header.start, result.answered
            )
            measured.entries.append(entry)
    return measured


def _recalibration_steps(checked: PilotCheck) -> list[str]:
    """Returns the shell commands with which to recalibrate the pilot's decoder, or [] if that is not advised.

    The first line may be a shell comment that names the features worth keeping.
    """
    steps = checked.commands
    if steps and checked.advice and checked.decoder:
        comment = features_to_keep_line(checked.advice, checked.decoder)
        if comment:
            steps.insert(0, f"# {comment}")
    return steps


def _session_recalibrates(pilot: Path, decoder: Decoder | None, *, led_last_day: bool) -> bool:
    """Returns whether `cybci session` is used in this folder, and would calibrate and train by itself when that is due.

    `cybci session` does not do so for a team that has its own plan of steps or its own kind of model.
    `led_last_day` says whether it led the latest day that has a run.
    """
    settings = find_settings([pilot])
    sections = settings.sections if settings else {}
    general = settings.general if settings else {}
    uses_session = led_last_day or current_stage() is not None or "session" in sections
    has_plan = "plan" in general or "plan" in sections.get("session", {})
    has_custom_model = decoder is not None and decoder.preset not in PRESETS
    return uses_session and not has_plan and not has_custom_model
