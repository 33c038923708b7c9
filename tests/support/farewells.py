"""Checks every sentence of a day's farewell against the files of the pilot's folder.

The checks read the journals, logs and decoder lists as plain JSON, and share no code with the farewell. A sentence that
has no check here fails.
"""

import json
import re
from collections import defaultdict
from functools import cached_property
from pathlib import Path

import numpy as np
from shell import journal_metrics

from cybci.core.texts import TEXTS

LEVELS = ["the short track", "the track of turns", "the headlight track", "the whole track"]
LEVELS.append("the whole track without the bar")
TRACKS = {
    "left,right,short": (0, LEVELS[0]),
    "left,right,idle": (1, LEVELS[1]),
    "left,idle": (1, "the left track"),
    "right,idle": (1, "the right track"),
    "headlight,idle": (2, LEVELS[2]),
    None: (3, LEVELS[3]),
}
"""The level of each drill, and the name under which its times are compared."""


def lines_in(path):
    return [json.loads(line) for line in path.read_text().splitlines()] if path.exists() else []


def parsed(sentence, groups=("day", "done", "first", "best", "outlook", "team")):
    """Returns the key of the display text that a sentence was made from, and the values that were filled in."""
    for key, template in TEXTS.items():
        pattern = re.sub(r"\\\{(\w+)\\\}", r"(?P<\1>.+)", re.escape(template))
        match = re.fullmatch(pattern, sentence) if key.partition(".")[0] in groups else None
        if match:
            return key, match.groupdict()
    raise AssertionError(f"{sentence!r} is no display text")


class Run:
    """One run, as its journal gives it."""

    def __init__(self, path):
        self.path = path
        lines = lines_in(path)
        self.header, self.seconds = lines[0], lines[-1]["t"]
        self.kind = self.header["kind"]
        self.events = [line for line in lines if line["type"] == "event"]
        frames = [line for line in lines if line["type"] == "frame"]
        self.shares = self._shares(frames) if self.kind in ("online", "calibration") else []
        self.finish = next((event for event in self.events if event["name"] == "race_finish"), None)
        if self.finish:
            self.time_s = self.finish.get("race_time_s") or self.finish.get("drill_time_s")
            self.level, self.track = TRACKS[self.header.get("drill")]
            self.level += not self.header["evidence"]

    def _shares(self, frames):
        """Returns the task of each trial that had true feedback, and the share of its frames that were right."""
        first_model = min((event["t"] for event in self.events if event["name"] == "model"), default=np.inf)
        cue_times = [event["t"] for event in self.events if event["name"] == "cue"]
        classes = self.header["classes"]
        answers = defaultdict(list)
        for frame in frames:
            if (
                frame["label"] in classes
                and not frame["artifact"]
                and (self.kind == "online" or frame["t"] > first_model)
            ):
                trial = frame["label"], np.searchsorted(cue_times, frame["t"])
                answers[trial].append(classes[np.argmax(frame["p"])] == frame["label"])
        return [(task, np.mean(right)) for (task, _), right in answers.items()]


def accuracy(runs):
    """Returns the number of trials in these runs, and the mean over tasks of their share of right frames."""
    shares = [share for run in runs for share in run.shares]
    tasks = {task for task, _ in shares}
    means = [np.mean([share for other, share in shares if other == task]) for task in tasks]
    return len(shares), np.mean(means or [0])


