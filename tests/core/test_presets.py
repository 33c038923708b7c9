"""Each preset trains, races and verifies, with its own gates, control settings and game."""

import json
from pathlib import Path

import numpy as np
import pytest
from making import altered, noise
from shell import (
    SEVEN_CHANNELS,
    SIM,
    cybci,
    events,
    held_out,
    journal_metrics,
    records,
    replayed,
    training_messages,
)

FULL = ("--montage", "tweakers,Fp1,Fp2,AFz,F3,F4,EMG1")
FIRST_ACTIONS = {"whi": "left", "tweakers": "spin", "mirage": "spin", "nitro": "left", "riemann": "left"}
"""The first action of each preset's game."""


@pytest.mark.parametrize("preset", FIRST_ACTIONS)
def test_each_preset_trains_on_real_eeg_replays_and_races_the_simulated_pilot(person, preset):
    *training, test = person("S007")
    messages = cybci("train", *training, "--preset", preset).err
    lacks = {
        "tweakers": ["eog3 gate is off"],
        "mirage": ["no rest baseline"],
        "nitro": ["emg gate is off", "no no-control class"],
    }
    assert all(phrase in messages for phrase in lacks.get(preset, ()))
    assert replayed(test, "decoder.json")["accuracy"] > 0.65
    (race,) = cybci(
        "race", "--source", "sim", "--fast", "--decoder", "decoder.json", "--seconds", 30, "--seed", 1
    ).paths
    cybci("replay", race, "--verify")
    cybci("replay", race, "--verify", "--block-size", 333)


@pytest.fixture(scope="module")
def session(once):
    """Gives a rest run and two calibration runs, with the channels of every gate."""

    def record(_):
        cybci("record", *SIM, *FULL, "--seed", 1)
        cybci("calibrate", *SIM, *FULL, "--seed", 1, "--runs", 2, "--trials", 10)

    return sorted(once("every-gate", record).glob("*/*.bdf"), key=lambda run: ("rest" not in run.name, run.name))


@pytest.fixture(scope="module")
def session_decoder(session, trained_once):
    """Gives a function that returns a preset's decoder, trained on all of `session`."""

    def trained(preset):
        channels = SEVEN_CHANNELS if preset == "riemann" else ()  # Its time grows steeply with the channels.
        return trained_once(f"every-gate-{preset}", *session, "--preset", preset, *channels)

    return trained


@pytest.mark.parametrize("preset", ["tweakers", "mirage", "nitro"])
def test_every_preset_is_fitted_to_the_budget(session_decoder, preset):
    figures = json.loads(session_decoder(preset).read_text())["training"]["control"]
    assert figures["false_commands_per_min"] <= figures["max_false"] == 6
    assert figures["hit_rate"] > 0.5
    assert "cannot meet" not in training_messages(session_decoder(preset))


@pytest.mark.parametrize("preset", ["tweakers", "mirage", "nitro", "riemann"])
def test_each_preset_finishes_its_own_game(session_decoder, preset):
    assert "is off" not in training_messages(session_decoder(preset))
    (race,) = cybci("race", *SIM, "--decoder", session_decoder(preset), "--seed", 2).paths
    (row,) = journal_metrics(race)
    assert row["race_time_s"] < {"spin": 150, "left": 240}[FIRST_ACTIONS[preset]]
    assert row[f"{FIRST_ACTIONS[preset]}_accuracy"] >= 0.75
    assert row["artifact"] < 0.25
    cybci("replay", race, "--verify")


@pytest.fixture(scope="module")
def artifact_races(session, once):
    """Gives a folder with a decoder that has four gates, and its races with no artifacts, blinks and twitches."""

    def fill(_):
        cybci("train", *session[:2], "--gate", "eog3,blink,ar,emg")
        for name, traits in {"calm": "blinks=0", "blinks": "blinks=20", "twitches": "blinks=0,twitches=20"}.items():
            pilot = (*SIM, "--source", f"sim:{traits}", "--seed", 1)
            cybci("race", *pilot, "--decoder", "decoder.json", "--seconds", 90, "--dir", name)

    return once("artifact-races", fill)


@pytest.mark.parametrize(
    ("gate", "artifact"), [("eog3", "blinks"), ("blink", "blinks"), ("ar", "twitches"), ("emg", "twitches")]
)
def test_each_gate_blocks_its_artifact_and_little_else(artifact_races, gate, artifact):
    def blocked_share(name):
        (race,) = artifact_races.glob(f"{name}/*/*.bdf")
        return np.mean([frame["artifact"] for frame in cybci("replay", race, "--gate", gate).frames])

    assert blocked_share("calm") < 0.03
    assert blocked_share(artifact) > 0.15


