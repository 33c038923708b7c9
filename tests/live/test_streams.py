"""LSL against a real outlet in another process, and BrainFlow's synthetic board. All of it stays on loopback."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from making import noise
from shell import CYBCI, cybci, events, free_port, metrics, recording_in, records, started
from streaming import outlet, stream

from cybci import load_run
from cybci.core.signal.counters import PacketCounter
from cybci.files.game_log import parse_line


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


def test_a_dropout_is_a_gap_and_an_outlet_that_stays_away_ends_the_run(person, real_decoder):
    with (
        outlet(person("S001")[2], skip_at_s=5) as (source, playing),
        started(*CYBCI, "online", "--source", source, "--decoder", real_decoder(), "--reconnect", 1) as process,
    ):
        run = recording_in(".", frames=56)
        playing.kill()
        assert process.wait(60) == 1
    (dropout,) = (gap for gap in events(run, "gap") if gap["value"] == "dropout" and gap["lost_s"] > 1)
    assert dropout["lost_s"] == pytest.approx(1.5, abs=0.3)
    assert not [frame for frame in records(run, "frame") if 0 < frame["t"] - dropout["t"] < 1]
    assert records(run, "end")[0]["reason"] == "source-lost"
    cybci("replay", run, "--verify")


def test_bursts_stamped_on_arrival_give_every_frame_and_only_a_real_loss_is_a_gap(person, real_decoder):
    """Two bursts in a row lack 0.2 s each."""
    online = ("online", "--decoder", real_decoder(), "--seconds", 6.5, "--display", "none")
    with outlet(person("S001")[2], burst_s=0.48, skip_at_s=7.5, skip_s=0.4) as (source, _):
        result = cybci(*online, "--source", source)
    (run,) = result.paths
    assert "They come in bursts" in result.err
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


def test_brainflows_synthetic_board_is_recorded_as_simulated():
    (run,) = cybci("record", "--source", "brainflow:synthetic", "--seconds", 2).paths
    (row,) = cybci("info", run, "--format", "json").json
    assert (row["rate"], row["duration_s"], row["simulated"], row["channels"][:3]) == (250, 2, True, ["Fz", "C3", "Cz"])
    assert "Did you mean cyton?" in cybci("record", "--source", "brainflow:cytn", status=2).err


def test_a_missing_extra_says_how_to_install_it_where_cybci_lives(monkeypatch):
    monkeypatch.setitem(sys.modules, "brainflow.board_shim", None)
    record = ("record", "--source", "brainflow:synthetic")
    assert f"{sys.executable} -m pip install brainflow" in cybci(*record, status=1).err
    Path("pipx_metadata.json").touch()
    monkeypatch.setattr(sys, "prefix", ".")
    assert cybci(*record, status=1).err.endswith("Install it with: pipx inject cybci brainflow\n")


def assert_stored_whole(run, sent, step=1 / 32):
    """The run is a stretch of what was sent, to half a step."""
    stored = load_run(run).signals(load_run(run).header.channels)[: len(sent)]
    start = int(np.abs(sent - stored[:, :1]).sum(axis=0).argmin())
    expected = sent.take(range(start, start + stored.shape[1]), axis=1, mode="wrap")
    assert np.abs(stored - expected).max() <= step / 2 + 1e-6


def test_offsets_up_to_a_volt_are_stored_whole_and_a_standing_montage_leaves_labels_alone():
    import mne

    signals = noise(7, 1280) + np.array([-375e3, 1e6, -1e6, 0, 0, 0, 0])[:, None]
    labels = ["C3", "Cz", "C4", "A1", "M1", "EXG1", "ECG"]
    Path("cybci.toml").write_text('montage = "whi"')
    with stream(signals * 1e-6, labels=labels, units=["volts"] * 7) as (source, _):
        (run,) = cybci("record", "--source", source, "--seconds", 1.5).paths
    assert_stored_whole(run, signals)
    recording = load_run(run)
    assert (list(recording.header.channels), recording.header.eeg_channels) == (labels, ("C3", "Cz", "C4"))
    in_mne = mne.io.read_raw_bdf(run, verbose="error").get_data()[:, : len(recording.samples)] * 1e6
    np.testing.assert_allclose(in_mne, recording.signals(labels), atol=1e-4)


def test_a_unicorns_battery_and_counter_are_no_electrodes():
    others = np.vstack((np.zeros((6, 1280)), np.full(1280, 80), 10**6 + np.arange(1280), np.ones(1280)))
    with stream(np.vstack((noise(8, 1280) + 210e3, others)), kind="Data") as (source, _):
        rows = cybci("record", "--source", source, "--check", "--seconds", 1.5, "--format", "json").json
    assert [row["channel"] for row in rows] == ["Fz", "C3", "Cz", "C4", "Pz", "PO7", "Oz", "PO8"]


def test_an_emotivs_own_channels_are_no_electrodes_and_a_type_beats_a_name():
    labels = ["Timestamp", "Counter", "Interpolate", "AF3", "F7", "A1", "X", "HardwareMarker", "Markers"]
    types = ["", "", "", "EEG", "EEG", "EEG", "ACC", "", ""]
    own = np.vstack((1.7e9 + np.arange(1280) / 128, np.arange(1280) % 128, np.zeros(1280)))
    signals = np.vstack((own, noise(3, 1280) + 4200, np.zeros((3, 1280))))
    with stream(signals, labels=labels, types=types) as (source, _):
        result = cybci("record", "--source", source, "--seconds", 1.5)
    assert "signal    ok       3 channels" in result.err
    assert "clipped" not in result.err
    assert load_run(result.paths[0]).header.eeg_channels == ("AF3", "F7", "A1")
    assert not events(result.paths[0], "bad_channel") + events(result.paths[0], "gap")


def test_of_two_streams_in_sight_neither_is_taken():
    """In an LSL session of their own, so that the other tests' streams are out of sight."""
    settings = Path(os.environ["LSLAPICFG"]).read_text().replace("cybci-loopback", f"two-{os.getpid()}")
    Path("lsl.cfg").write_text(settings)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("LSLAPICFG", str(Path("lsl.cfg").resolve()))
        with stream(noise(3, 256), name="ours"), stream(noise(3, 256), name="theirs"):
            done = subprocess.run([*CYBCI, "record", "--source", "lsl"], capture_output=True, text=True, check=False)
    assert done.returncode == 1
    assert all(word in done.stderr for word in ("Several LSL streams", "ours", "theirs"))


