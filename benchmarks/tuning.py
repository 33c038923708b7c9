"""This benchmark compares the race times that `cybci tune` predicts for real people with those of spliced races.

The races are spliced from runs that neither `tune` nor `train` was given.
"""

import warnings
from collections import defaultdict
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.people import REST_PEOPLE, Split, date_of, splits
from benchmarks.racing import BRAINDRIVER, BRAINRUNNERS, train_decoder
from benchmarks.splicing import days_split, spliced_race
from cybci.commands.tune.search import TuningRequest, tune_decoder
from cybci.core.decoders.control_settings import ControlName
from cybci.core.decoders.decoder import Decoder
from cybci.core.decoders.presets import PRESETS
from cybci.core.tasks import DEFAULT_CLASSES
from cybci.core.tuning.outputs import Output
from cybci.core.tuning.prediction import RaceSimulation
from cybci.core.types import Array, Json
from cybci.views.console import as_notices
from cybci.views.tables import Format, print_rows

RACES_PER_CASE = 6
"""The number of spliced races that is shared among a case's test runs. Each test run gives at least two races."""


class Case(NamedTuple):
    """A case in which a decoder is trained on a split, tuned on `tuned_on`, and raced on the split's tests."""

    title: str
    preset: str
    split: Split
    tuned_on: tuple[Path, ...]


def cases() -> Iterator[Case]:
    """Yields two cases for `days`, and a case for each person of `rest` under each of two presets."""
    days = days_split()
    first_runs = tuple(next(paths) for _, paths in groupby(days.tests, date_of))
    days = replace(days, tests=tuple(path for path in days.tests if path not in first_runs))
    yield Case("days: on the calibration", "riemann", days, days.training)
    yield Case("days: on each other day's first run", "riemann", days, first_runs)
    for preset in ("riemann", "whi"):
        for split in splits():
            is_in_rest = split.data_set == "hands-feet" and split.person in REST_PEOPLE
            if is_in_rest and "R14" in split.tests[0].name:  # R14 is each person's last run.
                yield Case("rest: on the calibration", preset, split, split.training)


def measure(case: Case) -> Json:
    """Returns one case's predicted and spliced race times in seconds, under the quiet and the race control."""
    split = case.split
    decoder = train_decoder(split, case.preset)
    request = TuningRequest(game=None, paradigm=None, max_false=None, tracks=40, seed=0)
    with warnings.catch_warnings(action="ignore"), as_notices():
        tuned, (quiet, racing) = tune_decoder(decoder, split.recordings(case.tuned_on), request)

    def spliced_times(variant: Decoder) -> Array:
        """Returns the mean time of a decoder's spliced races, and their mean time with no control."""
        numbers = range(max(2, RACES_PER_CASE // len(split.tests)))
        races = [
            spliced_race(path, split.data_set, variant, BRAINDRIVER, number)
            for path in split.tests
            for number in numbers
        ]
        return np.mean([(race["race_time_s"], race["no_control_race_time_s"]) for race in races], axis=0)

    is_changed = tuned.record.tuning.tuned
    untuned_s, no_control_s = spliced_times(decoder.with_control(ControlName.RACE))
    tuned_s = untuned_s
    if is_changed:
        tuned_s, no_control_s = spliced_times(tuned.with_control(ControlName.RACE))
    quiet_s, _ = spliced_times(decoder)
    return {
        "quiet, predicted": quiet["race_time_s"],
        "quiet, spliced": quiet_s,
        "race, predicted": racing["race_time_s"],
        "race, spliced": tuned_s,
        "no control": no_control_s,
        "race, untuned": untuned_s,
        "changed": is_changed,
        "gain proven": racing["time_saved_low_s"] > 0,
    }


def race_simulation(seed: int, trials: int) -> RaceSimulation:
    """Returns a simulation of BrainRunners races from `trials` random trials of each task.

    Each trial has one constant posterior, drawn from a distribution that is the same for every seed. Different seeds
    therefore give independent samples of the same pilot.
    """
    random = np.random.default_rng(seed)

    def stretches(posteriors: Array) -> list[list[Output]]:
        """Returns 3 s of identical outputs for each posterior of the first class."""
        return [[Output([p, 1 - p], blocked=False)] * 48 for p in np.clip(posteriors, 0, 1).tolist()]

    outputs = {
        "hands": stretches(random.normal(0.7, 0.25, trials)),
        "feet": stretches(random.normal(0.3, 0.25, trials)),
        None: stretches(np.array([0.5])),
    }
    return RaceSimulation(outputs, DEFAULT_CLASSES, BRAINRUNNERS)


def coverage() -> Json:
    """Returns how often the 95% confidence interval of a predicted race time contains the true time.

    Each prediction is made from seven trials of each task. The true time is computed from 3000 trials of each.
    """
    control = replace(PRESETS["whi"].control_for(DEFAULT_CLASSES), paradigm="two", rejection=0)
    true_s = race_simulation(seed=999, trials=3000).figures(control, 300)["race_time_s"]
    rows = [race_simulation(seed, trials=7).prediction(control, 40).columns for seed in range(100)]
    return {
        "simulated samples": len(rows),
        "interval holds": np.mean([row["race_time_low_s"] < true_s < row["race_time_high_s"] for row in rows]),
        "mean standard error": np.mean([row["race_time_se_s"] for row in rows]),
        "spread of predictions": np.std([row["race_time_s"] for row in rows], ddof=1),
    }


def main() -> None:
    all_cases = list(cases())
    by_row: dict[tuple[str, str], list[Json]] = defaultdict(list)
    with ProcessPoolExecutor() as pool:
        for case, result in zip(all_cases, pool.map(measure, all_cases), strict=True):
            by_row[case.title, case.preset].append(result)
    rows = []
    for (title, preset), results in by_row.items():
        means = {name: np.mean([result[name] for result in results]) for name in results[0]}
        rows.append({"tuned": title, "preset": preset, **means})
    print_rows(rows, Format.table)
    print_rows([coverage()], Format.table)


if __name__ == "__main__":
    main()
