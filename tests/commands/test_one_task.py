"""A pilot whose tasks cannot be told apart is offered a decoder of one task against rest."""

import re
import shlex
from pathlib import Path

import numpy as np
import pytest
from making import altered
from shell import QUICK_SEARCH, SIM, cybci, events, held_out, metrics, records

from cybci import load_decoder

ALIKE = (*SIM, "--source", "sim:skill=0.9,tasks=hands", "--montage", "C3,Cz,C4,Fp1,Fp2", "--seed", 2)
"""The options of a simulated pilot who does the same in every task."""


@pytest.fixture(scope="module")
def pilot(once):
    def work(_):
        cybci("calibrate", *ALIKE, "--runs", 2, "--trials", 10)
        Path("two").write_text(cybci("train", ".", "-o", "two.json").err)
        Path("pauses").write_text(cybci("train", ".", "--one-task", "-o", "pauses.json").err)
        cybci("record", *ALIKE, "--seconds", 120)
        Path("rest").write_text(cybci("train", ".", "--one-task").err)

    return once("one-task", work)


def test_tasks_at_chance_lead_to_one_task_where_the_data_supports_it(pilot):
    messages = (pilot / "two").read_text()
    assert "no better than chance" in messages
    assert "1. Use one task" in messages
    assert "cybci train . --one-task -o one-task.json" in messages
    assert "cybci record --source sim:skill=0.9,tasks=hands" in messages


def test_its_hits_stand_beside_chance_and_pauses_alone_are_said_to_flatter(pilot):
    decoder = load_decoder(pilot / "decoder.json")
    control = decoder.training["control"]
    assert (decoder.preset, decoder.classes) == ("riemann", ("hands-or-feet", "rest"))
    assert control["above_luck"]
    assert control["sustained_rest_s"] > 100
    shares = f"{control['hit_rate']:.0%} hits.* {control['luck_hit_rate']:.0%}"
    assert re.search(f"beats.* {shares}", (pilot / "rest").read_text())
    assert "only rest is the pauses" in (pilot / "pauses").read_text()


def test_a_replay_labels_both_tasks_as_one_and_the_pauses_as_rest_as_training_did(pilot):
    run = sorted(pilot.glob("*/*-calibration.bdf"))[0]
    frames = cybci("replay", run, "--decoder", pilot / "decoder.json").frames
    trials = list(zip(events(run, "cue"), events(run, "result"), strict=True))
    for frame in frames:
        inside = any(cue["t"] <= frame["t"] - 1 and frame["t"] <= end["t"] for cue, end in trials)
        apart = all(frame["t"] <= cue["t"] or frame["t"] - 1 >= end["t"] for cue, end in trials)
        assert frame["label"] == ("hands-or-feet" if inside else "rest" if apart else None)
    rows = metrics(*pilot.glob("*/*-calibration.bdf"), "--decoder", pilot / "decoder.json")
    assert sum(row["frames"] for row in rows) == held_out(pilot / "decoder.json")["frames"]


@pytest.mark.evaluation
def test_it_drives_cued_runs_a_race_and_a_cursor_and_can_be_tuned(pilot):
    live = (*ALIKE, "--decoder", pilot / "decoder.json")
    (online,) = cybci("online", *live, "--trials", 5).paths
    assert metrics(online)[0]["hit_rate"] >= 0.8
    (race,) = cybci("race", *live, "--game", "brainrunners").paths
    assert {frame["action"] for frame in records(race, "frame")} == {None, "spin"}
    assert metrics(race)[0]["spin_accuracy"] >= 0.75
    (cursor,) = cybci("race", *live, "--game", "cursor", "--switch", 3, "--seconds", 30).paths
    assert any(any(frame["axes"]) for frame in records(cursor, "frame"))
    assert cybci("replay", ".", "--verify").err.count("verified") == 3
    assert len(cybci("tune", pilot, "--decoder", pilot / "decoder.json", *QUICK_SEARCH, "--format", "json").json) == 2


@pytest.mark.evaluation
def test_with_no_skill_one_task_is_not_offered_and_is_plainly_no_better():
    live = (*ALIKE, "--source", "sim:skill=0")
    cybci("calibrate", *live, "--trials", 10)
    cybci("record", *live)
    messages = cybci("train", ".").err
    assert "--one-task" not in messages
    screening = [shlex.split(line)[1:] for line in messages.partition("Look for other tasks")[2].splitlines()[1:3]]
    assert [words[0] for words in screening] == ["calibrate", "screen"]
    cybci(*screening[0], "--fast", "--rate", 128, "--montage", "C3,Cz,C4", "--runs", 1, "--seed", 1)
    assert cybci(*screening[1], "--repeats", 1).out
    assert "no better than luck" in cybci("train", ".", "--one-task", "--force").err


def test_a_bad_cap_and_too_few_trials_are_named():
    (run,) = cybci("calibrate", *ALIKE, "--source", "sim:skill=0", "--trials", 4).paths
    messages = cybci("train", altered(run, signals=lambda values: values * (np.arange(5) != 1)[:, None])).err
    assert re.search(r"1\. .*Cz is flat", messages)
    assert "cybci record --check" in messages
    assert "more trials" in messages
