"""A headset that loses samples still works: BrainFlow's own Cyton driver on a pseudo-terminal, and LSL on loopback."""

import json
import os
import re
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from cyton import RATE, cyton
from making import noise
from paths import shared_path
from scipy.signal import resample_poly
from shell import cybci, events, metrics, records, started, wait_until
from side_by_side import finished_in, side_by_side
from streaming import in_terminal, stream

from benchmarks.lost_samples import Radio, mean_rows, measure
from benchmarks.people import splits
from cybci import load_run
from cybci.live.sources import serial_ports
from cybci.live.sources.stream_losses import LossFinder

MONTAGE = ("FC3", "FC4", "C3", "Cz", "C4", "CPz", "Fp1", "Fp2")
NAMED = ("--montage", ",".join(MONTAGE))
CHECK = ("record", "--check", "--display", "none")


def one_in(period):
    """Returns a radio's losses: one packet in every `period`, at a random place within it."""
    is_lost = np.zeros((100, period), dtype=bool)
    is_lost[np.arange(100), np.random.default_rng(0).integers(period, size=100)] = True
    return is_lost.ravel()


def race_on_a_cyton(folder, eeg, decoder, **radio):
    with cyton(eeg, **radio) as (source, _):
        race = ("race", "--decoder", decoder, "--seconds", 15, "--display", "none")
        return finished_in(folder, *race, "--source", source, *NAMED)


@pytest.fixture(scope="module")
def raced(person, trained_once, tmp_path_factory):
    """Plays a real person's EEG, with the offset and the hum of a raw Cyton, through radios that lose samples."""
    *training, test = person("S007")
    decoder = trained_once("S007-cyton", *training, "--preset", "riemann", "--channels", ",".join(MONTAGE[:6]))
    eeg = resample_poly(load_run(test).signals(MONTAGE), RATE, 160, axis=1)
    eeg += 20_000 + 100 * np.sin(2 * np.pi * 50 * np.arange(eeg.shape[1]) / RATE)
    radios = {
        "perfect": {},
        "1% lost": {"is_lost": one_in(100)},
        "5% lost in bursts": {"is_lost": np.repeat(one_in(20), 5), "burst": 120},
    }
    scenarios = {name: partial(race_on_a_cyton, eeg=eeg, decoder=decoder, **radio) for name, radio in radios.items()}
    return side_by_side(tmp_path_factory, scenarios)


@pytest.mark.parametrize(("radio", "share"), [("1% lost", 0.01), ("5% lost in bursts", 0.05)])
def test_a_lossy_radio_leaves_nine_tenths_of_the_frames_and_its_run_verifies(raced, radio, share):
    result = raced[radio].result()
    (run,), (perfect,) = result.paths, raced["perfect"].result().paths
    assert len(records(run, "frame")) >= 0.9 * len(records(perfect, "frame"))
    assert any(frame["command"] for frame in records(run, "frame"))
    assert "verified" in cybci("replay", run, "--verify").err
    (row,) = metrics(run)
    assert row["samples_lost"] == pytest.approx(share, rel=0.15)
    assert row["samples_lost"] == metrics(stdin=cybci("replay", run).out)[0]["samples_lost"]
    assert re.search(r"samples +warning .*% of the samples were lost.*receiver", result.err)
    assert f"warning: {row['samples_lost']:.1%} of the samples were lost" in result.err


def test_a_perfect_radio_gets_no_bridge_and_no_advice(raced):
    result = raced["perfect"].result()
    assert not events(result.paths[0], "bridge") and "receiver" not in result.err


def test_bridges_stay_marked_when_a_run_is_played_or_exported_and_imported(raced):
    (run,) = raced["1% lost"].result().paths
    times = [bridge["t"] for bridge in events(run, "bridge")]
    (played,) = cybci("record", "--source", f"file:{run}", "--fast", "--dir", "played").paths
    (exported,) = cybci("export", run, "--to", "edf", "-o", "out").paths
    (imported,) = cybci("import", exported, "--dir", "again").paths
    for copy in (played, imported):
        assert [bridge["t"] for bridge in events(copy, "bridge")] == pytest.approx(times)


def checked_cyton(folder, is_lost, status):
    with cyton(noise(8, 2500), is_lost) as (source, _):
        return finished_in(folder, *CHECK, "--seconds", 4, "--source", source, status=status).err


def operators_screen(folder):
    with (
        cyton(noise(8, 2500), one_in(20)) as (source, _),
        in_terminal("record", "--source", source, "--dir", folder) as terminal,
    ):
        return wait_until(lambda: re.search(r"[\d.]+% of samples.*receiver nearer", terminal.text))


def configured_cyton(folder, setting, status):
    with cyton(noise(8, 2500)) as (source, board):
        result = finished_in(folder, "record", "--source", f"{source},{setting}", "--seconds", 1, status=status)
    return result, board.heard


def stamped_by_the_amplifier(folder, ticks_per_second):
    with stream(noise(3, 1280), ticks_per_second=ticks_per_second, skip_at_s=5, skip_s=0.125) as (source, _):
        return finished_in(folder, "record", "--source", source, "--seconds", 5)


