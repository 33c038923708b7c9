"""These tests play Cybathlon 2024 and Cortical Peaks against stand-ins in other processes."""

import signal
import time
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import pytest
from answering_games import EAGER, NEUTRAL, contents, link, stand_in
from shell import CYBCI, SIM, cybci, events, free_port, metrics, recording_in, records, started, wait_until
from side_by_side import finished_in, side_by_side, started_in
from streaming import in_terminal, outlet


def on_the_wire(rules, frames):
    if rules == "peaks":
        return [frame["action"].encode() + b"\0" for frame in frames if frame["action"]]
    masks = [sum({"a": 1, "b": 2}[name] for name in frame.get("buttons", ())) for frame in frames]
    levels = [[int((level + 1) * 127.5 + 0.5) for level in frame["axes"]] for frame in frames]
    return [bytes([mask, 0, x, y]) for mask, (x, y) in zip(masks, levels, strict=True)]


CONTROL_PACKET = {"peaks": 5, "cybathlon2024": 4}
"""For each game, this is the first byte of the packets that carry the pilot's input."""


def race_through_a_restart(folder, rules, eeg, decoder):
    """Returns the run, its messages, and the packets that the game got before and after its restart."""
    port, kind = free_port(), CONTROL_PACKET[rules]
    race = ("race", "--source", f"file:{eeg}", "--decoder", decoder, *EAGER)
    with ExitStack() as game, ExitStack() as running:
        before = game.enter_context(stand_in(rules, port))
        racing = running.enter_context(started_in(folder, *race, *link(rules, port), "--name", "Zoë"))
        wait_until(lambda: len(contents(before, kind)) > (1 if rules == "peaks" else 20))
        run = recording_in(folder)
        game.close()
        with stand_in(rules, port, "token-02") as after:
            wait_until(lambda: len(contents(after, kind, b"token-02")) > (1 if rules == "peaks" else 20))
            racing.send_signal(signal.SIGINT)
            err = racing.communicate(timeout=30)[1]
            if rules != "peaks":
                wait_until(lambda: after[-1] == b"\x03\x00token-02")
    return run, err, before, after


@pytest.fixture(scope="module")
def restarts(person, real_decoder, tmp_path_factory):
    race = partial(race_through_a_restart, eeg=person("S001")[2], decoder=real_decoder("S001", "riemann"))
    return side_by_side(tmp_path_factory, {rules: partial(race, rules=rules) for rules in CONTROL_PACKET})


@pytest.mark.parametrize(("rules", "kind"), CONTROL_PACKET.items())
def test_real_eeg_drives_a_game_byte_for_byte_and_through_its_restart(restarts, rules, kind):
    run, err, before, after = restarts[rules].result()
    sent = on_the_wire(rules, records(run, "frame"))
    first, last = contents(before, kind), contents(after, kind, b"token-02")
    if rules == "peaks":
        assert before[0] == b"\x01\x00Zo\xc3\xab" + bytes(12)
    else:  # Neutral greets the game, and ends the run and the connection.
        assert (first.pop(0), last.pop(0), last.pop(), last.pop()) == (NEUTRAL,) * 4
        assert [event["value"] for event in events(run, "task_start")] == ["wheelchair"]
    assert (first, last) == (sent[: len(first)], sent[-len(last) :])
    assert contents(before, kind - 1 if rules == "peaks" else 6), "no ping was answered"
    assert [event["value"] for event in events(run, "game_link")] == ["down", "up"]
    assert "accepted us" not in err and "down 1 time" in err
    assert "verified" in cybci("replay", run, "--verify").err


def test_two_tasks_reach_both_axes_and_both_buttons(decoder):
    port = free_port()
    with stand_in("cybathlon2024", port) as packets:
        options = ("--switch", 0.5, "--chi", 4, "--dead-zone", 0.6, "--seconds", 14, "--seed", 2)
        (run,) = cybci("race", *SIM, "--decoder", decoder, *link("cybathlon2024", port), *options).paths
        wait_until(lambda: packets[-1][0] == 3)
    frames = records(run, "frame")
    assert contents(packets, 4)[1 : len(frames) + 1] == on_the_wire("cybathlon2024", frames)
    used = {(frame["mode"], index) for frame in frames for index, level in enumerate(frame["axes"]) if level}
    assert used <= {(0, 0), (1, 1)}
    assert {frame["mode"] for frame in frames if frame["action"]} == {2}
    assert 0 < metrics(run)[0]["neutral"] < 1


