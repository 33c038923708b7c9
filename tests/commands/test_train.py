"""`train` makes a decoder from the right runs, and says what is wrong with runs that cannot serve."""

import json
import re
import shutil
from pathlib import Path

import pytest
from making import altered, noise, write_edf
from paths import shared_path
from shell import EVENTS, SEVEN_CHANNELS, SIM, THREE_CHANNELS, cybci, held_out, metrics, replayed


def read(path):
    return json.loads(Path(path).read_text())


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


def test_a_copy_of_a_run_is_not_held_out_against_the_original(person):
    run = person("S001")[0]
    result = cybci("train", run, altered(run, name="copy"))
    assert "same signal" in result.err
    assert held_out("decoder.json")["split"] == "trial"


def test_simulated_and_real_runs_are_not_mixed(person, calibration):
    assert "simulated" in cybci("train", person("S001")[0], calibration[0], status=1).err


@pytest.mark.parametrize(
    ("seconds", "notes", "cause"),
    [
        (30, [], "no events"),
        (30, [(2, 4, "a"), (8, 4, "b")], "a, b"),
        (30, [(2, 4, "hands"), (8, 4, "hands")], "second class"),
        (30, [(2, 4, "hands"), (8, 4, "feet")], "few hands trials"),
        (0.5, [], "1 s window"),
    ],
)
def test_runs_that_cannot_train_say_what_is_missing(seconds, notes, cause):
    path = write_edf("run.edf", noise(3, int(128 * seconds)), notes=notes, data_record_duration=0.5)
    assert cause in cybci("train", path, status=1).err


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
    def deficient(values):
        grid = [33, 1, 2, 3, 4, 5, 8, 9, 10, 11, 12, 15, 16, 17, 18]
        values[grid] -= values[grid].mean(axis=0)
        values[19] = 5
        return values

    *training, test = (altered(run, signals=deficient) for run in person("S007"))
    assert "CP4 is flat" in cybci("train", *training, "--preset", preset, "--gate", "none").err
    assert replayed(test, "decoder.json")["accuracy"] > 0.65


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
    result = cybci("train", "pilot/2026-03-08", "--preset", "mirage", "--carry-over", 4, *SEVEN_CHANNELS)
    assert "over 8 trials" in result.err
    assert held_out("decoder.json")["trials"] == 18


def test_a_folder_gives_its_cued_runs_and_says_which(calibration, decoder):
    shutil.copytree(calibration[0].parent.parent, "pilot")
    cybci("race", *SIM, "--decoder", decoder, "--seconds", 5, "--dir", "pilot")
    assert re.search("Took 2 simulated calibration.* 1 simulated race", cybci("train", "pilot", *THREE_CHANNELS).err)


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
