"""The rules around the day's cued runs, which decide whether the pilot races."""

from cybci.core.analysis.recalibration import low_accuracy
from cybci.core.chance import is_over_a_guess
from cybci.core.skill import Verdict
from cybci.day.decoders import calibration, challenger, suspects_cap, why_no_decoder, why_not_practise
from cybci.day.facts import Facts, Outcome, RunFacts
from cybci.day.lines import online_step, thresholds_step, weighing_step
from cybci.day.steps import RACES, Label, Step

_CUED_RUNS, _CUED_RUNS_IF_PROMISING = 2, 3
_NOT_ENOUGH = "One cued run was not enough to show skill."
_RACES_TO_KEEP = 2
"""A calibration for a challenger leaves a pilot whose skill is shown the time for so many races."""


def online_runs(facts: Facts) -> list[RunFacts]:
    """Returns today's finished cued runs that the current decoder drove."""
    decoder_id = facts.decoder.id if facts.decoder else None
    return [run for run in facts.finished(Label.ONLINE) if run.decoder_id == decoder_id and run.cued_tasks]


def _attempts_under_decoder(facts: Facts, outcome: Outcome) -> int:
    attempts = facts.attempted([Label.ONLINE], outcome)
    return sum(facts.decoder is not None and attempt.decoder_id == facts.decoder.id for attempt in attempts)


def shows_skill(facts: Facts) -> bool:
    """Whether today's cued runs show skill under the current decoder. If they were skipped, its record answers."""
    if online_runs(facts):
        return facts.skill is not None and facts.skill.is_shown
    was_skipped = _attempts_under_decoder(facts, Outcome.SKIPPED) > 0
    return was_skipped and any(skill and skill.is_shown for skill in (facts.skill, facts.recent_skill))


def _follows_cued_run(facts: Facts) -> bool:
    """Whether today's latest run is a cued run that a decoder which suits the pilot drove."""
    return not why_no_decoder(facts) and bool(facts.runs) and facts.runs[-1] in online_runs(facts)


def weigh_challenger(facts: Facts) -> Step | None:
    """Returns a step that tests the challenger, straight after a cued run."""
    rival = challenger(facts)
    if rival is None or not _follows_cued_run(facts):
        return None
    return weighing_step(facts, rival.path)


def refit_thresholds(facts: Facts) -> Step | None:
    """Returns a step that fits the thresholds to today's cued runs, if they do not know the latest yet.

    A decoder with no race control runs as it always has, until its operator gives it one.
    """
    decoder, skill = facts.decoder, facts.skill
    if not (facts.settings.refit and decoder and decoder.has_race_control and _follows_cued_run(facts)):
        return None
    if facts.simulated and not (decoder.simulated or facts.is_spliced):
        return None  # The simulator says nothing of the real pilot whose decoder this is.
    if skill is None or not is_over_a_guess(skill.accuracy, len(decoder.classes)):
        return None
    is_fitted = decoder.thresholds_fitted_to is not None and decoder.thresholds_fitted_to >= facts.runs[-1].start
    return None if is_fitted else thresholds_step(facts, decoder.path)


def cued_run(facts: Facts) -> Step | None:
    """Returns a cued run, until skill is shown and the decoder is beyond doubt, or more would not help."""
    if why_not_practise(facts) or not facts.has_time_for(Label.ONLINE):
        return None
    recorded = max(len(online_runs(facts)), _attempts_under_decoder(facts, Outcome.DONE))
    so_far = recorded + _attempts_under_decoder(facts, Outcome.SKIPPED)
    if not so_far:
        return online_step(facts, "Races follow if it shows skill.")
    if suspects_cap(facts):
        return None
    if facts.has_time_for(Label.ONLINE, Label.RACE) and (doubt := _doubt_for_more_trials(facts, so_far)):
        return online_step(facts, doubt)
    if so_far < _CUED_RUNS and not shows_skill(facts) and not _is_calibration_advised(facts):
        return online_step(facts, _NOT_ENOUGH)
    return None


def _is_calibration_advised(facts: Facts) -> bool:
    return facts.advice.recalibrate and facts.can_retrain


def _doubt_for_more_trials(facts: Facts, cued_runs: int) -> str:
    """Returns a doubt that one more cued run may settle, after so many today, or nothing if there is none."""
    skill = facts.skill
    if skill is None or skill.verdict == Verdict.ABSENT:
        return ""
    if skill.is_shown:
        is_in_doubt = cued_runs < _CUED_RUNS and _is_harder_than_usual(facts) and not _is_calibration_advised(facts)
        return "Today is harder than usual. More trials will tell if the decoder still fits." if is_in_doubt else ""
    if skill.is_promising and cued_runs < _CUED_RUNS_IF_PROMISING:
        return "The trials so far are promising, and more may show skill."
    return _NOT_ENOUGH if cued_runs < _CUED_RUNS else ""


def _is_harder_than_usual(facts: Facts) -> bool:
    """Whether today's accuracy is low, and clearly under the decoder's record."""
    today, record = facts.skill, facts.recent_skill
    if today is None or record is None:
        return False
    return today.accuracy < low_accuracy(len(facts.tasks)) and today.is_clearly_under(record)


def calibration_for_challenger(facts: Facts) -> Step | None:
    """Returns a calibration after cued runs that the decoder read badly. The decoder stays for today."""
    if why_not_practise(facts) or not facts.can_retrain or not online_runs(facts):
        return None
    if facts.advice.recalibrate:
        races_to_keep = max(0, _RACES_TO_KEEP - facts.count(*RACES)) if shows_skill(facts) else 0
        keep_s = races_to_keep * facts.settings.longest_cost_s(Label.RACE)
        reason = "recalib-check finds that the patterns have moved."
        return calibration(facts, reason, with_history=False, is_for_today=False, keep_s=keep_s)
    if shows_skill(facts) or suspects_cap(facts):
        return None
    return calibration(facts, "The cued runs have not shown skill today.", with_history=True, is_for_today=False)