def test_mirage_scales_by_the_days_rest_baseline(session):
    cybci("train", *session[:2], "--preset", "mirage", "--gate", "none")
    gains = np.random.default_rng(0).uniform(0.5, 2, (25, 1))
    rest, test = (altered(run, signals=lambda values: gains * values) for run in (session[0], session[2]))
    plain = replayed(session[2], "decoder.json")["accuracy"]
    assert replayed(test, "decoder.json", "--baseline", rest)["accuracy"] == pytest.approx(plain, abs=0.005)
    assert replayed(test, "decoder.json")["accuracy"] < plain - 0.1
    race = ("race", *SIM, "--decoder", "decoder.json", "--seconds", 3, "--dir", "today")
    assert "baseline from today" in cybci(*race).err
    cybci("record", *SIM, *FULL, "--seconds", 10, "--dir", "today")
    result = cybci(*race)
    assert "Today's rest baseline" in result.err
    cybci("replay", *result.paths, "--verify")


def test_outlying_trials_are_rejected():
    from cybci.core.training.outliers import TrialShape, outlying_trials

    trials = [noise(4, 500, seed) for seed in range(60)]
    trials[3][0, 100], trials[7][1], trials[9][2, ::100] = 120, 2.2 * trials[7][1], 70
    assert np.flatnonzero(outlying_trials(list(map(TrialShape.of, trials)))).tolist() == [3, 7, 9]


def test_nitros_blink_rule_leaves_samples_out_of_the_band_power():
    from cybci.core.decoders.band_power import band_powers
    from cybci.core.signal.frames import Batch

    values, channels = noise(3, 512), ("C3", "F3", "F4")
    values[:, 470:476] += 900
    powers = [
        band_powers(256, [(8, 12)], ["C3"], frontal, channels)(Batch(values, [512], 0, 0))[0]
        for frontal in ((), ("F3", "F4"))
    ]
    assert powers[1][0] == pytest.approx(powers[0][0])
    assert powers[1][1] < powers[0][1] - 0.2


@pytest.mark.parametrize(
    ("preset", "classes"),
    [("mirage", "hands,feet,subtraction,song"), ("riemann", "hands,feet,word,rest")],
)
@pytest.mark.evaluation
def test_a_four_class_pilot_finishes_under_direct(preset, classes):
    live = (*SIM, "--source", "sim:skill=0.9", "--seed", 1)
    runs = cybci("calibrate", *live, "--classes", classes, "--trials", 6, "--runs", 2).paths
    cybci("train", *runs, "--preset", preset, "--classes", classes, "--paradigm", "direct")
    (race,) = cybci("race", *live, "--decoder", "decoder.json", "--game", "braindriver").paths
    (row,) = journal_metrics(race)
    assert (row["finished"], row["headlight_accuracy"]) == (True, 1)
    assert {frame["label"] for frame in records(race, "frame")} == {None, *classes.split(",")}
    assert "two classes" in cybci("replay", race, "--integrator", "dynamic", status=2).err


@pytest.mark.parametrize(("paradigm", "slides"), [("sequence", True), ("timeout", True), ("two", False)])
def test_paradigms_mix_with_any_preset(decoder, paradigm, slides):
    options = (
        "--game",
        "brainrunners",
        "--integrator",
        "exponential",
        "--paradigm",
        paradigm,
        "--sequence-window",
        3,
        "--timeout",
        2.5,
    )
    (race,) = cybci("race", *SIM, "--decoder", decoder, *options, "--seed", 1).paths
    assert ("slide" in {frame["action"] for frame in records(race, "frame")}) == slides
    cybci("replay", race, "--verify")


def test_calibration_inside_the_game_cues_half_of_each_pad():
    runs = cybci(
        "calibrate", *SIM, "--game", "brainrunners", "--classes", "hands,feet,word,rest", "--runs", 2, "--seed", 1
    ).paths
    assert [
        result["t"] - cue["t"] for cue, result in zip(events(runs[0], "cue"), events(runs[0], "result"), strict=True)
    ] == [5] * 16
    cybci("train", *runs, "--preset", "mirage")
    assert json.loads(Path("decoder.json").read_text())["classes"] == ["hands", "feet", "word"]
    assert held_out("decoder.json")["above_chance"]
