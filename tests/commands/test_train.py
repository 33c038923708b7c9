import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from making import altered, noise, write_edf
from paths import shared_path
from shell import EVENTS, SIM, cybci, held_out, metrics, replayed


def read(path):
    return json.loads(Path(path).read_text())


def test_the_proposal_has_4_to_13_features_in_8_to_32_hz_and_a_heat_map(person):
    result = cybci("select-features", *person("S007"), "-o", "features.json")
    features = read("features.json")["features"]
    assert result.out == "features.json\n"
    assert 4 <= len(features) <= 13
    assert all(8 <= int(feature.split(":")[1]) <= 32 for feature in features)
    assert result.err.count("*") == len(features) + 1
    assert "██" in result.err


def test_the_decoder_gets_exactly_the_edited_features(person):
    runs = person("S001")[:2]
    best = cybci("select-features", *runs, "--format", "json").json[0]["feature"]
    cybci("select-features", *runs, "--drop", best, "--add", "fz:20", "-o", "features.json")
    result = cybci("train", *runs, "--features", "features.json")
    chosen = read("decoder.json")["model"]["features"]
    assert set(chosen) == set(read("features.json")["features"])
    assert "Fz:20" in chosen
    assert best not in chosen
    assert "picked by hand" in result.err


def test_keep_holds_on_to_features_that_still_work_and_lets_the_others_go(person):
    runs = person("S001")
    cybci("select-features", *runs, "--gate", "none", "-o", "plain.json")
    plain = read("plain.json")
    ranked = [
        f"{plain['channels'][row]}:{plain['freqs_hz'][column]}"
        for row, column in zip(
            *np.unravel_index(np.argsort(plain["discriminant_power"], axis=None)[::-1], (16, 23)), strict=True
        )
    ]
    working, dead = next(feature for feature in ranked if feature not in plain["features"]), ranked[-1]
    Path("old.txt").write_text(f"{working}\n{dead}\n")
    result = cybci("select-features", *runs, "--gate", "none", "--keep", "old.txt", "--format", "json")
    origins = {row["feature"]: row["origin"] for row in result.json}
    assert origins[working] == "kept"
    assert dead not in origins
    assert dead in result.err


def test_the_same_inputs_give_the_same_decoder(calibration, decoder):
    cybci("train", *calibration, "-o", "again.json")
    assert Path("again.json").read_bytes() == decoder.read_bytes()


def test_an_output_needs_force_and_a_run_is_never_replaced(calibration):
    Path("decoder.json").write_text("mine")
    assert "--force" in cybci("train", *calibration, status=1).err
    assert Path("decoder.json").read_text() == "mine"
    assert "never replaced" in cybci("train", *calibration, "-o", calibration[0], "--force", status=1).err


def test_a_run_that_trained_the_decoder_is_flagged(person, real_decoder):
    assert [replayed(run, real_decoder())["in_training"] for run in person("S001")] == [True, True, False]
    assert "too good" in cybci("replay", shared_path("data/eegmmidb/S001R06.edf"), "--decoder", real_decoder()).err


def test_a_run_that_only_chose_the_features_is_flagged_too(person):
    cybci("select-features", *person("S001"), "-o", "features.json")
    cybci("train", *person("S001")[:2], "--features", "features.json")
    assert replayed(person("S001")[2], "decoder.json")["in_training"]


def test_a_copy_of_a_run_is_not_held_out_against_the_original(person):
    run = person("S001")[0]
    result = cybci("train", run, altered(run, name="copy"))
    assert "same signal" in result.err
    assert held_out("decoder.json")["split"] == "trial"


def test_simulated_and_real_runs_are_not_mixed(person, calibration):
    assert "simulated" in cybci("train", person("S001")[0], calibration[0], status=1).err


@pytest.mark.parametrize(
    ("seconds", "notes", "said"),
    [
        (30, [], "no events"),
        (30, [(2, 4, "a"), (8, 4, "b")], "a, b"),
        (30, [(2, 4, "hands"), (8, 4, "hands")], "second class is missing"),
        (30, [(2, 4, "hands"), (8, 4, "feet")], "Too few hands trials"),
        (0.5, [], "shorter than one 1 s window"),
    ],
)
def test_runs_that_cannot_train_say_what_is_missing(seconds, notes, said):
    path = write_edf("run.edf", noise(3, int(128 * seconds)), notes=notes, data_record_duration=0.5)
    assert said in cybci("train", path, status=1).err


def test_a_missing_channel_is_named_with_the_way_out(real_decoder):
    error = cybci("replay", write_edf("few.edf", noise(3, 640)), "--decoder", real_decoder(), status=1).err
    assert "FC3" in error
    assert "--montage" in error


