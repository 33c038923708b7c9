"""On the day of a race, cybci checks the cap and the decoder, warms the pilot up, and gives the result."""

import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from shell import cybci, events, journal_metrics, metrics, on_day, records

from cybci.core.control.racing import Race
from cybci.core.control.task_mapping import TaskMapping
from cybci.core.control.usual import RestWatch
from cybci.core.games import GAMES
from cybci.core.games.track.bots import bots_on, skill_for_time
from cybci.core.games.track.builtin import BuiltInGame
from cybci.core.games.track.results import ghost_of
from cybci.core.recording import Frame
from cybci.files.decoders import load_decoder
from cybci.pilot.games import best_race
from cybci.pilot.runs import runs_of_pilot
from cybci.views.window.sounds import crowd_samples

GAME = GAMES["braindriver"]
GRID = "Fz,FC3,FC1,FCz,FC2,FC4,C3,C1,Cz,C2,C4,CP3,CP1,CPz,CP2,CP4"


def frame(t, action=None, p=(0.5, 0.5), idle=0.9):
    return Frame(t, None, p, False, False, (0, 0), action and "hands", action, idle)


def rewired(run, *pairs):
    """Returns the options that play a real run with these pairs of leads exchanged."""
    partner = dict(pairs) | {other: one for one, other in pairs}
    names = [partner.get(name, name) for name in records(run, "run")[0]["channels"]]
    return "--source", f"file:{run}", "--fast", "--montage", ",".join(names)


def test_swapped_and_mirrored_leads_of_a_real_cap_are_named_and_a_sound_one_is_not_accused(person, real_decoder):
    run, named = person("S001")[2], ("--decoder", real_decoder(), "--check")
    assert "swapped" not in cybci("record", *rewired(run), *named, status=None).err
    assert "C3 and C4 are swapped" in cybci("record", *rewired(run, ("C3", "C4")), *named, status=1).err
    mirror = [(f"{row}{left}", f"{row}{left + 1}") for row in ("FC", "C", "CP") for left in (1, 3)]
    assert "mirrored" in cybci("race", *rewired(run, *mirror), *named, status=1).err
    assert "as in the calibration" in cybci("race", *rewired(run), *named).err
    assert not list(Path().iterdir())


def test_the_check_names_each_gate_the_decoders_age_and_another_pilots_decoder(pilot, decoder):
    check = ("race", "--dir", pilot, *on_day(11), "--check")
    messages = cybci(*check).err
    assert "10 days ago" in messages and str((pilot / "decoders").resolve()) in messages
    assert re.search("eog.* 30 µV.*blocked", messages) and re.search("muscle.* 6 dB.*blocked", messages)
    assert "blinks pass" in cybci(*check, "--gate-threshold", 601).err
    assert "Every gate is off" in cybci(*check, "--gate", "none").err
    assert "another pilot's" in cybci(*check, "--decoder", decoder, "--montage", "gtec16,Fp1,Fp2", status=None).err


def test_recalib_check_suspects_the_cap_of_a_mirrored_day_and_advises_no_training_on_it(person):
    first, second, third = person("S001")
    cybci("train", first, second, "--gate", "none", "--channels", GRID, "-o", "pilot/decoder.json")
    names = records(third, "run")[0]["channels"]
    mirrored = [
        name[:-1] + "2143"[int(name[-1]) - 1] if name in GRID.split(",") and name[-1] != "z" else name for name in names
    ]
    shutil.copytree(
        third.parent, day := Path("pilot", third.parent.name), ignore=shutil.ignore_patterns("*R06*", "*R10*")
    )
    journal = next(day.glob("*.jsonl"))
    header, rest = journal.read_text().split("\n", 1)
    journal.write_text(json.dumps(json.loads(header) | {"channels": mirrored}, separators=(",", ":")) + "\n" + rest)
    cybci("note", "--difficulty", "--dir", "pilot")
    advice = cybci("recalib-check", "pilot", "--format", "json").json
    assert advice["warnings"][0]["name"] == "cap" and "mirrored" in advice["warnings"][0]["detail"]
    assert (advice["recalibrate"], advice["alternatives"], advice["commands"]) == (False, [], [])


def test_a_warm_up_takes_about_a_minute_and_names_the_lost_task(pilot):
    def verdicts(traits, *words):
        result = cybci("online", "--warm-up", "--dir", pilot, *on_day(2, traits), *words)
        assert 45 < records(result.paths[0], "end")[0]["t"] < 90 or words
        return {line.split()[0]: line[15:41].strip() for line in result.err.splitlines() if line.startswith("  ")}

    assert verdicts("") == dict.fromkeys(("hands", "feet", "rest"), "as usual")
    assert verdicts("lost=feet") == {"hands": "as usual", "feet": "weaker than usual", "rest": "as usual"}
    assert set(verdicts("", "--seconds", 12).values()) == {"cannot tell"}


def test_while_a_race_waits_the_operator_sees_a_lean_or_false_commands_and_the_remedy(first_day):
    def seen(frames):
        watch = RestWatch(load_decoder(cybci("use", "--dir", first_day).paths[0]))
        race = Race(GAME, BuiltInGame(GAME, GAME.track(0), start_s=60), TaskMapping(), watch=watch)
        for resting in frames:
            race.step(resting.t, resting)
        return race.scene.at_rest

    times = np.arange(16, 400) / 16
    assert seen(frame(t) for t in times)[0].startswith("as usual")
    leaning = seen(frame(t, p=(0.1, 0.9), idle=0.2) for t in times)
    assert "leans to feet" in leaning[0] and "--baseline" in leaning[1]
    assert "restless" in seen(frame(t, "left" if t % 3 == 0 else None) for t in times)[0]


def test_a_crowd_brings_a_wait_of_unknown_length_and_a_noise_that_loops(pilot):
    race = ("race", "--dir", pilot, *on_day(2), "--crowd", "--occasion", "rehearsal", "--seconds", 47)
    runs = [cybci(*race, "--seed", seed).paths[0] for seed in (1, 2)]
    starts = [events(run, "race_start")[0]["t"] for run in runs]
    assert 25 <= min(starts) < max(starts) <= 45 and metrics(runs[0])[0]["occasion"] == "rehearsal"
    samples = crowd_samples().astype(float)
    assert abs(samples[0] - samples[-1]) < 5 * np.diff(samples).std() and samples.std() > 1000


def test_bots_take_the_time_that_is_asked_and_the_ghost_that_of_the_best_race(first_day):
    for time_s in (160, 200):
        skill = skill_for_time(GAME, time_s)
        times = [bots_on(GAME, GAME.track(seed), 1, skill, seed)[0].times_s[-1] for seed in range(20, 30)]
        assert np.mean(times) == pytest.approx(time_s, rel=0.06)
    ghost = ghost_of(best_race(runs_of_pilot(first_day, simulated=True), "braindriver", "sequence"), GAME)
    fastest = min(filter(None, (row["race_time_s"] for row in journal_metrics(*first_day.glob("*/*-race.bdf")))))
    assert (ghost.times_s[-1], ghost.distances_m[-1]) == pytest.approx((fastest, 500))


def test_a_drill_needs_sections_of_a_built_in_track(decoder):
    race = ("race", *on_day(1), "--decoder", decoder, "--sections")
    assert "mean headlight" in cybci(*race, "headlihgt", status=2).err
    assert "lays itself" in cybci(*race, "left", "--game", "cursor", status=2).err
