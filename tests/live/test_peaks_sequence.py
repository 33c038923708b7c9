"""These tests carry a pilot through the sequence of Cortical Peaks, against a stand-in in another process."""

import subprocess
from functools import partial

import pytest
from answering_games import EAGER, contents, link, stand_in
from shell import cybci, free_port, records, wait_until
from side_by_side import finished_in, side_by_side, started_in
from streaming import in_terminal

GAMES = [("peaks", "jumps-only"), ("peaks", "runner"), ("peaks-ski", "ski-static"), ("peaks-ski", "ski-moving")]


def race(decoder, port):
    return "race", "--source", "sim", "--rate", 128, "--decoder", decoder, *EAGER, *link("peaks-sequence", port)


def runs_in(folder):
    return sorted(folder.glob("*/[0-9]*.bdf"))


def wait_for_frames(folder, count):
    """Waits until the run with this number, from 1, has a few frames."""
    wait_until(lambda: len(journals := sorted(folder.glob("*/[0-9]*.jsonl"))) == count and journals[-1].stat().st_size)
    wait_until(lambda: len(records(runs_in(folder)[-1], "frame")) > 8)


def by_script(folder, decoder):
    port = free_port()
    options = ("--occasion", "competition", "--ski-actions", "hands=right,feet=up")
    with (
        stand_in("peaks-sequence", port) as packets,
        started_in(folder, *race(decoder, port), *options, stdin=subprocess.PIPE) as racing,
    ):
        for count, line in enumerate(("2", "three\n3", "4", "end"), 1):
            wait_for_frames(folder, count)
            print(line, file=racing.stdin, flush=True)
        assert racing.wait(timeout=60) == 0
        assert "'three'" in racing.stderr.read()
    return runs_in(folder), packets


def by_keys(folder, decoder):
    port = free_port()
    with stand_in("peaks-sequence", port) as packets, in_terminal(*race(decoder, port), "--dir", folder) as terminal:
        for count in (1, 2, 3):
            wait_for_frames(folder, count)
            terminal.type(str(count + 1))
        wait_for_frames(folder, 4)
        wait_until(lambda: "ski-moving) is on" in terminal.text)
    return runs_in(folder), packets


def by_the_clock(folder, decoder):
    port = free_port()
    with stand_in("peaks-sequence", port) as packets:
        return finished_in(folder, *race(decoder, port), "--seconds", 1.5).paths, packets


SCENARIOS = (by_script, by_keys, by_the_clock)


@pytest.fixture(scope="module")
def played(decoder, tmp_path_factory):
    return side_by_side(tmp_path_factory, {play: partial(play, decoder=decoder) for play in SCENARIOS})


@pytest.mark.parametrize("scenario", SCENARIOS)
def test_each_game_is_a_run_that_verifies_and_all_share_one_connection(played, scenario):
    runs, packets = played[scenario].result()
    headers = [records(run, "run")[0] for run in runs]
    assert [(header["game"], header["sequence_game"]) for header in headers] == GAMES
    first_ping = next(index for index, packet in enumerate(packets) if packet[:2] == b"\x03\0")
    assert not any(packet[:2] == b"\x01\0" for packet in packets[first_ping:]), "the pilot registered again"
    assert contents(packets, 4), "no ping was answered"
    assert contents(packets, 5).count(b"CONTINUE") > 3
    assert cybci("replay", *runs, "--verify").err.count("verified") == 4
