"""These tests read LSL streams from real outlets in other processes. All of the traffic stays on loopback."""

import os
import re
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from making import noise
from shell import cybci, events, free_port, metrics, recording_in, records
from side_by_side import finished_in, side_by_side, started_in
from streaming import assert_stored_whole, outlet, stream

from cybci import load_run
from cybci.files.game_log import parse_line


def race_against_the_practice_game(folder, eeg, decoder):
    """Returns the run and the game's log."""
    port, status = free_port(), free_port()
    race = ("race", "--decoder", decoder, "--game", f"udp://127.0.0.1:{port}", "--status-port", status, "--chi", 4)
    game = ("game", "--port", port, "--status-port", status, "--speed", 20, "--countdown", 0, "--bots", 1)
    with outlet(eeg) as (source, _), started_in(folder, *race, "--source", source) as racing:
        run = recording_in(folder)
        with started_in(folder, *game, "--races", 2, "--seed", 1) as playing:
            log = Path(playing.stdout.readline().strip())
            assert racing.wait(90) == 0
    return run, log


def rest_in_volts(folder, eeg, decoder):
    with outlet(eeg, unit="0", factor=1e-6) as (source, _):
        return finished_in(folder, "record", "--source", source, "--seconds", 2)


def refused(folder, eeg, decoder, **flaw):
    """Returns the messages of a run that must not start, and the files that it left."""
    with outlet(eeg, **flaw) as (source, _):
        result = finished_in(folder, "online", "--source", source, "--decoder", decoder, status=1)
    return result.err, list(folder.iterdir())


def dropout_and_then_no_outlet(folder, eeg, decoder):
    with (
        outlet(eeg, skip_at_s=5) as (source, playing),
        started_in(folder, "online", "--source", source, "--decoder", decoder, "--reconnect", 1) as process,
    ):
        run = recording_in(folder, frames=56)
        playing.kill()
        assert process.wait(60) == 1
    return run


def bursts_with_a_loss(folder, eeg, decoder):
    """Plays bursts of which two in a row lack 0.2 s each."""
    online = ("online", "--decoder", decoder, "--seconds", 6.5, "--display", "none")
    with outlet(eeg, burst_s=0.48, skip_at_s=7.5, skip_s=0.4) as (source, _):
        return finished_in(folder, *online, "--source", source)


@pytest.fixture(scope="module")
def real_eeg(person, real_decoder, tmp_path_factory):
    """Plays the scenarios in which the stream carries a real person's run."""
    scenarios = {
        "race": race_against_the_practice_game,
        "volts": rest_in_volts,
        "half speed": partial(refused, speed=0.5),
        "wrong unit": partial(refused, factor=1e-6),
        "dropout": dropout_and_then_no_outlet,
        "bursts": bursts_with_a_loss,
    }
    given = {"eeg": person("S001")[2], "decoder": real_decoder()}
    return side_by_side(tmp_path_factory, {name: partial(play, **given) for name, play in scenarios.items()})


def test_three_processes_run_a_race_on_loopback(real_eeg):
    run, log = real_eeg["race"].result()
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


def test_labels_and_volts_come_from_the_stream(person, real_eeg):
    played = load_run(person("S001")[2])
    (run,) = real_eeg["volts"].result().paths
    stored, whole = load_run(run), played.signals(played.header.channels)
    assert stored.header.channels == played.header.channels
    values = stored.signals(stored.header.channels)
    start = int(np.flatnonzero((whole == values[:, :1]).all(axis=0))[0])
    assert start >= 160, "what queued up during the pre-flight check is flushed"
    assert (values == whole[:, start : start + 320]).all()


@pytest.mark.parametrize(("flaw", "cause"), [("half speed", "claims 160 Hz"), ("wrong unit", "--unit")])
def test_the_preflight_check_stops_a_stream_that_is_not_what_it_says(real_eeg, flaw, cause):
    messages, files = real_eeg[flaw].result()
    assert cause in messages
    assert not files


def test_a_dropout_is_a_gap_and_an_outlet_that_stays_away_ends_the_run(real_eeg):
    run = real_eeg["dropout"].result()
    (dropout,) = (gap for gap in events(run, "gap") if gap["value"] == "dropout" and gap["lost_s"] > 1)
    assert dropout["lost_s"] == pytest.approx(1.5, abs=0.3)
    assert not [frame for frame in records(run, "frame") if 0 < frame["t"] - dropout["t"] < 1]
    assert records(run, "end")[0]["reason"] == "source-lost"
    cybci("replay", run, "--verify")


