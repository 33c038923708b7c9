"""These tests cover the UDP link to BrainDriver and BrainRunners, their reports, and the practice game."""

import signal
import struct
from functools import partial
from pathlib import Path

import pytest
from shell import (
    CHATTY,
    CYBCI,
    SIM,
    cybci,
    events,
    free_port,
    metrics,
    received,
    recording_in,
    records,
    started,
    udp_listener,
    wait_until,
)
from side_by_side import side_by_side, started_in

from cybci.core.games import GAMES
from cybci.core.games.game import Player
from cybci.core.games.track.reports import RaceTracker
from cybci.core.games.track.rules import PlayerStatus
from cybci.core.recording import Event, Frame
from cybci.live.links.udp import UdpLink

BYTES = {"braindriver": {"left": 1, "headlight": 2, "right": 3}, "brainrunners": {"spin": 1, "jump": 2, "slide": 3}}


@pytest.mark.parametrize(("rules", "player"), [("braindriver", 1), ("braindriver", 4), ("brainrunners", 2)])
def test_the_bytes_received_are_the_journals_actions(decoder, rules, player):
    with udp_listener() as game:
        url = f"udp://127.0.0.1:{game.getsockname()[1]}"
        link = ("--game", url, "--status-port", 0, "--rules", rules, "--player", player)
        (run,) = cybci("race", *SIM, "--decoder", decoder, *link, *CHATTY, "--seconds", 120, "--seed", 1).paths
        actions = [frame["action"] for frame in records(run, "frame") if frame["action"]]
        assert set(actions) == set(BYTES[rules])
        assert received(game) == [bytes([10 * player + BYTES[rules][action]]) for action in actions]
    assert not any(frame["label"] for frame in records(run, "frame"))


def test_a_game_that_is_down_is_named_and_never_stops_the_recording(decoder):
    race = ("race", *SIM, "--decoder", decoder, "--game", f"udp://127.0.0.1:{free_port()}", "--status-port", 0)
    assert "Nothing listens" in cybci(*race, "--check", status=1).err
    result = cybci(*race, "--seconds", 30, "--seed", 1)
    assert "Nothing listens" in result.err
    assert (records(result.paths[0], "end")[0]["t"], events(result.paths[0], "game_link")[0]["value"]) == (30, "down")


class Harness:
    """Holds a link for player 2, and lets the test take the game's place."""

    def __init__(self, rules="braindriver", log=None):
        self.port, self.status_port, self.t = free_port(), free_port(), 0.0
        self.link = UdpLink(
            GAMES[rules], f"udp://127.0.0.1:{self.port}", Player(2), status_port=self.status_port, log=log
        )
        self.after(0)

    def after(self, seconds, *packets):
        with udp_listener() as sender:
            for packet in packets:
                sender.sendto(packet, ("127.0.0.1", self.status_port))
        self.t += seconds
        return [(event.name, event.value) for event in self.link.poll(self.t)]

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.link.close()


def sending(action):
    return Frame(1.0, None, [0.5, 0.5], False, False, [0.5, 0.5], "hands", action)


def status(time_s, distance_m, expected):
    return struct.pack("<f" + "fi" * 4, time_s, 0, 11, distance_m, 20 + expected, 0, 0, 0, 0)


def test_the_first_command_after_a_game_comes_back_arrives():
    with Harness() as harness:
        harness.link.send(sending("left"))
        with udp_listener(harness.port) as game:
            harness.link.send(sending("right"))
            assert received(game) == [bytes([23])]


def test_status_packets_give_sections_through_silence_and_a_restart():
    with Harness() as harness:
        assert harness.after(1, b"", b"junk", status(float("nan"), 1, 1), status(0.1, 0.3, 0)) == [("race_start", None)]
        assert harness.after(0.4, status(3, 10, 3)) == [("section", "right")]
        assert harness.after(1) == [("section_end", None)]
        assert harness.after(1, status(0.1, 0.3, 0)) == [("race_finish", "abandoned"), ("race_start", None)]
        assert harness.after(0.4, status(3, 10, 2), status(12, 41, 0)) == [
            ("section", "headlight"),
            ("section_end", None),
        ]
        assert harness.after(3, status(15, 52, 0)) == [("section", "idle")]
        assert harness.after(0.4, status(170, 499.95, 0)) == [("race_finish", "finished")]


def test_brainrunners_triggers_give_pads_once_each():
    with Harness("brainrunners") as harness:
        assert harness.after(1, struct.pack("<i", 20)) == [("race_start", None)]
        assert harness.after(5, *[struct.pack("<i", 22)] * 3, bytes([13])) == [("section", "jump")]
        assert harness.after(2, bytes([22])) == [("section", "jump")]
        assert harness.after(2, bytes([20])) == [("section", "idle")]


def test_a_live_log_is_followed_across_torn_lines_and_new_files():
    Path("raceLog_1.txt").write_text("1.0:start race\n2.0:p2_finish 1.0\n")
    with Harness(log=Path()) as harness, Path("raceLog_1.txt").open("a", buffering=1) as log:
        print("8.0:start race\n11.0:p2_expectedInput left", end="", file=log, flush=True)
        assert harness.after(1) == [("race_start", None)]
        print("Winker", file=log)
        assert harness.after(1) == [("section", "left")]
        Path("raceLog_2.txt").write_text("3.0:start race\n9.0:p2_finish 6.0\n")
        assert harness.after(1) == [("race_finish", "abandoned"), ("race_start", None), ("race_finish", "finished")]


