"""A decoder has a race control and a quiet control, and `tune --thresholds` makes both follow the day."""

import json
import re
import shlex
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from paths import FIXTURES
from shell import QUICK_SEARCH, SHORT_TRACKS, SIM, cybci, metrics, on_day, records

from cybci import decode, load_decoder, load_run

CLASSES = ("hands", "feet")


def in_force(run):
    decoder = records(run, "run")[0]["decoder"]
    return decoder.get("control_name"), decoder["control"]


def test_a_race_on_a_track_takes_that_games_race_control_and_all_else_the_quiet_one(decoder):
    stored = json.loads(decoder.read_text())

    def control_of(command, *options):
        return in_force(cybci(command, *SIM, "--decoder", decoder, "--seconds", 2, *options).paths[0])

    driver, runners = (stored["race_controls"][game] for game in ("braindriver", "brainrunners"))
    assert control_of("race") == ("race", driver)
    assert control_of("race", "--game", "brainrunners") == ("race", runners)
    assert np.all(np.array(runners["thresholds"]) > driver["thresholds"]), "it charges more for a false command"
    assert control_of("race", "--control", "quiet") == control_of("online") == ("quiet", stored["control"])
    assert control_of("race", "--game", "cursor")[0] == "quiet"
    assert control_of("race", "--threshold", 0.9) == ("race", driver | {"thresholds": [0.9, 0.9]})
    assert "'slow'" in cybci("race", *SIM, "--control", "slow", status=2).err


def test_a_replay_has_the_quiet_control_unless_that_decoder_raced_the_run(calibration, decoder):
    (run,) = cybci("race", *SIM, "--decoder", decoder, "--seconds", 40, "--seed", 1).paths
    Path("other.json").write_text(json.dumps(json.loads(decoder.read_text()) | {"id": "other"}))

    def commands(run, *options):
        return [frame["command"] for frame in cybci("replay", run, *options).frames]

    recorded = [frame["command"] for frame in records(run, "frame")]
    assert commands(run) == commands(run, "--decoder", decoder) == recorded
    assert commands(run, "--decoder", "other.json", "--control", "race") == recorded
    assert commands(run, "--decoder", "other.json") == commands(run, "--control", "quiet") != recorded
    assert "--control race" in cybci("replay", run, "--decoder", "other.json").err
    cued = (calibration[0], "--decoder", decoder)
    assert commands(*cued) == commands(*cued, "--control", "quiet") != commands(*cued, "--control", "race")
    assert decode(load_run(run), load_decoder("other.json"), control="race").command.tolist() == recorded
    assert "verified" in cybci("replay", run, "--verify", "--decoder", decoder).err
    cybci("replay", run, "--verify", "--control", "quiet", status=3)
    assert metrics(run)[0]["control"] == "race"
    assert load_decoder(run).to_json() == load_decoder(decoder).to_json(), "a race gives back both controls"


def test_an_older_decoder_races_as_before_until_it_is_given_a_race_control():
    old = FIXTURES / "v4/riemann.json"
    result = cybci("race", *SIM, "--decoder", old, "--seconds", 2)
    name, control = in_force(result.paths[0])
    assert name is None and json.loads(old.read_text())["control"].items() <= control.items()
    assert "no race control" in result.err
    cybci("use", old, "--dir", "pilot")
    assert "tune" not in cybci("session", "pilot", *on_day(1), "--dry-run").out
    cybci("online", *SIM, "--trials", 4, "--dir", "pilot")
    cybci("tune", "pilot", "--thresholds", "--use")
    assert in_force(cybci("race", *SIM, "--seconds", 2, "--dir", "pilot").paths[0])[0] == "race"


def test_options_that_were_given_to_train_hold_in_both_controls_and_through_a_refit(calibration):
    cybci("train", calibration[0], "--threshold", "hands=0.9", "--repeat", 5, "--actions", "hands=right,feet=left")
    cybci("tune", calibration[1], "--decoder", "decoder.json", "--thresholds", "-o", "refit.json")
    for decoder in map(load_decoder, ("decoder.json", "refit.json")):
        for control in (decoder.control, *decoder.race_controls.values()):
            assert (control.thresholds[0], control.repeat_s, control.slots) == (0.9, 5, (1, 0))
            assert control.chi == decoder.control.chi, "a threshold holds only for its pace"