def test_bursts_stamped_on_arrival_give_every_frame_and_only_a_real_loss_is_a_gap(real_eeg):
    result = real_eeg["bursts"].result()
    (run,) = result.paths
    assert "in bursts" in result.err
    gaps = events(run, "gap")
    (dropout,) = (gap for gap in gaps if gap["value"] == "dropout")
    assert sum(gap.get("lost_s", 0) for gap in gaps) == pytest.approx(0.4, abs=0.15)
    assert 3 < dropout["t"] < gaps[0]["t"] + 0.5
    times = [frame["t"] for frame in records(run, "frame") if frame["t"] < gaps[0]["t"] + 1]
    assert times == pytest.approx(np.arange(1, gaps[0]["t"] + 0.001, 1 / 16))
    cybci("replay", run, "--verify")


def test_a_missing_lsl_configuration_is_refused_before_lsl_loads(monkeypatch):
    monkeypatch.setenv("LSLAPICFG", "no-such-file.cfg")
    monkeypatch.setitem(sys.modules, "pylsl", None)
    assert "does not exist" in cybci("record", "--source", "lsl", status=1).err


OFFSET_SIGNALS = noise(7, 1280) + np.array([-375e3, 1e6, -1e6, 0, 0, 0, 0])[:, None]
OFFSET_LABELS = ["C3", "Cz", "C4", "A1", "M1", "EXG1", "ECG"]


def large_offsets(folder):
    (folder / "cybci.toml").write_text('montage = "whi"')
    with stream(OFFSET_SIGNALS * 1e-6, labels=OFFSET_LABELS, units=["volts"] * 7) as (source, _):
        return finished_in(folder, "record", "--source", source, "--seconds", 1.5)


def unicorn(folder):
    others = np.vstack((np.zeros((6, 1280)), np.full(1280, 80), 10**6 + np.arange(1280), np.ones(1280)))
    with stream(np.vstack((noise(8, 1280) + 210e3, others)), kind="Data") as (source, _):
        return finished_in(folder, "record", "--source", source, "--check", "--seconds", 1.5, "--format", "json")


def emotiv(folder):
    labels = ["Timestamp", "Counter", "Interpolate", "AF3", "F7", "A1", "X", "HardwareMarker", "Markers"]
    types = ["", "", "", "EEG", "EEG", "EEG", "ACC", "", ""]
    counters = np.vstack((1.7e9 + np.arange(1280) / 128, np.arange(1280) % 128, np.zeros(1280)))
    signals = np.vstack((counters, noise(3, 1280) + 4200, np.zeros((3, 1280))))
    with stream(signals, labels=labels, types=types) as (source, _):
        return finished_in(folder, "record", "--source", source, "--seconds", 1.5)


def two_streams(folder):
    """Plays two streams under an LSL SessionID of their own, so that the other tests' streams are out of sight."""
    settings = Path(os.environ["LSLAPICFG"]).read_text().replace("cybci-loopback", f"two-{os.getpid()}")
    (folder / "lsl.cfg").write_text(settings)
    env = os.environ | {"LSLAPICFG": str(folder / "lsl.cfg")}
    with stream(noise(3, 256), name="ours", env=env), stream(noise(3, 256), name="theirs", env=env):
        return finished_in(folder, "record", "--source", "lsl", status=1, env=env)


@pytest.fixture(scope="module")
def made_up(tmp_path_factory):
    """Plays the scenarios in which the stream carries noise."""
    return side_by_side(
        tmp_path_factory, {play.__name__: play for play in (large_offsets, unicorn, emotiv, two_streams)}
    )


def test_offsets_up_to_a_volt_are_stored_whole_and_a_standing_montage_leaves_labels_alone(made_up):
    import mne

    (run,) = made_up["large_offsets"].result().paths
    assert_stored_whole(run, OFFSET_SIGNALS)
    recording = load_run(run)
    assert (list(recording.header.channels), recording.header.eeg_channels) == (OFFSET_LABELS, ("C3", "Cz", "C4"))
    in_mne = mne.io.read_raw_bdf(run, verbose="error").get_data()[:, : len(recording.samples)] * 1e6
    np.testing.assert_allclose(in_mne, recording.signals(OFFSET_LABELS), atol=1e-4)


def test_a_unicorns_battery_and_counter_are_no_electrodes(made_up):
    rows = made_up["unicorn"].result().json
    assert [row["channel"] for row in rows] == ["Fz", "C3", "Cz", "C4", "Pz", "PO7", "Oz", "PO8"]


def test_an_emotivs_own_channels_are_no_electrodes_and_a_type_beats_a_name(made_up):
    result = made_up["emotiv"].result()
    assert re.search("signal +ok +3 channels", result.err)
    assert "clipped" not in result.err
    assert load_run(result.paths[0]).header.eeg_channels == ("AF3", "F7", "A1")
    assert not events(result.paths[0], "bad_channel") + events(result.paths[0], "gap")


def test_of_two_streams_in_sight_neither_is_taken(made_up):
    result = made_up["two_streams"].result()
    assert result.status == 1
    assert all(word in result.err for word in ("Several", "ours", "theirs"))
