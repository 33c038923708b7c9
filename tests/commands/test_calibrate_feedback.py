"""`calibrate --feedback` shows a bar from a model that learns trial by trial, and `replay --learn` repeats it."""

import re
import shutil
import threading
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest
from making import altered, noise, recording, shuffling_cues
from shell import SIM, cybci, events, held_out, journal_metrics, metrics, records

from cybci.core.control.timing import TrialTiming
from cybci.core.feedback.learner import Learner, untrained_decoder
from cybci.core.feedback.progress import CalibrationProgress
from cybci.core.feedback.training_buffer import TrainingBuffer
from cybci.core.feedback.trials import MOVES_BY_ITSELF, SHOWS_TRUE_FEEDBACK, FeedbackTrials
from cybci.live import record_run
from cybci.live.sources.simulated import SimulatedSource
from cybci.live.sources.source import SourceLost

SMALL = (*SIM, "--montage", "FC3,C3,Cz,C4,FC4", "--seed", 1)
SHORT = ("--fixation", 1, "--bar", 3, "--pause", 0)
ABOVE_CHANCE = "more than luck"
HAS_SKILL = "has control"


class Calibration(NamedTuple):
    messages: str
    runs: list[Path]


@pytest.fixture(scope="module")
def skilled(once):
    """Gives the default pilot's calibration, with the default timing and an open length."""
    folder = once("feedback", lambda _: Path("messages").write_text(cybci("calibrate", *SMALL, "--feedback").err))
    return Calibration((folder / "messages").read_text(), sorted(folder.glob("*/*.bdf")))


def posteriors(frames):
    return np.array([frame["p"] for frame in frames])


def test_a_skilled_pilot_is_done_in_40_trials_and_is_told_why(skilled):
    messages, runs = skilled
    assert sum(len(events(run, "cue")) for run in runs) == 40
    assert "little to add" in messages
    assert re.search(f"50% by chance.*{ABOVE_CHANCE}", messages)
    assert re.search(f"{HAS_SKILL}.*cybci train", messages)


def test_true_feedback_starts_at_the_seventh_trial_within_90_s_and_carries_over_to_the_next_run(skilled):
    first, second = skilled.runs
    cues, models = events(first, "cue"), events(first, "model")
    assert sorted(cue["value"] for cue in cues[:6]) == ["feet"] * 3 + ["hands"] * 3
    assert [(model["t"], model["trials"]) for model in models] == [(cue["t"], n) for n, cue in enumerate(cues)][6:]
    assert events(first, "feedback")[6]["t"] - cues[0]["t"] < 90
    assert {tuple(frame["p"]) for frame in records(first, "frame") if frame["t"] <= cues[6]["t"]} == {(0.5, 0.5)}
    assert [model["trials"] for model in events(second, "model")] == list(range(20, 40))


def test_each_run_verifies_from_its_own_two_files_and_a_changed_model_does_not(skilled):
    for suffix in (".bdf", ".jsonl"):
        shutil.copy(skilled.runs[1].with_suffix(suffix), f"alone{suffix}")
    assert "verified" in cybci("replay", "alone.bdf", "--verify", "--block-size", 333).err
    journal = Path("alone.jsonl")
    journal.write_text(journal.read_text().replace('"biases":[0.0,0.0]', '"biases":[1.0,0.0]', 1))
    cybci("replay", "alone.bdf", "--verify", status=3)


def test_replay_learn_gives_the_frames_of_the_day_and_metrics_scores_only_true_feedback(skilled):
    messages, runs = skilled
    replay = cybci("replay", *runs, "--learn")
    recorded = [frame for run in runs for frame in records(run, "frame")]
    np.testing.assert_allclose(posteriors(replay.frames), posteriors(recorded), atol=1e-5)
    rows = metrics(*runs)
    assert [(row["trials"], row["hit_rate"]) for row in rows] == [(14, None), (20, None)]
    assert [row["accuracy"] for row in metrics(stdin=replay.out)] == pytest.approx([row["accuracy"] for row in rows])
    assert re.search(f"last run.* {rows[1]['balanced_accuracy']:.0%}", messages)


@pytest.mark.parametrize("preset", ["whi", "riemann"])
def test_it_trains_a_preset_like_any_calibration(skilled, preset):
    cybci("train", *skilled.runs, "--preset", preset)
    assert held_out("decoder.json")["trials"] == 40
    assert held_out("decoder.json")["accuracy"] > 0.8
    assert '"model","value"' not in cybci("replay", skilled.runs[0], "--decoder", "decoder.json").out
    assert cybci("export", skilled.runs[0], "--to", "edf", "-o", "out.edf").paths


