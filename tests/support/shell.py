"""Runs cybci as a user does."""

import io
import json
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from dataclasses import dataclass
from pathlib import Path
from unittest import mock

from cybci.cli import run

CYBCI = [sys.executable, "-m", "cybci"]
"""The command that starts cybci, for tests that need a process of its own."""
EVENTS = ("--events", "T1=hands,T2=feet")
SIM = ("--source", "sim", "--fast", "--rate", 128)
MONTAGE = "FC3,FC4,C3,Cz,C4,Fp1,Fp2"
CHATTY = ("--chi", 1.5, "--psi", 0.3, "--threshold", 1, "--sequence-window", 2)
"""Control settings under which a resting pilot sends every action."""
QUICK_SEARCH = ("--candidates", 6, "--tracks", 4)
SHORT_TRACKS = ("--rules", "brainrunners")
"""The option that makes `tune` race in the game with the shortest tracks, which halves its time."""
THREE_CHANNELS = ("--channels", "C3,Cz,C4")
SEVEN_CHANNELS = ("--channels", "FC3,FC4,C3,Cz,C4,CP3,CP4")


@dataclass
class Result:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)

    @property
    def paths(self):
        return [Path(line) for line in self.out.splitlines()]

    @property
    def frames(self):
        return records(self.out, "frame")


def records(journal, kind):
    """Returns the lines of one type in a journal's text or file. A live run's last line may be half written."""
    text = journal.with_suffix(".jsonl").read_text().rpartition("\n")[0] if isinstance(journal, Path) else journal
    return [record for record in map(json.loads, text.splitlines()) if record["type"] == kind]


def _run_on_a_roomy_stack(words):
    """Runs a command line, and returns its exit status.

    CPython keeps its frames in blocks of 16 KiB, and asks the system for a new block at every call that crosses the
    end of one. Under pytest's deep stack that can fall in an inner loop, and double a command's time. This function
    claims a frame of just over 256 KiB, so it gets a block of 512 KiB, whose other half holds all deeper calls.
    """
    return run(words)


_run_on_a_roomy_stack.__code__ = _run_on_a_roomy_stack.__code__.replace(co_stacksize=2**15)


def cybci(*arguments, status=0, stdin=b""):
    """Runs a command line in this process, and checks its exit status unless that is None."""
    out, err = io.StringIO(), io.StringIO()
    piped = io.TextIOWrapper(io.BytesIO(stdin.encode() if isinstance(stdin, str) else stdin))
    with redirect_stdout(out), redirect_stderr(err), mock.patch.object(sys, "stdin", piped):
        result = Result(_run_on_a_roomy_stack(list(map(str, arguments))), out.getvalue(), err.getvalue())
    assert status is None or result.status == status, f"exit status {result.status}:\n{result.err}"
    return result


def on_day(number, traits=""):
    """Returns the options of a simulated pilot on a day of March 2026."""
    return "--source", f"sim:start=2026-03-{number:02}T10:00,{traits}", "--fast", "--rate", 128, "--seed", 1


def metrics(*arguments, stdin=b""):
    return cybci("metrics", *arguments, "--format", "json", stdin=stdin).json


def journal_metrics(*runs):
    """Returns the metrics of these runs' journals alone, which saves the time that the signal columns take."""
    return metrics(stdin=b"".join(run.with_suffix(".jsonl").read_bytes() for run in runs))


def replayed(run, decoder, *options):
    """Returns the metrics of a run under a decoder, as `cybci replay | cybci metrics` gives them."""
    return metrics(stdin=cybci("replay", run, "--decoder", decoder, *options).out)[0]


def held_out(decoder):
    return json.loads(Path(decoder).read_text())["training"]["held_out"]


def training_messages(decoder):
    """Returns what `train` said as it made a decoder of the `trained_once` or `real_decoder` fixture."""
    return decoder.with_suffix(".log").read_text(encoding="utf-8")


def events(run, name):
    return [event for event in records(run, "event") if event["name"] == name]


@contextmanager
def started(*words, **options):
    """Starts a process, and kills it when the block ends."""
    options = {
        "stdout": subprocess.PIPE,
        "stderr": subprocess.PIPE,
        "stdin": subprocess.DEVNULL,
        "text": True,
    } | options
    with subprocess.Popen([str(word) for word in words], **options) as process:
        try:
            yield process
        finally:
            process.kill()


def wait_until(condition, seconds=60, interval_s=0.02):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(interval_s)
    return result


def recording_in(folder, *, frames=1):
    """Returns the run that a live command is writing, once its journal has this many frames."""
    journal = wait_until(lambda: next(Path(folder).glob("*/[0-9]*.jsonl"), None))
    wait_until(lambda: journal.read_text().count('"type":"frame"') >= frames)
    return journal.with_suffix(".bdf")


@contextmanager
def udp_listener(port=0):
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as listener:
        listener.bind(("127.0.0.1", port))
        listener.setblocking(False)
        yield listener


def free_port():
    with udp_listener() as listener:
        return listener.getsockname()[1]


def received(listener):
    packets = []
    while True:
        try:
            packets.append(listener.recv(100))
        except BlockingIOError:
            return packets