def is_steering(packets):
    return contents(packets, 4)[-1:] not in ([], [NEUTRAL])


def stall_pause_and_kill(folder, eeg, decoder):
    """Waits for neutral after each interruption of a race. Returns the game's packets and the terminal's text."""
    port = free_port()
    race = ("race", "--decoder", decoder, *link("cybathlon2024", port), "--dead-zone", 0, "--gate", "none")
    with (
        stand_in("cybathlon2024", port) as packets,
        outlet(eeg) as (source, amplifier),
        in_terminal(*race, "--source", source, "--dir", folder) as terminal,
    ):
        wait_until(lambda: is_steering(packets))
        amplifier.send_signal(signal.SIGSTOP)
        wait_until(lambda: not is_steering(packets))
        pings = len(contents(packets, 5))
        wait_until(lambda: len(contents(packets, 5)) >= pings + 2)
        assert not is_steering(packets)
        amplifier.send_signal(signal.SIGCONT)
        wait_until(lambda: is_steering(packets))
        terminal.type(" ")
        wait_until(lambda: events(recording_in(folder), "pause") and not is_steering(packets))
        terminal.type(" ")
        wait_until(lambda: is_steering(packets))
        terminal.process.kill()
        wait_until(lambda: packets[-1] == b"\x03\x00token-01")
    return packets, terminal.text


def pong_commands(run):
    levels = [frame["axes"][1] for frame in records(run, "frame") if frame["t"] % 0.5]
    return [f"INPUT_{letter}\0".encode() for level in levels if level for letter in ("AC" if level > 0 else "BD")]


def pong(folder, decoder, occasion):
    """Returns a short run of Pong, and the packets that the game got."""
    port = free_port()
    race = ("race", "--source", "sim", "--rate", 128, "--decoder", decoder, "--dead-zone", 0, "--seed", 1)
    with stand_in("peaks-pong", port) as packets:
        (run,) = finished_in(folder, *race, *link("peaks-pong", port), "--occasion", occasion, "--seconds", 2.5).paths
        count = len(pong_commands(run))
        wait_until(lambda: len(contents(packets, 5)) >= count)
    return run, packets


def pong_under_the_runners_rules(folder, decoder):
    port = free_port()
    race = ("race", "--source", "sim", "--rate", 128, "--decoder", decoder, "--seconds", 1.5)
    with stand_in("peaks-pong", port):
        return finished_in(folder, *race, *link("peaks", port))


def checks_of_the_link(folder, decoder):
    """Checks the link to the right game, a wrong one and one that refuses. Returns the messages and any runs."""
    port = free_port()
    check = ("race", *SIM, "--decoder", decoder, "--check")
    with stand_in("peaks", port):
        right = finished_in(folder, *check, *link("peaks", port))
        wrong = finished_in(folder, *check, *link("cybathlon2024", port), status=1)
    with stand_in("cybathlon2024", port, "token-01", "refuse"):
        refusing = finished_in(folder, *check, *link("cybathlon2024", port), status=1)
    return right.err, wrong.err, refusing.err, list(folder.glob("*/*.bdf"))


@pytest.fixture(scope="module")
def played(calibration, decoder, tmp_path_factory):
    scenarios = {
        "interruptions": partial(stall_pause_and_kill, eeg=calibration[0]),
        "practice": partial(pong, occasion="practice"),
        "competition": partial(pong, occasion="competition"),
        "wrong rules": pong_under_the_runners_rules,
        "checks": checks_of_the_link,
    }
    return side_by_side(tmp_path_factory, {name: partial(play, decoder=decoder) for name, play in scenarios.items()})


def test_a_stall_a_pause_and_a_kill_all_end_in_neutral_while_heartbeats_go_on(played):
    packets, messages = played["interruptions"].result()
    assert contents(packets, 4)[-1] == NEUTRAL
    assert "accepted us" in messages


def test_pong_gets_both_versions_inputs_14_times_a_second_and_only_practice_spectates(played):
    names = set()
    for occasion in ("practice", "competition"):
        run, packets = played[occasion].result()
        assert contents(packets, 5) == pong_commands(run) != []
        assert contents(packets, 4), "no ping from the other port was answered"
        spectated = any(packet[:2] == b"\x01\x01" for packet in packets)
        assert spectated == bool(events(run, "score")) == bool(events(run, "section")) == (occasion == "practice")
        names.add(packets[0][2:])
    assert len(names) == 2


