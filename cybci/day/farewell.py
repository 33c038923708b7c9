"""The few sentences with which a day ends. What they say of skill is the day's one verdict."""

from collections.abc import Sequence

from cybci.core.control.cues import hits_text
from cybci.core.decoders.decoder import Decoder
from cybci.core.games import TRACK_GAMES
from cybci.core.games.track import results
from cybci.core.games.track.figures import time_taken
from cybci.core.skill import Skill
from cybci.core.texts import Text
from cybci.day.cued import online_runs, shows_skill
from cybci.day.decoders import (
    failed_calibration_days,
    new_decoders,
    suspects_cap,
    todays_calibrations,
    why_not_practise,
)
from cybci.day.facts import Facts
from cybci.day.steps import RACES, Ending, Label
from cybci.pilot.races import fastest_of
from cybci.pilot.runs import RunEntry
from cybci.pilot.skill import hits_in


def farewell(facts: Facts, ending: Ending, entries: Sequence[RunEntry], decoder: Decoder | None) -> list[Text]:
    """Returns the pilot's lines. `entries` are the pilot's runs, and `decoder` is the current one."""
    lines = []
    if runs := facts.runs_of_these_tasks:
        lines.append(Text("day.trained", minutes=round(sum(run.seconds for run in runs) / 60)))
    earlier_decoders = {attempt.decoder_id for attempt in facts.attempts} - {None}
    if facts.decoder and earlier_decoders - {facts.decoder.id}:
        lines.append(Text("day.new-decoder"))
    cued_paths = [run.path for run in online_runs(facts)]
    hits = hits_in([entry for entry in entries if entry.path in cued_paths])
    if hits.cues:
        lines.append(hits_text(hits))
    if skill := facts.skill or facts.calibration_skill:
        lines += [*skill.pilot_lines(), *_against_last_days(skill, facts.recent_skill)]
    if decoder:
        lines += _race_lines(facts, entries, decoder)
    return [*lines, *outlook(facts, ending)]


def outlook(facts: Facts, ending: Ending) -> list[Text]:
    """Returns why there was no race, and what comes next. A fault of ours is never told as a lack of skill."""
    if ending == Ending.FAULT:
        return [Text("day.fault")]
    if ending == Ending.CAP:
        return [Text("day.cap-not-ready")]
    if shows_skill(facts):
        has_no_time = ending == Ending.DONE and not facts.count(*RACES) and not facts.has_time_for(Label.RACE)
        return [Text("day.no-time")] if has_no_time else []
    if suspects_cap(facts):
        return [Text("day.cap")]
    is_unread = bool(why_not_practise(facts) or online_runs(facts))
    if is_unread and facts.calibration_showed_skill and ending == Ending.DONE:
        return [Text("day.decoder-behind")]
    if not why_not_practise(facts):
        return [Text("day.next-cued")] if facts.runs else []
    if not todays_calibrations(facts):
        return []
    tries_others = facts.finished(Label.SCREENING) or (failed_calibration_days(facts) and not facts.was_screened)
    lines = [Text("day.next-tasks" if tries_others else "day.next-calibration")]
    return [Text("day.no-control"), *lines] if _is_calibration_at_chance(facts) else lines


def _is_calibration_at_chance(facts: Facts) -> bool:
    """Whether today's calibration gave no sign of skill. If it had too few answers to tell, its training tells."""
    skill = facts.calibration_skill
    if skill and (skill.is_shown or skill.standard_error is not None):
        return skill.is_at_chance
    return any(decoder.was_at_chance for decoder in new_decoders(facts))


def _against_last_days(today: Skill, before: Skill | None) -> list[Text]:
    """Returns how today compares, where both have enough trials."""
    if before is None or before.standard_error is None or today.standard_error is None:
        return []
    if today.is_clearly_under(before):
        return [Text("day.harder")]
    if not today.is_shown:
        return []
    return [Text("day.better" if before.is_clearly_under(today) else "day.as-usual")]


def _race_lines(facts: Facts, entries: Sequence[RunEntry], decoder: Decoder) -> list[Text]:
    game = TRACK_GAMES.get(facts.game.lower())
    if game is None:
        return []
    paradigm = decoder.control.paradigm
    today = fastest_of([entry for entry in entries if entry.header.session == facts.today], game.name, paradigm)
    time_s = time_taken(today.played.events) if today else None
    if today is None or time_s is None:
        return []
    lines = [Text("day.fastest", seconds=f"{time_s:.1f}"), *results.beside_time(today.played, game)]
    before = fastest_of([entry for entry in entries if entry.header.session < facts.today], game.name, paradigm)
    if before and (best_s := time_taken(before.played.events)):
        is_new_best = time_s < best_s and results.beats_luck(today.played, game)
        lines.append(Text("done.new-best") if is_new_best else Text("done.best", seconds=f"{min(best_s, time_s):.1f}"))
    return lines
