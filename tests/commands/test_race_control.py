"""A decoder's two controls, the thresholds that follow the day, and whom a slow race is put down to."""

import json
import re
import shlex
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from paths import FIXTURES
from shell import QUICK_SEARCH, SIM, cybci, events, metrics, on_day, records

from cybci import decode, load_decoder, load_run
from cybci.core.control.controller import Controller
from cybci.core.decoders.control_settings import ControlSettings
from cybci.core.decoders.presets import PRESETS
from cybci.core.games import TRACK_GAMES
from cybci.core.tuning.budget import Budget
from cybci.core.tuning.outputs import Output
from cybci.core.tuning.race_rule import gathering_s, race_control

CLASSES = ("hands", "feet")
QUIET = PRESETS["riemann"].control_for(CLASSES)


def steady(hands, feet):
    """Returns the frames of two tasks, each of which always has this strength."""
    return [[Output([0.9, 0.1], False, [hands, 0.0])] * 200, [Output([0.1, 0.9], False, [0.0, feet])] * 200]


def test_the_time_to_gather_a_command_follows_from_what_a_false_one_costs():
    driver, runners = TRACK_GAMES["braindriver"], TRACK_GAMES["brainrunners"]
    assert driver.false_command_s == pytest.approx((1 + 0.4) / 3.7, abs=0.01), "1 m lost slowing, 0.4 m speeding up"
    assert runners.false_command_s == pytest.approx(4 * (1 - 5.5 / 19))
    assert (gathering_s(driver), gathering_s(runners)) == pytest.approx((1, 1.686), abs=0.001)


@given(st.floats(0.1, 1), st.floats(0.1, 1), st.sampled_from([("braindriver", 16), ("brainrunners", 27)]))
def test_a_race_threshold_is_the_evidence_that_its_task_gathers_in_that_time(hands, feet, game):
    control = race_control(QUIET, steady(hands, feet), TRACK_GAMES[game[0]], Budget())
    gathered = np.array([hands, feet]) * (1 - control.smoothing ** game[1])
    assert control.thresholds == pytest.approx(np.sqrt(gathered * np.sqrt(gathered.prod())), abs=1e-4)


@pytest.mark.parametrize("preset", PRESETS)
@given(strength=st.floats(0, 1), classes=st.sampled_from([CLASSES, (*CLASSES, "rest"), (*CLASSES, "word")]))
def test_every_preset_gets_a_valid_race_control_however_weak_or_wrong_the_pilot(preset, strength, classes):
    others = (1 - strength) / (len(classes) - 1)
    frames = [[Output([strength if name == task else others for name in classes], False)] * 40 for task in classes]
    quiet = PRESETS[preset].control_for(classes)
    control = race_control(quiet, frames, TRACK_GAMES["braindriver"], Budget())
    control.check(classes)
    assert (control.integrator, control.paradigm, control.slots) == (quiet.integrator, quiet.paradigm, quiet.slots)


def actions(control, *stretches):
    """Returns the (frame, slot) of each action, for stretches of (the class meant, frames)."""
    controller = Controller(control, 2)
    meant = [label for label, count in stretches for _ in range(count)]
    intents = ([0.6 * (label == 0), 0.6 * (label == 1)] for label in meant)
    slots = (controller.step(frame / 16, (0.5, 0.5), False, intent).slot for frame, intent in enumerate(intents, 1))
    return [(frame, slot) for frame, slot in enumerate(slots, 1) if slot is not None]


def test_the_second_of_a_pair_needs_less_and_a_correction_that_became_a_pair_is_mended_at_once():
    """At this smoothing, 0.6 gathers 0.2 in 21 frames, and three quarters of that in 15."""
    plain = ControlSettings(integrator="separate", smoothing=0.98, rejection=0, thresholds=(0.2, 0.2), slots=(0, 1))
    plain = replace(plain, repeat_s=2, sequence_s=6, refractory_s=0.5)
    racing = replace(plain, second_share=0.75, repeat_after_pair_s=0)
    assert actions(plain, (0, 21), (1, 63)) == [(21, 0), (42, 2), (84, 1)]
    assert actions(racing, (0, 21), (1, 63)) == [(21, 0), (36, 2), (57, 1)]
    assert actions(racing, (0, 63)) == [(21, 0), (63, 0)], "any other repeat is still dropped"
    assert actions(racing, (0, 21), (None, 100), (1, 21)) == [(21, 0), (142, 1)], "too late for a pair"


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
    assert "'slow' is not one of" in cybci("race", *SIM, "--control", "slow", status=2).err


