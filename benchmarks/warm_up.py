"""This benchmark measures how often a warm-up detects that a simulated pilot has lost one task.

It also counts the false alarms for a pilot who has not changed. The optional arguments are the pilots' skill and the
number of warm-ups in each condition: python -m benchmarks.warm_up 0.7 100
"""

import sys
from collections import defaultdict

from benchmarks.simulating import calibrate_simulated, simulate
from cybci.core.analysis.warm_up import warm_up_findings
from cybci.core.control.cues import CuedTrials
from cybci.core.control.timing import WARM_UP
from cybci.core.control.usual import SignalVerdict, UsualSignal
from cybci.core.recording import RunKind

RATE = 128
PILOTS = 4
CHANGES = {"unchanged": "", "feet change nothing": ",lost=feet", "feet evoke hands": ",tasks=hands"}
"""The traits that are added to the simulated pilot in each condition, by the name of the condition."""


def main(skill: float, warm_ups: int) -> None:
    counts: dict[str, dict[str, float]] = {name: defaultdict(float) for name in CHANGES}
    for pilot in range(PILOTS):
        traits = f"skill={skill},pilot={pilot},drift=0.2"
        decoder = calibrate_simulated(traits, pilot, rate=RATE, preset="riemann").decoder
        for name, change in CHANGES.items():
            for seed in range(warm_ups // PILOTS):
                task = CuedTrials(decoder.classes, WARM_UP, seed, decoder.control, rest_trials=WARM_UP.trials)
                todays_traits = f"{traits},day={1 + seed}{change}"
                run, frames = simulate(todays_traits, task, 100 * pilot + seed, RunKind.ONLINE, decoder, rate=RATE)
                findings = warm_up_findings(run.events, frames, decoder.classes, UsualSignal.of_decoder(decoder))
                verdicts = {finding.name: finding.verdict for finding in findings}
                counts[name]["feet weaker"] += verdicts["feet"] == SignalVerdict.WEAKER
                counts[name]["restless"] += verdicts["rest"] == SignalVerdict.RESTLESS
                counts[name]["any alarm"] += bool(
                    {SignalVerdict.WEAKER, SignalVerdict.RESTLESS} & set(verdicts.values())
                )
                counts[name]["any cannot tell"] += SignalVerdict.UNKNOWN in verdicts.values()
                counts[name]["seconds, on average"] += run.duration_s / warm_ups
    for name, totals in counts.items():
        figures = ", ".join(f"{title} {total:.0f}" for title, total in totals.items())
        print(f"{name}, {warm_ups} simulated warm-ups:", figures)


if __name__ == "__main__":
    skill = float(sys.argv[1]) if sys.argv[1:] else 0.7
    warm_ups = int(sys.argv[2]) if sys.argv[2:] else 100
    main(skill, warm_ups)
