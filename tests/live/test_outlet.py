"""`--outlet` publishes a run's frames and events on LSL, on loopback."""

import json
import signal
import sys

import numpy as np
from paths import SUPPORT
from shell import (
    CYBCI,
    events,
    free_port,
    recording_in,
    records,
    started,
    wait_until,
)


def test_the_outlet_carries_the_journal_and_a_frozen_reader_holds_up_nothing(decoder):
    name = f"out-{free_port()}"
    reader = sys.executable, SUPPORT / "lsl_reader.py"
    live = ("online", "--source", "sim", "--rate", 128, "--decoder", decoder, "--dead-zone", 0, "--gate", "none")
    with (
        started(*reader, name) as frames,
        started(*reader, name) as frozen,
        started(*reader, f"{name}-markers") as markers,
        started(*CYBCI, *live, "--seed", 1, "--outlet", name, "--fixation", 0.5, "--cue", 0.25) as online,
    ):
        labels, *_ = (json.loads(process.stdout.readline()) for process in (frames, frozen, markers))
        frozen.send_signal(signal.SIGSTOP)
        run = recording_in(".")
        cues_missed = len(events(run, "cue"))
        wait_until(lambda: len(events(run, "result")) > cues_missed)
        online.terminate()
        assert online.wait(30) == 130
        samples = list(map(json.loads, frames.stdout))
        texts = [text for (text,) in map(json.loads, markers.stdout)]
    *samples, last = (dict(zip(labels, sample, strict=True)) for sample in samples)
    journal = records(run, "frame")[-len(samples) :]
    sent = [[sample[key] for key in ("t", "p_hands", "evidence_feet", "x")] for sample in samples]
    assert sent == [[frame["t"], frame["p"][0], frame["evidence"][1], frame["axes"][0]] for frame in journal]
    assert (last["x"], last["artifact"], np.isnan(last["idle"])) == (0, 1, True)
    cue = events(run, "cue")[-1]["value"]
    command = [frame["command"] for frame in journal if frame["command"]][-1]
    assert texts[-4:-1] == [f"cue/{cue}", "feedback", f"command/{command}"]
