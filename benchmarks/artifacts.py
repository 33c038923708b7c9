"""The checks for muscles and eyes: on real people, on the same with a simulated clench, and on the simulated pilot."""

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
from cybci.core.recording import ArraySamples, Recording
from cybci.core.signal.montage import scalp_position
from cybci.core.simulation import jaw
from cybci.core.tasks import DEFAULT_CLASSES
from cybci.core.types import Json
from cybci.views.tables import Format, print_rows

Person = list[Recording]


def with_clench(run: Recording, task: str, force: float) -> Recording:
    places = np.array([scalp_position(name) or (0, 0) for name in run.header.channels])
    muscles = jaw.Jaw(np.exp(-np.linalg.norm(places[:, None] - jaw.PLACES, axis=2) / 0.4), run.header.rate, 0)
    samples = run.signals(run.header.channels).copy()
    for period in periods_of(run):
        if period.task == task:
            stretch = samples[:, period.start : period.stop]
            stretch += muscles.samples(stretch.shape[1], force)
    return replace(run, samples=ArraySamples(samples))


def groups() -> Iterator[tuple[str, list[Person]]]:
    real = {key: read() for key, read in calibrations().items()}
    yield "real", list(real.values())
    hands_feet = [runs for (name, _), runs in real.items() if name == "hands-feet"]
    yield "hands-feet, with a simulated clench", [[with_clench(run, "hands", 2) for run in runs] for runs in hands_feet]
    for traits in ("skill=0.7", "skill=0.7,twitches=10", "skill=0,clench=hands", "skill=0.7,clench=hands"):
        yield f"simulated, {traits}", [_simulated(f"{traits},pilot={pilot}", 3 * pilot) for pilot in range(3)]


def _simulated(traits: str, first_seed: int) -> Person:
    return [
        simulate(traits, CuedTrials(DEFAULT_CLASSES, TrialTiming(), seed), seed, "calibration", rate=256)[0]
        for seed in range(first_seed, first_seed + 3)
    ]


def checked(runs: Person, preset: str) -> Json:
    with warnings.catch_warnings(record=True) as notices:
        warnings.simplefilter("always")
        training = cybci.train(runs, preset=preset, check_artifacts=True).training
    warned = any("may be an artifact" in str(notice.message) for notice in notices)
    return {"warned": warned, "before": training["held_out"]["accuracy"], **training["cleaned"]}


def main() -> None:
    rows = []
    for name, people in groups():
        for preset in ("whi", "riemann"):
            found = [checked(runs, preset) for runs in people]
            shares = [own["share"] for own in found if own["share"] is not None]
            rows.append(
                {
                    "who": name,
                    "preset": preset,
                    "n": len(found),
                    "warned": sum(own["warned"] for own in found),
                    "accuracy": np.mean([own["before"] for own in found]),
                    "cleaned": np.mean([own["accuracy"] or 0.5 for own in found]),
                    "above_chance": len(shares),
                    "median_share": np.median(shares),
                    "least": min(shares),
                    "most": max(shares),
                }
            )
    print_rows(rows, Format.table)


if __name__ == "__main__":
    main()
