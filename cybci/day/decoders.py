"""The rules for when a day's session calibrates, trains a decoder, or changes the current one.

They change the decoder seldom, because a pilot learns best with one that stays the same.
"""

from dataclasses import replace
from datetime import UTC, date, datetime

from cybci.core.control.cues import longest_calibration_run_s
from cybci.core.control.timing import TrialTiming
from cybci.core.feedback.progress import MOST_RUNS, RUN_TRIALS
from cybci.core.skill import SkillVerdict
from cybci.core.tasks import tasks_of
from cybci.day import screening
from cybci.day.command_lines import calibration_step, train_step, use_step
from cybci.day.facts import DecoderFacts, Facts, RunFacts
from cybci.day.steps import RACES, Step, StepLabel

_RUNS_BETWEEN_CHALLENGERS = 3
"""The number of new cued runs after which another challenger (a candidate to replace the decoder) is trained."""
_LEAST_TRIALS_TO_FAIL = 30
"""The fewest recent trials, in all, that must be at chance before a decoder is given up.

The minimum keeps one bad run from being enough.
"""
_ENOUGH_CALIBRATION_RUNS = 2
"""The number of calibration runs that is enough to train a decoder on."""
_LEAST_CALIBRATION_S = 90
"""The length in seconds of the shortest calibration that is worth starting."""
_WATCH_S = 60
"""The seconds of `calibrate --watch`: a rest run at the end of a calibration, in which the pilot watches a game."""


def why_no_decoder(facts: Facts) -> str:
    """Returns a sentence on why there is no current decoder that suits today's pilot, or "" if there is one."""
    if facts.decoder is None:
        return "The pilot has no decoder yet."
    return facts.why_unsuitable(facts.decoder)


def decoder_has_failed(facts: Facts) -> bool:
    """Returns whether the current decoder has been no better than chance, in training or in its recent cued runs.

    If today's trials are decoded above chance, the decoder has not failed, whatever it did before.
    """
    if facts.decoder is None or (facts.skill and facts.skill.is_shown):
        return False
    recent = facts.recent_skill
    if facts.decoder.was_at_chance:
        return recent is None or not recent.is_shown
    return recent is not None and recent.verdict == SkillVerdict.ABSENT and recent.trials >= _LEAST_TRIALS_TO_FAIL


def why_new_decoder_is_needed(facts: Facts) -> str:
    """Returns a sentence on why the pilot needs a new decoder before any cued run or race, or "" if they do not."""
    if decoder_has_failed(facts) and facts.can_retrain:
        return why_no_decoder(facts) or "The decoder's trials have been no better than chance."
    return why_no_decoder(facts)


def suspects_cap(facts: Facts) -> bool:
    """Returns whether today's runs suggest swapped leads, and the last session's did not.

    If both sessions suggest it, the operator is taken to have checked the leads already, so the session recalibrates.
    """
    return facts.advice.suspects_cap and not facts.last_advice.suspects_cap


def todays_calibrations(facts: Facts) -> list[RunFacts]:
    """Returns today's finished calibration and task-screening runs that a new decoder could learn from."""
    return [run for run in facts.finished(StepLabel.CALIBRATION, StepLabel.SCREENING) if facts.can_learn_from(run)]


def new_decoders(facts: Facts) -> list[DecoderFacts]:
    """Returns the stored decoders that suit today's pilot and were trained on up-to-date runs.

    Their training must reach today's last calibration run, or else today's first cued run, or else the last cued run of
    an earlier day.
    """
    run = _run_to_have_learnt_from(facts)
    if run is None:
        return []
    return [
        decoder
        for decoder in facts.stored_decoders
        if decoder.calibrated_at and decoder.calibrated_at >= run.start and not facts.why_unsuitable(decoder)
    ]


def _run_to_have_learnt_from(facts: Facts) -> RunFacts | None:
    """Returns the run that a decoder's training must reach for the decoder to count as up to date, or None.

    That is today's last calibration run, or else today's first cued run, or else the last cued run of an earlier day.
    """
    calibrations = todays_calibrations(facts)
    if calibrations:
        return calibrations[-1]
    cued_runs = facts.cued_runs
    todays_runs = [run for run in cued_runs if run.session == facts.today]
    if todays_runs:
        return todays_runs[0]
    return cued_runs[-1] if cued_runs else None


def _newer_decoders_before_today(facts: Facts) -> list[tuple[datetime, DecoderFacts]]:
    """Returns the stored decoders that are newer than the current one, but learnt from no run of today.

    Each item is a pair of the start of the decoder's last training run and the decoder. The oldest is first.
    """
    current_at = facts.decoder.calibrated_at if facts.decoder else None
    dated_decoders = []
    for decoder in facts.stored_decoders:
        moment = decoder.calibrated_at
        if moment is None or any(run.start <= moment for run in facts.runs):
            continue
        if current_at is None or moment > current_at:
            dated_decoders.append((moment, decoder))
    return sorted(dated_decoders, key=lambda pair: pair[0])


