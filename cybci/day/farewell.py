"""The sentences that the pilot is told at the end of a session, such as whether the decoding was above chance."""

from collections.abc import Sequence

from cybci.core.control.cues import hits_text
from cybci.core.decoders.decoder import Decoder
from cybci.core.games import TRACK_GAMES
from cybci.core.games.track import results
from cybci.core.games.track.figures import time_taken
from cybci.core.skill import Skill
from cybci.core.texts import Text
from cybci.day.cued import online_runs
from cybci.day.facts import Facts
from cybci.day.outlook import outlook
from cybci.day.steps import DayEnding
from cybci.pilot.races import fastest_of
from cybci.pilot.runs import RunEntry
from cybci.pilot.skill import hits_in
from cybci.pilot.team import why_call_team


def farewell(facts: Facts, ending: DayEnding, entries: Sequence[RunEntry], decoder: Decoder | None) -> list[Text]:
    """Returns the lines that sum up a session for the pilot: time trained, hits, decoding skill, races and next steps.

    `entries` are the pilot's runs of all days, and `decoder` is the current decoder.
    """
    lines = []
    runs = facts.runs_of_these_tasks
    if runs:
        lines.append(Text("day.trained", minutes=round(sum(run.seconds for run in runs) / 60)))
    earlier_decoders = {attempt.decoder_id for attempt in facts.attempts} - {None}
    if facts.decoder and earlier_decoders - {facts.decoder.id}:
        lines.append(Text("day.new-decoder"))
    cued_paths = [run.path for run in online_runs(facts)]
    hits = hits_in([entry for entry in entries if entry.path in cued_paths])
    if hits.cues:
        lines.append(hits_text(hits))
    skill = facts.skill or facts.calibration_skill
    if skill:
        lines += [*skill.pilot_lines(), *_against_last_days(skill, facts.recent_skill)]
    if decoder:
        lines += _race_lines(facts, entries, decoder)
    return [*lines, *outlook(facts, ending), *why_call_team(facts.settings.pilot, entries)]


def _against_last_days(today: Skill, before: Skill | None) -> list[Text]:
    """Returns a line that compares today's accuracy with that of recent days, if both have enough trials."""
    if before is None or before.standard_error is None or today.standard_error is None:
        return []
    if today.is_clearly_under(before):
        return [Text("day.harder")]
    if not today.is_shown:
        return []
    if before.is_clearly_under(today):
        return [Text("day.better")]
    return [Text("day.as-usual")]


def _race_lines(facts: Facts, entries: Sequence[RunEntry], decoder: Decoder) -> list[Text]:
    """Returns the lines on today's fastest race and on the pilot's best time, or none if no race was finished."""
    game = TRACK_GAMES.get(facts.game.lower())
    if game is None:
        return []
    paradigm = decoder.control.paradigm
    today = fastest_of([entry for entry in entries if entry.header.session == facts.today], game.name, paradigm)
    time_s = time_taken(today.played.events) if today else None
    if today is None or time_s is None:
        return []
    lines = [Text("day.fastest", seconds=f"{time_s:.1f}"), *results.lines_beside_race_time(today.played, game)]
    before = fastest_of([entry for entry in entries if entry.header.session < facts.today], game.name, paradigm)
    best_s = time_taken(before.played.events) if before else None
    if not best_s:
        return lines
    if time_s < best_s and results.is_race_above_chance(today.played, game):
        lines.append(Text("done.new-best"))
    else:
        lines.append(Text("done.best", seconds=f"{min(best_s, time_s):.1f}"))
    return lines
