"""This benchmark measures when `cybci session` replaces a pilot's decoder.

It follows simulated pilots over many days, and the real pilot of the data set `days`. To run only one part, name it,
and optionally give the range of seeds: python -m benchmarks.keeping moved 0 3
"""

import io
import re
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import chdir, redirect_stderr, redirect_stdout
from datetime import date, datetime, timedelta
from functools import partial
from itertools import groupby
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import numpy as np

from benchmarks import people
from cybci import metrics
from cybci.cli import run
from cybci.core.parsing import command_line_words
from cybci.day import decoders, plan, races
from cybci.day.command_lines import train_step, weighing_step
from cybci.day.facts import Facts
from cybci.day.reading import FolderReader, SourceFacts
from cybci.day.settings import DaySettings
from cybci.day.steps import Step, StepLabel
from cybci.files.day_log import read_logs
from cybci.files.uses import read_uses

MONTAGE = "FC3,FCz,FC4,C3,Cz,C4,CPz,Fp1,Fp2"
FIRST_DAY = date(2026, 1, 1)
DAYS_BEFORE_MOVE = 3
"""The number of days before a simulated pilot's brain patterns move."""


class SimulatedDay(NamedTuple):
    """The outcome of one simulated pilot's `cybci session`."""

    decoder_count: int
    """The number of decoders that the pilot has used so far."""
    would_race: bool
    """Whether the session gave no reason against racing."""
    messages: str
    """The text that the session wrote to standard error."""


def run_cybci(*words: object) -> str:
    """Runs a cybci command in this process, checks that it succeeds, and returns what it wrote to standard error."""
    with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()) as stderr:
        status = run([str(word) for word in words])
    assert status == 0, stderr.getvalue()
    return stderr.getvalue()


def simulated_days(traits_on_day: Callable[[int], str], days: int, seed: int) -> Iterator[SimulatedDay]:
    """Runs `cybci session` without its races for a simulated pilot on consecutive days, and yields each outcome.

    `traits_on_day` takes the number of a day, from 0, and returns the pilot's traits on that day.
    """
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        for number in range(days):
            today = FIRST_DAY + timedelta(days=number)
            source = f"sim:{traits_on_day(number)},pilot={seed},day={number},start={today}T10:00"
            game_rules = (races.race, races.game_without_race)
            rules_without_races = tuple(rule for rule in plan.USUAL_RULES if rule not in game_rules)
            with mock.patch.object(plan, "USUAL_RULES", rules_without_races):
                options = command_line_words(
                    {"source": source, "montage": MONTAGE, "rate": 128, "fast": True, "seed": seed}
                )
                messages = run_cybci("session", *options, "--no-report")
            todays_log = list(read_logs(Path()).values())[-1]
            last_line = [line for line in todays_log if line.kind == "end"][-1]
            # If anything stood in the way of a race, the last line would also give that reason.
            would_race = last_line.reason.strip() == "There was no race."
            yield SimulatedDay(len(read_uses(Path())), would_race, messages)


def unchanged(seeds: range, skill: float = 0.7) -> None:
    """Prints how often an unchanging pilot's decoder is replaced in 21 days, and how far the challengers were ahead."""
    for seed in seeds:
        days = list(simulated_days(lambda _: f"skill={skill}", days=21, seed=seed))
        leads = [
            float(challenger_percent) - float(current_percent)
            for day in days
            for challenger_percent, current_percent in re.findall(r"([\d.]+)% right, and \S+ ([\d.]+)%", day.messages)
        ]
        changes = days[-1].decoder_count - 1
        race_days = sum(day.would_race for day in days)
        print(
            f"unchanged, seed {seed}: {changes} changes in the 20 days after the first, races on {race_days} of 21; "
            f"challengers led by {np.mean(leads):.1f}, at most {max(leads):.1f}",
            flush=True,
        )


def _traits_with_move(move: float, day_number: int) -> str:
    """Returns the traits on one day of a pilot whose brain patterns move by `move` after the first three days."""
    has_moved = day_number >= DAYS_BEFORE_MOVE
    return f"move={move if has_moved else 0.0}"


