"""These tests cover what `session` plans, and how it carries on after a stop."""

import json
import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest
from making import altered
from shell import CYBCI, MONTAGE, cybci, metrics, on_day, records, started, wait_until
from shortcuts import BRIEF_RACES

from cybci import load_run

SHORT = ("--minutes", 10, *BRIEF_RACES, "--no-report")
"""These options leave time for a rest, a cued run and one race."""


def runs_of(folder, day):
    return sorted(Path(folder).glob(f"2026-03-{day:02}/*.bdf"))


def planned(folder, day, *words):
    lines = cybci("session", folder, *on_day(day), *words, "--dry-run").out.splitlines()
    assert all("  # " in line for line in lines)
    return [shlex.split(line, comments=True)[1:] for line in lines]


def plan(*steps):
    tables = ("[[step]]\n" + "".join(f"{key} = {json.dumps(value)}\n" for key, value in step.items()) for step in steps)
    Path("plan.toml").write_text("".join(tables))
    return "--plan", "plan.toml"


def test_a_first_day_goes_from_nothing_to_a_finished_race_within_its_minutes(first_day):
    headers = [records(run, "run")[0] for run in runs_of(first_day, 1)]
    assert [header["kind"] for header in headers[:3]] == ["rest", "calibration", "calibration"]
    races = [header for header in headers if header["kind"] == "race"]
    assert races[0]["drill"] == "left,right,idle" and "drill" not in races[-1]
    assert all(race["evidence"] for race in races)
    drill, race = metrics(runs_of(first_day, 1)[-len(races)], runs_of(first_day, 1)[-1])
    assert drill["drill_time_s"] < 240 and drill["race_time_s"] is None
    assert race["race_time_s"] < race["no_control_race_time_s"]
    assert sum(load_run(run).duration_s + 40 for run in runs_of(first_day, 1)) < 27 * 60
    assert re.search(f"fastest.* {race['race_time_s']:.1f} s", (first_day.parent / "said.txt").read_text())


def test_the_next_day_hides_the_evidence_drills_the_weakest_section_and_meets_faster_bots(first_day):
    lines = planned(first_day, 2)
    assert [line[0] for line in lines[:3]] == ["record", "record", "online"] and lines[-1][0] == "report"
    races = [line for line in lines if line[0] == "race"]
    assert "--no-evidence" in races[0] and "--sections" not in races[0]
    assert races[1][races[1].index("--sections") + 1] == "headlight,idle"
    assert all("--goal" in race and race[race.index("--limit") + 1] == "240" for race in races)
    before = (first_day.parent / "said.txt").read_text().partition("--bot-skill ")[2].split()[0]
    assert float(races[0][races[0].index("--bot-skill") + 1]) > float(before)
    assert len(planned(first_day, 2, "--minutes", 15)) < len(lines)
    assert not runs_of(first_day, 2)


@pytest.mark.usefixtures("brief_trials")
def test_typing_the_dry_run_gives_the_same_runs_and_a_finished_day_adds_none(pilot):
    shutil.copytree(pilot, "typed")
    for line in planned("typed", 2, *SHORT):
        cybci(*line)
    paths = cybci("session", pilot, *on_day(2), *SHORT).paths
    assert [path.stem[7:] for path in paths] == ["rest", "online", "race"]
    for one, other in zip(paths, runs_of("typed", 2), strict=True):
        assert load_run(one).fingerprint == load_run(other).fingerprint
        assert records(one, "frame") == records(other, "frame")
    assert cybci("replay", paths[0].parent, "--verify").err.count("verified") == 2
    assert cybci("session", pilot, *on_day(2), *SHORT).paths == []


def test_rehearsals_come_in_the_weeks_before_a_competition_and_not_after(first_day):
    def occasions(date):
        return [line for line in planned(first_day, 2, "--competition", date) if {"--warm-up", "--crowd"} & set(line)]

    warm_up, race = occasions("2026-03-20")
    assert "--warm-up" in warm_up and "rehearsal" in race
    assert occasions("2026-09-01") == occasions("2026-03-01") == []


@pytest.mark.usefixtures("pilot_without_races", "brief_trials")
def test_a_pilot_who_has_no_control_today_plays_only_the_short_track_and_keeps_the_decoder(pilot):
    before = cybci("use", "--dir", pilot).out
    result = cybci("session", pilot, *on_day(2, "skill=0"), "--minutes", 14, "--no-report", "--seconds", 60)
    drills = {records(path, "run")[0]["drill"] for path in result.paths if path.stem.endswith("race")}
    assert drills == {"left,right,short"} and "Well done" not in result.err
    assert cybci("use", "--dir", pilot).out == before


@pytest.mark.usefixtures("brief_trials")
def test_a_pilot_with_no_skill_gets_the_next_thing_to_try_and_neither_a_race_nor_praise():
    Path("pilot").mkdir()
    messages = cybci(
        "session", "pilot", *on_day(1, "skill=0"), "--montage", "C3,Cz,C4", "--minutes", 4, "--no-report"
    ).err
    assert [run.stem[7:] for run in runs_of("pilot", 1)] == ["rest", "calibration"]
    assert "other tasks" in messages and "cannot read" in messages and "Well done" not in messages
    cybci("use", "--dir", "pilot", status=1)
    second = planned("pilot", 2)
    assert [line[0] for line in second] == ["record", "record", "calibrate", "train", "race", "race", "race", "report"]
    assert all("--short" in line for line in second if line[0] == "race")


