"""Whatever ends or stalls a run, its files stay valid."""

import os
import pty
import random
import resource
import signal
import subprocess
import time
from contextlib import suppress
from functools import partial
from pathlib import Path
from unittest import mock

import pytest
from shell import CYBCI, SIM, cybci, events, metrics, recording_in, records, started
from side_by_side import side_by_side

from cybci import load_run


def paced(decoder, folder="."):
    return (*CYBCI, "race", "--source", "sim", "--decoder", decoder, "--dir", folder, "--seed", 1)


def assert_opens_everywhere(run):
    import mne

    duration_s = cybci("info", run, "--format", "json").json[0]["duration_s"]
    cybci("replay", run, "--verify")
    assert metrics(run)[0]["run"] == run.stem
    assert mne.io.read_raw_bdf(run, verbose="error").duration >= duration_s
    with suppress(ImportError):  # It has no wheels for the newest Pythons.
        import pyedflib

        pyedflib.EdfReader(str(run)).close()


def killed_race(folder, decoder, seed):
    """Kills a race at a random moment. Returns the run, and its journal as it was just before."""
    with started(*paced(decoder, folder)) as process:
        run = recording_in(folder)
        time.sleep(random.Random(seed).uniform(0, 3))
        seen = run.with_suffix(".jsonl").read_bytes()
        process.kill()
    return run, seen


def stalled_race(folder, decoder):
    """Stops the process of a race for 2.5 s, and returns the run."""
    options = ("--seconds", 7, "--gate", "none", "--integrator", "exponential", "--rejection", 0)
    with started(*paced(decoder, folder), *options) as process:
        run = recording_in(folder, frames=12)
        process.send_signal(signal.SIGSTOP)
        time.sleep(2.5)
        process.send_signal(signal.SIGCONT)
        assert process.wait(60) == 0
    return run


@pytest.fixture(scope="module")
def interrupted(decoder, tmp_path_factory):
    kills = {seed: partial(killed_race, decoder=decoder, seed=seed) for seed in range(9)}
    return side_by_side(tmp_path_factory, kills | {"stall": partial(stalled_race, decoder=decoder)})


def test_kill_9_at_9_moments_loses_at_most_a_quarter_second(interrupted):
    for seed in range(9):
        run, seen = interrupted[seed].result()
        assert run.with_suffix(".jsonl").read_bytes().startswith(seen)
        assert load_run_quietly(run).duration_s >= records(run, "frame")[-1]["t"] - 0.125
        assert_opens_everywhere(run)
    assert "cut off" in cybci("info", run).err
    cybci("export", run, "--to", "edf", "-o", "out.edf")


def test_a_stall_is_a_gap_that_resets_the_evidence_and_sends_nothing_stale(interrupted):
    run = interrupted["stall"].result()
    late = max(events(run, "gap"), key=lambda gap: gap.get("duration", 0))
    after = next(frame for frame in records(run, "frame") if frame["t"] > late["t"])
    assert late["duration"] > 2
    assert after["t"] >= late["t"] + late["duration"] + 1
    assert after["evidence"][0] == pytest.approx(0.96 * 0.5 + 0.04 * after["p"][0])
    assert load_run(run).duration_s == 7
    cybci("replay", run, "--verify")


def load_run_quietly(run):
    with pytest.warns(UserWarning, match="cut off"):
        return load_run(run)


@pytest.mark.parametrize(("number", "reason"), [(signal.SIGINT, "interrupted"), (signal.SIGTERM, "terminated")])
def test_a_signal_ends_the_run_and_is_recorded(decoder, number, reason):
    with started(*paced(decoder)) as process:
        run = recording_in(".")
        assert "being recorded" in cybci("info", run).err
        process.send_signal(number)
        out, err = process.communicate(timeout=30)
    assert (process.returncode, out, records(run, "end")[0]["reason"]) == (130, f"{run}\n", reason)
    assert "Traceback" not in err
    assert_opens_everywhere(run)


def test_a_closed_terminal_ends_the_run_and_is_recorded(decoder):
    def hear_hangups():
        signal.signal(signal.SIGHUP, signal.SIG_DFL)  # The tests themselves may run under nohup.

    master, slave = pty.openpty()
    terminal = {"stdin": slave, "stdout": slave, "stderr": slave}
    with started("setsid", "--ctty", "--wait", *paced(decoder), **terminal, preexec_fn=hear_hangups) as process:
        os.close(slave)
        run = recording_in(".", frames=40)  # Nobody reads the terminal meanwhile, which must stall nothing.
        assert b"SIMULATED" in os.read(master, 10_000)
        os.close(master)
        assert process.wait(30) == 130
    assert records(run, "end")[0]["reason"] == "terminal-closed"
    assert_opens_everywhere(run)


@pytest.mark.parametrize("limit", [200_000, 333_333])
def test_a_full_disk_ends_the_run_and_is_recorded(decoder, limit):
    def limited():
        resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit))

    done = subprocess.run(
        [*map(str, paced(decoder)), "--fast"], preexec_fn=limited, capture_output=True, text=True, check=False
    )
    run = Path(done.stdout.strip())
    assert (done.returncode, records(run, "end")[0]["reason"]) == (1, "disk-full")
    assert str(run) in done.stderr
    assert_opens_everywhere(run)


def test_no_run_starts_without_room_for_it(decoder):
    with mock.patch("shutil.disk_usage", return_value=mock.Mock(free=100_000)):
        assert "failed: disk" in cybci("race", *SIM, "--decoder", decoder, status=1).err
    assert not list(Path().iterdir())
