"""These tests run `calibrate`, `online` and `race` on the simulated pilot or on a file."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from making import altered, noise, recording
from shell import SIM, cybci, events, held_out, metrics, records

from cybci import decode, load_decoder, load_run


def test_there_is_no_default_source():
    assert "--source" in cybci("calibrate", status=2).err
    assert not list(Path().iterdir())


def test_calibration_follows_the_protocol(calibration):
    times = np.reshape([event["t"] for event in records(calibration[0], "event")], (20, 4))
    assert sorted(event["value"] for event in events(calibration[0], "cue")) == ["feet"] * 10 + ["hands"] * 10
    assert (np.diff(times)[:, :2] == [3, 1]).all()
    assert ((np.diff(times)[:, 2] >= 4.5) & (np.diff(times)[:, 2] <= 5.55)).all()
    assert (times[1:, 0] - times[:-1, 3] == 2).all()


@pytest.mark.parametrize("rate", [125, 160, 250, 500, 512])
def test_a_run_opens_in_mne_and_pyedflib_with_its_events(rate):
    import mne

    (path,) = cybci("calibrate", *SIM, "--rate", rate, "--trials", 1, "--classes", "hands,wörter").paths
    run, raw = load_run(path), mne.io.read_raw_bdf(path, verbose="error")
    assert (raw.info["sfreq"], tuple(raw.ch_names)) == (rate, run.header.channels)
    np.testing.assert_allclose(raw.get_data()[:, : len(run.samples)] * 1e6, run.signals(raw.ch_names), atol=1e-6)
    np.testing.assert_allclose(raw.annotations.onset, [event.t for event in run.events], atol=1e-6)
    assert {"fixation", "hands", "cue/wörter", "feedback"} <= set(raw.annotations.description)
    with pytest.importorskip("pyedflib").EdfReader(str(path)) as reader:
        assert len(reader.readAnnotations()[0]) == len(run.events)
        assert "simulated" in reader.getEquipment()


def test_the_same_seed_gives_the_same_run_and_another_does_not(decoder):
    runs = [cybci("online", *SIM, "--decoder", decoder, "--trials", 1, "--seed", seed).paths[0] for seed in (1, 1, 2)]
    assert records(runs[0], "frame") == records(runs[1], "frame") != records(runs[2], "frame")


def test_a_simulated_run_is_marked_everywhere(closed_loop, decoder):
    assert metrics(closed_loop["race"])[0]["simulated"] is True
    assert [row["simulated"] for row in cybci("info", closed_loop["race"], decoder, "--format", "json").json] == [
        True,
        True,
    ]


def test_online_trials_end_at_their_first_command_and_none_comes_between_trials(closed_loop):
    run = closed_loop["online"]
    commands = {frame["t"]: frame["command"] for frame in records(run, "frame") if frame["command"]}
    trials = list(zip(events(run, "cue"), events(run, "result"), strict=True))
    assert set(commands) == {result["t"] for _, result in trials if result["value"] != "timeout"}
    assert all((commands.get(result["t"]) == cue["value"]) == (result["value"] == "hit") for cue, result in trials)
    assert metrics(run)[0]["hit_rate"] == np.mean([result["value"] == "hit" for _, result in trials])


def test_no_command_comes_before_the_first_trial(decoder):
    eager = ("--integrator", "average", "--average", 0.0625, "--threshold", 0.51, "--rejection", 0, "--gate", "none")
    (run,) = cybci("online", *SIM, "--decoder", decoder, *eager, "--seconds", 5).paths
    assert not any(frame["command"] or frame["action"] for frame in records(run, "frame"))


def test_a_trial_times_out_after_ten_seconds(decoder):
    (run,) = cybci("online", *SIM, "--decoder", decoder, "--trials", 1, "--rejection", 1, "--seed", 1).paths
    assert [
        (result["value"], result["t"] - start["t"])
        for start, result in zip(events(run, "feedback"), events(run, "result"), strict=True)
    ] == [("timeout", 10)] * 2


def test_race_frames_are_labelled_by_their_sections(closed_loop):
    sections = events(closed_loop["race"], "section")
    assert len(sections) == 16
    for frame in records(closed_loop["race"], "frame"):
        if sections[0]["t"] < frame["t"] <= sections[-1]["t"]:
            section = [section for section in sections if section["t"] < frame["t"]][-1]
            assert frame["label"] == (
                {"left": "hands", "right": "feet"}.get(section["value"]) if frame["t"] - 1 >= section["t"] else None
            )


@pytest.mark.evaluation
def test_a_skilled_pilot_finishes_under_200_s_and_lights_most_headlights(decoder, races):
    assert 0.87 < held_out(decoder)["accuracy"] < 0.95
    assert np.median([row["race_time_s"] or 240 for row in races]) < 200
    assert np.mean([row["headlight_accuracy"] for row in races]) > 0.75


@pytest.mark.evaluation
def test_a_pilot_with_no_skill_scores_at_chance_and_does_not_finish():
    live = (*SIM, "--source", "sim:skill=0", "--seed", 1)
    assert "no better than chance" in cybci("train", *cybci("calibrate", *live, "--trials", 10).paths).err
    (row,) = metrics(*cybci("race", *live, "--decoder", "decoder.json").paths)
    assert (row["finished"], row["race_time_s"], row["end"]) == (False, None, "time-limit")
    assert row["distance_m"] < 500


@pytest.mark.evaluation
def test_the_simulated_pilot_learns_over_days():
    runs = [
        cybci("calibrate", *SIM, "--source", f"sim:skill=0.2,learning=0.1,day={day}", "--seed", 1).paths[0]
        for day in (0, 20)
    ]
    early, late = metrics(*runs)
    assert late["fisher_medial"] > 2 * early["fisher_medial"]


def test_blinks_block_commands_for_two_seconds(decoder):
    (race,) = cybci("race", *SIM, "--source", "sim:blinks=12", "--decoder", decoder, "--seconds", 90, "--seed", 1).paths
    frames, eyes = records(race, "frame"), load_run(race).signals(["Fp1"])[0]
    blinks = np.flatnonzero(eyes > 140) / 128
    during = [
        frame for frame in frames if ((frame["t"] - blinks > 0.0625) & (frame["t"] - blinks < 1.8) & (blinks > 1)).any()
    ]
    assert len(during) > 200
    assert all(frame["artifact"] and not frame["command"] for frame in during)
    assert any(frame["command"] for frame in frames)
    ungated = cybci("replay", race, "--gate", "none").frames
    assert any(frame["command"] for frame in ungated if frame["t"] in {blocked["t"] for blocked in during})


def test_without_eye_channels_the_gate_is_off_and_the_race_says_so(decoder):
    assert "race rules" in cybci("race", *SIM, "--montage", "gtec16", "--decoder", decoder, "--seconds", 2).err


def test_a_file_plays_its_own_samples_to_its_end(person, real_decoder):
    short = altered(person("S001")[2], signals=lambda values: values[:, :1605])
    (run,) = cybci("race", "--source", f"file:{short}", "--fast", "--decoder", real_decoder()).paths
    assert (load_run(run).signals(["C3", "Oz"]) == load_run(short).signals(["C3", "Oz"])).all()
    assert (records(run, "end")[0]["reason"], records(run, "run")[0]["simulated"]) == ("source-ended", False)
    cybci("replay", run, "--verify")


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=6)
@given(st.sampled_from(["whi", "mirage", "nitro", "riemann"]), st.integers(200, 2300), st.integers(0, 99))
def test_later_samples_never_change_an_earlier_frame(person, real_decoder, preset, cut, seed):
    run, model = load_run(person("S001")[2]), load_decoder(real_decoder("S001", preset))
    values = run.signals(run.header.channels)[:, :2400]
    changed = np.hstack((values[:, :cut], 5 * noise(64, 2400 - cut, seed)))
    before, after = (decode(recording(signals, 160, run.header.channels), model) for signals in (values, changed))
    early = before.t <= cut / 160
    assert (before.p[early] == after.p[early]).all()
    assert (before.p[~early] != after.p[~early]).any()