def played_back(board, signals, counts, *options, stamps=None):
    """Records BrainFlow's playback of a file in this board's layout."""
    from brainflow.board_shim import BoardShim

    layout = BoardShim.get_board_descr(board)
    table = np.zeros((layout["num_rows"], len(counts)))
    table[layout["eeg_channels"]] = signals
    table[layout["package_num_channel"]] = counts
    table[layout["timestamp_channel"]] = 1.7e9 + (
        np.arange(len(counts)) / layout["sampling_rate"] if stamps is None else stamps
    )
    np.savetxt("board.tsv", table.T, delimiter="\t", fmt="%.12f")
    return cybci("record", "--source", f"brainflow:playback-file,file=board.tsv,master_board={board}", *options)


def test_brainflow_heeds_the_unit_and_its_packet_counter():
    signals = noise(8, 2500)
    counts = (np.arange(2500) + 5 * (np.arange(2500) >= 900)) % 256
    (run,) = played_back(0, signals / 1000, counts, "--unit", "mV", "--seconds", 2.5).paths
    assert_stored_whole(run, signals)
    assert [gap["lost_s"] for gap in events(run, "gap") if gap["value"] == "dropout"] == [5 / 250]


GANGLION = np.tile([0, *np.repeat(np.arange(101, 201), 2)], 10)
"""Each of its packets but number 0 holds two samples."""


def test_a_ganglions_step_from_0_to_101_is_no_loss_and_a_missing_packet_is_one():
    counts = np.delete(GANGLION, [851, 852])
    (run,) = played_back(1, noise(4, len(counts)), counts, "--seconds", 3).paths
    assert [gap["lost_s"] for gap in events(run, "gap") if gap["value"] == "dropout"] == [2 / 200]


def test_a_cytons_bursts_are_no_gap():
    places = np.arange(2500)
    stamps = places // 120 * 0.48 + places % 120 * 0.0001
    (run,) = played_back(0, noise(8, 2500), places % 256, "--seconds", 2.5, stamps=stamps).paths
    assert not events(run, "gap")


def test_an_ant_neuro_board_gives_volts_and_clipping_is_journalled():
    signals = noise(8, 5120)
    signals[2, 1500:1700] += 400e3
    result = played_back(26, signals * 1e-6, np.arange(5120), "--seconds", 2)
    assert load_run(result.paths[0]).signals(["ch1"]).std() == pytest.approx(10, rel=0.1)
    assert [event["value"] for event in events(result.paths[0], "clipped")] == ["ch3"]
    assert "ch3 went over 262 mV" in result.err


@pytest.mark.parametrize(
    ("counts", "lost"),
    [
        (np.arange(600) % 256, {}),
        (np.arange(0, 1200, 2) % 256, {}),
        (np.repeat(np.arange(300) % 100 + 101, 2), {}),
        (np.delete(np.arange(0, 1200, 2) % 256, [50, 51]), {50: 2}),
        (np.delete(np.arange(900) % 256, [767, 768, 769]), {767: 3}),
        (GANGLION, {}),
        (np.delete(GANGLION, [402, 604, 605]), {402: 1, 603: 1}),
        (np.delete(np.arange(600) % 256, range(257, 357)), {257: 100}),
        (np.random.default_rng(0).normal(size=600), {}),
    ],
)
def test_a_packet_counters_step_and_wrap_are_learnt(counts, lost):
    counter = PacketCounter()
    blocks = ((start, counter.losses(counts[start : start + 7])) for start in range(0, len(counts), 7))
    assert {start + index: count for start, found in blocks for index, count in found.items()} == lost


def test_a_brainflow_board_that_falls_silent_is_opened_again(monkeypatch):
    monkeypatch.setattr("cybci.live.loop.SILENCE_S", 1)
    (run,) = played_back(0, noise(8, 700), np.arange(700) % 256, "--seconds", 1.5).paths
    assert "reconnected" in [gap["value"] for gap in events(run, "gap")]
    assert load_run(run).duration_s == 1.5
