"""The rules that make a decoder, and those that may change it. A pilot learns best with one that stays."""

from dataclasses import replace
from datetime import date, datetime

from cybci.core.control.cues import open_loop_s
from cybci.core.control.timing import TrialTiming
from cybci.core.feedback.progress import MOST_RUNS, RUN_TRIALS
from cybci.core.parsing import words_of
from cybci.core.skill import Verdict
from cybci.core.tasks import is_rest, tasks_of
from cybci.day.facts import DecoderFacts, Facts, RunFacts
from cybci.day.lines import calibration_step, live_step, minutes_within, train_step, use_step
from cybci.day.steps import SCREENED_TASKS, Label, Step
from cybci.files.layout import session_folder
from cybci.pilot.advice_at_chance import OTHER_TASKS

_RUNS_BETWEEN_CHALLENGERS = 3
_LEAST_TRIALS_TO_FAIL = 30
"""A decoder is not given up for one bad run."""
_ENOUGH_CALIBRATION_RUNS = 2
_LEAST_CALIBRATION_S = 90
_WATCH_S = 60
_SCREENING_TRIALS, _SCREENING_RUNS = 4, 4


def why_no_decoder(facts: Facts) -> str:
    """Returns why there is no decoder that can read today's pilot, or nothing if there is one."""
    return facts.misfit_of(facts.decoder) if facts.decoder else "The pilot has no decoder yet."


def has_failed(facts: Facts) -> bool:
    """Whether the decoder's record is one of no skill, and today's trials do not say otherwise."""
    if facts.decoder is None or (facts.skill and facts.skill.is_shown):
        return False
    recent = facts.recent_skill
    if facts.decoder.was_at_chance:
        return recent is None or not recent.is_shown
    return recent is not None and recent.verdict == Verdict.ABSENT and recent.trials >= _LEAST_TRIALS_TO_FAIL


def why_not_practise(facts: Facts) -> str:
    """Returns why the pilot needs a new decoder before any cued run, or nothing if they do not."""
    if has_failed(facts) and facts.can_retrain:
        return why_no_decoder(facts) or "The decoder's trials have been no better than chance."
    return why_no_decoder(facts)


def suspects_cap(facts: Facts) -> bool:
    """Whether today's runs suggest swapped leads, and the last session's did not."""
    return facts.advice.suspects_cap and not facts.last_advice.suspects_cap


def todays_calibrations(facts: Facts) -> list[RunFacts]:
    """Returns today's finished calibration and screening runs that a new decoder could learn from."""
    return [run for run in facts.finished(Label.CALIBRATION, Label.SCREENING) if facts.counts(run)]


def new_decoders(facts: Facts) -> list[DecoderFacts]:
    """Returns the stored decoders that suit today, and have learnt from its calibration, or else from its cued runs."""
    cued = facts.cued_runs
    todays = [run for run in cued if run.session == facts.today]
    latest = todays_calibrations(facts)[-1:] or todays[:1] or cued[-1:]
    return [
        decoder
        for decoder in facts.stored_decoders
        if latest
        and decoder.calibrated_at
        and decoder.calibrated_at >= latest[0].start
        and not facts.misfit_of(decoder)
    ]


def _later_decoders_of_earlier_days(facts: Facts) -> list[tuple[datetime, DecoderFacts]]:
    """Returns the stored decoders that are newer than the current one and know nothing of today, with their times."""
    current_at = facts.decoder.calibrated_at if facts.decoder else None
    found = []
    for decoder in facts.stored_decoders:
        moment = decoder.calibrated_at
        if moment is None or any(run.start <= moment for run in facts.runs):
            continue
        if current_at is None or moment > current_at:
            found.append((moment, decoder))
    return sorted(found, key=lambda pair: pair[0])


def challenger(facts: Facts) -> DecoderFacts | None:
    """Returns the latest decoder of an earlier day, if it is newer than the current one and was never in use."""
    rivals = [
        decoder
        for _, decoder in _later_decoders_of_earlier_days(facts)
        if facts.decoder and decoder.classes == facts.decoder.classes and not facts.misfit_of(decoder)
    ]
    return rivals[-1] if rivals and not rivals[-1].was_used else None