@pytest.mark.usefixtures("pilot_without_races")
def test_a_folder_that_was_kept_by_hand_keeps_its_decoder(pilot):
    shutil.copy(cybci("use", "--dir", pilot).paths[0], pilot / "decoder.json")
    shutil.rmtree(pilot / "decoders")
    lines = planned(pilot, 2)
    assert lines[0][:2] == ["use", "pilot/decoder.json"] and "calibrate" not in [line[0] for line in lines]
    assert "calibrate" in [line[0] for line in planned(pilot, 2, "--classes", "left,right")]


def test_the_simulator_never_runs_a_real_pilots_day(person):
    shutil.copytree(person("S001")[0].parents[1], "real")
    assert "real pilot's folder" in cybci("session", "real", *on_day(1), status=1).err


@pytest.mark.usefixtures("pilot_without_races")
def test_an_own_plan_runs_in_order_and_fits_the_minutes(pilot):
    plan_option = plan(
        {"command": "race", "sections": "left", "seconds": 5, "why": "Left\nrm -rf"},
        {"command": "record", "seconds": 5, "times": 2},
        {"command": "online", "trials": 100},
    )
    assert [line[0] for line in planned(pilot, 2, *plan_option)] == ["record", "race", "record", "record", "report"]
    result = cybci("session", pilot, *on_day(2), *plan_option, "--no-report")
    assert [path.stem[7:] for path in result.paths] == ["race", "rest", "rest"] and "no time for it" in result.err


@pytest.mark.parametrize(
    "step",
    [
        {"command": "touch made"},
        {"command": "train", "model": "os:system"},
        {"command": "online", "trust": "os"},
        {"command": "online", "dir": ".."},
        {"command": "online", "trials": "2; touch made"},
        {"command": "race", "evidence": "yes"},
        {"command": "race", "times": 10**9},
    ],
)
def test_a_plan_is_data_and_a_wrong_one_stops_the_day_before_it_starts(step):
    assert "plan.toml" in cybci("session", *on_day(1), *plan({"command": "record"}, step), status=2).err
    assert [path.name for path in Path().iterdir()] == ["plan.toml"]


def killed_at(step, folder, *words):
    """Kills a day in this step, once its run has begun if it has one. Returns the bytes of each finished run."""
    with started(*CYBCI, "session", folder, *words) as process:
        before = []
        for line in process.stderr:
            if line.startswith(f"$ cybci {step}"):
                break
            before = list(Path(folder).glob("*/[0-9]*.jsonl"))
        else:
            pytest.fail(f"there was no {step}")
        if step.split()[0] in ("calibrate", "online", "race") or step == "record --seconds":
            wait_until(lambda: len(list(Path(folder).glob("*/[0-9]*.jsonl"))) > len(before))
    return {run: run.read_bytes() for run in Path(folder).glob("*/*.bdf") if records(run, "end")}


@pytest.mark.usefixtures("pilot_without_races")
def test_a_day_that_is_killed_in_a_run_carries_on_with_that_run(pilot):
    finished = killed_at("online", pilot, *on_day(2), *SHORT)
    paths = cybci("session", pilot, *on_day(2), *SHORT, "--seconds", 10).paths
    assert paths[0].stem[7:] == "online" and paths[0] > runs_of(pilot, 2)[1]
    assert all(run.read_bytes() == data for run, data in finished.items())


@pytest.mark.evaluation
@pytest.mark.timeout(900)
def test_a_day_that_is_killed_in_each_kind_of_step_loses_no_finished_run():
    cybci("init", "pilot", "--source", "sim", "--montage", MONTAGE)
    finished = {}
    for step in ("record --check", "record --seconds", "calibrate", "train", "use", "online", "race", "report"):
        finished = killed_at(step, "pilot", *on_day(1)) | finished
    assert cybci("session", "pilot", *on_day(1)).paths == [Path("pilot/report.html")]
    assert all(run.read_bytes() == data for run, data in finished.items())
    assert any(row["race_time_s"] for row in metrics("pilot"))
    cybci("replay", "pilot", "--verify")


@pytest.mark.evaluation
def test_a_pilot_whose_patterns_move_has_a_new_decoder_within_three_days(pilot):
    for day in (2, 3, 4):
        cybci("session", pilot, *on_day(day, "move=0.8"), "--minutes", 20, "--no-report")
    assert len(cybci("use", "--list", "--dir", pilot, "--format", "json").json) == 2


def test_an_electrode_that_fails_in_a_run_sends_the_carer_back_to_the_cap(calibration):
    def dies(signals):
        signals[6, 12 * 128 :] = 0
        return signals

    source = ("--source", f"file:{altered(calibration[0], signals=dies)}", "--fast", "--no-report")
    messages = cybci("session", "pilot", *source, *plan({"command": "record", "seconds": 15, "times": 2})).err
    assert [line.split()[3] for line in messages.splitlines() if line.startswith("$ ")] == ["--check", "--seconds"] * 2


def test_a_cap_that_is_never_mended_ends_the_day_with_no_run(calibration):
    flat = altered(
        calibration[0],
        signals=lambda signals: signals[:, : 20 * 128] * (np.arange(18) != 6)[:, None],
        events=lambda _: (),
    )
    result = cybci("session", "pilot", "--source", f"file:{flat}", "--fast", status=1)
    assert "C3: no signal" in result.err and result.paths == []