def test_a_replay_has_the_quiet_control_unless_that_decoder_raced_the_run(calibration, decoder):
    (run,) = cybci("race", *SIM, "--decoder", decoder, "--seconds", 40, "--seed", 1).paths
    Path("other.json").write_text(json.dumps(json.loads(decoder.read_text()) | {"id": "other"}))

    def commands(run, *options):
        return [frame["command"] for frame in cybci("replay", run, *options).frames]

    recorded = [frame["command"] for frame in records(run, "frame")]
    assert commands(run) == commands(run, "--decoder", decoder) == recorded
    assert commands(run, "--decoder", "other.json", "--control", "race") == recorded
    assert commands(run, "--decoder", "other.json") == commands(run, "--control", "quiet") != recorded
    assert "It was raced with: --control race" in cybci("replay", run, "--decoder", "other.json").err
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
    assert "has no race control" in result.err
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


@pytest.fixture
def weak_day(decoder):
    """A pilot's folder with a current decoder, and a cued run of a day on which the pilot's signal is weaker."""
    cybci("use", decoder, "--dir", "pilot")
    cybci("online", *on_day(1), "--trials", 3, "--dir", "pilot")
    cybci("online", *on_day(2, "skill=0.4"), "--trials", 10, "--dir", "pilot")
    return Path("pilot")


def test_new_thresholds_follow_the_latest_day_and_are_no_new_decoder(weak_day, decoder):
    first, listed = cybci("use", "--dir", weak_day).paths[0], cybci("use", "--list", "--dir", weak_day).out
    result = cybci("tune", weak_day, "--thresholds", "--use")
    old, new = load_decoder(decoder), load_decoder(result.paths[0])
    assert "20 simulated trials" in result.err and "The decoder stays" in result.err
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
    cybci(*shlex.split(result.err.partition("To go back to those before: cybci ")[2]))
    assert load_decoder(first).to_json() == old.to_json()
    assert cybci("use", "--list", "--dir", weak_day).out == listed


def test_a_refit_keeps_to_what_the_search_found(weak_day):
    cybci("tune", weak_day, *QUICK_SEARCH, "--max-false", 4, "-o", "calm.json")
    rows = cybci("tune", weak_day, "--decoder", "calm.json", "--thresholds", "--format", "json").json
    racing = [row for row in rows if row["game"] == "braindriver"]
    assert [row["class"] for row in racing] == list(CLASSES) and racing[0]["false_commands_per_min"] <= 4
    assert [row["threshold"] for row in racing] == pytest.approx([row["threshold_before"] for row in racing], abs=0.1)


def test_a_search_that_finds_nothing_is_no_new_decoder(weak_day):
    listed = cybci("use", "--list", "--dir", weak_day).out
    result = cybci("tune", weak_day, "--candidates", 1, "--tracks", 4, "--use")
    assert "so that is kept" in result.err and "It is for later days" in result.err
    assert cybci("use", "--list", "--dir", weak_day).out == listed


def test_a_refit_says_what_it_lacks(decoder):
    (short,) = cybci("online", *SIM, "--decoder", decoder, "--trials", 2).paths
    assert "Too few hands trials" in cybci("tune", short, "--decoder", decoder, "--thresholds", status=1).err
    (lost,) = cybci("online", "--source", "sim:skill=0", "--fast", "--decoder", decoder, "--seed", 1).paths
    assert "No threshold can mend" in cybci("tune", lost, "--decoder", decoder, "--thresholds", status=1).err
    assert "--seed is for the search" in cybci("tune", short, "--thresholds", "--seed", 2, status=2).err


@pytest.mark.parametrize("paradigm", ["sequence", "timeout"])
def test_a_drill_without_headlights_sends_none(decoder, paradigm):
    drill = ("race", "--source", "sim:skill=0.3", "--fast", "--decoder", decoder, "--seed", 1, "--seconds", 60)
    (run,) = cybci(*drill, "--sections", "left,right,idle", "--paradigm", paradigm).paths
    for frames in (records(run, "frame"), cybci("replay", run, "--decoder", decoder, "--control", "race").frames):
        assert {frame["action"] for frame in frames} == {None, "left", "right"}
    assert "verified" in cybci("replay", run, "--verify").err
    (run,) = cybci(*drill, "--sections", "headlight,idle").paths
    assert "headlight" in {frame["action"] for frame in records(run, "frame")}