def failed_calibration_days(facts: Facts) -> int:
    """Returns on how many earlier days a new decoder for these tasks did not show skill."""
    return len(
        {
            moment.date()
            for moment, decoder in _later_decoders_of_earlier_days(facts)
            if tasks_of(decoder.classes) == tasks_of(facts.tasks)
            and decoder.simulated == facts.simulated
            and not decoder.showed_skill
        }
    )


def list_decoder(facts: Facts) -> Step | None:
    """Returns a step that enters the current decoder in the folder's list, if that lacks it or its file is lost."""
    if facts.decoder is None or facts.decoder_is_listed or why_not_practise(facts):
        return None
    reason = "The folder's list of decoders does not hold the one that is in use."
    return use_step(facts, facts.decoder.path, "It was in use already.", reason)


def _has_unanswered_advice(facts: Facts) -> bool:
    """Whether recalib-check advised a new decoder after the last session, and no challenger has learnt from that."""
    if not (facts.last_advice.recalibrate and facts.can_retrain and facts.last_session):
        return False
    rival = challenger(facts)
    return not (rival and rival.calibrated_at and rival.calibrated_at.date() >= facts.last_session)


def _first_day_to_learn_from(facts: Facts) -> date:
    """Returns the last session's date if the patterns moved in it, since the days before would then mislead."""
    has_moved = facts.last_advice.recalibrate and facts.decoder is not None and not facts.decoder.was_at_chance
    return facts.last_session if has_moved and facts.last_session else date.min


def new_decoder(facts: Facts) -> Step | None:
    """Returns the next step towards a new decoder, if the pilot needs one: calibrate, train, and make it current.

    For a pilot at chance, the second day also tries one task, and the third other tasks.
    """
    reason = why_not_practise(facts)
    failures = failed_calibration_days(facts) if reason else 0
    if not reason and _has_unanswered_advice(facts):
        reason = "recalib-check advises a new decoder."
    if not reason:
        return None
    since = _first_day_to_learn_from(facts)
    if failures >= 2 and not facts.was_screened and len(facts.tasks) + 1 < SCREENED_TASKS:
        step = _screening(facts)
    else:
        step = calibration(facts, reason, with_history=since == date.min, is_for_today=True)
    if step or not todays_calibrations(facts):
        return step
    trained = new_decoders(facts)
    if not trained:
        return train_step(facts, Label.TRAIN, {}, "In a break, a decoder learns from these trials.", since)
    step = adoption(facts, reason)
    may_join_tasks = len(tasks_of(facts.tasks)) > 1 and not any(decoder.joins_tasks for decoder in trained)
    if step is None and failures and may_join_tasks:
        why = "If the tasks cannot be told apart, they may still differ from rest."
        return train_step(facts, Label.ONE_TASK, {"one-task": True}, why, since)
    return step


def adoption(facts: Facts, reason: str) -> Step | None:
    """Returns a step that makes a new decoder current, if its held-out trials or its calibration showed skill."""
    for decoder in new_decoders(facts):
        if decoder.joins_tasks:
            is_good = decoder.showed_skill and decoder.beats_luck_at_rest
            why = "The tasks together differ from rest."
        else:
            is_good = decoder.showed_skill or (facts.calibration_showed_skill and not decoder.was_at_chance)
            why = reason if facts.decoder else "The first decoder."
        if is_good and not decoder.was_used:
            return use_step(facts, decoder.path, why, "Only if trials that it has not seen show skill.")
    return None