def test_changing_a_cue_changes_no_frame_before_its_trial_ends(person):
    run = person("S001")[0]
    cue = events(run, "cue")[9]

    def swapped(old):
        other = {"hands": "feet", "feet": "hands"}[cue["value"]]
        return [replace(event, value=other) if (event.name, event.t) == ("cue", cue["t"]) else event for event in old]

    before, after = (cybci("replay", path, "--learn").frames for path in (run, altered(run, events=swapped)))
    differs = (posteriors(before) != posteriors(after)).any(axis=1)
    assert before[differs.argmax()]["t"] > cue["t"] + cue["duration"]
    assert differs.any()


def test_it_learns_a_real_person_and_nothing_from_shuffled_cues(person):
    def accuracy(runs):
        rows = metrics(stdin=cybci("replay", *runs, "--learn").out)
        return np.average([row["accuracy"] for row in rows], weights=[row["trials"] for row in rows])

    runs = person("S007")[:2]
    assert accuracy(runs) > 0.8
    assert accuracy([altered(run, events=shuffling_cues(0)) for run in runs]) < 0.62


@pytest.mark.parametrize("kept", ["history", "decoder"])
def test_with_earlier_runs_or_a_decoder_in_the_folder_feedback_starts_at_the_first_trial(calibration, decoder, kept):
    if kept == "history":
        shutil.copytree(calibration[0].parent, "2020-01-01")
    else:
        shutil.copy(decoder, "old.json")
    live = ("calibrate", *SIM, "--feedback", "--trials", 2, "--seed", 5)
    (run,) = cybci(*live).paths
    assert events(run, "model")[0]["t"] == events(run, "cue")[0]["t"]
    (row,) = journal_metrics(run)
    assert (row["trials"], row["accuracy"] > 0.7) == (4, True)
    assert "verified" in cybci("replay", run, "--verify").err
    assert not events(cybci(*live, "--no-history").paths[0], "model")


def test_a_decoder_of_other_tasks_is_refused(decoder):
    messages = cybci("calibrate", *SIM, "--feedback", "--classes", "left,right", "--decoder", decoder, status=1).err
    assert "cannot start from" in messages
    assert not list(Path().glob("*/*.bdf"))


def test_a_pause_a_discarded_trial_and_a_reconnection_leave_a_run_that_verifies_and_relearns(monkeypatch):
    """The eighth trial is discarded after it has been learnt, and two others while they are under way."""
    script = {}
    read, heed = SimulatedSource.read, record_run.LiveLoop._heed_requests

    def scripted(loop):
        results = [event for event in loop.events if event.name == "result"]
        since_s = loop._t - results[-1].t if results else 0
        for number, after_s, keys in ((8, 0.5, ["discard"]), (10, 3.5, ["pause"]), (10, 5, ["resume"])):
            if (
                len(results) == number
                and since_s >= after_s
                and script.setdefault((number, after_s), loop._t) == loop._t
            ):
                loop._around = replace(loop._around, requests=[lambda keys=keys: keys])
                heed(loop)
                script[number, after_s] = -1
        script["lost"] = len(results) == 12 and since_s >= 3.5 and "was lost" not in script

    def failing(source, timeout_s):
        if script.pop("lost", False):
            script["was lost"] = True
            raise SourceLost("The cable is out.")
        return read(source, timeout_s)

    monkeypatch.setattr(record_run.LiveLoop, "_heed_requests", scripted)
    monkeypatch.setattr(SimulatedSource, "read", failing)
    (run,) = cybci("calibrate", *SMALL, *SHORT, "--feedback", "--trials", 7).paths
    assert [event["value"] for event in events(run, "discard")] == ["operator", "operator", "signal"]
    assert [model["trials"] for model in events(run, "model")] == [6, 7, 7, 8, 9, 9, 10, 11, 11, 12, 13]
    assert "verified" in cybci("replay", run, "--verify").err
    np.testing.assert_allclose(
        posteriors(cybci("replay", run, "--learn").frames), posteriors(records(run, "frame")), atol=1e-5
    )


def test_a_dead_electrode_does_not_keep_a_pilot_from_feedback(skilled):
    dead = altered(skilled.runs[0], signals=lambda values: values * (np.arange(5) > 0)[:, None], details={})
    journal = cybci("replay", dead, "--learn").out
    assert {tuple(event["model"]["channels"]) for event in events(journal, "model")} == {("C3", "Cz", "C4", "FC4")}
    assert metrics(stdin=journal)[0]["accuracy"] > 0.75


