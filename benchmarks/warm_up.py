"""How often a warm-up catches a simulated pilot who has lost one task, and alarms one who has not changed."""

import sys
from collections import Counter

from benchmarks.simulating import calibrated, simulate
from cybci.core.analysis.warm_up import warm_up_findings
from cybci.core.control.cues import CuedTrials
from cybci.core.control.timing import WARM_UP
from cybci.core.control.usual import Usual, Verdict

RATE = 128
PILOTS = 4
CHANGES = {"unchanged": "", "feet change nothing": ",lost=feet", "feet evoke hands": ",tasks=hands"}


def main(skill: float, warm_ups: int) -> None:
    counts: dict[str, Counter[str]] = {name: Counter() for name in CHANGES}
    for pilot in range(PILOTS):
        traits = f"skill={skill},pilot={pilot},drift=0.2"
        decoder = calibrated(traits, pilot, RATE, "riemann").decoder
        for name, change in CHANGES.items():
            for seed in range(warm_ups // PILOTS):
                task = CuedTrials(decoder.classes, WARM_UP, seed, decoder.control, WARM_UP.trials)
                run, frames = simulate(
                    f"{traits},day={1 + seed}{change}", task, 100 * pilot + seed, "online", decoder, rate=RATE
                )
                findings = warm_up_findings(run.events, frames, decoder.classes, Usual.of_decoder(decoder))
                verdicts = {own.name: own.verdict for own in findings}
                counts[name]["feet weaker"] += verdicts["feet"] == Verdict.WEAKER
                counts[name]["restless"] += verdicts["rest"] == Verdict.RESTLESS
                counts[name]["any alarm"] += bool({Verdict.WEAKER, Verdict.RESTLESS} & set(verdicts.values()))
                counts[name]["any cannot tell"] += Verdict.UNKNOWN in verdicts.values()
                counts[name]["seconds, on average"] += run.duration_s / warm_ups
    for name, own in counts.items():
        print(f"{name}, {warm_ups} simulated warm-ups:", ", ".join(f"{key} {count:.0f}" for key, count in own.items()))


if __name__ == "__main__":
    main(float(sys.argv[1]) if sys.argv[1:] else 0.7, int(sys.argv[2]) if sys.argv[2:] else 100)
