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


def play(values, name, rate, kind="EEG", labels=(), units=(), types=(), speed=1, skip_at_s=np.inf):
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
    for start in count(0, 10):
        time.sleep(max(0, began + (start + 10) / rate / speed - time.monotonic()))
        if not 0 <= start / rate - skip_at_s < 1.5:
            outlet.push_chunk(values.take(range(start, start + 10), axis=0, mode="wrap").tolist())


if __name__ == "__main__":
    play(np.load(sys.argv[1]).T, **json.loads(sys.argv[2]))
