"""Race times straight from `train`, on spliced runs of real people that the decoder has not seen.

Name sections, and for `presets` the presets, to run only those: python -m benchmarks.racing presets riemann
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
from benchmarks.people import REST_PEOPLE, Split, recording, splits
from benchmarks.simulating import calibrated, raced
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
"""Each run gives this many races under the race control. The slower quiet control has one."""
SIMULATED_PILOTS = 6
BRAINDRIVER, BRAINRUNNERS = TRACK_GAMES["braindriver"], TRACK_GAMES["brainrunners"]
Races = dict[str, list[Columns]]
"""Races hold the metrics of each race, by the row of the table that they belong to."""


class StallingCar(Car):
    """A car that a false command slows at once, for a whole second."""

    def command(self, action: str) -> None:
        super().command(action)
        if self._penalised():
            self.speed = SLOW


class HarshDriver(BrainDriver):
    """BrainDriver, as it would be if the real game's penalty were a whole slow second."""

    def racer(self, track: Sequence[Section]) -> Racer:
        return StallingCar(track)


def trained(split: Split, preset: str) -> Decoder:
    with warnings.catch_warnings(action="ignore"):
        return cybci.train(split.recordings(split.training), preset=preset)


def _raced(split: Split, decoder: Decoder, game: TrackGame, count: int) -> list[Columns]:
    return [spliced_race(path, split.set, decoder, game, number) for path in split.tests for number in range(count)]


def _both_controls(preset: str, split: Split) -> Races:
    decoder = trained(split, preset)
    racing = decoder.with_control(ControlName.RACE, BRAINDRIVER.name)
    return {
        f"{preset}, race": _raced(split, racing, BRAINDRIVER, RACES),
        f"{preset}, quiet": _raced(split, decoder, BRAINDRIVER, 1),
    }


def _rule_and_scaling(split: Split) -> Races:
    """Returns races under the race control and under scaled quiet thresholds, or none for a decoder at chance."""
    decoder = trained(split, "riemann")
    if decoder.record.at_chance:
        return {}
    scaled = replace(decoder.control.with_reaches(0.55 * decoder.control.reaches), repeat_s=2.0)
    return {
        "race": _raced(split, decoder.with_control(ControlName.RACE), BRAINDRIVER, RACES),
        "quiet × 0.55, --repeat 2": _raced(split, replace(decoder, control=scaled), BRAINDRIVER, RACES),
    }


def _other_costs(split: Split) -> Races:
    decoder = trained(split, "riemann")
    races = {}
    for name, game in (("a slow second", HarshDriver()), ("BrainRunners", BRAINRUNNERS)):
        races[f"{name}, race"] = _raced(split, decoder.with_control(ControlName.RACE, game.name), game, 2)
        races[f"{name}, quiet"] = _raced(split, decoder, game, 1)
    return races


def _table(measure: Callable[[Split], Races], wanted: dict[str, list[Split]]) -> Iterator[Columns]:
    """Yields a row for each setting and set. The error is that of the mean over these races, for these people."""
    jobs = [(name, split) for name, own in wanted.items() for split in own]
    by_row: dict[tuple[str, str], list[Columns]] = defaultdict(list)
    with ProcessPoolExecutor() as pool:
        for (name, _), measured in zip(jobs, pool.map(measure, [split for _, split in jobs]), strict=True):
            for setting, races in measured.items():
                by_row[name, setting] += races
    for (name, setting), races in by_row.items():
        yield {"set": name, "setting": setting, **_means(races)}


def _means(races: Sequence[Columns]) -> Columns:
    times = [race["race_time_s"] for race in races]
    return {
        "races": len(races),
        "race_time_s": np.mean(times),
        "standard_error_s": np.std(times, ddof=1) / np.sqrt(len(times)),
        "no_control_s": np.mean([race["no_control_race_time_s"] for race in races]),
        "within_limit": np.mean([race["within_limit"] for race in races]),
        "praised": np.mean([race["praised"] for race in races]),
    }


