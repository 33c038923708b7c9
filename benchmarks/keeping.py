"""When `session` changes the decoder: for simulated pilots over many days, and on the real recordings of `days`."""

import io
import re
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import chdir, redirect_stderr, redirect_stdout
from datetime import date, datetime, timedelta
from itertools import groupby
from pathlib import Path
from unittest import mock

import numpy as np

from benchmarks import people
from cybci import metrics
from cybci.cli import run
from cybci.core.parsing import words_of
from cybci.day import decoders, plan, races
from cybci.day.facts import Facts
from cybci.day.lines import train_step, weighing_step
from cybci.day.reading import Amplifier, FolderReader
from cybci.day.settings import DaySettings
from cybci.day.steps import Label, Step
from cybci.files.day_log import read_logs
from cybci.files.uses import read_uses

MONTAGE = "FC3,FCz,FC4,C3,Cz,C4,CPz,Fp1,Fp2"
FIRST_DAY = date(2026, 1, 1)


def cybci(*words: object) -> str:
    """Gives what it said."""
    with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()) as said:
        status = run([str(word) for word in words])
    assert status == 0, said.getvalue()
    return said.getvalue()


def simulated_days(traits: Callable[[int], str], days: int, seed: int) -> Iterator[tuple[int, bool, str]]:
    """For each day: (the decoders so far, whether races were due, what was said). No race is run."""
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        for number in range(days):
            source = f"sim:{traits(number)},pilot={seed},day={number},start={FIRST_DAY + timedelta(days=number)}T10:00"
            rules = tuple(rule for rule in plan.USUAL_RULES if rule is not races.race)
            with mock.patch.object(plan, "USUAL_RULES", rules):
                live = words_of({"source": source, "montage": MONTAGE, "rate": 128, "fast": True, "seed": seed})
                said = cybci("session", *live, "--no-report")
            last_line = [line for line in list(read_logs(Path()).values())[-1] if line.kind == "end"][-1]
            had_no_reason_not_to_race = last_line.reason.strip() == "There was no race."
            yield len(read_uses(Path())), had_no_reason_not_to_race, said


def unchanged(seeds: range, skill: float = 0.7) -> None:
    for seed in seeds:
        days = list(simulated_days(lambda _: f"skill={skill}", 21, seed))
        leads = [
            float(new) - float(old)
            for _, _, said in days
            for new, old in re.findall(r"([\d.]+)% right, and \S+ ([\d.]+)%", said)
        ]
        changes = (
            f"{days[-1][0] - 1} changes in the 20 days after the first, races on {sum(day[1] for day in days)} of 21"
        )
        print(
            f"unchanged, seed {seed}: {changes}; challengers led by {np.mean(leads):.1f}, at most {max(leads):.1f}",
            flush=True,
        )


def moved(seeds: range) -> None:
    for move in (0.7, 1.0):
        for seed in seeds:
            days = simulated_days(lambda number, move=move: f"move={move * (number >= 3)}", 7, seed)
            changed = next((number - 2 for number, (count, _, _) in enumerate(days) if count > 1), None)
            print(f"moved by {move}, seed {seed}: a new decoder on day {changed} of the move", flush=True)


def no_skill(seeds: range) -> None:
    for seed in seeds:
        days = list(simulated_days(lambda _: "skill=0", 5, seed))
        praised, raced = sum("Well done" in day[2] for day in days), sum(day[1] for day in days)
        print(
            f"no skill, seed {seed}, 5 days: {days[-1][0]} decoders, raced on {raced}, praised on {praised}", flush=True
        )


def real_days(_: range) -> None:
    """Each day's runs are imported in place of its cued runs, and the steps that follow those are run."""
    classes = ("left", "right")
    settings = DaySettings(
        pilot=Path(), minutes=40, break_s=0, reading_s=0, run_s=None, live=(), seed=None, classes=classes,
        preset=None, game=None, decoder=None, competition=None, trust=(), report=False,
        keys=None, refit=False, limit_s=240,
    )  # fmt: skip
    scores = []
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        for name, paths in groupby(people.day_paths(), lambda path: path.name[:10]):
            cybci("import", *paths)
            if uses := read_uses(Path()):
                scores.append([_accuracy(Path(name), use.path) for use in (uses[-1], uses[0])])
                print(f"{name}: in use {scores[-1][0]:.3f}, the first {scores[-1][1]:.3f}", flush=True)
            for step in _steps_after_cued_runs(settings, date.fromisoformat(name)):
                said = cybci(*step.words)
                print(f"  {said.splitlines()[0] if step.label in (Label.USE, Label.WEIGH) else step.reason}")
        in_use, first = np.mean(scores, axis=0)
        print(f"Next day: in use {in_use:.3f}, the first {first:.3f}; {len(read_uses(Path())) - 1} changes")


def _steps_after_cued_runs(settings: DaySettings, today: date) -> Iterator[Step]:
    def facts() -> Facts:
        return FolderReader(settings, today).read(Amplifier(datetime.now(), simulated=False))

    if reason := decoders.why_not_practise(facts()):
        yield train_step(facts(), Label.TRAIN, {}, reason)
        yield from filter(None, [decoders.adoption(facts(), reason)])
        return
    if rival := decoders.challenger(facts()):
        yield weighing_step(facts(), rival.path)
    yield from filter(None, [decoders.next_challenger(facts())])


def _accuracy(day: Path, decoder: Path) -> float:
    return float(np.mean([row["accuracy"] for row in metrics(day, decoder=decoder)]))


PARTS = {"unchanged": unchanged, "moved": moved, "no-skill": no_skill, "days": real_days}

if __name__ == "__main__":
    for part in sys.argv[1:2] or PARTS:
        PARTS[part](range(*map(int, sys.argv[2:] or ["10"])))
