"""Simulated BrainDriver races, straight from `train`. Each seed has its own head, calibration and tracks."""

import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from benchmarks.simulating import calibrated, raced
from cybci.core.games.track.rules import LIMIT_S
from cybci.core.types import Columns
from cybci.views.tables import Format, print_rows

SEEDS, RACES = 6, 3
CALIBRATED, UNSKILLED = "skill=0.7", "skill=0"


def measure(preset: str, seed: int) -> list[Columns]:
    trained = calibrated(f"pilot={seed},{CALIBRATED}", seed, preset=preset)
    pilots = [CALIBRATED] * RACES + [UNSKILLED]
    return [
        raced(f"pilot={seed},{traits}", trained.decoder, seed + SEEDS * race) | {"traits": traits}
        for race, traits in enumerate(pilots)
    ]


def main() -> None:
    rows = []
    with ProcessPoolExecutor() as pool:
        for preset in sys.argv[1:] or ("riemann", "whi"):
            by_seed = list(pool.map(measure, [preset] * SEEDS, range(SEEDS)))
            for traits in (CALIBRATED, UNSKILLED):
                races = [race for own in by_seed for race in own if race["traits"] == traits]
                columns = ("accuracy", "finished", "headlight_accuracy", "idle_accuracy")
                means = {name: np.mean([race[name] for race in races if race[name] is not None]) for name in columns}
                median = np.median([race["race_time_s"] or LIMIT_S for race in races])
                rows.append({"preset": preset, "pilot": traits, "races": len(races), "median_time_s": median, **means})
    print_rows(rows, Format.table)


if __name__ == "__main__":
    main()