def challenger(facts: Facts) -> DecoderFacts | None:
    """Returns the challenger, the decoder that is being tested as a replacement for the current one, or None.

    The challenger is the latest decoder of an earlier day that is newer than the current one and has the same classes,
    provided that it has never been in use.
    """
    candidates = [
        decoder
        for _, decoder in _newer_decoders_before_today(facts)
        if facts.decoder and decoder.classes == facts.decoder.classes and not facts.why_unsuitable(decoder)
    ]
    if not candidates or candidates[-1].was_used:
        return None
    return candidates[-1]


def decoder_to_play(facts: Facts) -> DecoderFacts | None:
    """Returns the decoder under which the pilot plays the short track, or None if none suits them today.

    That is the current decoder, unless it has failed or is missing. Then it is the latest one of the pilot's own tasks,
    even if it is at chance, but never one that was in use and has been replaced.
    """
    if not why_new_decoder_is_needed(facts):
        return facts.decoder
    candidates = [decoder for decoder in facts.stored_decoders if not (decoder.joins_tasks or decoder.was_used)]
    if facts.decoder:
        candidates.insert(0, facts.decoder)
    suitable = [decoder for decoder in candidates if not facts.why_unsuitable(decoder)]
    never = datetime.min.replace(tzinfo=UTC)
    return max(suitable, key=lambda decoder: decoder.calibrated_at or never, default=None)


def list_current_decoder(facts: Facts) -> Step | None:
    """Returns a step that enters the current decoder in the pilot's list of decoders in use, if that is needed.

    It is needed if the list lacks the decoder, or if the listed file is lost.
    """
    if facts.decoder is None or facts.decoder_is_listed or why_new_decoder_is_needed(facts):
        return None
    reason = "The folder's list of decoders does not hold the one that is in use."
    return use_step(facts, facts.decoder.path, "It was in use already.", reason)


def _has_unanswered_advice(facts: Facts) -> bool:
    """Returns whether recalibration was advised after the last session, and no newer decoder has learnt from it."""
    if not (facts.last_advice.recalibrate and facts.can_retrain and facts.last_session):
        return False
    candidate = challenger(facts)
    return not (candidate and candidate.calibrated_at and candidate.calibrated_at.date() >= facts.last_session)


def _first_day_to_learn_from(facts: Facts) -> date:
    """Returns the first day whose runs a new decoder should learn from, which is `date.min` if all days will do.

    If the pilot's EEG patterns changed in the last session, runs from before that session would mislead the decoder.
    """
    patterns_changed = facts.last_advice.recalibrate and facts.decoder is not None and not facts.decoder.was_at_chance
    if patterns_changed and facts.last_session:
        return facts.last_session
    return date.min


def step_towards_new_decoder(facts: Facts) -> Step | None:
    """Returns the next step towards a new decoder, or None if the pilot needs none or nothing more can be done today.

    The steps are to calibrate, to train, and to make the result current. A pilot whose tasks have had their days at
    chance is screened in place of the calibration. Only if that brings no other tasks is a decoder also trained that
    tells all tasks, taken as one class, from rest, since a pilot who uses it stops practising telling them apart.
    """
    if screening.changed_tasks_today(facts):
        return None
    reason = why_new_decoder_is_needed(facts)
    has_failed = bool(reason) and screening.tasks_have_failed(facts)
    if not reason and _has_unanswered_advice(facts):
        reason = "recalib-check advises a new decoder."
    if not reason:
        return None
    since = _first_day_to_learn_from(facts)
    step = screening.screening_if_due(facts) if has_failed else None
    if step is None:
        step = calibration_if_possible(facts, reason, with_history=since == date.min, is_for_today=True)
    if step or not todays_calibrations(facts):
        return step
    trained = new_decoders(facts)
    if not trained:
        return train_step(facts, StepLabel.TRAIN, {}, "In a break, a decoder learns from these trials.", since)
    step = adoption(facts, reason)
    may_join_tasks = len(tasks_of(facts.tasks)) > 1 and not any(decoder.joins_tasks for decoder in trained)
    if step is None and has_failed and may_join_tasks and not screening.is_under_way(facts):
        one_task_reason = "If the tasks cannot be told apart, they may still differ from rest."
        return train_step(facts, StepLabel.ONE_TASK, {"one-task": True}, one_task_reason, since)
    return step