def _headline_sets() -> dict[str, list[Split]]:
    rest = [split for split in splits() if split.set == "hands-feet" and split.person in REST_PEOPLE]
    return {"days": [days_split()], "rest": rest}


def presets() -> Iterator[Columns]:
    """Yields BrainDriver's times for each preset under both controls."""
    for preset in [word for word in sys.argv if word in PRESETS] or PRESETS:
        yield from _table(partial(_both_controls, preset), _headline_sets())


def scaling() -> Iterator[Columns]:
    """Yields `riemann`'s times beside those of a simpler rule, also for other calibration days and other people."""
    wanted = {f"days, {split.person}": [split] for split in splits() if split.set == "days"}
    wanted["rest"] = _headline_sets()["rest"]
    wanted["left-right"] = [split for split in splits() if split.set == "left-right"]
    return _table(_rule_and_scaling, wanted)


def costs() -> Iterator[Columns]:
    """Yields `riemann`'s times in games that charge more for a false command."""
    return _table(_other_costs, _headline_sets())


def _with_and_without_refit(decoder: Decoder, day: Split) -> Races:
    """Returns the races and cued runs of a day's later runs, with the calibration's thresholds and its first run's."""
    first, *later = day.tests
    with warnings.catch_warnings(action="ignore"), as_notices():
        refitted = refit_thresholds(decoder, [recording(first, day.set)], None)[0]
    rest_of_day = replace(day, tests=tuple(later))
    races = {}
    for name, own in (("calibration's", decoder), ("day's", refitted)):
        races[name] = _raced(rest_of_day, own.with_control(ControlName.RACE), BRAINDRIVER, 2 * RACES)
        races[f"{name} cued"] = [spliced_cued_run(path, day.set, own) for path in later]
    return races


def refit() -> Iterator[Columns]:
    """Yields the effect of `tune --thresholds` on each day's first run, on the other runs of that day."""
    split = days_split()
    decoder = trained(split, "riemann")
    by_day = [tuple(paths) for _, paths in groupby(split.tests, lambda path: path.name[:10])]
    days = [replace(split, tests=paths) for paths in by_day if len(paths) > 1]
    with ProcessPoolExecutor() as pool:
        measured = list(pool.map(partial(_with_and_without_refit, decoder), days))
    by_name = {day.tests[0].name[:10]: [races] for day, races in zip(days, measured, strict=True)} | {"all": measured}
    for name, own in by_name.items():
        for thresholds in ("calibration's", "day's"):
            cued = [row for races in own for row in races[f"{thresholds} cued"]]
            rates = {rate: np.mean([row[rate] for row in cued]) for rate in ("hit_rate", "miss_rate", "timeout_rate")}
            times = _means([race for races in own for race in races[thresholds]])
            yield {"day": name, "thresholds": thresholds, **times, **rates}


def _simulated_pilot(skill: float, seed: int) -> Races:
    traits = f"pilot={seed},skill={skill}"
    decoder = calibrated(traits, seed, rate=128, preset="riemann").decoder
    return {
        name.value: [raced(traits, decoder.with_control(name), seed + SIMULATED_PILOTS * race) for race in range(2)]
        for name in ControlName
    }


def simulated() -> Iterator[Columns]:
    """Yields `riemann`'s times for simulated pilots, from the default skill to none."""
    with ProcessPoolExecutor() as pool:
        for skill in (0.7, 0.35, 0.25, 0.0):
            measured = list(pool.map(partial(_simulated_pilot, skill), range(SIMULATED_PILOTS)))
            for name in ControlName:
                races = [race for own in measured for race in own[name]]
                accuracy = np.mean([race["accuracy"] for race in races])
                yield {"skill": skill, "control": name.value, "accuracy": accuracy, **_means(races)}


def main() -> None:
    sections = {section.__name__: section for section in (presets, scaling, costs, refit, simulated)}
    for name in [word for word in sys.argv[1:] if word not in PRESETS] or sections:
        print(f"\n{name}", flush=True)
        print_rows(list(sections[name]()), Format.table)


if __name__ == "__main__":
    main()
