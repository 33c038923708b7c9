"""The decoder's posteriors drive axes, which the cursor game follows."""

import json
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from paths import shared_path
from scipy.signal import lfilter
from shell import (
    CYBCI,
    SIM,
    cybci,
    events,
    free_port,
    metrics,
    records,
    replayed,
    started,
)

from cybci import decode, load_decoder, load_run
from cybci.core.control.steering import Steering
from cybci.core.decoders.control_settings import ControlSettings


def axes_of(result):
    return np.array([frame["axes"] for frame in result.frames])


def test_the_axis_is_the_smoothed_lead_beyond_the_dead_zone(person, real_decoder):
    decoder = real_decoder("S001", "riemann")
    result = cybci("replay", person("S001")[2], "--decoder", decoder)
    lead = [(1 - frame["idle"]) * (frame["p"][1] - frame["p"][0]) for frame in result.frames]
    smoothed = lfilter([0.1], [1, -0.9], lead)
    zone = json.loads(decoder.read_text())["control"]["dead_zone"]
    wanted = np.sign(smoothed) * np.clip(2 * (np.abs(smoothed) - zone) / (1 - zone), 0, 1)
    np.testing.assert_allclose(axes_of(result), np.column_stack([wanted, 0 * wanted]), atol=1e-4)
    for actions, turned in (("invert-x", [[-1, 0], [0, 0]]), ("hands=up,feet=down,invert-y", [[0, 1], [0, 0]])):
        changed = cybci("replay", person("S001")[2], "--decoder", decoder, "--actions", actions)
        np.testing.assert_array_equal(axes_of(changed), axes_of(result) @ turned)


@pytest.mark.evaluation
def test_real_peoples_axis_is_neutral_at_rest_and_points_the_right_way_in_held_out_trials(person, real_decoder):
    neutral, levels = [], []
    for name, test in product(("S001", "S002", "S004", "S007"), range(3)):
        decoder = real_decoder(name, "riemann", test)
        neutral.append(metrics(shared_path(f"data/eegmmidb/{name}R01.edf"), "--decoder", decoder)[0]["neutral"])
        frames = decode(load_run(person(name)[test]), load_decoder(decoder))
        levels += [*-frames.axes[frames.label == "hands", 0], *frames.axes[frames.label == "feet", 0]]
    moving = np.array([level for level in levels if level])
    assert np.mean(neutral) >= 0.8
    assert len(moving) / len(levels) >= 0.55
    assert np.mean(moving > 0) >= 0.95


@given(st.lists(st.tuples(st.floats(0, 1), st.booleans(), st.sampled_from([None, 0, 1])), max_size=200))
def test_levels_stay_in_range_and_a_blocked_frame_is_neutral(steps):
    steering = Steering(ControlSettings(slots=(0, 1), switch_s=0.2, axis_smoothing=0.5), ("hands", "feet"))
    for share, blocked, fired in steps:
        axes, buttons, _ = steering.step([share, 1 - share], blocked, fired)
        assert all(-1 <= level <= 1 for level in axes) and not all(axes)
        assert not (blocked and (any(axes) or buttons))


@pytest.fixture(scope="module")
def cursor_run(decoder, tmp_path_factory):
    folder = tmp_path_factory.mktemp("cursor")
    return cybci("race", *SIM, "--decoder", decoder, "--game", "cursor", "--seed", 1, "--dir", folder).paths[0]


def test_a_skilled_pilot_reaches_the_targets_and_the_figures_follow_from_the_frames(cursor_run, decoder):
    (row,) = metrics(cursor_run)
    assert (row["targets"], row["cursor_axes"], row["race_time_s"]) == (16, 1, None)
    assert row["targets_reached"] >= 0.9 > 0.6 > row["no_control_targets_reached"]
    assert row["accuracy"] > 0.8
    frames = records(cursor_run, "frame")
    efficiencies = []
    for shown, ended in zip(events(cursor_run, "target"), events(cursor_run, "target_end"), strict=True):
        steps = np.array([frame["axes"][0] for frame in frames if shown["t"] <= frame["t"] < ended["t"]]) * 0.27 / 16
        efficiencies.append(max(0, abs(shown["x"]) - abs(shown["x"] - steps.sum())) / np.abs(steps).sum())
    assert row["path_efficiency"] == pytest.approx(np.mean(efficiencies), abs=0.01)
    assert "verified" in cybci("replay", cursor_run, "--verify").err
    assert replayed(cursor_run, decoder)["targets_reached"] == row["targets_reached"]
    assert replayed(cursor_run, decoder, "--dead-zone", 0.1)["targets_reached"] is None


@pytest.mark.usefixtures("report_without_maps")
def test_a_cursor_game_is_in_the_report_and_its_labels_survive_an_export(cursor_run, decoder):
    assert "The cursor game" in cybci("report", cursor_run.parents[1], "-o", "r.html").paths[0].read_text()
    (exported,) = cybci("export", cursor_run, "--to", "edf", "-o", "out").paths
    again = replayed(cybci("import", exported, "--dir", "again").paths[0], decoder)
    assert again["accuracy"] == pytest.approx(metrics(cursor_run)[0]["accuracy"], abs=0.02)
    assert again["race_time_s"] is None


@pytest.mark.evaluation
def test_four_tasks_steer_on_two_axes():
    pilot = ("--source", "sim:skill=0.9", "--fast", "--rate", 128, "--seed", 1)
    runs = cybci("calibrate", *pilot, "--classes", "left,right,hands,feet", "--trials", 6, "--runs", 2).paths
    (decoder,) = cybci("train", *runs, "-o", "d.json").paths
    (row,) = metrics(*cybci("race", *pilot, "--decoder", decoder, "--game", "cursor").paths)
    assert row["cursor_axes"] == 2
    assert row["targets_reached"] >= 0.75 > 0.4 > row["no_control_targets_reached"]


def test_the_practice_cursor_gives_a_race_over_udp_its_targets_and_labels(decoder):
    port = free_port()
    race = ("race", "--source", "sim", "--rate", 128, "--decoder", decoder, "--game", f"udp://127.0.0.1:{port}")
    with started(*CYBCI, "game", "--game", "cursor", "--port", port, "--countdown", 0, "--speed", 150) as game:
        log = Path(game.stdout.readline().strip())
        (run,) = cybci(*race, "--rules", "cursor", "--seconds", 30).paths
        assert game.wait(30) == 0
    (row,) = metrics(run)
    assert (row["targets"], events(run, "game_finish")[0]["value"]) == (16, "finished")
    assert row["targets_reached"] == log.read_text().count("target_end reached") / 16
    assert {("left", "hands"), ("right", "feet")} <= {
        (section["value"], section["task"]) for section in events(run, "section")
    }
