"""Keeps a screening's result in the pilot's folder, and makes the pair that it chose the pilot's tasks."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from cybci.core.analysis.screening import Combination
from cybci.core.analysis.screening_result import Finding, PairScore, ScreeningResult
from cybci.core.errors import CybciError
from cybci.core.recording import Header
from cybci.core.tasks import DEFAULT_CLASSES, cued_classes, tasks_of, usual_order
from cybci.files.screening import screening_path, write_screening
from cybci.files.task_setting import set_tasks, tasks_in_settings
from cybci.pilot.runs import runs_of_pilot
from cybci.pilot.skill import has_feedback
from cybci.views.console import say, warn


def result_of(pilot: Path, headers: Sequence[Header], ranked: Sequence[Combination], trials: int) -> ScreeningResult:
    """Returns the result of a screening of the cued runs with these headers, before anything is done about it."""
    session = max(header.session for header in headers)
    simulated = any(header.simulated for header in headers)
    if simulated and runs_of_pilot(pilot, simulated=False):
        raise CybciError(f"These runs are simulated, and {pilot} is a real pilot's folder.", "Screen their own runs.")
    entries = runs_of_pilot(pilot, simulated=simulated)
    practised = [entry for entry in entries if has_feedback(entry) and entry.header.session <= session]
    if practised:
        tasks = cued_classes(practised[-1].header.classes)
    else:
        tasks = tasks_in_settings(pilot) or DEFAULT_CLASSES
    pairs = (PairScore(usual_order(pair.tasks), pair.median, pair.chance_of_best) for pair in ranked)
    return ScreeningResult(
        session=session,
        runs=len(headers),
        trials=trials,
        simulated=simulated,
        pairs=tuple(pairs),
        tasks_before=tasks,
        tasks_after=tasks,
    )


def keep_result(pilot: Path, result: ScreeningResult, *, changes_tasks: bool, force: bool) -> None:
    """Writes a screening's result into the pilot's folder, and tells the operator what it means for the tasks.

    With `changes_tasks`, a better pair first becomes the classes in `cybci.toml`. The result is written last, so that
    a screening which was killed in between is ranked again.
    """
    chosen = result.chosen
    if chosen and result.finding == Finding.NOT_USED:
        if changes_tasks:
            _change_tasks(pilot, result, chosen.tasks)
        if tasks_of(tasks_in_settings(pilot) or ()) == tasks_of(chosen.tasks):
            result = replace(result, tasks_after=chosen.tasks)
    path = screening_path(pilot, result.session)
    write_screening(path, result, force=force)
    if result.finding != Finding.CHANGED:
        say(f"The pilot's tasks stay {','.join(result.tasks_before)}.")
    say(f"The result is kept in {path}.")


def _change_tasks(pilot: Path, result: ScreeningResult, tasks: tuple[str, ...]) -> None:
    """Makes `tasks` the classes in the pilot's settings, or warns of why that cannot be done."""
    comment = f"The screening of {result.session} chose these tasks. To overrule it, change the next line."
    try:
        path = set_tasks(pilot, tasks, dropped=tasks_of(result.tasks_before) - set(tasks), comment=comment)
    except (CybciError, OSError) as error:
        warn(f"The tasks are not changed. {error}")
    else:
        say(f"The pilot's tasks are now {','.join(tasks)}. To overrule that, change classes in {path}.")
