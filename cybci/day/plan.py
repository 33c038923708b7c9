"""Chooses the next step of a day's session, as a pure function of what is known of the pilot and the steps so far.

docs/methods/day.md lists the usual rules as a table. The checks in this module, such as that of the cap, apply to a
team's written plan too.
"""

from collections.abc import Callable, Sequence
from itertools import takewhile

from cybci.core.errors import counted
from cybci.day import cued, decoders, races, screening, written_plan
from cybci.day.command_lines import check_step, report_step, rest_step
from cybci.day.facts import Attempt, Facts, Outcome
from cybci.day.steps import OPTIONAL, RUNS, DayEnd, DayEnding, Step, StepLabel
from cybci.day.written_plan import WrittenStep

Rule = Callable[[Facts], Step | None]
"""A rule of `cybci session`: a function that returns the step to take next, or None if the rule does not apply."""
Plan = Sequence[WrittenStep] | None
"""The session steps that a team has written in a `--plan` file, or None to let cybci's usual rules choose them."""

_MOST_FAILURES = 2
"""The number of failures of one kind of run, or of the cap's check, at which the day's session is ended."""


def _rest_if_due(facts: Facts) -> Step | None:
    """Returns the step that records a rest run, unless today has one with these channels, or it was skipped.

    The result is also None if too little of the session's time is left.
    """
    channels = facts.channels or frozenset()
    has_rested = any(channels <= run.channels for run in facts.finished(StepLabel.REST))
    if (
        has_rested
        or facts.was_done_or_skipped(StepLabel.REST)
        or facts.settings.longest_cost_s(StepLabel.REST) > facts.remaining_s
    ):
        return None
    return rest_step(facts)


USUAL_RULES: tuple[Rule, ...] = (
    decoders.list_current_decoder,
    screening.ranking_if_due,
    races.easier_game,
    _rest_if_due,
    decoders.step_towards_new_decoder,
    cued.weigh_challenger,
    cued.refit_thresholds,
    cued.next_cued_run,
    cued.calibration_for_challenger,
    races.race,
    races.game_without_race,
)
"""The rules that choose a session's next step if there is no `--plan`. The first rule that returns a step decides."""


def next_step(facts: Facts, plan: Plan = None) -> Step | DayEnd:
    """Returns the next step of the day's session, or the session's end with the reason for it.

    If the next step records a run and the cap must be checked first, that check is returned in its place.
    """
    if end := _forced_end(facts):
        return end
    rules = USUAL_RULES if plan is None else written_plan.rules_of(plan)
    for rule in rules:
        step = rule(facts)
        if step is None or _was_just_tried(facts, step):
            continue
        if step.label in RUNS:
            reason_to_check = _why_check_cap(facts)
            if reason_to_check:
                return check_step(facts, reason_to_check)
        return step
    if plan is not None:
        return DayEnd(
            _ending(facts), _with_faults(facts, "The plan is at its end."), written_plan.left_out(facts, plan)
        )
    return DayEnd(_ending(facts), _with_faults(facts, f"{_what_was_driven(facts)} {races.why_no_race(facts)}"))


def closing_steps(facts: Facts, end: DayEnd, plan: Plan = None) -> list[Step]:
    """Returns the steps to take once the pilot has gone: training a challenger decoder if due, and the report."""
    steps = []
    if plan is None and end.ending == DayEnding.DONE:
        training = decoders.next_challenger(facts)
        if training:
            steps.append(training)
    if facts.settings.report:
        steps.append(report_step(facts))
    return steps


def _forced_end(facts: Facts) -> DayEnd | None:
    """Returns the session's end if someone asked for it, the cap failed its check, or a kind of run failed twice."""
    if facts.is_worn_out:
        return DayEnd(DayEnding.STOPPED, "The pilot is worn out. After a rest, the same command carries on.")
    if facts.was_asked_to_end:
        return DayEnd(DayEnding.STOPPED, "Someone ended the day. The same command carries on with it.")
    failed_checks = facts.attempted([StepLabel.CHECK], Outcome.FAILED)
    if len(failed_checks) >= _MOST_FAILURES or any(check.channels == facts.channels for check in failed_checks):
        return DayEnd(DayEnding.CAP, "The day ended at the cap, which did not pass its check.")
    for label in RUNS:
        if len(facts.attempted([label], Outcome.FAILED)) >= _MOST_FAILURES:
            return DayEnd(DayEnding.FAULT, f"The {label} step failed twice. That is our fault, and not the pilot's.")
    return None


def _was_just_tried(facts: Facts, step: Step) -> bool:
    """Returns whether this step records no EEG and was already taken since the last run, so a repeat is useless."""
    if step.label in RUNS:
        return False
    since_last_run = takewhile(lambda attempt: attempt.step.label not in RUNS, reversed(facts.attempts))
    return any(
        attempt.step.label == step.label and (step.label != StepLabel.USE or attempt.step.decoder == step.decoder)
        for attempt in since_last_run
    )


def _why_check_cap(facts: Facts) -> str:
    """Returns a sentence on why the cap must be checked before the next run, or "" if it need not be."""
    with_pilot = [attempt for attempt in facts.attempts if attempt.step.label in (StepLabel.CHECK, *RUNS)]
    if not with_pilot:
        return "Every electrode must be good; it waits until they are."
    if with_pilot[-1].outcome == Outcome.FAILED:
        return "The last step failed, so the amplifier and the cap are checked again."
    was_just_checked = with_pilot[-1].step.label == StepLabel.CHECK
    faults_were_accepted = bool(facts.attempted([StepLabel.CHECK], Outcome.SKIPPED))
    if not was_just_checked and not faults_were_accepted and _newly_faulty_electrodes(facts):
        return "An electrode failed during the last run."
    return ""


def _newly_faulty_electrodes(facts: Facts) -> frozenset[str]:
    """Returns the electrodes that were faulty at the end of the latest run, but not at the end of the run before.

    Only the runs of this call of `cybci session` count.
    """
    faults = [run.faulty_at_end for run in facts.runs if run.is_new]
    if not faults:
        return frozenset()
    if len(faults) == 1:
        return faults[0]
    return faults[-1] - faults[-2]


def lasting_failures(facts: Facts) -> list[Attempt]:
    """Returns the latest attempt at each kind of session step if that attempt failed, apart from optional steps."""
    latest = {attempt.step.label: attempt for attempt in facts.attempts if attempt.step.label not in OPTIONAL}
    return [attempt for attempt in latest.values() if attempt.outcome == Outcome.FAILED]


def _what_was_driven(facts: Facts) -> str:
    """Returns a sentence that counts today's full races and today's drills (races of selected sections) separately."""
    counts = {
        "race": len(facts.finished(StepLabel.RACE, StepLabel.REHEARSAL)),
        "drill": len(facts.finished(StepLabel.SHORT, StepLabel.DRILL)),
    }
    driven = [counted(count, kind) for kind, count in counts.items() if count]
    if not driven:
        return "There was no race."
    return f"The pilot drove {' and '.join(driven)}."


def _ending(facts: Facts) -> DayEnding:
    """Returns how a session with no further step ends: `FAULT` if a needed step's last try failed, or else `DONE`."""
    return DayEnding.FAULT if lasting_failures(facts) else DayEnding.DONE


def _with_faults(facts: Facts, reason: str) -> str:
    """Returns the `reason` for the session's end, after a sentence for each needed step whose last attempt failed."""
    faults = [
        f"The {attempt.step.label} step failed. That is our fault, and not the pilot's."
        for attempt in lasting_failures(facts)
    ]
    return " ".join((*faults, reason))
