"""This benchmark applies the checks for muscle and eye artifacts that `train --check-artifacts` makes.

It checks real calibrations, real calibrations with a simulated jaw clench added, and simulated pilots.
"""

import warnings
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

import cybci
from benchmarks.people import calibrations
from benchmarks.simulating import simulate
from cybci.core.control.cues import CuedTrials
from cybci.core.control.timing import TrialTiming
from cybci.core.labels import periods_of
from cybci.core.recording import ArraySamples, Recording, RunKind
from cybci.core.signal.montage import scalp_position
from cybci.core.simulation import jaw
from cybci.core.tasks import DEFAULT_CLASSES
from cybci.core.types import Json
from cybci.views.tables import Format, print_rows

CalibrationRuns = list[Recording]
"""The runs of one person's calibration."""


def with_clench(run: Recording, task: str, force: float) -> Recording:
    """Returns the run with the muscle activity of a simulated jaw clench added to every trial of one task."""
    positions = np.array([scalp_position(name) or (0, 0) for name in run.header.channels])
    distances_to_muscles = np.linalg.norm(positions[:, None] - jaw.PLACES, axis=2)
    muscles = jaw.Jaw(conduction=np.exp(-distances_to_muscles / 0.4), rate=run.header.rate, seed=0)
    samples = run.signals(run.header.channels).copy()
    for period in periods_of(run):
        if period.task == task:
            trial = samples[:, period.start : period.stop]
            trial += muscles.samples(trial.shape[1], force)
    return replace(run, samples=ArraySamples(samples))


def groups() -> Iterator[tuple[str, list[CalibrationRuns]]]:
    """Yields the name of each group of people in the table, with the calibration of each person in it."""
    real = {key: read() for key, read in calibrations().items()}
    yield "real", list(real.values())
    hands_feet = [runs for (data_set, _), runs in real.items() if data_set == "hands-feet"]
    clenching = [[with_clench(run, "hands", force=2) for run in runs] for runs in hands_feet]
    yield "hands-feet, with a simulated clench", clenching
    for traits in ("skill=0.7", "skill=0.7,twitches=10", "skill=0,clench=hands", "skill=0.7,clench=hands"):
        simulated = [_simulated_calibration(f"{traits},pilot={pilot}", first_seed=3 * pilot) for pilot in range(3)]
        yield f"simulated, {traits}", simulated


def _simulated_calibration(traits: str, first_seed: int) -> CalibrationRuns:
    """Returns three calibration runs of a simulated pilot, with consecutive seeds."""
    return [
        simulate(traits, CuedTrials(DEFAULT_CLASSES, TrialTiming(), seed), seed, RunKind.CALIBRATION, rate=256).run
        for seed in range(first_seed, first_seed + 3)
    ]


def artifact_check(runs: CalibrationRuns, preset: str) -> Json:
    """Trains a decoder, and returns whether `train` warned of an artifact, and the accuracy before and after ICA."""
    with warnings.catch_warnings(record=True) as notices:
        warnings.simplefilter("always")
        training = cybci.train(runs, preset=preset, check_artifacts=True).training
    warned = any("may be an artifact" in str(notice.message) for notice in notices)
    return {"warned": warned, "before": training["held_out"]["accuracy"], **training["cleaned"]}


def main() -> None:
    rows = []
    for name, people in groups():
        for preset in ("whi", "riemann"):
            checks = [artifact_check(runs, preset) for runs in people]
            surviving_shares = [check["share"] for check in checks if check["share"] is not None]
            rows.append(
                {
                    "who": name,
                    "preset": preset,
                    "n": len(checks),
                    "warned": sum(check["warned"] for check in checks),
                    "accuracy": np.mean([check["before"] for check in checks]),
                    "cleaned": np.mean([check["accuracy"] or 0.5 for check in checks]),
                    "above_chance": len(surviving_shares),
                    "median_share": np.median(surviving_shares),
                    "least": min(surviving_shares),
                    "most": max(surviving_shares),
                }
            )
    print_rows(rows, Format.table)


if __name__ == "__main__":
    main()
