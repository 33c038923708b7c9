"""A decoder tells rest from the tasks, and `train` fits its control settings to a budget of false commands."""

import json
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from making import altered, noise, write_edf
from paths import shared_path
from shell import CHATTY, SEVEN_CHANNELS, SIM, cybci, metrics, records, replayed, training_messages

from cybci import decode, load_decoder, load_run


def trained(*arguments):
    """Runs `train`, and returns its messages, the decoder's control settings, and the figures of those settings."""
    messages = cybci("train", *arguments, "--force").err
    decoder = json.loads(Path("decoder.json").read_text())
    return messages, decoder["control"], decoder["training"]["control"]


def test_idle_is_higher_in_pauses_than_in_tasks_and_null_where_there_is_no_such_state(person, real_decoder):
    run = person("S004")[2]
    frames = cybci("replay", run, "--decoder", real_decoder("S004", "riemann")).frames
    cues = np.array([event.t for event in load_run(run).events if event.name == "cue"])
    in_pause = [frame["idle"] for frame in frames if ((cues - 3 < frame["t"]) & (frame["t"] < cues)).any()]
    assert np.mean(in_pause) > np.mean([frame["idle"] for frame in frames if frame["label"]]) + 0.25
    assert all(len(frame["p"]) == 2 and sum(frame["p"]) == pytest.approx(1) for frame in frames)
    assert {frame["idle"] for frame in cybci("replay", run, "--decoder", real_decoder()).frames} == {None}


@pytest.mark.parametrize(("preset", "most"), [("riemann", 6), ("whi", 10)])
@pytest.mark.evaluation
def test_straight_from_train_real_rest_that_it_never_saw_is_quiet(real_decoder, preset, most):
    rates = [
        replayed(shared_path(f"data/eegmmidb/{name}R01.edf"), real_decoder(name, preset))["false_commands_per_min"]
        for name in ("S001", "S002", "S004", "S007")
    ]
    assert np.mean(rates) <= most


def test_a_wider_budget_buys_quicker_commands(calibration):
    (messages, _, strict), (_, _, wide) = (trained(*calibration, "--max-false", most) for most in (2, 30))
    assert strict["false_commands_per_min"] <= 2 < wide["false_commands_per_min"] <= 30
    assert wide["time_to_command_s"] < strict["time_to_command_s"]
    assert re.search("{hit_rate:.0%} hits .*{luck_hit_rate:.0%}.* {miss_rate:.0%} misses".format(**strict), messages)
    assert f"{strict['false_commands_per_min']:.1f} a minute" in messages


def test_control_options_stay_as_given_and_the_others_are_fitted_round_them(calibration):
    given = ("--integrator", "exponential", "--smoothing", 0.93, "--threshold", "hands=0.99", "--sequence-window", 2.5)
    _, control, figures = trained(*calibration, *given)
    assert (control["smoothing"], control["thresholds"][0], control["sequence_s"]) == (0.93, 0.99, 2.5)
    assert control["thresholds"][1] not in (0.7, 0.99)
    assert 0 < figures["false_commands_per_min"] <= 6


def test_it_says_when_the_given_options_cannot_meet_the_budget(calibration):
    messages, control, figures = trained(*calibration, *CHATTY)
    assert (control["chi"], control["thresholds"], figures["meets_budget"]) == (1.5, [1, 1], False)
    assert re.search("cannot meet the budget of 6 .*calmest", messages)


def test_it_says_when_the_pilot_cannot_meet_the_budget(real_decoder):
    decoder = real_decoder("S005")
    assert json.loads(decoder.read_text())["training"]["control"]["false_commands_per_min"] <= 6
    assert re.search("cannot meet the budget of 6 .*still race", training_messages(decoder))


def test_runs_with_no_pauses_give_no_idle_state_until_a_rest_run_is_added():
    notes = [(3 * trial, 3, ("hands", "feet")[trial % 2]) for trial in range(12)]
    run, rest = write_edf("run.edf", noise(3, 128 * 36), notes=notes), write_edf("rest.edf", noise(3, 128 * 40, 1))
    messages, _, figures = trained(run, "--preset", "riemann")
    assert "too little rest" in messages
    assert figures["false_commands_per_min"] is None
    assert decode(load_run(rest), load_decoder("decoder.json")).idle is None
    messages, _, figures = trained(run, rest, "--preset", "riemann")
    assert figures["rest_s"] == pytest.approx(39, abs=0.2)
    result = cybci("replay", rest, "--decoder", "decoder.json")
    assert all(0 <= frame["idle"] <= 1 for frame in result.frames)
    assert metrics(stdin=result.out)[0]["in_training"]


@pytest.mark.evaluation
def test_a_pilot_with_one_task_races_and_minutes_of_rest_never_look_like_it():
    live = (*SIM, "--source", "sim:skill=1,blinks=0", "--seed", 1)
    runs = cybci("calibrate", *live, "--classes", "hands,rest", "--trials", 10, "--runs", 2).paths
    _, _, figures = trained(*runs, *SEVEN_CHANNELS, "--preset", "riemann")
    assert figures["hit_rate"] > 0.8
    (race,) = cybci("race", *live, "--decoder", "decoder.json", "--seconds", 90).paths
    assert {frame["action"] for frame in records(race, "frame")} == {None, "left"}
    (rest,) = cybci("record", *live, "--seconds", 360).paths
    after_trials = load_run(runs[0]).signals(load_run(rest).header.channels)[:, -128 * 60 :]
    long = altered(rest, signals=lambda values: np.hstack((after_trials, values)))
    frames = decode(load_run(long), load_decoder("decoder.json"))
    late = frames.t > 240
    assert np.mean(frames.p[late, 1] > 0.5) > 0.75
    assert np.mean(frames.idle[late]) > 0.7
    assert np.sum(frames.command[late] == "hands") <= 3 * 6


@pytest.mark.evaluation
def test_a_history_is_scored_on_later_days_than_it_learnt_from():
    def calibrate(day, traits):
        source = f"sim:{traits},skill=1,start=2026-03-0{day}T10:00"
        return cybci("calibrate", *SIM, "--source", source, "--trials", 12, "--seed", day, "--dir", "pilot").paths[0]

    first, second = calibrate(1, "day=0"), calibrate(2, "day=1,drift=1")
    # On the last day the tasks are swapped, which only a score that never saw that day can show in full.
    swap = {"hands": "feet", "feet": "hands"}
    altered(
        second,
        "pilot",
        signals=lambda values: values * 1.01,
        events=lambda events: [replace(event, value=swap.get(event.value, event.value)) for event in events],
        start=load_run(second).header.start.replace(day=3),
    )
    messages, _, _ = trained("pilot", *SEVEN_CHANNELS, "--preset", "riemann")
    decoder = json.loads(Path("decoder.json").read_text())
    assert (decoder["training"]["held_out"]["split"], len(decoder["training"]["runs"])) == ("day", 3)
    trained(first, *SEVEN_CHANNELS, "--preset", "riemann")
    accuracy = replayed(second, "decoder.json")["accuracy"]
    assert accuracy > 0.85
    assert f"{accuracy:.1%} on 2026-03-02" in messages
    assert "on 2026-03-01" not in messages
    assert float(messages.split("% on 2026-03-03")[0].split()[-1]) < 15
