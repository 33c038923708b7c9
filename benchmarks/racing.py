"""This benchmark measures race times with decoders as `train` makes them.

Most races are spliced from real runs that the decoder was not trained on. To run only some sections, name them, and for
the section `presets` also the presets: python -m benchmarks.racing presets riemann
"""

import sys
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from itertools import groupby

import numpy as np

import cybci
from benchmarks.people import REST_PEOPLE, Split, date_of, read_recording, splits
from benchmarks.simulating import calibrate_simulated, play_simulated
from benchmarks.splicing import days_split, spliced_cued_run, spliced_race
from cybci.commands.tune.thresholds import refit_thresholds
from cybci.core.decoders.control_settings import ControlName
from cybci.core.decoders.decoder import Decoder
from cybci.core.decoders.presets import PRESETS
from cybci.core.games import TRACK_GAMES
from cybci.core.games.braindriver import SLOW, BrainDriver, Car
from cybci.core.games.track.game import TrackGame
from cybci.core.games.track.rules import Racer, Section
from cybci.core.types import Columns
from cybci.views.console import as_notices
from cybci.views.tables import Format, print_rows

RACES = 3
"""The number of races that each test run gives under the race control. The slower quiet control gets one race."""
SIMULATED_PILOTS = 6
BRAINDRIVER, BRAINRUNNERS = TRACK_GAMES["braindriver"], TRACK_GAMES["brainrunners"]
Races = dict[str, list[Columns]]
"""The metrics of several races, by the name of the setting under which they were raced."""


class StallingCar(Car):
    """A car that a false command slows at once, for a whole second."""

    def command(self, action: str) -> None:
        super().command(action)
        if self._is_penalised():
            self.speed = SLOW


class HarshDriver(BrainDriver):
    """A variant of BrainDriver in which a false command drops the car to its slow speed for a whole second."""

    def racer(self, track: Sequence[Section]) -> Racer:
        return StallingCar(track)


def train_decoder(split: Split, preset: str) -> Decoder:
    """Returns the decoder that `cybci.train` makes of a split's training runs, and hides its warnings."""
    with warnings.catch_warnings(action="ignore"):
        return cybci.train(split.recordings(split.training), preset=preset)


def _spliced_races(split: Split, decoder: Decoder, game: TrackGame, per_run: int) -> list[Columns]:
    """Returns the metrics of `per_run` spliced races from each test run of the split."""
    return [
        spliced_race(path, split.data_set, decoder, game, number) for path in split.tests for number in range(per_run)
    ]


def _races_under_both_controls(preset: str, split: Split) -> Races:
    decoder = train_decoder(split, preset)
    with_race_control = decoder.with_control(ControlName.RACE, BRAINDRIVER.name)
    return {
        f"{preset}, race": _spliced_races(split, with_race_control, BRAINDRIVER, per_run=RACES),
        f"{preset}, quiet": _spliced_races(split, decoder, BRAINDRIVER, per_run=1),
    }


def _races_against_simpler_rule(split: Split) -> Races:
    """Returns races under the race control, and under the quiet control with lowered thresholds.

    A decoder that is at chance gives no races.
    """
    decoder = train_decoder(split, "riemann")
    if decoder.record.at_chance:
        return {}
    scaled = replace(decoder.control.with_reaches(0.55 * decoder.control.reaches), repeat_s=2.0)
    return {
        "race": _spliced_races(split, decoder.with_control(ControlName.RACE), BRAINDRIVER, per_run=RACES),
        "quiet × 0.55, --repeat 2": _spliced_races(split, replace(decoder, control=scaled), BRAINDRIVER, per_run=RACES),
    }


def _races_with_higher_costs(split: Split) -> Races:
    """Returns races under both controls, in two games where a false command costs more than in BrainDriver."""
    decoder = train_decoder(split, "riemann")
    races = {}
    for name, game in (("a slow second", HarshDriver()), ("BrainRunners", BRAINRUNNERS)):
        with_race_control = decoder.with_control(ControlName.RACE, game.name)
        races[f"{name}, race"] = _spliced_races(split, with_race_control, game, per_run=2)
        races[f"{name}, quiet"] = _spliced_races(split, decoder, game, per_run=1)
    return races


def _table(measure: Callable[[Split], Races], groups: dict[str, list[Split]]) -> Iterator[Columns]:
    """Measures every split in parallel, and yields a row of means for each group of splits and each setting."""
    jobs = [(name, split) for name, group in groups.items() for split in group]
    by_row: dict[tuple[str, str], list[Columns]] = defaultdict(list)
    with ProcessPoolExecutor() as pool:
        for (name, _), by_setting in zip(jobs, pool.map(measure, [split for _, split in jobs]), strict=True):
            for setting, races in by_setting.items():
                by_row[name, setting] += races
    for (name, setting), races in by_row.items():
        yield {"set": name, "setting": setting, **_means(races)}


