import json
from pathlib import Path

import numpy as np
import pytest
from making import altered, noise
from shell import SIM, cybci, events, held_out, metrics, records, replayed

FULL = ("--montage", "tweakers,Fp1,Fp2,AFz,F3,F4,EMG1")
PRESETS = {"whi": "left", "tweakers": "spin", "mirage": "spin", "nitro": "left", "riemann": "left"}


@pytest.mark.parametrize("preset", PRESETS)
def test_each_preset_trains_on_real_eeg_replays_and_races_the_simulated_pilot(person, preset):
    *training, test = person("S007")
    said = cybci("train", *training, "--preset", preset).err
    lacks = {
        "tweakers": ["eog3 gate is off"],
        "mirage": ["no rest baseline for"],
        "nitro": ["emg gate is off", "no no-control class"],
    }
    assert all(phrase in said for phrase in lacks.get(preset, ()))
    assert replayed(test, "decoder.json")["accuracy"] > 0.65
    (race,) = cybci(
        "race", "--source", "sim", "--fast", "--decoder", "decoder.json", "--seconds", 30, "--seed", 1
    ).paths
    cybci("replay", race, "--verify")
    cybci("replay", race, "--verify", "--block-size", 333)


@pytest.fixture(scope="module")
def session(once):
    """A rest baseline and a calibration, with the channels of every gate."""

    def record(_):
        cybci("record", *SIM, *FULL, "--seed", 1)
        cybci("calibrate", *SIM, *FULL, "--seed", 1, "--runs", 2, "--trials", 10)

    return sorted(once("every-gate", record).glob("*/*.bdf"), key=lambda run: ("rest" not in run.name, run.name))


@pytest.mark.parametrize("preset", ["tweakers", "mirage", "nitro", "riemann"])
def test_each_preset_finishes_its_own_game(session, preset):
    said = cybci("train", *session, "--preset", preset).err
    assert "is off" not in said
    (race,) = cybci("race", *SIM, "--decoder", "decoder.json", "--seed", 2).paths
    (row,) = metrics(race)
    assert row["race_time_s"] < {"spin": 150, "left": 240}[PRESETS[preset]]
    assert row[f"{PRESETS[preset]}_accuracy"] >= 0.75
    assert row["artifact"] < 0.25
    cybci("replay", race, "--verify")


@pytest.mark.parametrize(
    ("gate", "artifact"), [("eog3", "blinks"), ("blink", "blinks"), ("ar", "twitches"), ("emg", "twitches")]
)
def test_each_gate_blocks_its_artifact_and_little_else(session, gate, artifact):
    cybci("train", *session[:2], "--gate", gate)

    def blocked(per_minute):
        source = "sim:" + f"blinks=0,{artifact}={per_minute}".removeprefix("blinks=0," * (artifact == "blinks"))
        (race,) = cybci(
            "race", *SIM, "--source", source, "--decoder", "decoder.json", "--seconds", 90, "--seed", 1
        ).paths
        return np.mean([frame["artifact"] for frame in records(race, "frame")])

    assert blocked(0) < 0.03
    assert blocked(20) > 0.15


def test_mirage_scales_by_the_days_rest_baseline(session):
    cybci("train", *session[:2], "--preset", "mirage", "--gate", "none")
    gains = np.random.default_rng(0).uniform(0.5, 2, (25, 1))
    rest, test = (altered(run, signals=lambda values: gains * values) for run in (session[0], session[2]))
    plain = replayed(session[2], "decoder.json")["accuracy"]
    assert replayed(test, "decoder.json", "--baseline", rest)["accuracy"] == pytest.approx(plain, abs=0.005)
    assert replayed(test, "decoder.json")["accuracy"] < plain - 0.1
    race = ("race", *SIM, "--decoder", "decoder.json", "--seconds", 3, "--dir", "today")
    assert "no rest baseline from today" in cybci(*race).err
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
    (row,) = metrics(race)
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
