"""This benchmark measures how often recalibration is advised for simulated pilots.

Each session has one online run of 30 trials, and the pilot never reports difficulty.
"""

from concurrent.futures import ProcessPoolExecutor
from functools import cache
from typing import NamedTuple

import numpy as np

from benchmarks.simulating import calibrate_simulated, simulate
from cybci.core.analysis.recalibration import judge_session
from cybci.core.analysis.scores import skill_of
from cybci.core.control.cues import CuedTrials
from cybci.core.control.timing import TrialTiming
from cybci.core.decoders.decoder import Decoder
from cybci.core.decoders.decoding import Decoded, HeldOut
from cybci.core.decoders.model import Posteriors
from cybci.core.recording import RunKind
from cybci.core.training.held_out import labelled_for
from cybci.views.tables import Format, print_rows

RATE = 128
SKILLS = (0.4, 0.5, 0.6, 0.7, 0.8)
"""The skill of each of the five simulated pilots.

The weakest pilots' accuracy is often under 75%, so only the criterion on features protects them from a false alarm.
"""
SESSION_COUNTS = {"stable": 100, "improving": 100, "moved": 200}
"""The number of sessions that are simulated in each condition of the pilots."""


class SessionResult(NamedTuple):
    """What the criteria for recalibration find in one session."""

    accuracy: float
    features_moved: bool
    recalibration_advised: bool


@cache
def _decoder_of(pilot: int) -> Decoder:
    return calibrate_simulated(f"pilot={pilot},skill={SKILLS[pilot]},drift=0.2", pilot, rate=RATE).decoder


def simulate_session(condition: str, seed: int) -> SessionResult:
    """Simulates one session of a pilot in this condition, and judges it. The seed chooses the pilot and the day."""
    days_passed, pilot = divmod(seed, len(SKILLS))
    change = {
        "stable": "",
        "improving": ",learning=0.02",
        "moved": f",move={np.random.default_rng(seed).uniform(0.4, 1):.2f}",
    }[condition]
    decoder = _decoder_of(pilot)
    traits = f"pilot={pilot},skill={SKILLS[pilot]},drift=0.2,day={1 + days_passed}{change}"
    trials = CuedTrials(decoder.classes, TrialTiming(), seed, decoder.control)
    recording, frames = simulate(traits, trials, seed, RunKind.ONLINE, decoder, rate=RATE)
    posteriors = Posteriors(np.array([frame.p for frame in frames]))
    outputs = HeldOut([Decoded(labelled_for(decoder, recording), posteriors, posteriors)], "run")
    criteria = judge_session(decoder, outputs, skill_of(outputs)).criteria
    return SessionResult(
        accuracy=criteria["accuracy"].value or 0.0,
        features_moved=bool(criteria["features"].met),
        recalibration_advised=all(criterion.met for criterion in criteria.values()),
    )


def main() -> None:
    rows = []
    with ProcessPoolExecutor() as pool:
        for condition, count in SESSION_COUNTS.items():
            results = list(pool.map(simulate_session, [condition] * count, range(count), chunksize=10))
            title = condition
            if condition == "moved":
                results = [result for result in results if result.accuracy < 0.7]
                title = "moved, under 70%"
            accuracy, moved, advised = np.mean(results, axis=0)
            rows.append(
                {
                    "simulated pilot": title,
                    "sessions": len(results),
                    "accuracy": accuracy,
                    "map moved": moved,
                    "advised": advised,
                }
            )
    print_rows(rows, Format.table)


if __name__ == "__main__":
    main()