@pytest.mark.parametrize("rules", BYTES)
def test_the_practice_game_writes_a_log_in_which_better_bots_are_faster(rules):
    def bot(skill):
        options = ("--players", 0, "--bots", 1, "--bot-skill", skill, "--countdown", 0, "--speed", 1000, "--seed", 1)
        return cybci("game", "--port", free_port(), "--status-port", 0, "--rules", rules, *options).paths[0]

    good, poor = (metrics(bot(skill))[0] for skill in (1, 0.5))
    assert (good["command_accuracy"], good["idle_accuracy"]) == (1, 1)
    assert good["race_time_s"] < (poor["race_time_s"] or 240)


def test_the_practice_game_ignores_malformed_packets():
    port = free_port()
    with (
        started(
            *CYBCI, "game", "--port", port, "--status-port", 0, "--countdown", 0, "--players", 2, "--bots", 1
        ) as game,
        udp_listener() as sender,
    ):
        log = Path(game.stdout.readline().strip())
        assert "udp://127.0.0.1" in game.stderr.readline()
        wait_until(lambda: "start race" in log.read_text())
        for packet in (
            b"",
            b"\x0a",
            b"\x0e",
            b"\x33",
            b"\x1f",
            b"\x0b\x0b",
            b"x" * 5000,
            b"\x15",
            struct.pack("<i", 13),
        ):
            sender.sendto(packet, ("127.0.0.1", port))
        wait_until(lambda: "p1_input right" in log.read_text())
    assert [
        line.partition(":")[2]
        for line in log.read_text().splitlines()
        if line.endswith(("Winker", "headlight")) and "_input" in line and "p3" not in line
    ] == ["p2_input leftWinker", "p1_input rightWinker"]


@pytest.mark.parametrize("clock_s", [0, 8.3, 1000])
def test_race_time_is_a_difference_of_the_games_clock(clock_s):
    tracker = RaceTracker(GAMES["braindriver"], 1)
    for time_s, distance_m in ((0, 0), (0.02, 0.07), (100, 300), (172, 500)):
        tracker.status(PlayerStatus(clock_s + time_s, distance_m, None))
    assert tracker.take()[-1].details["race_time_s"] == pytest.approx(172)


def test_a_race_that_is_found_under_way_on_an_unknown_clock_gets_no_time():
    tracker = RaceTracker(GAMES["braindriver"], 1)
    for time_s, distance_m in ((1100, 300), (1172, 500)):
        tracker.status(PlayerStatus(time_s, distance_m, None))
    assert tracker.take()[-1] == Event(0, "race_finish", "finished")


def has_raced(run, seconds):
    """Returns whether a section has been crossed, and the race has lasted so long."""
    borders = events(run, "section") + events(run, "section_end")
    return len(borders) >= 2 and records(run, "frame")[-1]["t"] >= events(run, "race_start")[0]["t"] + seconds


def race_beside_bots(folder, decoder, player, feed):
    """Races as this player in a game in which only player 1 is not a bot. Returns the run and its messages."""
    port, reports = free_port(), free_port()
    race = ("race", "--source", "sim", "--decoder", decoder, *CHATTY, "--game", f"udp://127.0.0.1:{port}", "--seed", 1)
    follow = ("--status-port", reports) if feed == "packets" else ("--game-log", "log")
    game = ("game", "--port", port, "--status-port", reports, "--bots", 3, "--speed", 8, "--countdown", 0, "--seed", 1)
    with started_in(folder, *race, *follow, "--player", player) as racing:
        run = recording_in(folder)
        with started_in(folder, *game):
            wait_until(lambda: has_raced(run, 5.5), interval_s=0.25)
            racing.send_signal(signal.SIGINT)
            _, err = racing.communicate(timeout=60)
    return run, err


def whole_race_by_the_log(folder, decoder):
    """Follows a bot's whole race in the practice game's log. Returns the run and the log."""
    port = free_port()
    race = ("race", "--source", "sim", "--decoder", decoder, "--game", f"udp://127.0.0.1:{port}", "--game-log", "log")
    game = ("game", "--port", port, "--status-port", 0, "--countdown", 0, "--speed", 40)
    (folder / "log").mkdir()
    with started_in(folder, *race) as racing:
        run = recording_in(folder)
        with started_in(folder, *game, "--players", 0, "--bots", 1, "--bot-skill", 1) as playing:
            assert (playing.wait(60), racing.wait(60)) == (0, 0)
    return run, next((folder / "log").iterdir())


@pytest.fixture(scope="module")
def practice_races(decoder, tmp_path_factory):
    scenarios = {
        (player, feed): partial(race_beside_bots, decoder=decoder, player=player, feed=feed)
        for player in (1, 2)
        for feed in ("packets", "log")
    }
    return side_by_side(tmp_path_factory, scenarios | {"whole": partial(whole_race_by_the_log, decoder=decoder)})


def test_a_race_follows_the_practice_games_log(practice_races):
    run, log = practice_races["whole"].result()
    assert metrics(run)[0]["race_time_s"] == metrics(log)[0]["race_time_s"]
    assert len(events(run, "section")) == 12


@pytest.mark.parametrize("feed", ["packets", "log"])
@pytest.mark.parametrize("player", [1, 2])
def test_a_bots_race_is_not_taken_for_the_pilots(practice_races, player, feed):
    run, err = practice_races[player, feed].result()
    (row,) = metrics(run)
    assert row["sections"] >= 1
    assert ("our commands for player 2" in err) == (player == 2)
    assert (row.get("commands_shown") is False) == (player == 2)
    assert ("their race" in cybci("metrics", run).err) == (player == 2)