def calibration(facts: Facts, reason: str, *, with_history: bool, is_for_today: bool, keep_s: float = 0) -> Step | None:
    """Returns a calibration with feedback, unless today has had one, or too little time is left beyond `keep_s`.

    One that is to give today's decoder also leaves time for a cued run and a race, as far as it stays long enough.
    """
    settings = facts.settings
    done = todays_calibrations(facts)
    if facts.is_behind_us(Label.CALIBRATION) or len(done) >= _ENOUGH_CALIBRATION_RUNS or (done and new_decoders(facts)):
        return None
    one_run_s = settings.capped_s(open_loop_s(facts.tasks, TrialTiming(trials=RUN_TRIALS)))
    run_s = settings.cost_s(Label.CALIBRATION, one_run_s)
    enough_s = _ENOUGH_CALIBRATION_RUNS * run_s
    seconds, watch_s = facts.unbooked_s - keep_s, 0
    if is_for_today:
        for later in (Label.ONLINE, Label.RACE):
            if seconds - settings.longest_cost_s(later) < enough_s:
                break
            seconds -= settings.longest_cost_s(later)
        leaves_cued_run = seconds < facts.unbooked_s
        if leaves_cued_run and seconds - settings.cost_s(Label.CALIBRATION, _WATCH_S) >= enough_s:
            watch_s = _WATCH_S
    breaks_s = settings.cost_s(Label.CALIBRATION, 0) * (2 if watch_s else 1)
    seconds = min(seconds, MOST_RUNS * run_s + watch_s) - breaks_s
    if seconds < settings.capped_s(_LEAST_CALIBRATION_S):
        return None
    step = calibration_step(facts, reason, seconds, with_history=with_history, watch_s=watch_s)
    return replace(step, usual_seconds=min(seconds, enough_s + watch_s))


def _screened_tasks(facts: Facts) -> tuple[str, ...]:
    tried = (task for task in facts.tasks if not is_rest(task))
    return tuple(dict.fromkeys((*tried, *OTHER_TASKS)))[:SCREENED_TASKS]


def _screening(facts: Facts) -> Step | None:
    """Returns the runs with other tasks, and then the step that ranks them."""
    tasks = _screened_tasks(facts)
    seconds = facts.unbooked_s - facts.lessons_s(tasks) - facts.settings.cost_s(Label.SCREENING, 0)
    runs = _SCREENING_RUNS - len(facts.finished(Label.SCREENING))
    if runs > 0 and seconds >= 2 * _LEAST_CALIBRATION_S and not facts.is_behind_us(Label.SCREENING):
        options = {
            "no-feedback": True,
            "classes": ",".join(tasks),
            "trials": _SCREENING_TRIALS,
            "runs": runs,
            "minutes": minutes_within(seconds),
            "break": facts.settings.break_s,
            "seconds": facts.settings.run_s,
        }
        reason = "Two days at chance: many pilots do better with other tasks."
        return live_step(facts, Label.SCREENING, "calibrate", options, reason, seconds)
    if facts.finished(Label.SCREENING) and not any(attempt.step.label == Label.SCREEN for attempt in facts.attempts):
        today = session_folder(facts.settings.pilot, facts.today)
        words = ("screen", str(today), *words_of({"classes": ",".join(tasks), "size": 2, "format": "table"}))
        return Step(Label.SCREEN, words, "If a pair beats chance, make it the classes in cybci.toml.")
    return None


def next_challenger(facts: Facts) -> Step | None:
    """Returns a step that trains a decoder when the pilot has gone, for the days that follow to test."""
    current = facts.decoder
    if current is None or not facts.can_retrain or why_not_practise(facts) or suspects_cap(facts):
        return None
    if not facts.cued_runs or new_decoders(facts):
        return None
    moments = [moment for moment in ((challenger(facts) or current).calibrated_at, facts.decoder_since) if moment]
    later_runs = [run for run in facts.cued_runs if all(run.start > moment for moment in moments)]
    has_todays_trials = facts.cued_runs[-1].session == facts.today
    if has_todays_trials and (facts.advice.recalibrate or facts.advice.suspects_cap):
        since, reason = facts.today, "The patterns have moved, so a challenger learns from today alone."
    elif todays_calibrations(facts) or len(later_runs) >= _RUNS_BETWEEN_CHALLENGERS:
        since, reason = date.min, "A challenger learns from the latest cued runs."
    else:
        return None
    options = {"one-task": True} if current.joins_tasks else {"classes": ",".join(current.classes)}
    return train_step(facts, Label.CHALLENGER, options, f"{reason} Later days will test it.", since)
