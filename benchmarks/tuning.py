"""What `cybci tune` predicts for real people, beside spliced races on runs that neither it nor `train` has seen."""

import warnings
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.people import REST_PEOPLE, Split, splits
from benchmarks.racing import BRAINDRIVER, trained
from benchmarks.splicing import days_split, spliced_race
from cybci.commands.tune.search import TuningRequest, tune_decoder
from cybci.core.decoders.control_settings import ControlName
from cybci.core.decoders.decoder import Decoder
from cybci.core.decoders.presets import PRESETS
from cybci.core.games import GAMES
from cybci.core.tasks import DEFAULT_CLASSES
from cybci.core.tuning.outputs import Output
from cybci.core.tuning.prediction import RaceSimulation
from cybci.core.types import Array, Json
from cybci.views.console import as_notices
from cybci.views.tables import Format, print_rows

RACES_IN_A_CASE = 6
"""The least number of races behind each spliced time."""


class Case(NamedTuple):
    """A decoder to train, and the runs to tune it on. The split's tests are the runs to race."""

    title: str
    preset: str
    split: Split
    tuned_on: tuple[Path, ...]


def cases() -> Iterator[Case]:
    days = days_split()
    firsts = tuple(next(paths) for _, paths in groupby(days.tests, lambda path: path.name[:10]))
    days = replace(days, tests=tuple(path for path in days.tests if path not in firsts))
    yield Case("days: on the calibration", "riemann", days, days.training)
    yield Case("days: on each other day's first run", "riemann", days, firsts)
    for preset in ("riemann", "whi"):
        for split in splits():
            if split.set == "hands-feet" and split.person in REST_PEOPLE and "R14" in split.tests[0].name:
                yield Case("rest: on the calibration", preset, split, split.training)


def measure(case: Case) -> Json:
    split = case.split
    decoder = trained(split, case.preset)
    request = TuningRequest(game=None, paradigm=None, max_false=None, tracks=40, seed=0)
    with warnings.catch_warnings(action="ignore"), as_notices():
        tuned, (quiet, racing) = tune_decoder(decoder, split.recordings(case.tuned_on), request)

    def spliced(raced: Decoder) -> Array:
        numbers = range(max(2, RACES_IN_A_CASE // len(split.tests)))
        races = [
            spliced_race(path, split.set, raced, BRAINDRIVER, number) for path in split.tests for number in numbers
        ]
        return np.mean([(race["race_time_s"], race["no_control_race_time_s"]) for race in races], axis=0)

    is_changed = tuned.record.tuning.tuned
    untuned = spliced(decoder.with_control(ControlName.RACE))
    time_s, no_control_s = spliced(tuned.with_control(ControlName.RACE)) if is_changed else untuned
    return {
        "quiet, predicted": quiet["race_time_s"],
        "quiet, spliced": spliced(decoder)[0],
        "race, predicted": racing["race_time_s"],
        "race, spliced": time_s,
        "no control": no_control_s,
        "race, untuned": untuned[0],
        "changed": is_changed,
        "gain proven": racing["time_saved_low_s"] > 0,
    }


def simulation(seed: int, trials: int) -> RaceSimulation:
    """A simulated pilot whose output in each trial is drawn from one distribution, the same for every seed."""
    random = np.random.default_rng(seed)

    def stretches(outputs: Array) -> list[list[Output]]:
        return [[Output([p, 1 - p], False)] * 48 for p in np.clip(outputs, 0, 1).tolist()]

    tasks = {"hands": random.normal(0.7, 0.25, trials), "feet": random.normal(0.3, 0.25, trials), None: np.array([0.5])}
    outputs = {task: stretches(own) for task, own in tasks.items()}
    return RaceSimulation(outputs, DEFAULT_CLASSES, GAMES["brainrunners"])


def coverage() -> Json:
    """How often the interval from seven trials holds the time that thousands of trials give."""
    control = replace(PRESETS["whi"].control_for(DEFAULT_CLASSES), paradigm="two", rejection=0)
    true_s = simulation(999, 3000).figures(control, 300)["race_time_s"]
    rows = [simulation(seed, 7).prediction(control, 40).columns for seed in range(100)]
    return {
        "simulated samples": len(rows),
        "interval holds": np.mean([row["race_time_low_s"] < true_s < row["race_time_high_s"] for row in rows]),
        "mean standard error": np.mean([row["race_time_se_s"] for row in rows]),
        "spread of predictions": np.std([row["race_time_s"] for row in rows], ddof=1),
    }


def main() -> None:
    wanted = list(cases())
    with ProcessPoolExecutor() as pool:
        measured = list(zip(wanted, pool.map(measure, wanted), strict=True))
    rows = []
    for (title, preset), group in groupby(measured, lambda pair: pair[0][:2]):
        results = [result for _, result in group]
        means = {name: np.mean([result[name] for result in results]) for name in results[0]}
        rows.append({"tuned": title, "preset": preset, **means})
    print_rows(rows, Format.table)
    print_rows([coverage()], Format.table)


if __name__ == "__main__":
    main()