def mislabelled(folder, case):
    """Runs a case of studies/live-rate-claimed, and returns the check's result."""
    feed = shared_path("data/studies/live-rate-claimed/feed.py")
    expected = json.loads(feed.with_name("expected.json").read_text())
    setup = (expected["second"] if case == "second" else expected)["setup"].split()[2:]
    # Both cases' streams have one name, so each gets an LSL session of its own.
    settings = (
        Path(os.environ["LSLAPICFG"]).read_text().replace("cybci-loopback", f"cybci-loopback-{os.getpid()}-{case}")
    )
    (folder / "lsl.cfg").write_text(settings)
    environment = os.environ | {"LSLAPICFG": str(folder / "lsl.cfg")}
    with started(sys.executable, feed, *setup, env=environment):
        result = finished_in(folder, *expected["command"].split()[1:], status=expected["exit_status"], env=environment)
    return result.err, *map(int, setup)


@pytest.fixture(scope="module")
def boards(tmp_path_factory):
    scenarios = {
        "check, 2%": partial(checked_cyton, is_lost=one_in(50), status=0),
        "check, 25%": partial(checked_cyton, is_lost=one_in(4), status=1),
        "screen": operators_screen,
        "gain": partial(configured_cyton, setting="config=x1060110X,config=x2060110X", status=0),
        "refused": partial(configured_cyton, setting="config=x10X", status=1),
    }
    return side_by_side(tmp_path_factory, scenarios)


@pytest.fixture(scope="module")
def streams(tmp_path_factory):
    scenarios = {unit: partial(stamped_by_the_amplifier, ticks_per_second=unit) for unit in (1, 1000)}
    scenarios |= {case: partial(mislabelled, case=case) for case in ("first", "second")}
    return side_by_side(tmp_path_factory, scenarios)


def test_the_check_gives_the_share_lost_and_fails_only_if_it_is_large(boards):
    assert re.search(r"[12]\.\d% of the samples were lost.*receiver", boards["check, 2%"].result())
    assert re.search(r"2\d\.\d% of the samples were lost(?s:.*)too many lost", boards["check, 25%"].result())


def test_the_operators_screen_gives_the_share_lost_and_what_to_do(boards):
    assert boards["screen"].result()


def test_a_boards_own_commands_are_sent_before_it_streams_and_a_refusal_stops_the_run(boards):
    result, heard = boards["gain"].result()
    assert b"x1060110Xx2060110Xb" in heard
    assert records(result.paths[0], "run")[0]["sent_settings"] == ["x1060110X", "x2060110X"]
    result, heard = boards["refused"].result()
    assert "config=x10X" in result.err and b"b" not in heard


@pytest.mark.parametrize("ticks_per_second", [1, 1000])
def test_exact_stamps_show_a_short_loss_in_seconds_or_in_milliseconds(streams, ticks_per_second):
    (run,) = streams[ticks_per_second].result().paths
    assert [bridge["duration"] for bridge in events(run, "bridge")] == [0.125]
    assert not [gap for gap in events(run, "gap") if gap["value"] == "dropout"]


@pytest.mark.parametrize("case", ["first", "second"])
def test_the_check_names_both_rates_of_a_stream_that_claims_a_wrong_one(streams, case):
    messages, claimed, real = streams[case].result()
    measured = re.search(rf"arrive at (\d+) Hz, but lsl:Mislabelled claims {claimed} Hz", messages)
    assert int(measured[1]) == pytest.approx(real, rel=0.02) and "gap" not in messages


@pytest.mark.parametrize("units_per_second", [1, 1e3, 1e6])
@pytest.mark.parametrize("burst", [1, 10, 120])
def test_a_loss_that_the_counter_wraps_around_has_its_whole_length_in_any_unit_of_time(units_per_second, burst):
    numbers = np.delete(np.arange(2000), np.s_[1200:1460])
    finder, lost_s = LossFinder(RATE), []
    for start in range(0, len(numbers), burst):
        part = numbers[start : start + burst]
        finder.add(np.full(len(part), (1.7e9 + part[-1] / RATE) * units_per_second), part % 256, part[-1] / RATE)
        lost_s += finder.settle().values()
    assert lost_s == [pytest.approx(260 / RATE, abs=0.03)]


def test_a_port_that_will_not_open_is_explained(monkeypatch):
    def message(port):
        return cybci("record", "--source", f"brainflow:cyton,serial_port={port}", status=1).err

    monkeypatch.setattr(serial_ports, "_DEVICES", Path.cwd())
    assert "plug in the board" in message("ttyUSB0")
    Path("ttyUSB1").mkdir()
    assert re.search("no port ttyUSB0.*has .*ttyUSB1", message("ttyUSB0"))
    assert "serial_port=cu.usbserial-1" in message("tty.usbserial-1")
    monkeypatch.setattr(os, "access", lambda path, mode: "tty" not in Path(path).name)  # The tests may run as root.
    assert re.search("no permission.*usermod -aG", message("ttyUSB1"))


@pytest.mark.evaluation
@pytest.mark.timeout(900)
def test_losing_a_twentieth_in_short_pieces_costs_real_people_under_a_point_and_five_seconds():
    """Takes every test run of `hands-feet`, with one race where the benchmark `lost_samples` has three."""
    shared_path("data/eegmmidb")
    hands_feet = [split for split in splits() if split.data_set == "hands-feet"]
    perfect, lossy = mean_rows([measure(split, (Radio(0), Radio(0.05, 0.05)), races=1) for split in hands_feet])
    assert lossy["accuracy"] == pytest.approx(perfect["accuracy"], abs=0.01)
    assert lossy["race_time_s"] == pytest.approx(perfect["race_time_s"], abs=5)
    assert lossy["blocked"] < perfect["blocked"] + 0.01
