"""Plays samples as an LSL stream, round and round: python lsl_outlet.py SAMPLES.npy DESCRIPTION_AS_JSON"""

import json
import os
import sys
import time
from itertools import count
from pathlib import Path

assert Path(os.environ["LSLAPICFG"]).is_file(), "without this file liblsl multicasts to the whole site"

import numpy as np  # noqa: E402
import pylsl  # noqa: E402


def play(
    values,
    name,
    rate,
    kind="EEG",
    labels=(),
    units=(),
    types=(),
    speed=1,
    skip_at_s=np.inf,
    skip_s=1.5,
    burst_s=None,
    ticks_per_second=None,
):
    """With `burst_s` it pushes as OpenBCI's scripts do: sample by sample, each stamped as it leaves a burst.

    With `ticks_per_second` it stamps each sample by the amplifier's own clock, which counts in that unit.
    """
    info = pylsl.StreamInfo(name, kind, values.shape[1], rate, "double64", name)
    for describe, texts in (
        (info.set_channel_labels, labels),
        (info.set_channel_units, units),
        (info.set_channel_types, types),
    ):
        if texts:
            describe(texts)
    outlet = pylsl.StreamOutlet(info)
    print("ready", flush=True)
    outlet.wait_for_consumers(60)
    began = time.monotonic()
    size = round(burst_s * rate) if burst_s else 10
    for start in count(0, size):
        time.sleep(max(0, began + (start + size) / rate / speed - time.monotonic()))
        kept = [index for index in range(start, start + size) if not 0 <= index / rate - skip_at_s < skip_s]
        samples = values.take(kept, axis=0, mode="wrap").tolist() if kept else []
        if burst_s:
            for number, sample in enumerate(samples):
                outlet.push_sample(sample)
                if number % 30 == 0:  # So that the burst is sure to be read in pieces.
                    time.sleep(0.005)
        elif ticks_per_second:
            for index, sample in zip(kept, samples, strict=True):
                outlet.push_sample(sample, (100 + index / rate) * ticks_per_second)
        elif samples:
            outlet.push_chunk(samples)


if __name__ == "__main__":
    play(np.load(sys.argv[1]).T, **json.loads(sys.argv[2]))
