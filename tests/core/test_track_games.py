"""The built-in track games give the published times, and BrainDriver's log gives a race's sections."""

import json
import shutil
from collections import Counter
from pathlib import Path

import pytest
from making import altered, game_log_of, noise, write_edf
from paths import shared_path
from shell import SIM, cybci, events, metrics

from cybci.core.games import GAMES, TRACK_GAMES
from cybci.core.games.track.rules import Section
from cybci.files.game_log import read_races


def race_time(game, choose, seed=0):
    racer = GAMES[game].racer(GAMES[game].track(seed))
    while not racer.finished:
        if action := choose(racer.section.kind):
            racer.command(action)
        racer.advance(0.005)
    return racer.time_s


def perfect(kind):
    return kind if kind not in ("idle", "start", "end") else None


def test_brainrunners_gives_the_papers_times():
    strategies = (perfect, lambda kind: None, lambda kind: "spin" if kind == "jump" else "jump")
    assert [race_time("brainrunners", choose) for choose in strategies] == pytest.approx([54, 162, 327], abs=0.1)


def test_braindriver_has_two_speeds():
    wrong_in_curves = lambda kind: perfect(kind) and ("left" if kind == "right" else "right")  # noqa: E731
    assert race_time("braindriver", perfect) == pytest.approx(135, abs=1)
    assert race_time("braindriver", wrong_in_curves) == pytest.approx(race_time("braindriver", lambda kind: None))
    assert race_time("braindriver", lambda kind: None) == pytest.approx(410, rel=0.02)


@pytest.mark.parametrize("game", TRACK_GAMES.values())
def test_a_track_is_500_m_with_16_shuffled_sections(game):
    assert sum(section.length_m for section in game.track(1)) == pytest.approx(500)
    assert Counter(section.kind for section in game.track(1)[1:-1]) == dict.fromkeys((*game.actions, "idle"), 4)
    assert game.track(1) != game.track(2)


@pytest.fixture
def log():
    return shared_path("data/races/braindriver-1.6-raceLog.txt")


def test_the_real_log_gives_its_time_and_sections(log):
    (run,) = cybci("import", "--game-log", log).paths
    (row,) = metrics(run)
    assert (round(row["race_time_s"], 2), row["sections"], len(events(run, "section"))) == (224.07, 12, 12)
    assert row["command_accuracy"] == pytest.approx((6 / 6 + 3 / 6) / 2)


def test_the_built_in_game_follows_the_real_log_within_five_percent(log):
    """Each command comes as long after its curve's start as it really did. The log's links take 1 m at full speed."""
    (race,) = read_races(log, 1)
    curves = [event for event in race.events if event.name == "section"]
    track = [
        Section("start", 10),
        *(part for curve in curves for part in (Section(curve.value, 31.25), Section("idle", 1))),
    ]
    racer = GAMES["braindriver"].racer(track)
    for number, curve in enumerate(curves):
        while racer.index < 2 * number + 1:
            racer.advance(0.02)
        entered = racer.time_s
        for event in race.events:
            if event.name == "action" and 0 <= event.t - curve.t < curve.duration:
                racer.advance(entered + event.t - curve.t - racer.time_s)
                if racer.index == 2 * number + 1:
                    racer.command(event.value)
    racer.advance(1000)
    assert racer.time_s == pytest.approx(224.07, rel=0.05)


LOG = """\
    0.020000:BCI Training Version 1.6
    8.000000:start race
   11.000000:p2_expectedInput leftWinker
   12.000000:p2_input leftWinker
   13.000000:puase race
   33.000000:resume paused race
   35.000000:something new: with a colon
   38.000000:p2_expectedInput none because end of curve
   45.000000:p2_expectedInput headlight
   55.000000:p2_expectedInput none because end of dark zone
   57.500000:p2_finish 29.5000
   60.000000:stop logging because new race
   70.000000:start race
   73.000000:p2_expectedInput rightWinker
   74.000000:p2_input leftWinker
"""


@pytest.mark.parametrize(
    "saved",
    [LOG.encode(), LOG.replace(".", ",").replace("\n", "\r\n").encode("utf-16"), LOG.upper().encode("utf-8-sig")],
)
def test_a_log_with_several_races_pauses_and_unknown_lines(saved):
    Path("raceLog_2026-03-01-10-00-00.txt").write_bytes(saved)
    first, second = metrics(*cybci("import", "raceLog_2026-03-01-10-00-00.txt", "--player", 2).paths)
    expected = {
        "date": "2026-03-01",
        "race_time_s": 29.5,
        "left_time_s": 7,
        "idle_time_s": 7,
        "headlight_time_s": 10,
        "command_accuracy": 0.5,
        "idle_accuracy": 1,
    }
    assert {key: first[key] for key in expected} == expected
    assert (second["finished"], second["race_time_s"], second["right_time_s"], second["command_accuracy"]) == (
        False,
        None,
        None,
        0,
    )
    assert "player 1" in cybci("import", "raceLog_2026-03-01-10-00-00.txt", status=1).err


def test_a_log_labels_a_recording_at_the_given_offset(log):
    write_edf("race.edf", noise(3, 128 * 240))
    assert "--offset" in cybci("import", "race.edf", "--game-log", log, status=1).err
    (run,) = cybci("import", "race.edf", "--game-log", log, "--offset", 10).paths
    assert events(run, "section")[0]["t"] == pytest.approx(10 + 22.34 - 19.62686)
    assert metrics(run)[0]["bc_riemann_mu"] > 0


def test_a_log_is_aligned_with_a_race_by_its_commands(decoder):
    (race,) = cybci("race", *SIM, "--decoder", decoder, "--seconds", 90, "--seed", 1).paths
    game_log_of(race)
    blind = altered(race, events=lambda events: [])
    shutil.copy(race.with_suffix(".jsonl"), "journal")
    frames = [
        line for line in Path("journal").read_text().splitlines(keepends=True) if json.loads(line)["type"] == "frame"
    ]
    head, end = blind.with_suffix(".jsonl").read_text().splitlines(keepends=True)
    blind.with_suffix(".jsonl").write_text("".join([head, *frames, end]))
    (labelled,) = cybci("import", blind, "--game-log", "game.txt", "--dir", "labelled").paths
    assert events(labelled, "race_start")[0]["t"] == pytest.approx(3, abs=1e-3)
    assert not events(blind, "section")
