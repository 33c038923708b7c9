"""`tune` takes new control settings only if they win on unseen trials, and its predictions are honest."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from paths import FIXTURES
from scipy import stats
from shell import CHATTY, QUICK_SEARCH, SHORT_TRACKS, cybci

from cybci import load_decoder, load_run
from cybci.core.decoders.presets import PRESETS
from cybci.core.games import GAMES
from cybci.core.training.held_out import held_out_outputs
from cybci.core.tuning.fastest import fastest_control
from cybci.core.tuning.outputs import Output
from cybci.core.tuning.prediction import RaceSimulation


def tuned(runs, decoder, *options):
    """Runs `tune`, and returns its result, and the decoder's JSON before and after."""
    result = cybci("tune", *runs, "--decoder", decoder, "-o", "tuned.json", *options)
    return result, *(json.loads(Path(name).read_text()) for name in (decoder, "tuned.json"))


@pytest.mark.evaluation
def test_tuning_shows_the_gain_over_the_quiet_control_and_leaves_that_and_the_model_alone(person):
    cybci("train", *person("S002"), "--gate", "none")
    result, before, after = tuned(person("S002"), "decoder.json")
    figures = after["training"]["tuning"]
    assert figures["after"]["race_time_s"] < 0.9 * figures["before"]["race_time_s"]
    assert 0 < figures["after"]["time_saved_low_s"] < figures["after"]["time_saved_s"]
    assert figures["after"]["race_time_high_s"] < figures["after"]["no_control_race_time_s"]
    assert set(figures["after"]) >= {
        "command_precision",
        "command_accuracy",
        "time_to_command_s",
        "false_commands_per_min",
    }
    assert (after["model"], after["id"], result.out) == (before["model"], before["id"], "tuned.json\n")
    assert after["control"] == before["control"]
    assert (after["race_controls"] != before["race_controls"]) == figures["tuned"]
    trained = before["training"]["control"]["false_commands_per_min"]
    assert figures["before"]["false_commands_per_min"] == pytest.approx(trained), "train and tune count alike"
    assert trained <= 6 < figures["after"]["false_commands_per_min"]
    assert "calibration's own day" in result.err


def test_a_decoder_at_chance_keeps_its_settings(person, real_decoder):
    result, before, after = tuned(person("S005")[:2], real_decoder("S005"), "--tracks", 4, *SHORT_TRACKS)
    assert (after["control"], after["race_controls"]) == (before["control"], before["race_controls"])
    assert "no better than chance" in result.err


def test_within_a_budget_it_takes_settings_that_keep_to_it_even_if_they_are_slower(person):
    runs = person("S004")[:2]
    cybci("train", *runs, *CHATTY, "--gate", "none")
    result = cybci(
        "tune", *runs, "--decoder", "decoder.json", "--max-false", 10, *QUICK_SEARCH, *SHORT_TRACKS, "--format", "json"
    )
    before, after = result.json
    assert before["false_commands_per_min"] > 20
    assert after["false_commands_per_min"] <= 10
    assert "over the budget" in result.err


def test_a_version_1_riemann_decoder_is_tuned_on_its_own_runs_through_a_stand_in(calibration):
    decoder = json.loads((FIXTURES / "v1/riemann.json").read_text())
    decoder["training"]["runs"][0]["fingerprint"] = load_run(calibration[0]).fingerprint
    Path("old.json").write_text(json.dumps(decoder))
    result = cybci("tune", calibration[0], "--decoder", "old.json", *QUICK_SEARCH, *SHORT_TRACKS, "-o", "tuned.json")
    assert "stands in" in result.err
    assert load_decoder("tuned.json").model.to_json() == load_decoder("old.json").model.to_json()


def test_outputs_on_training_runs_come_from_folds(person, real_decoder):
    runs, decoder = [load_run(run) for run in person("S001")], load_decoder(real_decoder("S001"))
    outputs = held_out_outputs(decoder, runs[:2])
    right = np.concatenate(
        [
            (p.argmax(axis=1) == frames.labels)[frames.usable]
            for frames, p in zip(outputs.sets, outputs.posteriors, strict=True)
        ]
    )
    assert right.mean() == decoder.training["held_out"]["accuracy"]


def test_settings_that_win_only_on_the_searchs_own_trials_are_not_taken():
    def stretches(early, late):
        return [[Output([p, 1 - p], False)] * 64 for p in (early, early, late)]

    outputs = {"hands": stretches(0.48, 0.95), "feet": stretches(0.02, 0.05), None: stretches(0.25, 0.5)}
    start = PRESETS["whi"].control_for(("hands", "feet"))
    found = fastest_control(
        RaceSimulation(outputs, ("hands", "feet"), GAMES["brainrunners"]),
        replace(start, paradigm="two"),
        tracks=6,
        candidates=20,
        seed=0,
        progress=lambda items, *_: items,
    )
    assert not found.wins


@pytest.mark.evaluation
def test_the_prediction_is_near_the_simulated_pilots_real_races(calibration, decoder, races):
    _, predicted = cybci(
        "tune", *calibration, "--decoder", decoder, "--candidates", 1, "--tracks", 19, "--format", "json"
    ).json
    raced = np.mean([row["race_time_s"] for row in races])
    assert 0.97 < predicted["race_time_s"] / raced < 1.15


@pytest.mark.evaluation
def test_the_interval_follows_the_trials_and_not_the_tracks():
    """Pilots who differ only in the draw of their seven trials get predictions that spread as the error says."""

    def predicted(seed):
        random = np.random.default_rng(seed)

        def trials(mean):
            return [[Output([p, 1 - p], False)] * 48 for p in np.clip(random.normal(mean, 0.25, 7), 0, 1).tolist()]

        outputs = {"hands": trials(0.7), "feet": trials(0.3), None: [[Output([0.5, 0.5], False)] * 48]}
        control = replace(PRESETS["whi"].control_for(("hands", "feet")), paradigm="two", rejection=0)
        return RaceSimulation(outputs, ("hands", "feet"), GAMES["brainrunners"]), control

    times = [simulation.figures(control, 6)["race_time_s"] for simulation, control in map(predicted, range(16))]
    rows = [simulation.prediction(control, 30).columns for simulation, control in map(predicted, range(3))]
    assert np.mean([row["race_time_se_s"] for row in rows]) == pytest.approx(np.std(times, ddof=1), rel=0.4)
    widths = [(row["race_time_high_s"] - row["race_time_low_s"]) / row["race_time_se_s"] for row in rows]
    assert np.mean(widths) == pytest.approx(2 * stats.t.ppf(0.975, 6), rel=0.2)
