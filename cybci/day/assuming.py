"""Predicts all the steps of a day's session, for `--dry-run` and the opening overview, by assuming each step's result.

Every step is assumed to go well, except that a new decoder is assumed to be at chance if the last one was.
"""

from dataclasses import replace
from datetime import datetime, time, timedelta

from cybci.core.games.track.levels import Level
from cybci.core.skill import E_VALUE_THRESHOLD, Skill, SkillVerdict
from cybci.core.tasks import one_task_classes, tasks_of
from cybci.day.decoders import why_new_decoder_is_needed
from cybci.day.facts import AdviceFacts, Attempt, DecoderFacts, Facts, Outcome, RunFacts, ScreeningFacts, ScreeningRun
from cybci.day.plan import Plan, closing_steps, next_step
from cybci.day.screening import PLANNED_TRIALS, screened_tasks
from cybci.day.steps import CUED_RUNS, RACES, RUNS, DayEnd, Step, StepLabel
from cybci.pilot.feedback_days import days_at_chance

_ASSUMED_SKILL = Skill(
    verdict=SkillVerdict.SHOWN, accuracy=1.0, standard_error=0.0, guess=0.5, trials=0, e_value=E_VALUE_THRESHOLD
)


def foreseen_day(facts: Facts, plan: Plan = None) -> tuple[list[Step], DayEnd]:
    """Returns the steps that the day's session would take if each went as assumed, and how the session would end."""
    steps: list[Step] = []
    while True:
        step = next_step(facts, plan)
        if isinstance(step, DayEnd):
            return [*steps, *closing_steps(facts, step, plan)], step
        steps.append(step)
        facts = assumed_result(facts, step)


def after_attempt(facts: Facts, step: Step, outcome: Outcome) -> Facts:
    """Returns a copy of the session's `facts`, with this step and its outcome added to the steps attempted so far."""
    attempt = Attempt(step=step, outcome=outcome, channels=facts.channels, decoder_id=facts.decoder_id)
    return replace(facts, attempts=(*facts.attempts, attempt))


def assumed_result(facts: Facts, step: Step) -> Facts:
    """Returns the session's `facts` as they would be after this step, for predicting the session without running it.

    The step is assumed to go well, except that a new decoder is assumed to be at chance if the last one was.
    """
    facts = after_attempt(facts, step, Outcome.DONE)
    if step.label in RUNS:
        facts = replace(facts, runs=(*facts.runs, _assumed_run(facts, step)))
    if step.label == StepLabel.ONLINE:
        return replace(facts, skill=_ASSUMED_SKILL)
    if step.label == StepLabel.SCREENING:
        runs = (*facts.screening.runs, ScreeningRun(facts.today, None))
        return replace(facts, screening=ScreeningFacts(runs=runs, tasks=screened_tasks(facts), trials=PLANNED_TRIALS))
    if step.label == StepLabel.SCREEN:
        return replace(facts, screening=ScreeningFacts(was_ranked=True))
    if step.label in RACES:
        return _after_good_game(facts, step)
    if step.label in (StepLabel.TRAIN, StepLabel.ONE_TASK):
        return _with_trained_decoder(facts, step)
    if step.label == StepLabel.USE:
        return _with_current_decoder(facts, step)
    return facts


def _after_good_game(facts: Facts, step: Step) -> Facts:
    """Returns the session's `facts` after this game is finished, fast enough for the next level if it is a drill."""
    level = facts.races.level
    is_at_own_level = step.label == StepLabel.DRILL or (step.label == StepLabel.SHORT and level == Level.SHORT)
    if is_at_own_level and level < Level.WHOLE:
        level = Level(level + 1)
    return replace(facts, races=replace(facts.races, level=level, needs_sure_game=False))


def _assumed_run(facts: Facts, step: Step) -> RunFacts:
    """Returns the run that this step would record, dated a minute after the start of today's last run."""
    midnight = datetime.combine(facts.today, time()).astimezone()
    previous_start = facts.runs[-1].start if facts.runs else midnight
    tasks = frozenset() if step.label == StepLabel.REST else tasks_of(facts.tasks)
    return RunFacts(
        label=step.label,
        session=facts.today,
        start=previous_start + timedelta(minutes=1),
        seconds=step.usual_seconds or step.seconds,
        is_new=True,
        tasks=tasks,
        cued_tasks=tasks if step.label in CUED_RUNS else frozenset(),
        channels=facts.channels or frozenset(),
        decoder_id=facts.decoder_id,
    )


def _with_trained_decoder(facts: Facts, step: Step) -> Facts:
    """Returns the session's `facts` with the decoder that this step would train added to the stored decoders."""
    assert step.decoder
    earlier_days = days_at_chance(facts.earlier_feedback_days, tasks_of(facts.tasks))
    is_at_chance = bool(why_new_decoder_is_needed(facts) and earlier_days)
    classes = one_task_classes(facts.tasks) if "--one-task" in step.words else facts.tasks
    decoder = DecoderFacts(
        path=step.decoder,
        id=str(step.decoder),
        classes=classes,
        channels=facts.channels or frozenset(),
        simulated=facts.simulated,
        calibrated_at=facts.cued_runs[-1].start,
        showed_skill=not is_at_chance,
        was_at_chance=is_at_chance,
    )
    files = facts.decoder_files | {step.decoder.name}
    return replace(facts, stored_decoders=(*facts.stored_decoders, decoder), decoder_files=files)


def _with_current_decoder(facts: Facts, step: Step) -> Facts:
    """Returns the session's `facts` with this step's decoder in use, and with the old decoder's results cleared."""
    if facts.decoder and facts.decoder.path == step.decoder:
        return replace(facts, decoder_is_listed=True)
    stored = []
    for decoder in facts.stored_decoders:
        if decoder.path == step.decoder:
            decoder = replace(decoder, was_used=True)
        stored.append(decoder)
    return replace(
        facts,
        decoder=next(decoder for decoder in stored if decoder.path == step.decoder),
        decoder_is_listed=True,
        stored_decoders=tuple(stored),
        skill=None,
        recent_skill=None,
        advice=AdviceFacts(),
        last_advice=AdviceFacts(),
    )
