"""Continuous control: the axes on real EEG, and the simulated pilot in `cursor`.

Name sections to run only those: python -m benchmarks.steering real
"""

import sys
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from itertools import product

import numpy as np

from benchmarks.decoding import frames_of, prepared
from benchmarks.people import REST_PEOPLE, Split, rest_run, splits
from benchmarks.simulating import calibrated, raced
from cybci.core.decoders.presets import PRESETS
from cybci.core.games import GAMES
from cybci.core.tasks import DIRECTIONS
from cybci.core.training.fitting import recipe_for, train
from cybci.core.training.labelling import frame_set
from cybci.core.tuning.budget import Budget
from cybci.core.types import Columns, Json
from cybci.views.tables import Format, print_rows

SEEDS = 6
SETUPS = {
    "one axis, two tasks": (("hands", "feet"), 0.0),
    "two axes, four tasks": (("left", "right", "hands", "feet"), 0.0),
    "two axes, two tasks, --switch 3": (("hands", "feet"), 3.0),
}
SKILLED, UNSKILLED = "skill=0.7", "skill=0"
COLUMNS = ("targets_reached", "no_control_targets_reached", "time_to_target_s", "path_efficiency", "drift_at_rest")


def _axis_figures(split: Split, preset: str) -> Json:
    """Rest is a run of its own where there is one, and else the test runs' pauses and rest trials."""
    training_set = prepared(split, PRESETS[preset])
    start = PRESETS[preset].control_for(training_set.classes)
    decoder = train(training_set, PRESETS[preset], recipe_for(PRESETS[preset], training_set), start, Budget()).decoder
    signs = np.array([DIRECTIONS.get(own[0], (0, 0))[1] for own in decoder.control.input_map(decoder.classes)])
    resting, wanted, in_trials = [], [], []
    for run in split.recordings(split.tests):
        levels = np.array([frame.axes[0] for frame in frames_of(run, decoder)])
        frames = frame_set(run, decoder.classes)
        is_task = frames.usable & (signs[frames.labels] != 0)
        resting += levels[frames.resting].tolist()
        wanted += signs[frames.labels[is_task]].tolist()
        in_trials += np.sign(levels[is_task]).tolist()
    if split.set == "hands-feet":
        resting = [frame.axes[0] for frame in frames_of(rest_run(split.person), decoder)]
    return {
        "neutral at rest": np.mean(np.array(resting) == 0),
        "off neutral in trials": np.mean(np.array(in_trials) != 0),
        "right": np.mean(np.array(in_trials) == wanted),
    }


def real() -> Iterator[Json]:
    """Means over folds and then people. The right way is a share of all frames that are off neutral."""
    hands_feet = [split for split in splits() if split.set == "hands-feet"]
    groups = {
        "rest": [split for split in hands_feet if split.person in REST_PEOPLE],
        "hands-feet, the other two": [split for split in hands_feet if split.person not in REST_PEOPLE],
        **{name: [split for split in splits() if split.set == name] for name in ("days", "left-right", "one-task")},
    }
    with ProcessPoolExecutor() as pool:
        for preset, name in [*(("riemann", name) for name in groups), ("whi", "rest")]:
            folds = list(pool.map(_axis_figures, groups[name], [preset] * len(groups[name])))
            n_people = len({split.person for split in groups[name]})
            people = {key: np.reshape([fold[key] for fold in folds], (n_people, -1)).mean(axis=1) for key in folds[0]}
            right = people.pop("right").sum() / max(people["off neutral in trials"].sum(), 1e-9)
            cells = {key: f"{own.mean():.3f} ({own.min():.2f}–{own.max():.2f})" for key, own in people.items()}
            yield {"preset": preset, "set": name, **cells, "right way": right}


def _games(preset: str, setup: str, seed: int) -> list[Columns]:
    classes, switch_s = SETUPS[setup]
    decoder = calibrated(f"pilot={seed},{SKILLED}", seed, rate=128, preset=preset, classes=classes).decoder
    decoder = replace(decoder, control=replace(decoder.control_for(GAMES["cursor"]), switch_s=switch_s))
    return [raced(f"pilot={seed},{traits}", decoder, seed, "cursor") for traits in (SKILLED, UNSKILLED)]


def simulated() -> Iterator[Json]:
    """Each seed has its own head, calibration and targets."""
    with ProcessPoolExecutor() as pool:
        for preset, setup in product(("riemann", "whi"), SETUPS):
            skilled, unskilled = zip(*pool.map(_games, [preset] * SEEDS, [setup] * SEEDS, range(SEEDS)), strict=True)
            yield {
                "preset": preset,
                "game": setup,
                **{name: np.mean([game[name] for game in skilled]) for name in COLUMNS},
                "worst seed": min(game["targets_reached"] for game in skilled),
                "with no skill": np.mean([game["targets_reached"] for game in unskilled]),
            }


def main() -> None:
    sections = {"real": real, "simulated": simulated}
    for name in sys.argv[1:] or sections:
        print(f"\n{name}", flush=True)
        print_rows(list(sections[name]()), Format.table)


if __name__ == "__main__":
    main()
