"""Reads from a pilot's folder how far their screening of other mental tasks has got."""

from collections import Counter
from collections.abc import Sequence
from datetime import date
from functools import lru_cache
from pathlib import Path

from cybci.core.labels import periods_of
from cybci.day.facts import ScreeningFacts, ScreeningRun
from cybci.day.steps import StepLabel, label_of
from cybci.files.opening import open_run
from cybci.files.screening import latest_screening
from cybci.pilot.cued_runs import RunSummary, file_version, summary_of
from cybci.pilot.runs import RunEntry


def screening_facts(
    pilot: Path, entries: Sequence[RunEntry], tasks: tuple[str, ...], today: date, *, simulated: bool
) -> ScreeningFacts:
    """Returns the pilot's latest screening if it was ranked, and otherwise the runs that it has so far.

    `entries` are all of the pilot's runs, and `tasks` are their usual tasks.
    """
    stored = latest_screening(pilot, simulated=simulated, until=today)
    if stored:
        return ScreeningFacts(was_ranked=True, result=stored.result, problem=stored.problem)
    runs = [
        entry
        for entry in entries
        if label_of(entry.header, tasks) == StepLabel.SCREENING
        and not (entry.header.imported or entry.header.learner)
        and _has_trials(entry)
    ]
    if not runs:
        return ScreeningFacts()
    classes = runs[-1].header.classes
    runs = [entry for entry in runs if entry.header.classes == classes]
    trials = Counter(task for entry in runs for task in _cues_in(entry.path, file_version(entry.path)))
    return ScreeningFacts(
        runs=tuple(ScreeningRun(entry.header.session, entry.path) for entry in runs),
        tasks=classes,
        trials=min(trials[task] for task in classes),
    )


def _has_trials(entry: RunEntry) -> bool:
    """Returns whether a run opens, and holds at least one trial."""
    summary = summary_of(entry)
    return isinstance(summary, RunSummary) and bool(summary.cued_tasks)


@lru_cache(maxsize=32)
def _cues_in(path: Path, version: object) -> tuple[str, ...]:
    """Returns the task of each trial of a run. `version` only keys the cache, so that a changed file is read again."""
    return tuple(period.task for period in periods_of(open_run(path).recording))
