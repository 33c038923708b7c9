"""These tests record BrainFlow's synthetic board, and its playback of files in the layouts of real boards."""

import re
import sys
import warnings
from pathlib import Path

import numpy as np
import pytest
from making import noise
from shell import cybci, events
from side_by_side import finished_in, side_by_side
from streaming import assert_stored_whole

from cybci import load_run
from cybci.core.signal.counters import PacketCounter

GANGLION = np.tile([0, *np.repeat(np.arange(101, 201), 2)], 10)
"""These are the packet numbers of a Ganglion's samples. Each packet but number 0 holds two samples."""
CYTON_SIGNALS = noise(8, 2500)


def played_back(folder, board, signals, counts, stamps=None):
    """Writes a file in this board's layout, and returns the command that records BrainFlow's playback of it."""
    from brainflow.board_shim import BoardShim

    layout = BoardShim.get_board_descr(board)
    if stamps is None:
        stamps = np.arange(len(counts)) / layout["sampling_rate"]
    table = np.zeros((layout["num_rows"], len(counts)))
    table[layout["eeg_channels"]] = signals
    table[layout["package_num_channel"]] = counts
    table[layout["timestamp_channel"]] = 1.7e9 + stamps
    np.savetxt(folder / "board.tsv", table.T, delimiter="\t", fmt="%.12f")
    return "record", "--source", f"brainflow:playback-file,file=board.tsv,master_board={board}"


def synthetic_board(folder):
    return finished_in(folder, "record", "--source", "brainflow:synthetic", "--seconds", 2)


def cyton_in_millivolts_that_loses_5_packets(folder):
    counts = (np.arange(2500) + 5 * (np.arange(2500) >= 900)) % 256
    return finished_in(folder, *played_back(folder, 0, CYTON_SIGNALS / 1000, counts), "--unit", "mV", "--seconds", 2.5)


def ganglion_that_loses_a_packet(folder):
    counts = np.delete(GANGLION, [851, 852])
    return finished_in(folder, *played_back(folder, 1, noise(4, len(counts)), counts), "--seconds", 3)


def cyton_in_bursts(folder):
    places = np.arange(2500)
    stamps = places // 120 * 0.48 + places % 120 * 0.0001
    return finished_in(folder, *played_back(folder, 0, CYTON_SIGNALS, places % 256, stamps), "--seconds", 2.5)


def ant_neuro_that_clips(folder):
    signals = noise(8, 5120)
    signals[2, 1500:1700] += 400e3
    return finished_in(folder, *played_back(folder, 26, signals * 1e-6, np.arange(5120)), "--seconds", 2)


@pytest.fixture(scope="module")
def library():
    """Loads BrainFlow's library, which on Python 3.11 goes through pkg_resources and so warns."""
    from brainflow.board_shim import BoardShim

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "pkg_resources is deprecated")
        BoardShim.disable_board_logger()


@pytest.fixture(scope="module")
def played(library, tmp_path_factory):
    boards = (
        synthetic_board,
        cyton_in_millivolts_that_loses_5_packets,
        ganglion_that_loses_a_packet,
        cyton_in_bursts,
        ant_neuro_that_clips,
    )
    return side_by_side(tmp_path_factory, {board.__name__: board for board in boards})


def test_brainflows_synthetic_board_is_recorded_as_simulated(played):
    (run,) = played["synthetic_board"].result().paths
    (row,) = cybci("info", run, "--format", "json").json
    assert (row["rate"], row["duration_s"], row["simulated"], row["channels"][:3]) == (250, 2, True, ["Fz", "C3", "Cz"])
    assert "cyton?" in cybci("record", "--source", "brainflow:cytn", status=2).err


def test_brainflow_heeds_the_unit_and_its_packet_counter(played):
    (run,) = played["cyton_in_millivolts_that_loses_5_packets"].result().paths
    assert_stored_whole(run, CYTON_SIGNALS)
    assert [bridge["duration"] for bridge in events(run, "bridge")] == [5 / 250]


def test_a_ganglions_step_from_0_to_101_is_no_loss_and_a_missing_packet_is_one(played):
    (run,) = played["ganglion_that_loses_a_packet"].result().paths
    assert [bridge["duration"] for bridge in events(run, "bridge")] == [2 / 200]


def test_a_cytons_bursts_are_no_gap(played):
    (run,) = played["cyton_in_bursts"].result().paths
    assert not events(run, "gap")


def test_an_ant_neuro_board_gives_volts_and_clipping_is_journalled(played):
    result = played["ant_neuro_that_clips"].result()
    assert load_run(result.paths[0]).signals(["ch1"]).std() == pytest.approx(10, rel=0.1)
    assert [event["value"] for event in events(result.paths[0], "clipped")] == ["ch3"]
    assert re.search("ch3 .*262 mV", result.err)


def test_a_brainflow_board_that_falls_silent_is_opened_again(library, monkeypatch):
    monkeypatch.setattr("cybci.live.loop.SILENCE_S", 1)
    (run,) = cybci(*played_back(Path(), 0, noise(8, 700), np.arange(700) % 256), "--seconds", 1.5).paths
    assert "reconnected" in [gap["value"] for gap in events(run, "gap")]
    assert load_run(run).duration_s == 1.5


def test_a_missing_extra_says_how_to_install_it_where_cybci_lives(monkeypatch):
    monkeypatch.setitem(sys.modules, "brainflow.board_shim", None)
    record = ("record", "--source", "brainflow:synthetic")
    assert f"{sys.executable} -m pip install brainflow" in cybci(*record, status=1).err
    Path("pipx_metadata.json").touch()
    monkeypatch.setattr(sys, "prefix", ".")
    assert cybci(*record, status=1).err.endswith(" pipx inject cybci brainflow\n")


@pytest.mark.parametrize(
    ("counts", "lost"),
    [
        (np.arange(600) % 256, {}),
        (np.arange(0, 1200, 2) % 256, {}),
        (np.repeat(np.arange(300) % 100 + 101, 2), {}),
        (np.delete(np.arange(0, 1200, 2) % 256, [50, 51]), {50: 2}),
        (np.delete(np.arange(900) % 256, [767, 768, 769]), {767: 3}),
        (GANGLION, {}),
        (np.delete(GANGLION, [402, 604, 605]), {402: 2, 603: 2}),
        (np.where(np.arange(600) == 50, 98, np.arange(0, 1200, 2) % 256), {}),
        (np.delete(np.arange(600) % 256, range(257, 357)), {257: 100}),
        (np.random.default_rng(0).normal(size=600), {}),
    ],
)
def test_a_packet_counters_step_and_wrap_are_learnt(counts, lost):
    counter = PacketCounter()
    blocks = ((start, counter.lost_samples(counts[start : start + 7])) for start in range(0, len(counts), 7))
    assert {start + index: count for start, found in blocks for index, count in found.items()} == lost