def moved(seeds: range) -> None:
    """Prints the day on which a pilot gets a new decoder, counted from the day on which their brain patterns move."""
    for move in (0.7, 1.0):
        for seed in seeds:
            days = simulated_days(partial(_traits_with_move, move), days=7, seed=seed)
            days_of_move = enumerate(days, start=1 - DAYS_BEFORE_MOVE)
            changed_on = next((number for number, day in days_of_move if day.decoder_count > 1), None)
            print(f"moved by {move}, seed {seed}: a new decoder on day {changed_on} of the move", flush=True)


def no_skill(seeds: range) -> None:
    """Prints how many decoders, days of races and days of praise a pilot with no skill gets in five days."""
    for seed in seeds:
        days = list(simulated_days(lambda _: "skill=0", days=5, seed=seed))
        praised = sum("Well done" in day.messages for day in days)
        raced = sum(day.would_race for day in days)
        print(
            f"no skill, seed {seed}, 5 days: {days[-1].decoder_count} decoders, raced on {raced}, praised on {praised}",
            flush=True,
        )


def real_days(_: range) -> None:
    """Prints the accuracy of the current decoder and of the first decoder on each real day of `days`.

    Each day's recordings are imported in place of a session's cued runs, and the steps that follow those are run.
    """
    classes = ("left", "right")
    settings = DaySettings(
        pilot=Path(), minutes=40, break_s=0, reading_s=0, run_limit_s=None, live_arguments=(), seed=None,
        classes=classes,
        preset=None, game=None, decoder=None, competition=None, trust=(), report=False,
        keys=None, refit=False, limit_s=240,
    )  # fmt: skip
    accuracies = []
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        for day, paths in groupby(people.day_paths(), people.date_of):
            run_cybci("import", *paths)
            uses = read_uses(Path())
            if uses:
                current = _mean_accuracy(Path(day), uses[-1].path)
                first = _mean_accuracy(Path(day), uses[0].path)
                accuracies.append([current, first])
                print(f"{day}: in use {current:.3f}, the first {first:.3f}", flush=True)
            for step in _steps_after_cued_runs(settings, date.fromisoformat(day)):
                messages = run_cybci(*step.words)
                if step.label in (StepLabel.USE, StepLabel.WEIGH):
                    print(f"  {messages.splitlines()[0]}")
                else:
                    print(f"  {step.reason}")
        current, first = np.mean(accuracies, axis=0)
        print(f"Next day: in use {current:.3f}, the first {first:.3f}; {len(read_uses(Path())) - 1} changes")


def _steps_after_cued_runs(settings: DaySettings, today: date) -> Iterator[Step]:
    """Yields the steps that train, test and adopt decoders after a day's cued runs.

    The caller must run each step before it asks for the next, which is chosen from the pilot's folder as it then is.
    """

    def read_facts() -> Facts:
        return FolderReader(settings, today).read(SourceFacts(datetime.now(), simulated=False))

    reason_to_train = decoders.why_new_decoder_is_needed(read_facts())
    if reason_to_train:
        yield train_step(read_facts(), StepLabel.TRAIN, {}, reason_to_train)
        last_step = decoders.adoption(read_facts(), reason_to_train)
    else:
        challenger = decoders.challenger(read_facts())
        if challenger:
            yield weighing_step(read_facts(), challenger.path)
        last_step = decoders.next_challenger(read_facts())
    if last_step:
        yield last_step


def _mean_accuracy(session: Path, decoder: Path) -> float:
    """Returns a decoder's accuracy, as a mean over the runs in a session's folder."""
    return float(np.mean([row["accuracy"] for row in metrics(session, decoder=decoder)]))


PARTS = {"unchanged": unchanged, "moved": moved, "no-skill": no_skill, "days": real_days}
"""The parts of this benchmark, by their names on the command line. Each takes the seeds of the simulated pilots."""

if __name__ == "__main__":
    seeds = range(*map(int, sys.argv[2:] or ["10"]))
    for part in sys.argv[1:2] or PARTS:
        PARTS[part](seeds)