class Day:
    """One day of a pilot's history, with what `session` said on it."""

    def __init__(self, folder, said, before):
        self.folder, self.said, self.before = folder, said, before
        self.next = None
        self.runs = [Run(path) for path in sorted(folder.glob("*.jsonl"))]
        self.games = [run for run in self.runs if run.finish]
        self.log = lines_in(folder / "day.log")
        self.verdict = next((line["name"] for line in reversed(self.log) if line["kind"] == "verdict"), None)
        self.ending = [line["name"] for line in self.log if line["kind"] == "end"][-1]
        farewell = said.rpartition("For the simulated pilot:\n")[2]
        self.sentences = [parsed(sentence) for sentence in farewell.splitlines()]
        self.keys = [key for key, _ in self.sentences]

    def of_kind(self, kind):
        return [run for run in self.runs if run.kind == kind]

    @cached_property
    def last_online_runs(self):
        online = self.of_kind("online")
        return [run for run in online if run.header["decoder"]["id"] == online[-1].header["decoder"]["id"]]

    def games_before(self, game):
        everything = [run for day in (*self.before, self) for run in day.games]
        return everything[: everything.index(game)]

    def finished_before(self, game):
        return [run for run in self.games_before(game) if run.time_s]

    @property
    def finished(self):
        return [game for game in self.games if game.time_s]

    @property
    def fastest(self):
        return min((game for game in self.finished if game.level >= 3), key=lambda game: game.time_s)

    def lead_over_last_days(self):
        """Returns how far the accuracy that the pilot was told lies above that of their last 80 online trials."""
        earlier = [run for day in self.before for run in day.of_kind("online")]
        recent = []
        while earlier and accuracy(recent)[0] < 80 and earlier[-1].header["decoder"]["id"] == self._decoder_id():
            recent.append(earlier.pop())
        assert recent
        return int(dict(self.sentences)["done.right"]["share"]) / 100 - accuracy(recent)[1]

    def _decoder_id(self):
        return self.of_kind("online")[-1].header["decoder"]["id"]

    def first_cued_run_of_next_day(self):
        return next(run for run in self.next.runs if run.kind in ("online", "calibration"))


def _first_finish(day, track):
    return any(
        LEVELS[game.level] == track and all(other.level < game.level for other in day.finished_before(game))
        for game in day.finished
    )


def _first_win(day, track):
    wins = [game for game in day.finished if game.track == track and game.finish["place"] == 1]
    return not any(game.track == track and game.finish["place"] == 1 for game in day.finished_before(wins[0]))


def _best_time(day, track, seconds, before):
    best = min((game for game in day.finished if game.track == track), key=lambda game: game.time_s)
    earlier_s = min(game.time_s for game in day.finished_before(best) if game.track == track)
    return (f"{best.time_s:.1f}", f"{earlier_s:.1f}") == (seconds, before) and best.time_s < earlier_s


def _goal_met(day):
    track, seconds = re.search(r"goal: Finish (.+?)(?: in (\d+) s or less)?\. ", day.said).groups()
    attempts = [game for game in day.finished if track in (game.track, LEVELS[game.level])]
    return any(game.time_s <= float(seconds or "inf") for game in attempts)


def _hits(day, hits, trials, luck):
    results = [event["value"] for run in day.last_online_runs for event in run.events if event["name"] == "result"]
    n_commands = len(results) - results.count("timeout")
    is_counted_right = (int(hits), int(trials)) == (results.count("hit"), len(results))
    return is_counted_right and abs(int(luck) - n_commands / 2) <= 2


def _share_right(day, share, trials, luck):
    calibrations = day.of_kind("calibration")
    pools = (day.last_online_runs, calibrations + day.last_online_runs, calibrations)
    figures = [accuracy(runs) for runs in pools]
    return luck == "50" and any(
        count == int(trials) and abs(100 * right - int(share)) <= 0.6 for count, right in figures
    )


def _no_control(day, seconds):
    (row,) = journal_metrics(day.fastest.path)
    return f"{row['no_control_race_time_s']:.0f}" == seconds


def _best_so_far(day, seconds):
    return (
        f"{min(game.time_s for each in (*day.before, day) for game in each.finished if game.level >= 3):.1f}" == seconds
    )


def _new_level(day, track, sign):
    """Returns whether the level has moved this way, and is the one that the next day with skill starts at."""
    level = LEVELS.index(track)
    has_moved = any(sign * (level - game.level) > 0 for game in day.games)
    if day.next is None or day.next.verdict != "shown":
        return has_moved
    games = day.next.games
    was_sure = "all the time that it can need" in re.search(r"\$ cybci race .*", day.next.said)[0]
    return has_moved and games[was_sure].level == level


def _next_day_starts_with(day, kind, n_tasks=2):
    if day.next is None:
        return True
    run = day.first_cued_run_of_next_day()
    return (kind is None or run.kind == kind) and len(run.header["classes"]) == n_tasks