def _means(races: Sequence[Columns]) -> Columns:
    """Returns the mean figures of these races.

    The standard error is over races, so it holds for these people and not for people in general.
    """
    times = [race["race_time_s"] for race in races]
    return {
        "races": len(races),
        "race_time_s": np.mean(times),
        "standard_error_s": np.std(times, ddof=1) / np.sqrt(len(times)),
        "no_control_s": np.mean([race["no_control_race_time_s"] for race in races]),
        "within_limit": np.mean([race["within_limit"] for race in races]),
        "praised": np.mean([race["praised"] for race in races]),
    }


def _days_and_rest_splits() -> dict[str, list[Split]]:
    """Returns the splits behind the main race times: `days` as trained on 7 April, and all of `rest`."""
    rest = [split for split in splits() if split.data_set == "hands-feet" and split.person in REST_PEOPLE]
    return {"days": [days_split()], "rest": rest}


def presets() -> Iterator[Columns]:
    """Yields BrainDriver's race times for each preset, under the race control and the quiet control."""
    named_presets = [word for word in sys.argv if word in PRESETS]
    for preset in named_presets or PRESETS:
        yield from _table(partial(_races_under_both_controls, preset), _days_and_rest_splits())


def scaling() -> Iterator[Columns]:
    """Yields `riemann`'s race times under the race control, and under a simpler rule that scales the quiet thresholds.

    It covers each calibration day of `days`, and the data sets `rest` and `left-right`.
    """
    groups = {f"days, {split.person}": [split] for split in splits() if split.data_set == "days"}
    groups["rest"] = _days_and_rest_splits()["rest"]
    groups["left-right"] = [split for split in splits() if split.data_set == "left-right"]
    return _table(_races_against_simpler_rule, groups)


def costs() -> Iterator[Columns]:
    """Yields `riemann`'s race times in games where a false command costs more than in BrainDriver."""
    return _table(_races_with_higher_costs, _days_and_rest_splits())


def _with_and_without_refit(decoder: Decoder, day: Split) -> Races:
    """Returns the metrics of races and cued runs that are spliced from all but the first run of a day.

    They are played with the calibration's thresholds, and again with thresholds refitted to the day's first run.
    """
    first, *later = day.tests
    with warnings.catch_warnings(action="ignore"), as_notices():
        refitted, _ = refit_thresholds(decoder, [read_recording(first, day.data_set)], max_false=None)
    rest_of_day = replace(day, tests=tuple(later))
    races = {}
    for name, variant in (("calibration's", decoder), ("day's", refitted)):
        with_race_control = variant.with_control(ControlName.RACE)
        races[name] = _spliced_races(rest_of_day, with_race_control, BRAINDRIVER, per_run=2 * RACES)
        races[f"{name} cued"] = [spliced_cued_run(path, day.data_set, variant) for path in later]
    return races


def refit() -> Iterator[Columns]:
    """Yields how refitting the thresholds to a day's first run, as `tune --thresholds` does, changes its other runs."""
    split = days_split()
    decoder = train_decoder(split, "riemann")
    paths_by_day = [tuple(paths) for _, paths in groupby(split.tests, date_of)]
    days = [replace(split, tests=paths) for paths in paths_by_day if len(paths) > 1]
    with ProcessPoolExecutor() as pool:
        results = list(pool.map(partial(_with_and_without_refit, decoder), days))
    groups = {date_of(day.tests[0]): [races] for day, races in zip(days, results, strict=True)}
    groups["all"] = results
    for name, group in groups.items():
        for thresholds in ("calibration's", "day's"):
            cued = [row for races in group for row in races[f"{thresholds} cued"]]
            rates = {rate: np.mean([row[rate] for row in cued]) for rate in ("hit_rate", "miss_rate", "timeout_rate")}
            times = _means([race for races in group for race in races[thresholds]])
            yield {"day": name, "thresholds": thresholds, **times, **rates}


def _races_of_simulated_pilot(skill: float, seed: int) -> Races:
    """Calibrates a simulated pilot under `riemann`, and returns two races under each control."""
    traits = f"pilot={seed},skill={skill}"
    decoder = calibrate_simulated(traits, seed, rate=128, preset="riemann").decoder
    race_seeds = (seed, seed + SIMULATED_PILOTS)
    return {
        name.value: [play_simulated(traits, decoder.with_control(name), race_seed) for race_seed in race_seeds]
        for name in ControlName
    }


def simulated() -> Iterator[Columns]:
    """Yields `riemann`'s race times for simulated pilots at four levels of skill, from the default down to none."""
    with ProcessPoolExecutor() as pool:
        for skill in (0.7, 0.35, 0.25, 0.0):
            by_pilot = list(pool.map(partial(_races_of_simulated_pilot, skill), range(SIMULATED_PILOTS)))
            for name in ControlName:
                races = [race for by_control in by_pilot for race in by_control[name]]
                accuracy = np.mean([race["accuracy"] for race in races])
                yield {"skill": skill, "control": name.value, "accuracy": accuracy, **_means(races)}


def main() -> None:
    sections = {section.__name__: section for section in (presets, scaling, costs, refit, simulated)}
    named_sections = [word for word in sys.argv[1:] if word not in PRESETS]
    for name in named_sections or sections:
        print(f"\n{name}", flush=True)
        print_rows(list(sections[name]()), Format.table)


if __name__ == "__main__":
    main()
