"""How often the check names swapped leads in 30 s of real signal, and what it says of sound caps and other heads."""

import random
import sys
from collections import defaultdict
from dataclasses import replace

import numpy as np

from benchmarks import people
from cybci.core.recording import ArraySamples, Recording
from cybci.core.signal.montage import default_channels
from cybci.core.signal.quality import steady_quality
from cybci.core.signal.wiring import DEAD, LISTEN_S, UNLIKE, CapVerdict, Pairs, Wiring, mirror_pairs

STRETCHES = 3


def stretches(run: Recording, seconds: float) -> list[Recording]:
    length = round(seconds * run.header.rate)
    starts = np.linspace(0, len(run.samples) - length, STRETCHES).astype(int)
    return [
        Recording(run.header, ArraySamples(run.samples.read(start, start + length))) for start in starts if start >= 0
    ]


def rewired(run: Recording, pairs: Pairs) -> Recording:
    partner = dict(pairs) | {other: one for one, other in pairs}
    channels = tuple(partner.get(name, name) for name in run.header.channels)
    return replace(run, header=replace(run.header, channels=channels))


def judged(wiring: Wiring, run: Recording) -> CapVerdict | None:
    quality = steady_quality(run.signals(wiring.channels), run.header.rate, wiring.channels)
    return wiring.judge([run], [own.channel for own in quality if own.status in DEAD])


def main(seconds: float) -> None:
    draw = random.Random(0)
    found = defaultdict(lambda: defaultdict(list))
    earlier = {}
    for split in people.splits():
        training = split.recordings(split.training)
        channels = default_channels(training[0].header.eeg_channels)
        wiring, results = Wiring.of(training, channels), found[split.set]
        for run in (own for test in split.recordings(split.tests) for own in stretches(test, seconds)):
            if (sound := judged(wiring, run)) is None:
                results["not judged"].append(1)
                continue
            results["sound: accused"].append(bool(sound.swapped))
            results["sound: unlike"].append(sound.distance > UNLIKE)
            results["distance"].append(sound.distance)
            faults = {"C3/C4": [("C3", "C4")], "any two": [draw.sample(channels, 2)], "mirror": mirror_pairs(channels)}
            for name, pairs in faults.items():
                verdict = judged(wiring, rewired(run, pairs))
                named = set(verdict.leads)
                results[name].append(verdict.is_mirrored if name == "mirror" else named == set(pairs[0]))
            signals = run.signals(channels)
            moved = Recording(replace(run.header, channels=channels), ArraySamples(signals - signals.mean(axis=0)))
            results["average reference: noticed"].append(_is_noticed(judged(wiring, moved)))
            if split.set != "days" and (other := earlier.get(split.set)) and other[0] != split.person:
                verdict = judged(other[1], run)
                results["other head: noticed"].append(_is_noticed(verdict))
                results["other head: accused"].append(bool(verdict.swapped))
                results["other distance"].append(verdict.distance)
        earlier[split.set] = split.person, wiring
    for name, results in found.items():
        print(name)
        for title, values in results.items():
            if "distance" in title:
                print(f"  {title:<28} {np.round(np.quantile(values, [0.05, 0.5, 0.95, 1]), 2)} (5%, 50%, 95%, most)")
            else:
                print(f"  {title:<28} {sum(values)} of {len(values)} ({np.mean(values):.0%})")


def _is_noticed(verdict: CapVerdict) -> bool:
    return bool(verdict.swapped) or verdict.distance > UNLIKE


if __name__ == "__main__":
    main(float(sys.argv[1]) if sys.argv[1:] else LISTEN_S)
