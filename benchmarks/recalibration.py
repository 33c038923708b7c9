"""How often recalibration is advised on simulated sessions: one online run of 30 trials, and no self-report."""

from concurrent.futures import ProcessPoolExecutor
from functools import cache

import numpy as np

from benchmarks.simulating import calibrated, simulate
from cybci.core.analysis.recalibration import judge
from cybci.core.analysis.scores import skill_of
from cybci.core.control.cues import CuedTrials
from cybci.core.control.timing import TrialTiming
from cybci.core.decoders.decoder import Decoder
from cybci.core.decoders.decoding import Decoded, HeldOut
from cybci.core.decoders.model import Posteriors
from cybci.core.training.held_out import labelled_for
from cybci.views.tables import Format, print_rows

RATE = 128
SKILLS = (0.4, 0.5, 0.6, 0.7, 0.8)
"""Of the five pilots. The weakest are often under 75%, so only the feature test protects them from a false alarm."""
KINDS = {"stable": 100, "improving": 100, "moved": 200}


@cache
def _decoder(pilot: int) -> Decoder:
    return calibrated(f"pilot={pilot},skill={SKILLS[pilot]},drift=0.2", pilot, RATE).decoder


def session(kind: str, seed: int) -> tuple[float, bool, bool]:
    """(Accuracy, whether the map was found to have moved, whether recalibration is advised)."""
    pilot = seed % len(SKILLS)
    change = {
        "stable": "",
        "improving": ",learning=0.02",
        "moved": f",move={np.random.default_rng(seed).uniform(0.4, 1):.2f}",
    }[kind]
    decoder = _decoder(pilot)
    traits = f"pilot={pilot},skill={SKILLS[pilot]},drift=0.2,day={1 + seed // len(SKILLS)}{change}"
    recording, frames = simulate(
        traits,
        CuedTrials(decoder.classes, TrialTiming(), seed, decoder.control),
        seed,
        "online",
        decoder,
        rate=RATE,
    )
    answers = Posteriors(np.array([frame.p for frame in frames]))
    outputs = HeldOut([Decoded(labelled_for(decoder, recording), answers, answers)], "run")
    criteria = judge(decoder, outputs, skill_of(outputs))[0]
    return (
        criteria["accuracy"].value or 0.0,
        bool(criteria["features"].met),
        all(criterion.met for criterion in criteria.values()),
    )


def main() -> None:
    rows = []
    with ProcessPoolExecutor() as pool:
        for kind, count in KINDS.items():
            results = np.array(list(pool.map(session, [kind] * count, range(count), chunksize=10)))
            results = results[results[:, 0] < 0.7] if kind == "moved" else results
            accuracy, moved, advised = results.mean(axis=0)
            rows.append(
                {
                    "simulated pilot": "moved, under 70%" if kind == "moved" else kind,
                    "sessions": len(results),
                    "accuracy": accuracy,
                    "map moved": moved,
                    "advised": advised,
                }
            )
    print_rows(rows, Format.table)


if __name__ == "__main__":
    main()
