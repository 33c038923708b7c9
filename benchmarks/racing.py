"""Simulated BrainDriver races under `whi`. Each of 20 seeds has its own head, calibration, decoder and track."""

from concurrent.futures import ProcessPoolExecutor

import numpy as np

from benchmarks.simulating import calibrated, raced
from cybci.core.analysis.performance import Columns
from cybci.core.games.rules import LIMIT_S
from cybci.views.tables import Format, print_rows

SEEDS = 20
PILOTS = {
    "default skill": ("skill=0.7", "skill=0.7"),
    "no skill": ("skill=0", "skill=0"),
    "no skill, with a skilled day's decoder": ("skill=0.7", "skill=0"),
}
"""The traits in calibration, and in the race."""


def measure(pilot: str, seed: int) -> Columns:
    calibrating, racing = (f"pilot={seed},{traits}" for traits in PILOTS[pilot])
    trained = calibrated(calibrating, seed)
    return raced(racing, trained.decoder, seed) | {"held_out": trained.score.accuracy}


def main() -> None:
    rows = []
    with ProcessPoolExecutor() as pool:
        for pilot in PILOTS:
            races = list(pool.map(measure, [pilot] * SEEDS, range(SEEDS)))
            columns = ("held_out", "accuracy", "finished", "headlight_accuracy", "idle_accuracy")
            means = {name: np.mean([race[name] for race in races if race[name] is not None]) for name in columns}
            rows.append(
                {
                    "simulated pilot": pilot,
                    "median_time_s": np.median([race["race_time_s"] or LIMIT_S for race in races]),
                    **means,
                }
            )
    print_rows(rows, Format.table)


if __name__ == "__main__":
    main()