def adoption(facts: Facts, reason: str) -> Step | None:
    """Returns a step that puts a new decoder into use, if its held-out trials or its calibration were above chance.

    `reason` says why the pilot needed a new decoder, and goes into the folder's list of decoders.
    """
    for decoder in new_decoders(facts):
        if decoder.joins_tasks:
            has_skill = decoder.showed_skill and decoder.hits_beat_chance_at_rest
            listed_reason = "The tasks together differ from rest."
        else:
            has_skill = decoder.showed_skill or (facts.calibration_showed_skill and not decoder.was_at_chance)
            listed_reason = reason if facts.decoder else "The first decoder."
        if has_skill and not decoder.was_used:
            return use_step(facts, decoder.path, listed_reason, "Only if trials that it has not seen show skill.")
    return None


def calibration_if_possible(
    facts: Facts, reason: str, *, with_history: bool, is_for_today: bool, keep_s: float = 0
) -> Step | None:
    """Returns a step that calibrates with feedback, or None if today has had a calibration or too little time is left.

    `with_history` lets the feedback model start from earlier days' runs. `keep_s` seconds are kept free for later
    steps. A calibration that `is_for_today`, because today's decoder is to come from it, also leaves time for a cued
    run and a race, as long as it can still have enough runs itself.
    """
    settings = facts.settings
    done = todays_calibrations(facts)
    if facts.was_done_or_skipped(StepLabel.CALIBRATION) or len(done) >= _ENOUGH_CALIBRATION_RUNS:
        return None
    if done and new_decoders(facts):
        return None
    one_run_s = settings.capped_s(longest_calibration_run_s(facts.tasks, TrialTiming(trials=RUN_TRIALS)))
    run_with_break_s = settings.cost_s(StepLabel.CALIBRATION, one_run_s)
    enough_s = _ENOUGH_CALIBRATION_RUNS * run_with_break_s
    available_s = facts.unbooked_s - keep_s
    watch_s = 0
    if is_for_today:
        for later_step in (StepLabel.ONLINE, StepLabel.RACE):
            if available_s - settings.longest_cost_s(later_step) < enough_s:
                break
            available_s -= settings.longest_cost_s(later_step)
        leaves_cued_run = available_s < facts.unbooked_s
        if leaves_cued_run and available_s - settings.cost_s(StepLabel.CALIBRATION, _WATCH_S) >= enough_s:
            watch_s = _WATCH_S
    # The pilot should have time to play. Only the one run without which there would be no decoder comes before that.
    with_time_to_play_s = facts.unbooked_s - settings.longest_cost_s(StepLabel.SHORT)
    is_run_needed_more = is_for_today and with_time_to_play_s < run_with_break_s
    if not (is_run_needed_more or facts.count(*RACES)):
        available_s = min(available_s, with_time_to_play_s)
    n_breaks = 2 if watch_s else 1  # The watching is a run too, and has a break of its own.
    breaks_s = settings.cost_s(StepLabel.CALIBRATION, 0) * n_breaks
    seconds = min(available_s, MOST_RUNS * run_with_break_s + watch_s) - breaks_s
    if seconds < settings.capped_s(_LEAST_CALIBRATION_S):
        return None
    step = calibration_step(facts, reason, seconds, with_history=with_history, watch_s=watch_s)
    return replace(step, usual_seconds=min(seconds, enough_s + watch_s))


def next_challenger(facts: Facts) -> Step | None:
    """Returns a step that trains a challenger (a candidate to replace the current decoder), or None if none is due.

    The step is taken once the pilot has gone.
    """
    current = facts.decoder
    if current is None or not facts.can_retrain or why_new_decoder_is_needed(facts) or suspects_cap(facts):
        return None
    if not facts.cued_runs or new_decoders(facts):
        return None
    newest = challenger(facts) or current
    moments = [moment for moment in (newest.calibrated_at, facts.decoder_since) if moment]
    later_runs = [run for run in facts.cued_runs if all(run.start > moment for moment in moments)]
    has_todays_trials = facts.cued_runs[-1].session == facts.today
    if has_todays_trials and (facts.advice.recalibrate or facts.advice.suspects_cap):
        since, reason = facts.today, "The patterns have moved, so a challenger learns from today alone."
    elif todays_calibrations(facts) or len(later_runs) >= _RUNS_BETWEEN_CHALLENGERS:
        since, reason = date.min, "A challenger learns from the latest cued runs."
    else:
        return None
    options: dict[str, object] = {}
    if current.joins_tasks:
        options["one-task"] = True
    else:
        options["classes"] = ",".join(current.classes)
    return train_step(facts, StepLabel.CHALLENGER, options, f"{reason} Later days will test it.", since)