def test_a_slow_fit_delays_the_next_trial_and_never_the_screen(monkeypatch):
    may_end = threading.Event()
    monkeypatch.setattr(TrainingBuffer, "model", lambda _: may_end.wait(60) and None)
    header = recording(noise(3, 8), channels=("C3", "Cz", "C4")).header
    learner = Learner(untrained_decoder(header, ("hands", "feet"), header.channels, None), header.channels)
    task = FeedbackTrials(learner, CalibrationProgress(2), header, TrialTiming(), 0, paced=True)
    names, ticks = [], iter(range(1, 10**6))

    def step():
        learner.samples(noise(3, 8, tick := next(ticks)))
        for event in task.step(tick / 16, None):
            learner.event(event)
            names.append(event.name)

    while names.count("result") < 6:
        step()
    for _ in range(16 * 30):
        step()
    assert (names.count("fixation"), task.scene.phase) == (6, "blank")
    may_end.set()
    assert not learner.has_model
    step()
    assert names[-1] == "fixation"


def test_the_pilot_is_told_which_bar_they_see_and_the_true_one_is_the_decoders_alone(monkeypatch):
    scenes = []
    monkeypatch.setattr(SimulatedSource, "show", lambda _, scene: scenes.append(scene))  # So the pilot does no task.
    (run,) = cybci("calibrate", *SMALL, *SHORT, "--feedback", "--trials", 6).paths
    evidence = {round(16 * frame["t"]): frame["evidence"] for frame in records(run, "frame")}
    first_model = 16 * events(run, "model")[0]["t"]
    wrong_way = 0
    for tick, scene in enumerate(scenes, 1):
        if scene.phase == "feedback" and scene.bars:
            assert scene.lines == (SHOWS_TRUE_FEEDBACK if tick > first_model else MOVES_BY_ITSELF,)
        if scene.phase == "feedback" and scene.bars and tick > first_model:
            assert scene.bars == pytest.approx(np.clip((np.array(evidence[tick]) - 0.5) / 0.4, 0, 1))
            wrong_way += scene.bars[scene.classes.index(scene.cue)] == 0
    assert wrong_way > 50


def test_a_pilot_with_no_skill_is_stopped_and_told_what_to_try():
    result = cybci("calibrate", *SMALL, *SHORT, "--source", "sim:skill=0", "--feedback")
    assert len(result.paths) == 3
    assert "no better than chance" in result.err
    assert ABOVE_CHANCE not in result.err
    assert HAS_SKILL not in result.err
    assert "cybci screen " in result.err


def test_a_clench_never_moves_the_bar_and_is_warned_of():
    result = cybci("calibrate", *SMALL, *SHORT, "--source", "sim:skill=0,clench=hands", "--feedback", "--trials", 8)
    assert "hands trials, muscle" in result.err
    assert HAS_SKILL not in result.err
    assert all(frame["artifact"] for frame in records(result.paths[0], "frame") if frame["label"] == "hands")


def test_feedback_with_seconds_is_still_the_bars_length_and_settings_can_turn_it_on_and_off():
    def calibrated(*options):
        (run,) = cybci("calibrate", *SMALL, "--trials", 1, *options).paths
        return "learner" in records(run, "run")[0], events(run, "result")[0]["t"] - events(run, "feedback")[0]["t"]

    assert calibrated("--feedback", 2) == (False, 2)
    Path("cybci.toml").write_text('feedback = true\nbar = 3\ndecoder = "not-yet.json"')
    assert calibrated() == (True, 3)
    assert calibrated("--no-feedback") == (False, 3)


def test_a_fit_that_fails_costs_the_feedback_and_no_trial(monkeypatch):
    monkeypatch.setattr(TrainingBuffer, "model", lambda _: 1 / 0)
    result = cybci("calibrate", *SMALL, *SHORT, "--feedback", "--trials", 4)
    assert len(events(result.paths[0], "result")) == 8
    assert re.search("failed.*ZeroDivisionError", result.err)


@pytest.mark.parametrize(("classes", "learnt"), [("hands,rest", 2), ("hands,feet,rest", 2), ("hands,feet,word", 3)])
def test_rest_is_a_class_only_beside_one_task_and_three_tasks_work_too(classes, learnt):
    options = ("--feedback", "--classes", classes, "--trials", 4, "--watch", 2)
    run, rest = cybci("calibrate", *SMALL, *SHORT, *options).paths
    assert {cue["value"] for cue in events(run, "cue")} == set(classes.split(","))
    assert len(events(run, "model")[0]["model"]["biases"]) == learnt
    assert not records(rest, "frame")
    assert "verified" in cybci("replay", run, "--verify").err
