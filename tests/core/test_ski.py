"""cybci plays the Ski games of Cortical Peaks against a stand-in, on the sample clock."""

import random
from collections import Counter

import numpy as np
import pytest
from cable import Cable, frame
from peaks_races import SKILLED, raced
from peaks_stand_in import A, B, C, D, Peaks, Ski
from shell import MONTAGE, cybci, events, journal_metrics, records, replayed

from benchmarks.ski import course_rows, rest_splits, spliced_games
from cybci.core.games import GAMES
from cybci.core.games.game import Played
from cybci.core.games.peaks.ski_course import MOVING, STATIC, ski_score

TURNS = ("left", "right")
AXES = {"left": (-1, 0), "right": (1, 0), "up": (0, 1)}
both_courses = pytest.mark.parametrize("moving", [False, True])


def scripted(game, inputs, frame_at, seconds=302):
    """Returns the figures of a game in which `frame_at(t, asked)` gives each frame, or None for a gap."""
    cable = Cable("peaks-ski", Peaks(b"token-01", game), inputs=inputs)
    seen, frames = [], []
    for t in np.arange(1, 16 * seconds) / 16:
        seen += cable.poll(t)
        if decoded := frame_at(t, cable.view.section):
            cable.send(decoded)
            frames.append(decoded)
    return GAMES["peaks-ski"].figures(Played(seen, (), frames, seconds, True))


@both_courses
@pytest.mark.parametrize("inputs", [TURNS, (*TURNS, "up"), ("right", "up"), ("left",)])
def test_the_way_that_ski_asks_for_reaches_the_goal(inputs, moving):
    row = scripted(game := Ski(moving), inputs, lambda t, asked: frame(t)._replace(axes=AXES.get(asked, (0, 0))))
    assert game.arrived and row["goals_reached"] == 1
    assert (row["score"], row["collisions"]) == (pytest.approx(game.score, abs=0.1), game.collisions)
    assert row["score"] > max(row["silent_score"], row["no_control_score"])


@both_courses
@pytest.mark.parametrize("inputs", [TURNS, (*TURNS, "up")])
def test_silence_scores_what_metrics_says_that_it_would(inputs, moving):
    row = scripted(game := Ski(moving, countdown_s=1), inputs, lambda t, _: frame(t))
    assert row["silent_score"] == pytest.approx(game.score, abs=20) == row["no_control_score"]
    assert (game.score > 0) == (inputs == TURNS)


@pytest.mark.parametrize("frame_at", [lambda t, _: None, lambda t, _: frame(t)._replace(artifact=True)])
def test_a_gap_or_a_gate_stops_the_skier(frame_at):
    scripted(game := Ski(), TURNS, frame_at, seconds=5)
    assert set(game.taken) == {None}


@both_courses
def test_the_model_behind_the_baselines_agrees_with_the_stand_in(moving):
    agreements = []
    for seed in range(12):
        commands = random.Random(seed).choices([A, B, C, D], [2, 2, 12, 1], k=200)
        game = Ski(moving)
        for command in commands:
            for tick in range(15):
                game.step(None if tick else command)
        inputs = [None if number else command.decode() for command in commands for number in range(8)]
        agreements.append(abs(ski_score(MOVING if moving else STATIC, inputs) - game.score) < 1)
    assert sum(agreements) >= 9  # The two tick at different rates, which can change what a knockback swallows.


def test_a_skilled_pilot_with_two_tasks_beats_luck_and_the_state_changes_no_command(monkeypatch, decoder):
    race = raced(monkeypatch, "peaks-ski", game := Ski(), *SKILLED, "--decoder", decoder, "--seconds", 120)
    (run,), (row,) = race.paths, journal_metrics(*race.paths)
    assert row["score"] == pytest.approx(game.score, abs=5) and row["ski_course"] == "static"
    assert row["score"] > max(row["silent_score"], row["no_control_score"])
    assert f"the score was {row['score']:.0f}" in race.err
    assert {("left", "hands"), ("right", "feet")} <= {(line["value"], line["task"]) for line in events(run, "section")}
    assert "verified" in cybci("replay", run, "--verify").err
    assert replayed(run, decoder, "--dead-zone", 0.1)["score"] is None

    again = ("--source", f"file:{run}", "--fast", "--decoder", decoder, "--seconds", 30)
    raced(monkeypatch, "peaks-ski", watched := Ski(), *again)
    (blind_run,) = raced(monkeypatch, "peaks-ski", blind := Ski(), *again, may_spectate=False).paths
    assert watched.taken == blind.taken and {B, C} <= set(blind.taken)
    assert {line["label"] for line in records(blind_run, "frame")} == {None}


def test_a_third_task_goes_forward(monkeypatch):
    runs = cybci(
        "calibrate", *SKILLED, "--classes", "left,right,feet", "--trials", 6, "--seed", 1, "--montage", MONTAGE
    ).paths
    (decoder,) = cybci("train", *runs, "--preset", "riemann", "-o", "d.json").paths
    (run,) = raced(
        monkeypatch, "peaks-ski", game := Ski(), *SKILLED, "--decoder", decoder, "--dead-zone", 0.4, "--seconds", 40
    ).paths
    assert ("up", "feet") in {(line["value"], line["task"]) for line in events(run, "section")}
    assert Counter(game.taken)[C] > 40 and journal_metrics(run)[0]["silent_score"] == 0
    assert "verified" in cybci("replay", run, "--verify").err


@pytest.mark.evaluation
@pytest.mark.timeout(900)
def test_spliced_real_people_score_more_than_silence_and_than_their_commands_shuffled(person):
    person("S001")  # This skips the test if the recordings are missing.
    games = [game for split in rest_splits() for game in spliced_games(split)]
    for row in course_rows(games):
        print(row)
        assert row["score"] > max(row["silent_score"], row["shuffled_score"], row["no_control_score"])
