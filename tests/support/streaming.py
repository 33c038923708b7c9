"""Starts real LSL outlets in other processes, on loopback, and gives cybci a terminal to type in."""

import json
import os
import pty
import sys
import tempfile
import threading
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
from paths import SUPPORT
from shell import CYBCI, started

from cybci import load_run
from cybci.core.signal.frames import event_span


@contextmanager
def stream(signals, rate=128, name=None, env=None, **described):
    """Plays signals as an LSL stream, and yields the value for `--source` and the outlet's process.

    Without a name, each thread has a stream name of its own. `described` goes to `play` in lsl_outlet.py.
    """
    name = name or f"test-{os.getpid()}-{threading.get_ident()}"
    description = json.dumps({"name": name, "rate": rate, **described})
    with tempfile.TemporaryDirectory() as scratch:
        np.save(samples := Path(scratch, "samples.npy"), signals)
        with started(sys.executable, SUPPORT / "lsl_outlet.py", samples, description, env=env) as process:
            assert process.stdout.readline() == "ready\n"
            yield f"lsl:{name}", process


def outlet(run, unit="microvolts", factor=1, **options):
    """Plays a run's samples as `stream` does, with labels as an amplifier's app might write them."""
    played = load_run(run)
    channels = played.header.channels
    labels = [f"EEG {label.upper()}-Ref" for label in channels]
    signals = played.signals(channels) * factor
    return stream(signals, played.header.rate, labels=labels, units=[unit] * len(labels), **options)


class Terminal:
    def __init__(self, master, process):
        self.process = process
        self.text = ""
        self._master = master

    def read_on(self):
        with suppress(OSError):
            while data := os.read(self._master, 10_000):
                self.text += data.decode(errors="ignore")

    def type(self, keys):
        os.write(self._master, keys.encode())


@contextmanager
def in_terminal(*words):
    """Starts cybci on a pseudo-terminal, and yields the `Terminal` that reads it and types in it."""
    master, slave = pty.openpty()
    with started("setsid", "--ctty", "--wait", *CYBCI, *words, stdin=slave, stdout=slave, stderr=slave) as process:
        os.close(slave)
        terminal = Terminal(master, process)
        (reader := threading.Thread(target=terminal.read_on, daemon=True)).start()
        try:
            yield terminal
        finally:
            if process.poll() is None:
                terminal.type("\x03")
            reader.join(10)
            os.close(master)


def assert_stored_whole(run, sent, step=1 / 32):
    """Checks that the run is a stretch of what was sent, to within half a step of its storage.

    Bridges are left out, since they stand for samples that were never sent.
    """
    recording = load_run(run)
    stored = recording.signals(recording.header.channels)[: len(sent)]
    spans = [event_span(event, recording.header.rate) for event in recording.events if event.name == "bridge"]
    stored = np.delete(stored, [index for span in spans for index in range(*span)], axis=1)
    start = int(np.abs(sent - stored[:, :1]).sum(axis=0).argmin())
    expected = sent.take(range(start, start + stored.shape[1]), axis=1, mode="wrap")
    assert np.abs(stored - expected).max() <= step / 2 + 1e-6
