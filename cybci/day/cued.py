"""The rules for a session's cued runs, which must show skill (above-chance decoding) before the pilot races."""

from cybci.core.analysis.recalibration import low_accuracy
from cybci.core.chance import is_over_a_guess
from cybci.core.skill import SkillVerdict
from cybci.day.command_lines import online_step, thresholds_step, weighing_step
from cybci.day.decoders import (
    calibration_if_possible,
    challenger,
    suspects_cap,
    why_new_decoder_is_needed,
    why_no_decoder,
)
from cybci.day.facts import Facts, Outcome, RunFacts
from cybci.day.steps import RACES, Step, StepLabel

_MOST_CUED_RUNS = 2
"""The most cued runs that a session records with one decoder, unless their accuracy hints at above-chance decoding."""
_MOST_CUED_RUNS_IF_PROMISING = 3
_REASON_FOR_SECOND_RUN = "One cued run was not enough to show skill."
_RACES_TO_KEEP = 2
"""The number of races for which a recalibration must leave time, if today's trials were decoded above chance."""


def online_runs(facts: Facts) -> list[RunFacts]:
    """Returns today's finished cued runs in which the current decoder gave the feedback."""
    return [run for run in facts.finished(StepLabel.ONLINE) if run.decoder_id == facts.decoder_id and run.cued_tasks]


def _attempts_under_decoder(facts: Facts, outcome: Outcome) -> int:
    """Returns the number of attempts at a cued run under the current decoder that ended with this outcome."""
    attempts = facts.attempted([StepLabel.ONLINE], outcome)
    return sum(facts.decoder is not None and attempt.decoder_id == facts.decoder.id for attempt in attempts)


def shows_skill(facts: Facts) -> bool:
    """Returns whether today's cued runs show skill (above-chance decoding) under the current decoder.

    If the operator skipped the cued run, skill in the decoder's recent runs is enough.
    """
    if online_runs(facts):
        return facts.skill is not None and facts.skill.is_shown
    was_skipped = _attempts_under_decoder(facts, Outcome.SKIPPED) > 0
    return was_skipped and any(skill and skill.is_shown for skill in (facts.skill, facts.recent_skill))


def _follows_cued_run(facts: Facts) -> bool:
    """Returns whether today's latest run is a cued run under the current decoder, and that decoder suits the pilot."""
    return not why_no_decoder(facts) and bool(facts.runs) and facts.runs[-1] in online_runs(facts)


def weigh_challenger(facts: Facts) -> Step | None:
    """Returns a step that tests the challenger (a newer decoder) against the current one, if a cued run just ended."""
    candidate = challenger(facts)
    if candidate is None or not _follows_cued_run(facts):
        return None
    return weighing_step(facts, candidate.path)


def refit_thresholds(facts: Facts) -> Step | None:
    """Returns a step that fits the command thresholds to today's cued runs, if such a run has ended since the last fit.

    A decoder with no race control (control settings fitted for racing) keeps its thresholds until the operator adds
    those settings.
    """
    decoder, skill = facts.decoder, facts.skill
    if not (facts.settings.refit and decoder and decoder.has_race_control and _follows_cued_run(facts)):
        return None
    if facts.simulated and not (decoder.simulated or facts.is_spliced):
        return None  # The simulator says nothing of the real pilot whose decoder this is.
    if skill is None or not is_over_a_guess(skill.accuracy, len(decoder.classes)):
        return None
    is_fitted = decoder.thresholds_fitted_to is not None and decoder.thresholds_fitted_to >= facts.runs[-1].start
    if is_fitted:
        return None
    return thresholds_step(facts, decoder.path)


def next_cued_run(facts: Facts) -> Step | None:
    """Returns the step for the session's next cued run, or None if no more is needed or time is short.

    No more is needed once skill (above-chance decoding) is settled, or if further trials would not help.
    """
    if why_new_decoder_is_needed(facts) or not facts.has_time_for(StepLabel.ONLINE):
        return None
    recorded = max(len(online_runs(facts)), _attempts_under_decoder(facts, Outcome.DONE))
    runs_so_far = recorded + _attempts_under_decoder(facts, Outcome.SKIPPED)
    if not runs_so_far:
        return online_step(facts, "Races follow if it shows skill.")
    if suspects_cap(facts):
        return None
    if facts.has_time_for(StepLabel.ONLINE, StepLabel.RACE):
        reason = _why_more_trials(facts, runs_so_far)
        if reason:
            return online_step(facts, reason)
    wants_second_run = runs_so_far < _MOST_CUED_RUNS and not shows_skill(facts) and not _is_calibration_advised(facts)
    if wants_second_run and facts.has_time_for(StepLabel.ONLINE, StepLabel.SHORT):
        return online_step(facts, _REASON_FOR_SECOND_RUN)
    return None


def _is_calibration_advised(facts: Facts) -> bool:
    return facts.advice.recalibrate and facts.can_retrain


def _why_more_trials(facts: Facts, runs_so_far: int) -> str:
    """Returns a sentence on why the session needs another cued run, or "" if today's cued runs are enough."""
    skill = facts.skill
    if skill is None or skill.verdict == SkillVerdict.ABSENT:
        return ""
    if skill.is_shown:
        if runs_so_far < _MOST_CUED_RUNS and _is_harder_than_usual(facts) and not _is_calibration_advised(facts):
            return "Today is harder than usual. More trials will tell if the decoder still fits."
        return ""
    if skill.is_promising and runs_so_far < _MOST_CUED_RUNS_IF_PROMISING:
        return "The trials so far are promising, and more may show skill."
    if runs_so_far < _MOST_CUED_RUNS:
        return _REASON_FOR_SECOND_RUN
    return ""


def _is_harder_than_usual(facts: Facts) -> bool:
    """Returns whether today's accuracy is low, and two standard errors under that of the decoder's recent runs.

    Low means less than halfway from guessing to 100%.
    """
    today, recent = facts.skill, facts.recent_skill
    if today is None or recent is None:
        return False
    return today.accuracy < low_accuracy(len(facts.tasks)) and today.is_clearly_under(recent)


def calibration_for_challenger(facts: Facts) -> Step | None:
    """Returns a calibration step if the current decoder classified today's cued runs badly, or else None.

    Its trials will train a challenger, a newer decoder that later sessions test. The current decoder stays in use for
    the rest of the day.
    """
    if why_new_decoder_is_needed(facts) or not facts.can_retrain or not online_runs(facts):
        return None
    if facts.advice.recalibrate:
        keep_s = 0.0
        if shows_skill(facts):
            races_to_come = max(0, _RACES_TO_KEEP - facts.count(*RACES))
            keep_s = races_to_come * facts.settings.longest_cost_s(StepLabel.RACE)
        reason = "recalib-check finds that the patterns have moved."
        return calibration_if_possible(facts, reason, with_history=False, is_for_today=False, keep_s=keep_s)
    if shows_skill(facts) or suspects_cap(facts):
        return None
    reason = "The cued runs have not shown skill today."
    return calibration_if_possible(facts, reason, with_history=True, is_for_today=False)