def test_a_decoder_runs_at_another_rate_and_says_so(person, real_decoder):
    from scipy.signal import resample_poly

    run = person("S001")[2]
    faster = altered(run, signals=lambda values: resample_poly(values, 25, 16, axis=1), rate=250)
    result = cybci("replay", faster, "--decoder", real_decoder())
    assert "160 Hz" in result.err
    assert metrics(stdin=result.out)[0]["accuracy"] == pytest.approx(
        replayed(run, real_decoder())["accuracy"], abs=0.015
    )


@pytest.mark.parametrize("preset", ["whi", "mirage", "nitro", "riemann"])
def test_an_average_reference_and_a_flat_channel_train_and_decode(person, preset):
    def spoilt(values):
        grid = [33, 1, 2, 3, 4, 5, 8, 9, 10, 11, 12, 15, 16, 17, 18]
        values[grid] -= values[grid].mean(axis=0)
        values[19] = 5
        return values

    *training, test = (altered(run, signals=spoilt) for run in person("S007"))
    assert "CP4 is flat" in cybci("train", *training, "--preset", preset, "--gate", "none").err
    assert replayed(test, "decoder.json")["accuracy"] > 0.65


def test_train_compares_only_when_asked(calibration):
    words = ("train", calibration[0], "--channels", "C3,Cz,C4", "--force")
    assert "mirage" not in cybci(*words).err
    assert "No preset is clearly more accurate than whi" in cybci(*words, "--compare").err


@pytest.mark.evaluation
def test_train_names_only_a_proven_winner(person):
    weak = cybci("train", person("S005")[0], "--gate", "none").err
    assert "cybci compare " in weak
    assert "mirage" not in weak
    asked = ("--gate", "none", "--compare", "--force")
    days = cybci("import", *sorted((shared_path("data/days")).glob("2022-04-0[78]-run[123].bdf"))).paths
    assert "riemann is clearly more accurate than whi" in cybci("train", *days, *asked).err
    assert "Every preset is no better than chance" in cybci("train", person("S005")[0], *asked).err


@pytest.mark.evaluation
def test_thirty_trials_of_one_day_send_no_pilot_from_riemann_to_mirage():
    cybci("import", *sorted((shared_path("data/days")).glob("2022-04-17-run[123].bdf")))
    said = cybci("train", ".", "--classes", "left,right", "--preset", "riemann", "--compare").err
    assert "No preset is clearly more accurate than riemann" in said
    assert "one day" in said


@pytest.mark.evaluation
def test_compare_gives_every_presets_accuracy_and_race_time(person):
    rows = {
        row["preset"]: row
        for row in cybci("compare", *person("S004"), "--gate", "none", "--tracks", 4, "--format", "json").json
    }
    assert set(rows) == {"whi", "tweakers", "mirage", "nitro", "riemann"}
    assert rows["riemann"]["accuracy"] > rows["whi"]["accuracy"] == rows["tweakers"]["accuracy"]
    assert all(135 < row["race_time_s"] < 420 for row in rows.values())


def test_trials_are_carried_over_from_the_previous_session():
    for day, trials in (("2026-03-01", 12), ("2026-03-08", 5)):
        cybci(
            "calibrate",
            *SIM,
            "--source",
            f"sim:blinks=0,start={day}T10:00",
            "--trials",
            trials,
            "--seed",
            trials,
            "--dir",
            "pilot",
        )
    result = cybci("train", "pilot/2026-03-08", "--preset", "mirage", "--carry-over", 4)
    assert "Carried over 8 trials" in result.err
    assert held_out("decoder.json")["trials"] == 18


def test_a_folder_gives_its_cued_runs_and_says_which(calibration, decoder):
    shutil.copytree(calibration[0].parent.parent, "pilot")
    cybci("race", *SIM, "--decoder", decoder, "--seconds", 5, "--dir", "pilot")
    assert "Took 2 simulated calibration runs; passed over 1 simulated race run" in cybci("train", "pilot").err


def test_rest_trials_become_a_class_only_where_wanted():
    cybci(
        "import",
        *(shared_path(f"data/eegmmidb/S007R{number}.edf") for number in (10, 14)),
        EVENTS[0],
        EVENTS[1] + ",T0=rest",
    )
    for preset, classes in (("whi", ["hands", "feet"]), ("nitro", ["hands", "feet", "rest"])):
        cybci("train", ".", "--preset", preset, "--force")
        assert read("decoder.json")["classes"] == classes
