"""LSL against a real outlet in another process, and BrainFlow's synthetic board. All of it stays on loopback."""

import os
import sys
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
from shell import CYBCI, cybci, events, free_port, metrics, recording_in, records, started

from cybci import load_run
from cybci.files.game_log import parse_line


@contextmanager
def outlet(run, unit="microvolts", factor=1, speed=1, skip_at_s="inf"):
    name = f"test-{os.getpid()}"
    with started(
        sys.executable, Path(__file__).with_name("lsl_outlet.py"), run, name, unit, factor, speed, skip_at_s
    ) as process:
        assert process.stdout.readline() == "ready\n"
        yield f"lsl:{name}", process


def test_three_processes_run_a_race_on_loopback(person, real_decoder):
    port, status = free_port(), free_port()
    race = (
        "race",
        "--decoder",
        real_decoder(),
        "--game",
        f"udp://127.0.0.1:{port}",
        "--status-port",
        status,
        "--chi",
        4,
    )
    game = (
        "game",
        "--port",
        port,
        "--status-port",
        status,
        "--speed",
        20,
        "--countdown",
        0,
        "--bots",
        1,
        "--races",
        2,
        "--seed",
        1,
    )
    with outlet(person("S001")[2]) as (source, _), started(*CYBCI, *race, "--source", source) as racing:
        run = recording_in(".")
        with started(*CYBCI, *game) as playing:
            log = Path(playing.stdout.readline().strip())
            assert racing.wait(90) == 0
    (start,), (finish,) = events(run, "race_start")[:1], events(run, "race_finish")[:1]
    sent = [frame for frame in records(run, "frame") if frame["action"]]
    entries = [entry for line in log.read_text().split("stop logging")[0].splitlines() if (entry := parse_line(line))]
    got = [entry.action for entry in entries if entry.kind == "input" and entry.player == 1]
    # The game runs by its own clock, so a command on the very edge of the race may fall on either side.
    spans = [
        [frame["action"] for frame in sent if start["t"] + early <= frame["t"] <= finish["t"] + late]
        for early in (-0.3, 0.3)
        for late in (-0.3, 0.3)
    ]
    assert len(got) >= 3
    assert got in spans
    assert metrics(run)[0]["sections"] >= 5
    cybci("replay", run, "--verify")


def test_labels_and_volts_come_from_the_stream(person):
    played = load_run(person("S001")[2])
    with outlet(person("S001")[2], unit="0", factor=1e-6) as (source, _):
        (run,) = cybci("record", "--source", source, "--seconds", 2).paths
    stored, whole = load_run(run), played.signals(played.header.channels)
    assert stored.header.channels == played.header.channels
    values = stored.signals(stored.header.channels)
    start = int(np.flatnonzero((whole == values[:, :1]).all(axis=0))[0])
    assert start >= 160, "what queued up during the pre-flight check is flushed"
    assert (values == whole[:, start : start + 320]).all()


@pytest.mark.parametrize(("options", "said"), [({"speed": 0.5}, "claims 160 Hz"), ({"factor": 1e-6}, "--unit")])
def test_the_preflight_check_stops_a_stream_that_is_not_what_it_says(person, real_decoder, options, said):
    with outlet(person("S001")[2], **options) as (source, _):
        assert said in cybci("online", "--source", source, "--decoder", real_decoder(), status=1).err
    assert not list(Path().iterdir())


def test_a_dropout_is_a_gap_and_a_vanished_outlet_ends_the_run(person, real_decoder):
    with (
        outlet(person("S001")[2], skip_at_s=5) as (source, playing),
        started(*CYBCI, "online", "--source", source, "--decoder", real_decoder()) as process,
    ):
        run = recording_in(".", frames=56)
        playing.kill()
        assert process.wait(60) == 1
    (dropout,) = (gap for gap in events(run, "gap") if gap["value"] == "dropout" and gap["lost_s"] > 1)
    assert dropout["lost_s"] == pytest.approx(1.5, abs=0.3)
    assert not [frame for frame in records(run, "frame") if 0 < frame["t"] - dropout["t"] < 1]
    assert records(run, "end")[0]["reason"] == "source-lost"
    cybci("replay", run, "--verify")


def test_a_missing_lsl_configuration_is_refused_before_lsl_loads(monkeypatch):
    monkeypatch.setenv("LSLAPICFG", "no-such-file.cfg")
    monkeypatch.setitem(sys.modules, "pylsl", None)
    assert "does not exist" in cybci("record", "--source", "lsl", status=1).err


def test_brainflows_synthetic_board_is_recorded_as_simulated():
    (run,) = cybci("record", "--source", "brainflow:synthetic", "--seconds", 2).paths
    (row,) = cybci("info", run, "--format", "json").json
    assert (row["rate"], row["duration_s"], row["simulated"], row["channels"][:3]) == (250, 2, True, ["Fz", "C3", "Cz"])
    assert "Did you mean cyton?" in cybci("record", "--source", "brainflow:cytn", status=2).err


def test_a_missing_extra_says_how_to_install_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "brainflow.board_shim", None)
    assert "pip install brainflow" in cybci("record", "--source", "brainflow:synthetic", status=1).err
