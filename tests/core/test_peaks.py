"""cybci plays the runner and Pong of Cortical Peaks against stand-ins for both versions, on the sample clock."""

import json
import random
from itertools import product

import numpy as np
import pytest
from answering_games import EAGER
from cable import Cable, frame
from hypothesis import given
from hypothesis import strategies as st
from peaks_races import SKILLED, raced
from peaks_stand_in import VERSIONS, Peaks, Pong, Runner, Sequence, Ski
from shell import cybci, events, journal_metrics, metrics, records, replayed

from cybci.core.games import GAMES
from cybci.core.games.game import Played, Player
from cybci.core.games.peaks.sequence import SEQUENCE, PeaksSequence

both_versions = pytest.mark.parametrize("version", VERSIONS)


@both_versions
def test_a_skilled_pilot_returns_more_balls_than_no_control(monkeypatch, decoder, version):
    game = Pong(version=version)
    race = raced(monkeypatch, "peaks-pong", game, *SKILLED, "--decoder", decoder, "--dead-zone", 0.5, "--seconds", 100)
    (run,) = race.paths
    (row,) = metrics(stdin=run.with_suffix(".jsonl").read_bytes())
    assert [row["points_won"], row["points_lost"]] == game.points
    assert (row["balls"], row["balls"] * row["balls_returned"]) == (game.returned + game.points[1], game.returned)
    assert row["balls_returned"] > max(row["no_control_balls_returned"], row["silent_balls_returned"])
    assert row["accuracy"] > row["chance"]
    assert {("up", "hands"), ("down", "feet")} <= {(event["value"], event["task"]) for event in events(run, "section")}
    assert "verified" in cybci("replay", run, "--verify").err
    assert replayed(run, decoder, "--dead-zone", 0.1)["balls_returned"] is None


@pytest.mark.evaluation
@pytest.mark.timeout(900)
@both_versions
def test_over_ten_games_a_skilled_pilot_returns_more_balls_than_one_with_no_skill(monkeypatch, version):
    runs = cybci("calibrate", *SKILLED, "--runs", 2, "--trials", 10, "--seed", 1).paths
    (decoder,) = cybci("train", *runs, "--preset", "riemann", "-o", "d.json").paths
    shares = []
    for skill in (0.9, 0):
        games = [Pong(seed, side=seed % 2, version=version) for seed in range(10)]
        for seed, game in enumerate(games):
            pilot = ("--source", f"sim:skill={skill}", "--fast", "--rate", 128, "--seed", seed)
            raced(monkeypatch, "peaks-pong", game, *pilot, "--decoder", decoder, "--seconds", 120, "--dir", seed)
        returned, missed = sum(game.returned for game in games), sum(game.points[1 - game.side] for game in games)
        print(f"{version}: with a skill of {skill}, {returned} of {returned + missed} balls were returned.")
        shares.append(returned / (returned + missed))
    assert shares[0] > shares[1] + 0.3
    assert "The peaks-pong game" in cybci("report", "0", "-o", "r.html").paths[0].read_text()


def scripted(rules, game, action_at, seconds):
    """Returns the figures of a game in which `action_at(t)` gives each frame's action."""
    cable = Cable(rules, Peaks(b"token-01", game))
    seen, actions = [], []
    for t in np.arange(1, 16 * seconds) / 16:
        seen += cable.poll(t)
        cable.send(frame(t, action=(action := action_at(t, cable.view.section))))
        actions += [(t, action)] if action else []
    return GAMES[rules].figures(Played(seen, actions, (), seconds, True))


@both_versions
def test_silence_scores_what_metrics_says_that_it_would(version):
    runner = scripted("peaks", Runner(version=version), lambda *_: None, 25)
    assert runner["score"] == runner["silent_score"] == runner["no_control_score"] == 18
    pong = scripted("peaks-pong", game := Pong(), lambda *_: None, 200)
    assert pong["balls_returned"] == pong["silent_balls_returned"] == pong["no_control_balls_returned"]
    assert (pong["points_lost"], pong["balls"]) == (5, 5 + game.returned)


@pytest.mark.parametrize("side", [0, 1])
@both_versions
def test_the_way_that_pong_asks_for_meets_every_ball(side, version):
    cable = Cable("peaks-pong", Peaks(b"token-01", game := Pong(side=side, version=version)))
    seen = []
    for t in np.arange(1, 16 * 200) / 16:
        seen += cable.poll(t)
        cable.send(frame(t)._replace(axes=(0, {"up": 1, "down": -1}.get(cable.view.section, 0))))
    assert [event.value for event in seen if event.name == "ball"] == ["returned"] * game.returned
    assert game.returned > 10


@pytest.mark.parametrize(("version", "duck_s"), [("june", 2.5), ("later", 3.0)])
def test_the_runners_figures_follow_from_a_timed_script(version, duck_s):
    kinds = random.Random(0)
    delays = [duck_s if kinds.randrange(2) else 2.5 for _ in range(35)] + np.random.default_rng(1).integers(
        0, 3, 35
    ) / 8
    times = set(5 * np.arange(1, 36) + delays)
    row = scripted("peaks", Runner(version=version), lambda t, asked: asked if t in times else None, 185)
    assert (row["score"], row["obstacles"]) == (270, 35)
    assert 18 < row["no_control_score"] < 40
    assert row["time_to_command_s"] == pytest.approx(delays.mean(), abs=0.1)
    assert row["command_spread_s"] == pytest.approx(delays.std(ddof=1), abs=0.01)


