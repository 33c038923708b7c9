"""This benchmark measures how often the check for swapped leads names them, in 30 s of real signal.

It also counts what the check reports for a correctly wired cap, an average reference and another person's signal.
To use another number of seconds, give it as an argument: python -m benchmarks.cap 60
"""

import random
import sys
from collections import defaultdict
from dataclasses import replace

import numpy as np

from benchmarks import people
from cybci.core.recording import ArraySamples, Recording
from cybci.core.signal.montage import default_channels
from cybci.core.signal.quality import steady_quality
from cybci.core.signal.wiring import (
    UNLIKE_CALIBRATION_DISTANCE,
    UNUSABLE_STATUSES,
    WIRING_CHECK_S,
    CapVerdict,
    Pairs,
    Wiring,
    mirror_pairs,
)

STRETCHES_PER_RUN = 3


def stretches(run: Recording, seconds: float) -> list[Recording]:
    """Returns evenly spaced stretches of a run, each of this many seconds."""
    length = round(seconds * run.header.rate)
    starts = np.linspace(0, len(run.samples) - length, STRETCHES_PER_RUN).astype(int)
    return [
        Recording(run.header, ArraySamples(run.samples.read(start, start + length))) for start in starts if start >= 0
    ]


def with_swapped_leads(run: Recording, pairs: Pairs) -> Recording:
    """Returns the run with the two channel names of each pair exchanged."""
    partner = dict(pairs) | {other: one for one, other in pairs}
    channels = tuple(partner.get(name, name) for name in run.header.channels)
    return replace(run, header=replace(run.header, channels=channels))


def with_average_reference(run: Recording, channels: tuple[str, ...]) -> Recording:
    """Returns these channels of the run, with their mean subtracted from each."""
    signals = run.signals(channels)
    return Recording(replace(run.header, channels=channels), ArraySamples(signals - signals.mean(axis=0)))


def verdict_or_none(wiring: Wiring, run: Recording) -> CapVerdict | None:
    """Compares a run's usable electrodes with a calibration's wiring. Returns None if too little signal is usable."""
    qualities = steady_quality(run.signals(wiring.channels), run.header.rate, wiring.channels)
    return wiring.judge([run], [quality.channel for quality in qualities if quality.status in UNUSABLE_STATUSES])


def _verdict(wiring: Wiring, run: Recording) -> CapVerdict:
    """Returns the verdict on a run that is known to have enough usable signal."""
    verdict = verdict_or_none(wiring, run)
    assert verdict is not None
    return verdict


def _reports_a_problem(verdict: CapVerdict) -> bool:
    return bool(verdict.swapped) or verdict.distance > UNLIKE_CALIBRATION_DISTANCE


def _names_swap(wiring: Wiring, run: Recording, one: str, other: str) -> bool:
    """Swaps two leads of the run, and returns whether the check names exactly those two."""
    verdict = _verdict(wiring, with_swapped_leads(run, ((one, other),)))
    return set(verdict.leads) == {one, other}


def measure(seconds: float) -> dict[str, dict[str, list[float]]]:
    """Returns, for each data set and each line of its output, the result in each stretch of the test runs."""
    generator = random.Random(0)
    by_data_set: dict[str, dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    previous_by_data_set: dict[str, tuple[str, Wiring]] = {}
    for split in people.splits():
        training = split.recordings(split.training)
        channels = default_channels(training[0].header.eeg_channels)
        wiring = Wiring.of(training, channels)
        assert wiring is not None
        results = by_data_set[split.data_set]
        previous_person, previous_wiring = previous_by_data_set.get(split.data_set, (split.person, wiring))
        has_other_head = split.data_set != "days" and previous_person != split.person
        for run in (stretch for test in split.recordings(split.tests) for stretch in stretches(test, seconds)):
            correctly_wired = verdict_or_none(wiring, run)
            if correctly_wired is None:
                results["not judged"].append(1)
                continue
            results["sound: accused"].append(bool(correctly_wired.swapped))
            results["sound: unlike"].append(correctly_wired.distance > UNLIKE_CALIBRATION_DISTANCE)
            results["distance"].append(correctly_wired.distance)
            results["C3/C4"].append(_names_swap(wiring, run, "C3", "C4"))
            results["any two"].append(_names_swap(wiring, run, *generator.sample(channels, 2)))
            mirrored = _verdict(wiring, with_swapped_leads(run, mirror_pairs(channels)))
            results["mirror"].append(mirrored.is_mirrored)
            rereferenced = _verdict(wiring, with_average_reference(run, channels))
            results["average reference: noticed"].append(_reports_a_problem(rereferenced))
            if has_other_head:
                other_head = _verdict(previous_wiring, run)
                results["other head: noticed"].append(_reports_a_problem(other_head))
                results["other head: accused"].append(bool(other_head.swapped))
                results["other distance"].append(other_head.distance)
        previous_by_data_set[split.data_set] = split.person, wiring
    return by_data_set


def main(seconds: float) -> None:
    for data_set, results in measure(seconds).items():
        print(data_set)
        for title, values in results.items():
            if "distance" in title:
                print(f"  {title:<28} {np.round(np.quantile(values, [0.05, 0.5, 0.95, 1]), 2)} (5%, 50%, 95%, most)")
            else:
                print(f"  {title:<28} {sum(values)} of {len(values)} ({np.mean(values):.0%})")


if __name__ == "__main__":
    main(float(sys.argv[1]) if sys.argv[1:] else WIRING_CHECK_S)