def _has_new_decoder(day):
    uses = lines_in(day.folder.parent / "decoders/uses.jsonl")
    return any(use["time"].startswith(day.folder.name) for use in uses[1:])


def _screening(day):
    (path,) = (path for each in (*day.before, day) for path in each.folder.glob("screening.json"))
    return json.loads(path.read_text())


def _is_worn_out(day):
    notes = lines_in(day.folder.parent / "notes.jsonl")
    return any(note.get("tiredness") == 5 and note["time"].startswith(day.folder.name) for note in notes)


CHECKS = {
    "first.skill": lambda day: day.verdict == "shown" and all(other.verdict != "shown" for other in day.before),
    "first.finish": _first_finish,
    "first.win": _first_win,
    "best.time": _best_time,
    "day.goal-met": _goal_met,
    "day.trained": lambda day, minutes: round(sum(run.seconds for run in day.runs) / 60) == int(minutes),
    "day.worn-out": _is_worn_out,
    "day.fault": lambda day: day.ending == "fault",
    "day.cap-not-ready": lambda day: day.ending == "cap",
    "day.new-decoder": _has_new_decoder,
    "done.hits": _hits,
    "done.right": _share_right,
    "done.more-than-luck": lambda day: day.verdict == "shown",
    "done.may-be-luck": lambda day: day.verdict == "not yet known",
    "done.not-read": lambda day: day.verdict == "absent",
    "day.better": lambda day: day.verdict == "shown" and day.lead_over_last_days() > 0.03,
    "day.harder": lambda day: day.lead_over_last_days() < -0.03,
    "day.as-usual": lambda day: abs(day.lead_over_last_days()) < 0.2,
    "day.games": lambda day, finished, total: (len(day.finished), len(day.games)) == (int(finished), int(total)),
    "day.games-stopped": lambda day, count: len(day.of_kind("race")) - len(day.games) == int(count),
    "day.fastest": lambda day, seconds: f"{day.fastest.time_s:.1f}" == seconds,
    "done.no-control": _no_control,
    "done.best": _best_so_far,
    "day.level-up": lambda day, track: _new_level(day, track, 1),
    "day.level-down": lambda day, track: _new_level(day, track, -1),
    "day.no-time": lambda day: day.verdict == "shown" and not day.games,
    "day.no-control": lambda day: all(each.verdict != "shown" for each in (*day.before, day)),
    "day.decoder-behind": lambda day: "calibration trials so far are" in day.said and "more than luck" in day.said,
    "day.next-calibration": lambda day: _next_day_starts_with(day, "calibration"),
    "day.next-cued": lambda day: _next_day_starts_with(day, None),
    "outlook.screening": lambda day: _next_day_starts_with(day, "calibration", n_tasks=5),
    "team.no-pair": lambda day: all(pair["accuracy"] <= pair["chance"] for pair in _screening(day)["pairs"]),
    "team.skill-lost": lambda day: all(each.verdict != "shown" for each in (*day.before[-2:], day)),
}
"""A function for each sentence's key, which returns whether the sentence is true of a day."""


def checked_days(pilot, said_by_day):
    """Checks the farewell of each of a pilot's days, and returns the days. `said_by_day` is each day's stderr."""
    days = []
    for folder, said in zip(sorted(Path(pilot).glob("????-??-??")), said_by_day, strict=True):
        days.append(Day(folder, said, list(days)))
        if len(days) > 1:
            days[-2].next = days[-1]
    for day in days:
        for key, values in day.sentences:
            assert CHECKS[key](day, **values), (day.folder.name, key, values)
        _check_nothing_is_forgotten(day)
    return days


def _check_nothing_is_forgotten(day):
    """Checks that the farewell repeats each first, and the last best on each track, that was marked after a game."""
    during, _, farewell = day.said.rpartition("For the simulated pilot:\n")
    for first in re.findall(r"Your first [^/]+?\.", during):
        assert first in farewell, (day.folder.name, first)
    bests = {track: line for line, track in re.findall(r"(Your best on ([^:]+): [\d.]+ s\.)", during)}
    assert all(line in farewell for line in bests.values()), (day.folder.name, bests)
