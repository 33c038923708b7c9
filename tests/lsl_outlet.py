"""Plays a run as an LSL stream: python lsl_outlet.py RUN NAME UNIT FACTOR SPEED [SKIP_AT_S]"""

import os
import sys
import time
from pathlib import Path

assert Path(os.environ["LSLAPICFG"]).is_file(), "without this file liblsl multicasts to the whole site"

import pylsl  # noqa: E402

from cybci import load_run  # noqa: E402


def play(path, name, unit, factor, speed, skip_at_s="inf"):
    run = load_run(path)
    rate, values = run.header.rate, run.signals(run.header.channels).T * float(factor)
    info = pylsl.StreamInfo(name, "EEG", values.shape[1], rate, "double64", name)
    info.set_channel_labels([f"EEG {label.upper()}-Ref" for label in run.header.channels])
    info.set_channel_units([unit] * values.shape[1])
    outlet = pylsl.StreamOutlet(info)
    print("ready", flush=True)
    outlet.wait_for_consumers(60)
    began = time.monotonic()
    for start in range(0, len(values), 10):
        time.sleep(max(0, began + (start + 10) / rate / float(speed) - time.monotonic()))
        if not 0 <= start / rate - float(skip_at_s) < 1.5:
            outlet.push_chunk(values[start : start + 10].tolist())


if __name__ == "__main__":
    play(*sys.argv[1:])
