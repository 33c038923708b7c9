"""The plan: a pure function from the facts to the next step and its reason. docs/methods.md has its rules as a table.

The checks here hold for the usual plan and for a team's own alike.
"""

from collections.abc import Callable, Sequence
from itertools import takewhile

from cybci.core.errors import counted
from cybci.day import cued, decoders, own_plan, races
from cybci.day.facts import Attempt, Facts, Outcome
from cybci.day.lines import check_step, report_step, rest_step
from cybci.day.own_plan import WrittenStep
from cybci.day.steps import OPTIONAL, RUNS, End, Ending, Label, Step

Rule = Callable[[Facts], Step | None]
Plan = Sequence[WrittenStep] | None
"""A team's own steps, or None for the usual plan."""

_MOST_FAILURES = 2
"""The day ends when one kind of run, or the check of the cap, has failed so often."""


def _rest(facts: Facts) -> Step | None:
    channels = facts.channels or frozenset()
    has_rested = any(channels <= run.channels for run in facts.finished(Label.REST))
    if has_rested or facts.is_behind_us(Label.REST) or facts.settings.longest_cost_s(Label.REST) > facts.remaining_s:
        return None
    return rest_step(facts)


USUAL_RULES: tuple[Rule, ...] = (
    decoders.list_decoder,
    _rest,
    decoders.new_decoder,
    cued.weigh_challenger,
    cued.refit_thresholds,
    cued.cued_run,
    cued.calibration_for_challenger,
    races.race,
)
"""The first of these that gives a step decides."""


def next_step(facts: Facts, plan: Plan = None) -> Step | End:
    """Returns what the pilot's day does next, or why it ends."""
    if end := _forced_end(facts):
        return end
    rules = USUAL_RULES if plan is None else own_plan.rules_of(plan)
    for rule in rules:
        step = rule(facts)
        if step and not _was_just_tried(facts, step):
            reason = _why_check_cap(facts) if step.label in RUNS else ""
            return check_step(facts, reason) if reason else step
    if plan is not None:
        return End(_ending(facts), _with_faults(facts, "The plan is at its end."), own_plan.left_out(facts, plan))
    return End(_ending(facts), _with_faults(facts, f"{_what_was_driven(facts)} {races.why_no_race(facts)}"))


def closing_steps(facts: Facts, end: End, plan: Plan = None) -> list[Step]:
    """Returns the steps for when the pilot has gone."""
    challenger = decoders.next_challenger(facts) if plan is None and end.ending == Ending.DONE else None
    report = report_step(facts) if facts.settings.report else None
    return [step for step in (challenger, report) if step]


def _forced_end(facts: Facts) -> End | None:
    if facts.was_asked_to_end:
        return End(Ending.STOPPED, "The day was ended with Q. The same command carries on with it.")
    failed_checks = facts.attempted([Label.CHECK], Outcome.FAILED)
    if len(failed_checks) >= _MOST_FAILURES or any(check.channels == facts.channels for check in failed_checks):
        return End(Ending.CAP, "The day ended at the cap, which did not pass its check.")
    for label in RUNS:
        if len(facts.attempted([label], Outcome.FAILED)) >= _MOST_FAILURES:
            return End(Ending.FAULT, f"The {label} step failed twice. That is our fault, and not the pilot's.")
    return None


def _was_just_tried(facts: Facts, step: Step) -> bool:
    """Whether this step records nothing, and was taken since the last run. It would give the same result again."""
    if step.label in RUNS:
        return False
    since_last_run = takewhile(lambda attempt: attempt.step.label not in RUNS, reversed(facts.attempts))
    return any(
        attempt.step.label == step.label and (step.label != Label.USE or attempt.step.decoder == step.decoder)
        for attempt in since_last_run
    )


def _why_check_cap(facts: Facts) -> str:
    """Returns why the cap must be checked before the next run, or nothing if it need not."""
    with_pilot = [attempt for attempt in facts.attempts if attempt.step.label in (Label.CHECK, *RUNS)]
    if not with_pilot:
        return "Every electrode must be good; it waits until they are."
    if with_pilot[-1].outcome == Outcome.FAILED:
        return "The last step failed, so the amplifier and the cap are checked again."
    faults = [frozenset[str](), *(run.faulty_at_end for run in facts.runs if run.is_new)][-2:]
    goes_on_as_it_is = bool(facts.attempted([Label.CHECK], Outcome.SKIPPED))
    if with_pilot[-1].step.label != Label.CHECK and faults[-1] - faults[0] and not goes_on_as_it_is:
        return "An electrode failed during the last run."
    return ""


def lasting_failures(facts: Facts) -> list[Attempt]:
    """Returns the last attempt at each kind of step that the day needed, where that attempt failed."""
    latest = {attempt.step.label: attempt for attempt in facts.attempts if attempt.step.label not in OPTIONAL}
    return [attempt for attempt in latest.values() if attempt.outcome == Outcome.FAILED]


def _what_was_driven(facts: Facts) -> str:
    """Returns a sentence that counts today's races. A drill has only some kinds of section, so it is counted apart."""
    counts = {"race": len(facts.finished(Label.RACE, Label.REHEARSAL)), "drill": len(facts.finished(Label.DRILL))}
    driven = [counted(count, kind) for kind, count in counts.items() if count]
    return f"The pilot drove {' and '.join(driven)}." if driven else "There was no race."


def _ending(facts: Facts) -> Ending:
    return Ending.FAULT if lasting_failures(facts) else Ending.DONE


def _with_faults(facts: Facts, reason: str) -> str:
    faults = [
        f"The {attempt.step.label} step failed. That is our fault, and not the pilot's."
        for attempt in lasting_failures(facts)
    ]
    return " ".join((*faults, reason))
