"""The sentences that the pilot is told at the end of a session, such as whether the decoding was above chance."""

from collections.abc import Sequence
from typing import NamedTuple

from cybci.core.control.cues import hits_text
from cybci.core.games.track.results import lines_beside_race_time
from cybci.core.progress.firsts import best_time_s
from cybci.core.skill import Skill
from cybci.core.texts import Text
from cybci.day.cued import online_runs
from cybci.day.facts import Facts
from cybci.day.goal import Goal
from cybci.day.outlook import outlook
from cybci.day.steps import RACES, DayEnding
from cybci.pilot.feedback_days import showed_skill_before
from cybci.pilot.games import games_in, opened_game
from cybci.pilot.milestones import milestones_on
from cybci.pilot.runs import RunEntry
from cybci.pilot.skill import hits_in
from cybci.pilot.team import why_call_team


class Farewell(NamedTuple):
    """The lines that sum up a session for the pilot, in the groups that share a screen."""

    opening: list[Text]
    """Why the day ended, if not as planned, and then what went well: firsts, bests, the goal and the time trained."""
    figures: list[Text]
    """The results of the day's cued trials and games."""
    outlook: list[Text]
    """Why there was no race, and what the next day will bring."""
    team: list[Text]
    """The reasons why the family should call the team."""

    @property
    def lines(self) -> list[Text]:
        return [*self.opening, *self.figures, *self.outlook, *self.team]


def farewell(facts: Facts, ending: DayEnding, entries: Sequence[RunEntry], goal: Goal | None = None) -> Farewell:
    """Returns what the pilot is told at the end of a session.

    `entries` are the pilot's runs of all days, and `goal` is the goal with which the day opened.
    """
    opening = _ending_lines(facts, ending) + _first_day_of_skill(facts, entries) + milestones_on(entries, facts.today)
    new_runs = {run.path for run in facts.runs if run.is_new}
    new_games = games_in([entry for entry in entries if entry.path in new_runs], facts.track.name)
    if goal and goal.is_met_by(list(new_games.values())):
        opening.append(Text("day.goal-met"))
    minutes = round(sum(run.seconds - run.paused_s for run in facts.runs_of_these_tasks) / 60)
    if minutes:
        opening.append(Text("day.trained", minutes=minutes))
    return Farewell(
        opening=opening,
        figures=_trial_lines(facts, entries) + _game_lines(facts, entries),
        outlook=outlook(facts, ending),
        team=why_call_team(facts.settings.pilot, entries),
    )


def _ending_lines(facts: Facts, ending: DayEnding) -> list[Text]:
    """Returns a line on why the day ended early, if a fault, the cap or the pilot's tiredness ended it.

    It comes before all else, so that a fault of ours is never taken for a lack of skill.
    """
    if ending == DayEnding.FAULT:
        return [Text("day.fault")]
    if ending == DayEnding.CAP:
        return [Text("day.cap-not-ready")]
    if facts.is_worn_out:
        return [Text("day.worn-out")]
    return []


def _first_day_of_skill(facts: Facts, entries: Sequence[RunEntry]) -> list[Text]:
    """Returns a line that marks the first day whose trials show skill (above-chance decoding), if today is that day."""
    skill = facts.skill or facts.calibration_skill
    if skill and skill.is_shown and facts.runs and not showed_skill_before(entries, facts.runs[0].start):
        return [Text("first.skill")]
    return []


def _trial_lines(facts: Facts, entries: Sequence[RunEntry]) -> list[Text]:
    """Returns the lines on today's decoder and cued trials, with the verdict on skill (above-chance decoding)."""
    lines = []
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
    return lines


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


def _game_lines(facts: Facts, entries: Sequence[RunEntry]) -> list[Text]:
    """Returns the lines on how many of today's games were finished, and on the fastest race on the whole track."""
    games = games_in(entries, facts.track.name)
    todays = {path: record for path, record in games.items() if record.session == facts.today}
    if not todays:
        return []
    lines = [Text("day.games", finished=sum(record.is_finished for record in todays.values()), total=len(todays))]
    stopped = [run for run in facts.runs if run.label in RACES and not run.is_finished]
    if stopped:
        lines.append(Text("day.games-stopped", count=len(stopped)))
    times_s = {path: record.time_s for path, record in todays.items() if record.time_s and not record.drill}
    fastest = min(times_s, key=times_s.__getitem__, default=None)
    played = opened_game(fastest) if fastest else None
    if fastest is None or played is None:
        return lines
    lines += [Text("day.fastest", seconds=f"{times_s[fastest]:.1f}"), *lines_beside_race_time(played, facts.track)]
    best_s = best_time_s(games[fastest], facts.games_before_today)
    if best_s and best_s <= times_s[fastest]:
        lines.append(Text("done.best", seconds=f"{best_s:.1f}"))
    return lines