def test_the_other_kind_of_peaks_game_is_named(played):
    assert "--rules peaks-pong" in played["wrong rules"].result().err


def test_the_check_proves_the_link(played):
    right, wrong, refusing, runs = played["checks"].result()
    assert "accepted us" in right
    assert "answer as cybathlon2024" in wrong
    assert "refused" in refusing
    assert not runs


def test_a_lone_task_sends_a_to_peaks_unless_told_otherwise():
    runs = cybci(
        "calibrate", *SIM, "--classes", "right,rest", "--trials", 5, "--seed", 1, "--montage", "C3,Cz,C4"
    ).paths
    (decoder,) = cybci("train", *runs, "-o", "d.json").paths
    port = free_port()
    race = ("race", *SIM, "--decoder", decoder, *link("peaks", port), "--threshold", 0.55, "--seconds", 30, "--seed", 1)
    with stand_in("peaks", port):
        for more, action in (((), "INPUT_A"), (("--actions", "right=duck"), "INPUT_B")):
            (run,) = cybci(*race, *more).paths
            assert {frame["action"] for frame in records(run, "frame")} == {None, action}
            assert "verified" in cybci("replay", run, "--verify").err


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (("--rules", "peaks"), "not built in"),
        (("--rules", "peaks", "--game", "udp://127.0.0.1", "--name", "é" * 9), "16 bytes"),
        (("--rules", "peaks", "--game", "udp://127.0.0.1", "--paradigm", "sequence"), "three actions"),
        (
            ("--rules", "peaks", "--game", "udp://127.0.0.1", "--actions", "hands=headlight"),
            "named headlight",
        ),
        (("--rules", "peaks-pong", "--game", "udp://127.0.0.1", "--actions", "hands=left"), "sends up"),
        (("--rules", "peaks-ski", "--game", "udp://127.0.0.1", "--actions", "up,down"), "task that turns"),
        (("--rules", "peaks-ski", "--game", "udp://127.0.0.1", "--ski-actions", "right,up"), "only for"),
        (("--rules", "peaks-sequence"), "--rules peaks-sequence --game udp"),
        (("--rules", "peaks-sequence", "--game", "udp://127.0.0.1", "--ski-actions", "up,down"), "task that turns"),
        (("--actions", "hands=up"), "named up"),
        (("--game", "cursor", "--actions", "up,down"), "left and right"),
        (("--game", "cursor", "--actions", "hands=left/up,feet=right/down/b"), "every mode"),
        (("--game", "cursor", "--actions", "hands=lft"), "left?"),
    ],
)
def test_what_cannot_be_played_is_refused_before_anything_is_sent(decoder, options, cause):
    assert cause in cybci("race", *SIM, "--decoder", decoder, *options, status=2).err
    assert not list(Path().iterdir())


@pytest.mark.evaluation
def test_control_is_back_in_time_by_the_wall_clock(calibration, decoder):
    port = free_port()
    race = ("race", "--source", f"file:{calibration[0]}", "--decoder", decoder, "--dead-zone", 0, "--gate", "none")

    def seconds_until_steered(packets, token):
        began, before = time.monotonic(), len(packets)
        wait_until(lambda: set(contents(packets[before:], 4, token)) - {NEUTRAL})
        return time.monotonic() - began

    with ExitStack() as game, started(*CYBCI, *race, *link("cybathlon2024", port)):
        packets = game.enter_context(stand_in("cybathlon2024", port))
        wait_until(lambda: is_steering(packets))
        packets.process.send_signal(signal.SIGUSR1)
        time.sleep(4)
        packets.process.send_signal(signal.SIGUSR1)
        after_outage = seconds_until_steered(packets, b"token-01")
        wait_until(lambda: len(events(recording_in("."), "game_link")) == 2)
        game.close()
        with stand_in("cybathlon2024", port, "token-02") as packets:
            after_restart = seconds_until_steered(packets, b"token-02")
    print(f"Control was back {after_outage:.2f} s after the outage, and {after_restart:.2f} s after the restart.")
    assert after_outage < 1 and after_restart < 3
