"""The sentences that the pilot is told at the end of a session, such as whether the decoding was above chance."""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from cybci.core.control.cues import hits_text
from cybci.core.errors import CybciError
from cybci.core.games.track.game import TrackGame
from cybci.core.games.track.results import lines_beside_race_time
from cybci.core.progress.firsts import best_time_s, milestones_of
from cybci.core.progress.race_result import earns_praise
from cybci.core.skill import Skill
from cybci.core.texts import Text
from cybci.day.cued import online_runs
from cybci.day.facts import Facts
from cybci.day.goal import Goal
from cybci.day.outlook import outlook
from cybci.day.steps import DayEnding
from cybci.files.decoders import load_decoder
from cybci.pilot.feedback_days import showed_skill_before
from cybci.pilot.games import games_in, opened_game
from cybci.pilot.runs import RunEntry
from cybci.pilot.skill import had_shown_skill, hits_in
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
    opening = _ending_lines(facts, ending) + _milestones(facts, entries)
    new_runs = {run.path for run in facts.runs if run.is_new}
    new_games = games_in([entry for entry in entries if entry.path in new_runs], facts.track.name)
    if goal and goal.is_met_by(list(new_games.values())):
        opening.append(Text("day.goal-met"))
    minutes = round(sum(run.seconds for run in facts.runs_of_these_tasks) / 60)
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


def _milestones(facts: Facts, entries: Sequence[RunEntry]) -> list[Text]:
    """Returns a line for each of today's firsts, and for today's last personal best on each track."""
    skill = facts.skill or facts.calibration_skill
    firsts, bests = [], {}
    if skill and skill.is_shown and facts.runs and not showed_skill_before(entries, facts.runs[0].start):
        firsts.append(Text("first.skill"))
    games = games_in(entries, facts.track.name)
    records = list(games.values())
    for entry in entries:
        if entry.path not in games or entry.header.session != facts.today:
            continue
        record, index = games[entry.path], list(games).index(entry.path)
        has_skill = _earned_praise(entry, entries, record.game)
        for milestone in milestones_of(record, records[:index], has_skill=has_skill):
            if milestone.is_best:
                bests[record.drill] = milestone.line
            else:
                firsts.append(milestone.line)
    return [*firsts, *bests.values()]


def _earned_praise(entry: RunEntry, entries: Sequence[RunEntry], game: TrackGame) -> bool:
    """Returns whether the time of the game in this run could be put down to the pilot when it was played."""
    played = opened_game(entry.path)
    with suppress(CybciError, OSError):  # An imported race holds no decoder.
        day_showed_skill = had_shown_skill(entries, entry.header, load_decoder(entry.path))
        return played is not None and earns_praise(played, game, day_showed_skill=day_showed_skill)
    return False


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