def page_of(run):
    return re.sub(r"<[^>]+>", "", cybci("report", run, "--force").paths[0].read_text()).replace("&#x27;", "'")


def test_a_pilot_who_was_read_right_is_given_the_command_that_mends_the_settings(weak_day):
    slow = json.loads(cybci("use", "--dir", weak_day).paths[0].read_text())
    slow["race_controls"]["braindriver"].update(thresholds=[1.0, 1.0], second_share=1, chi=0.25)
    Path("slow.json").write_text(json.dumps(slow))
    cybci("use", "slow.json", "--dir", weak_day)
    race = ("race", *on_day(2, "skill=0.5"), "--dir", weak_day)
    before = cybci(*race)
    page = page_of(before.paths[0])
    assert metrics(before.paths[0])[0]["finished"] is False
    assert "because of the settings" in before.err and "practising" not in before.err
    assert "down to the control settings, and not to the pilot" in page and "Drill" not in page
    (command,) = re.findall(r"To mend them: cybci (.*)", before.err)
    assert f"cybci {command}" in page
    cybci(*shlex.split(command))
    assert metrics(cybci(*race).paths[0])[0]["race_time_s"] < 215


@pytest.mark.parametrize(
    ("options", "remedy"),
    [(("--threshold", 1), "Leave out --threshold"), (("--control", "quiet", "--repeat", 60), "race --control race")],
)
def test_the_remedy_is_for_the_settings_that_were_in_force(decoder, options, remedy):
    (run,) = cybci("race", *SIM, "--decoder", decoder, "--seed", 1, "--seconds", 120, *options).paths
    assert remedy in page_of(run)


def test_no_threshold_is_offered_as_the_remedy_for_an_action_that_cannot_be_sent(decoder):
    said = cybci("race", *SIM, "--decoder", decoder, "--seed", 1, "--paradigm", "two", "--limit", 400).err
    assert "no way to send HEADLIGHT" in said and "To mend them" not in said and "practising" not in said


@pytest.mark.parametrize("seed", range(3))
def test_a_pilot_with_no_skill_is_neither_praised_nor_told_that_they_were_read_right(decoder, seed):
    race = ("race", "--source", "sim:skill=0", "--fast", "--decoder", decoder, "--limit", 600)
    said = cybci(*race, "--seed", seed).err + cybci(*race, "--seed", seed + 10).err
    assert said.count("With no control: ") == 2
    assert not re.search("went well|personal best|because of the settings", said)


def test_a_longer_limit_lets_a_beginner_finish_and_the_time_is_marked(decoder):
    race = ("race", *on_day(1), "--decoder", decoder, "--actions", "none,none")
    result = cybci(*race, "--limit", 500)
    (row,) = metrics(result.paths[0])
    assert 240 < row["race_time_s"] < 500 and (row["finished"], row["over_limit"], row["limit_s"]) == (True, True, 500)
    for text in (result.err, page_of(result.paths[0]), page_of(".")):
        assert "over the competition's limit" in text
    shutil.rmtree("2026-03-01")
    (run,) = cybci(*race, "--limit", 300).paths
    assert events(run, "race_finish")[0]["t"] == 303
    assert "not finished in the 5 min 0 s allowed" in page_of(".")
    assert "--limit needs a track" in cybci(*race, "--limit", 300, "--game", "cursor", status=2).err


def test_a_day_books_and_passes_on_its_limit(pilot):
    lines = cybci("session", pilot, *on_day(2), "--limit", 360, "--no-refit", "--dry-run").out.splitlines()
    races = [line for line in lines if line.startswith("cybci race")]
    assert races and all("--limit 360 " in line and "--seconds 365 " in line for line in races)
    assert not any(line.startswith("cybci tune") for line in lines)


def test_a_trend_of_race_times_has_no_controls_beside_it():
    table = "race_time_s,no_control_race_time_s\n220,300\n210,290\n,400\n190,270\n180,260\n"
    (row,) = cybci("trend", "--compare", "2runs", "--format", "json", stdin=table).json
    assert [row[f"{side}_no_control_mean"] - row[f"{side}_mean"] for side in ("first", "last")] == [80, 80]