@both_versions
def test_the_runners_state_gives_labels_and_changes_no_command(monkeypatch, calibration, decoder, version):
    race = ("--source", f"file:{calibration[0]}", "--fast", "--decoder", decoder, "--seconds", 40)
    (watched,) = raced(monkeypatch, "peaks", game := Runner(version=version), *race).paths
    (blind,) = raced(monkeypatch, "peaks", Runner(version=version), *race, may_spectate=False).paths
    sent = [
        [(line["t"], line["action"]) for line in records(run, "frame") if line["action"]] for run in (watched, blind)
    ]
    assert sent[0] == sent[1] != []
    assert metrics(watched)[0]["score"] == game.score and "score" not in metrics(blind)[0]
    assert {line["label"] for line in records(watched, "frame")} == {None, "hands", "feet"}
    assert events(watched, "score")[0]["lives"] == 3
    assert "verified" in cybci("replay", watched, "--verify").err


def test_pongs_pairs_neither_queue_up_nor_keep_missing_the_tick_that_counts():
    for version, start in product(VERSIONS, np.arange(16, 32) / 16):
        cable = Cable("peaks-pong", Peaks(b"token-01", game := Pong(countdown_s=0, version=version)))
        pairs = 0
        for t in np.arange(1, 16 * 30) / 16:
            cable.poll(t)
            if t == start + 2:
                assert game.paddles[0] <= 450 - 6 * 30
            steered = frame(t)._replace(axes=(0, t >= start))
            pairs += len(cable.client.packets(steered)) / 2 * (10 <= t < 20)
            cable.send(steered)
        assert 100 < pairs < 150 and cable.server.longest_queue <= 4


def test_the_game_of_jumps_only_asks_for_no_duck_and_is_not_blamed_for_ignoring_one():
    asked = set()
    row = scripted("peaks", Runner(version="later", jumps_only=True), lambda _, now: asked.add(now) or "INPUT_B", 25)
    assert asked - {None} == {"idle", "INPUT_A"}
    assert (row["score"], row["no_control_score"]) == (18, 18)


def altered(game, change):
    """Returns the game with each of its states changed."""
    state = game.state
    game.state = lambda name: change(state(name))
    return game


@pytest.mark.parametrize(
    ("rules", "game", "change"),
    [
        ("peaks", Runner, lambda state: state[:42] + b"\0\0" + state[42:]),
        ("peaks", Runner, lambda state: state[:41] + bytes([226]) + state[42:]),
        ("peaks", Runner, lambda state: state + bytes(11)),
        ("peaks", Runner, lambda state: state[:40]),
        ("peaks", Runner, lambda state: state + b"\0" * (len(state) > 66)),
        ("peaks-pong", Pong, lambda state: state + b"\0"),
        ("peaks-pong", Pong, lambda state: state[:32] + b"\x7f" * 42),
        ("peaks-ski", Ski, lambda state: state[:-4]),
        ("peaks-ski", Ski, lambda state: state[:25] + b"\xff" * 4 + state[29:]),
    ],
)
def test_a_state_that_fits_no_version_gives_one_warning_and_no_figure(monkeypatch, decoder, rules, game, change):
    race = raced(monkeypatch, rules, altered(game(), change), *SKILLED, "--decoder", decoder, "--seconds", 8)
    assert race.err.count("warning: The game's state fits no version") == 1
    assert not {"score", "balls_returned"} & set(journal_metrics(*race.paths)[0])
    assert all(event["lives"] <= 3 for event in events(race.paths[0], "score") if rules == "peaks")


@pytest.mark.parametrize(("rules", "game"), [("peaks", Runner), ("peaks-pong", Pong), ("peaks-ski", Ski)])
def test_a_game_that_shows_none_of_our_commands_gives_the_pilot_no_figure(monkeypatch, decoder, rules, game):
    deaf = game()
    step = deaf.step
    deaf.step = lambda command: step(None)
    race = raced(monkeypatch, rules, deaf, *SKILLED, "--decoder", decoder, *EAGER, "--seconds", 30)
    (row,) = journal_metrics(*race.paths)
    assert "showed none of cybci's commands" in race.err and "%" not in race.err
    assert row["commands_shown"] is False and row.get("score") is None and row.get("balls_returned") is None


SOUND_STATES = [game.state(b"x") for game in (Runner(), Runner(version="later"), Pong(), Ski(), Ski(moving=True))]


@given(st.lists(st.tuples(st.sampled_from(SOUND_STATES), st.integers(0, 200), st.binary(max_size=8))))
def test_no_state_can_break_a_follower(changes):
    for rules, game_byte in (("peaks", 1), ("peaks-pong", 3), ("peaks-ski", 5), ("peaks-ski", 6)):
        for state, at, junk in changes:
            follower = GAMES[rules].follower(Player())
            seen = follower.follow(0, game_byte, state[:at] + junk + state[at + len(junk) :])
            json.dumps([dict(event.details) for event in seen], allow_nan=False)


@pytest.mark.parametrize("operator_s", [0, 3, 20])
def test_one_connection_lasts_the_sequence_whenever_the_operator_names_the_next_game(operator_s):
    sequence, server = PeaksSequence(), Sequence()
    cable = Cable(sequence, Peaks(b"token-01", server), may_spectate=False, inputs=("left", "right"))
    ended_at = None
    for t in np.arange(1, 16 * 800) / 16:
        cable.poll(t)
        cable.send(frame(t))
        if server.games[sequence.number - 1].is_over and sequence.number < len(SEQUENCE):
            ended_at = ended_at or t
            if t >= ended_at + operator_s:
                sequence.announce(sequence.number + 1)
                cable.client.begin_run()
                ended_at = None
    assert all(game.is_over for game in server.games) and not server.is_aborted
    assert server.waits_s == pytest.approx([max(0, operator_s - 5.5)] * 3, abs=0.7)
    assert server.games[-1].score == 250
