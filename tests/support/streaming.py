"""Real LSL outlets in other processes, on loopback, and a terminal to type in."""

import json
import os
import pty
import sys
import tempfile
import threading
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
from shell import CYBCI, started

from cybci import load_run


@contextmanager
def stream(signals, rate=128, name=None, **described):
    """Gives (the `--source`, the outlet's process)."""
    name = name or f"test-{os.getpid()}"
    description = json.dumps({"name": name, "rate": rate, **described})
    with tempfile.TemporaryDirectory() as scratch:
        np.save(samples := Path(scratch, "samples.npy"), signals)
        with started(sys.executable, Path(__file__).with_name("lsl_outlet.py"), samples, description) as process:
            assert process.stdout.readline() == "ready\n"
            yield f"lsl:{name}", process


def outlet(run, unit="microvolts", factor=1, **options):
    """The same for a run's samples."""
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
    """cybci with a terminal of its own."""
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