def test_new_thresholds_follow_the_latest_day_and_are_no_new_decoder(weak_day, decoder):
    first, listed = cybci("use", "--dir", weak_day).paths[0], cybci("use", "--list", "--dir", weak_day).out
    result = cybci("tune", weak_day, "--thresholds", "--use")
    old, new = load_decoder(decoder), load_decoder(result.paths[0])
    assert "20 simulated trials" in result.err and "decoder stays" in result.err
    assert (new.id, new.model.to_json()) == (old.id, old.model.to_json())
    for before, after in zip(old.race_controls.values(), new.race_controls.values(), strict=True):
        assert after.reaches.mean() < before.reaches.mean()
        assert replace(after, thresholds=before.thresholds) == before
    assert replace(new.control, thresholds=old.control.thresholds) == old.control
    assert new.record.control.false_commands_per_min <= 6
    (cued,) = cybci("online", *on_day(2), "--seconds", 2, "--dir", weak_day).paths
    assert in_force(cued)[1]["thresholds"] == list(new.control.thresholds) != list(old.control.thresholds)
    assert cybci("use", "--list", "--dir", weak_day).out == listed and result.paths == [first]
    assert "no decoder before" in cybci("use", "--back", "--dir", weak_day, status=1).err
    cybci(*shlex.split(re.search("go back.*?: cybci (.*)", result.err)[1]))
    assert load_decoder(first).to_json() == old.to_json()
    assert cybci("use", "--list", "--dir", weak_day).out == listed


def test_a_refit_keeps_to_what_the_search_found(weak_day):
    cybci("tune", weak_day, *QUICK_SEARCH, *SHORT_TRACKS, "--max-false", 4, "-o", "calm.json")
    rows = cybci("tune", weak_day, "--decoder", "calm.json", "--thresholds", "--format", "json").json
    racing = [row for row in rows if row["game"] == "brainrunners"]
    assert [row["class"] for row in racing] == list(CLASSES) and racing[0]["false_commands_per_min"] <= 4
    assert [row["threshold"] for row in racing] == pytest.approx([row["threshold_before"] for row in racing], abs=0.1)


def test_a_search_that_finds_nothing_is_no_new_decoder(weak_day):
    listed = cybci("use", "--list", "--dir", weak_day).out
    result = cybci("tune", weak_day, "--candidates", 1, "--tracks", 4, "--use")
    assert "is kept" in result.err and "for later days" in result.err
    assert cybci("use", "--list", "--dir", weak_day).out == listed


def test_a_refit_says_what_it_lacks(decoder):
    (short,) = cybci("online", *SIM, "--decoder", decoder, "--trials", 2).paths
    assert "few hands trials" in cybci("tune", short, "--decoder", decoder, "--thresholds", status=1).err
    (lost,) = cybci("online", *SIM, "--source", "sim:skill=0", "--decoder", decoder, "--trials", 6, "--seed", 1).paths
    assert "No threshold" in cybci("tune", lost, "--decoder", decoder, "--thresholds", status=1).err
    assert "--seed is for" in cybci("tune", short, "--thresholds", "--seed", 2, status=2).err


@pytest.mark.parametrize("paradigm", ["sequence", "timeout"])
def test_a_drill_without_headlights_sends_none(decoder, paradigm):
    drill = ("race", *SIM, "--source", "sim:skill=0.3", "--decoder", decoder, "--seed", 1, "--seconds", 60)
    (run,) = cybci(*drill, "--sections", "left,right,idle", "--paradigm", paradigm).paths
    for frames in (records(run, "frame"), cybci("replay", run, "--decoder", decoder, "--control", "race").frames):
        assert {frame["action"] for frame in frames} == {None, "left", "right"}
    assert "verified" in cybci("replay", run, "--verify").err
    (run,) = cybci(*drill, "--sections", "headlight,idle").paths
    assert "headlight" in {frame["action"] for frame in records(run, "frame")}
