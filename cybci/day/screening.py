"""The rules for a screening, in which a pilot who stays at chance tries other mental tasks, and for its ranking."""

import math

from cybci.core.analysis.screening import FOLDS
from cybci.core.analysis.screening_result import Finding
from cybci.core.parsing import command_line_words
from cybci.core.tasks import is_rest, tasks_of
from cybci.day.command_lines import live_step, minutes_within
from cybci.day.facts import Facts, Outcome
from cybci.day.steps import SCREENED_TASKS, Step, StepLabel
from cybci.files.layout import session_folder
from cybci.pilot.advice_at_chance import OTHER_TASKS
from cybci.pilot.feedback_days import DAYS_FOR_TASKS, tasks_have_had_their_days

PLANNED_TRIALS = 16
"""The number of trials of each task that a screening sets out to record."""
_ENOUGH_TRIALS = 12
"""The number of trials of each task from which a screening that was cut short is ranked, and not carried on."""
_RUN_TRIALS = 4
"""The number of trials of each task in one screening run."""
_MOST_DAYS = 3
"""The most days over which one screening is spread. After them it is ranked on the trials that there are."""
_LEAST_S = 180
"""The length in seconds of the shortest screening that is worth starting."""


def tasks_have_failed(facts: Facts) -> bool:
    """Returns whether today's tasks have had their days of calibration before today, and are not even promising.

    They are promising if the last day's trials were, or the held-out trials of the latest decoder of an earlier day.
    A pair that beat chance in the screening has its days again.
    """
    days = facts.earlier_feedback_days
    result = facts.screening.result
    if result and result.finding == Finding.OWN_PAIR:
        days = [day for day in days if day.session > result.session]
    if not tasks_have_had_their_days(days, tasks_of(facts.tasks)):
        return False
    first_day = days[-DAYS_FOR_TASKS].session
    decoders = [
        decoder
        for decoder in facts.stored_decoders
        if decoder.calibrated_at
        and decoder.calibrated_at.date() >= first_day
        and all(decoder.calibrated_at < run.start for run in facts.runs)
        and not (decoder.joins_tasks or decoder.was_used or facts.why_unsuitable(decoder))
    ]
    return not decoders or decoders[-1].was_at_chance


def is_under_way(facts: Facts) -> bool:
    """Returns whether a screening has begun, and more of its runs are to come."""
    return bool(facts.screening.runs) and _needs_runs(facts)


def changed_tasks_today(facts: Facts) -> bool:
    """Returns whether today's screening has chosen other tasks, whose calibration begins on the next day.

    That is not so if the team has overruled the choice, in `cybci.toml` or with `--classes`.
    """
    result = facts.screening.result
    if result is None or result.session != facts.today or result.finding != Finding.CHANGED:
        return False
    return result.tasks_after == facts.tasks_in_settings and not facts.are_tasks_fixed


def _needs_runs(facts: Facts) -> bool:
    """Returns whether the pilot has yet to finish recording a screening. A pilot is screened only once."""
    screening = facts.screening
    return not screening.was_ranked and screening.trials < _ENOUGH_TRIALS and screening.days < _MOST_DAYS


def screened_tasks(facts: Facts) -> tuple[str, ...]:
    """Returns the mental tasks to try in a screening: the pilot's own, then others up to `SCREENED_TASKS` in all."""
    if tasks_of(facts.tasks) <= set(facts.screening.tasks):
        return facts.screening.tasks
    tried = (task for task in facts.tasks if not is_rest(task))
    return tuple(dict.fromkeys((*tried, *OTHER_TASKS)))[:SCREENED_TASKS]


def screening_if_due(facts: Facts) -> Step | None:
    """Returns the step that records a screening's runs, or None if none is due or too little time is left."""
    has_few_tasks = len(facts.tasks) + 1 < SCREENED_TASKS
    if not (has_few_tasks and tasks_have_failed(facts) and _needs_runs(facts)):
        return None
    tasks = screened_tasks(facts)
    seconds = facts.unbooked_s - facts.lessons_s(tasks) - facts.settings.cost_s(StepLabel.SCREENING, 0)
    play_s = facts.settings.longest_cost_s(StepLabel.SHORT)
    if seconds - play_s >= 2 * _LEAST_S:  # Only a very short day gives all its time to the screening.
        seconds -= play_s
    if seconds < _LEAST_S or facts.was_done_or_skipped(StepLabel.SCREENING):
        return None
    options = {
        "no-feedback": True,
        "classes": ",".join(tasks),
        "trials": _RUN_TRIALS,
        "runs": math.ceil((PLANNED_TRIALS - facts.screening.trials) / _RUN_TRIALS),
        "minutes": minutes_within(seconds),
        "break": facts.settings.break_s,
        "seconds": facts.settings.run_limit_s,
    }
    reason = f"The tasks have had {DAYS_FOR_TASKS} days or more at chance, and many pilots do better with others."
    return live_step(facts, StepLabel.SCREENING, "calibrate", options, reason, seconds)


def ranking_if_due(facts: Facts) -> Step | None:
    """Returns the step that ranks the pairs of a recorded screening and keeps the result, or None if none awaits it.

    The step changes the pilot's tasks only if they are still at chance, and the operator has not fixed them.
    """
    screening = facts.screening
    if screening.was_ranked or _needs_runs(facts) or screening.trials < FOLDS:
        return None
    if facts.attempted([StepLabel.SCREEN], *Outcome):
        return None
    today = session_folder(facts.settings.pilot, facts.today)
    options: dict[str, object] = {"classes": ",".join(screening.tasks), "size": 2, "format": "table"}
    if tasks_have_failed(facts) and not facts.are_tasks_fixed:
        options["use"] = True
        reason = "If another pair beats chance, it becomes the classes in cybci.toml."
    else:
        options["save"] = True
        reason = "The result is kept for the team, and the tasks stay."
    paths = (str(run.path or today) for run in screening.runs)
    return Step(StepLabel.SCREEN, ("screen", *paths, *command_line_words(options)), reason)
