"""The lines that tell the pilot why a day had no race, and what the next day will bring.

What they say of the next day comes from the rules that will choose that day's steps.
"""

from dataclasses import replace
from datetime import timedelta

from cybci.core.analysis.screening_result import Finding
from cybci.core.games import TRACK_GAMES
from cybci.core.texts import Text, name_of
from cybci.day.assuming import foreseen_day
from cybci.day.cued import online_runs, shows_skill
from cybci.day.decoders import new_decoders, suspects_cap, todays_calibrations, why_new_decoder_is_needed
from cybci.day.facts import AdviceFacts, Facts
from cybci.day.races import todays_level
from cybci.day.screening import changed_tasks_today, tasks_have_failed
from cybci.day.steps import CUED_RUNS, RACES, DayEnding, StepLabel


def outlook(facts: Facts, ending: DayEnding) -> list[Text]:
    """Returns the lines that tell the pilot why there was no race, and what the next day will bring.

    There are none after a fault of the software or the cap, since nothing can then be concluded about the pilot.
    """
    if ending in (DayEnding.FAULT, DayEnding.CAP):
        return []
    if shows_skill(facts):
        had_no_time = ending == DayEnding.DONE and not facts.count(*RACES) and not facts.has_time_for(StepLabel.RACE)
        return [Text("day.no-time")] if had_no_time else _about_level(facts)
    if suspects_cap(facts):
        return [Text("day.cap")]
    if not facts.runs:
        return []
    return [*_about_today(facts, ending), *_about_next_day(facts)]


def _about_level(facts: Facts) -> list[Text]:
    """Returns a line that names the pilot's level for the next day, if today's games have changed it."""
    if facts.game.lower() not in TRACK_GAMES or _follows_written_plan(facts):
        return []
    before = replace(facts, attempts=(), races=replace(facts.races, level=facts.races.level_this_morning))
    level = todays_level(next_morning(facts))
    if level == todays_level(before):
        return []
    key = "day.level-up" if level > todays_level(before) else "day.level-down"
    return [Text(key, track=level.text(facts.track))]


def _follows_written_plan(facts: Facts) -> bool:
    return any(attempt.step.position is not None for attempt in facts.attempts)


def _about_today(facts: Facts, ending: DayEnding) -> list[Text]:
    """Returns a line on what today's calibration or screening showed, or none if it allows no conclusion."""
    needs_decoder = bool(why_new_decoder_is_needed(facts))
    decoder_missed_skill = (needs_decoder or bool(online_runs(facts))) and facts.calibration_showed_skill
    if decoder_missed_skill and ending == DayEnding.DONE:
        return [Text("day.decoder-behind")]
    result = facts.screening.result
    if result and result.session == facts.today:
        return [Text("outlook.own-tasks")] if result.finding == Finding.OWN_PAIR else []
    is_beginner = facts.decoder is None and not tasks_have_failed(facts)
    if is_beginner and todays_calibrations(facts) and _is_calibration_at_chance(facts):
        return [Text("day.no-control")]
    return []


def _is_calibration_at_chance(facts: Facts) -> bool:
    """Returns whether today's calibration gave no sign of skill (above-chance decoding).

    If too few calibration trials had feedback to tell, the answer comes from the held-out trials of the decoders that
    were trained on that calibration.
    """
    skill = facts.calibration_skill
    if skill and (skill.is_shown or skill.standard_error is not None):
        return skill.is_at_chance
    return any(decoder.was_at_chance for decoder in new_decoders(facts))


def _about_next_day(facts: Facts) -> list[Text]:
    """Returns a line on the next day's first cued run or ranking, or none if a team's written plan chooses it."""
    if _follows_written_plan(facts):
        return []
    morning = next_morning(facts)
    steps, _ = foreseen_day(morning)
    first = next((step.label for step in steps if step.label in (*CUED_RUNS, StepLabel.SCREEN)), None)
    if first is None:
        return []
    if first == StepLabel.SCREEN:
        return [Text("outlook.ranking")]
    if first == StepLabel.SCREENING:
        return [Text("outlook.more-screening") if facts.screening.runs else Text("outlook.screening")]
    if changed_tasks_today(facts):
        return [Text("outlook.new-tasks", first=name_of(morning.tasks[0]), second=name_of(morning.tasks[1]))]
    if first == StepLabel.CALIBRATION:
        return [Text("day.next-calibration")]
    return [Text("day.next-cued")]


def next_morning(facts: Facts) -> Facts:
    """Returns the facts with which the next day would start, if today ended now and nobody changed the settings.

    The advice of `recalib-check` is left out. It can only put a calibration before the online run, and both are cued.
    """
    settings = facts.settings
    if changed_tasks_today(facts):
        settings = replace(settings, classes=facts.tasks_in_settings)
    return replace(
        facts,
        settings=settings,
        today=facts.today + timedelta(days=1),
        runs=(),
        earlier_cued_runs=tuple(facts.cued_runs),
        earlier_sessions=facts.earlier_sessions + 1,
        last_session=facts.today,
        taught_classes=facts.taught_classes.union(*(run.tasks for run in facts.runs)),
        skill=None,
        calibration_skill=None,
        recent_skill=facts.recent_skill_with_today,
        advice=AdviceFacts(),
        last_advice=AdviceFacts(),
        attempts=(),
        elapsed_s=0.0,
        was_asked_to_end=False,
        tiredness=None,
        races=replace(facts.races, level_this_morning=facts.races.level),
    )
