"""After a race, cybci says whether the pilot or the settings cost the time, and a longer limit is marked as such."""

import json
import re
import shlex
import shutil
from pathlib import Path

import pytest
from shell import SIM, cybci, events, journal_metrics, metrics, on_day

BLAMES_SETTINGS = "because of the settings"
ASKS_FOR_PRACTICE = "practising|work on|most to gain"
OFFERS_REMEDY = "To mend them"

pytestmark = pytest.mark.usefixtures("report_without_maps")


def page_of(run):
    """Returns the text of the report on a run or a folder."""
    return re.sub(r"<[^>]+>", "", cybci("report", run, "--force").paths[0].read_text()).replace("&#x27;", "'")


def test_a_pilot_who_was_read_right_is_given_the_command_that_mends_the_settings(weak_day):
    slow = json.loads(cybci("use", "--dir", weak_day).paths[0].read_text())
    slow["race_controls"]["braindriver"].update(thresholds=[1.0, 1.0], second_share=1, chi=0.25)
    Path("slow.json").write_text(json.dumps(slow))
    cybci("use", "slow.json", "--dir", weak_day)
    race = ("race", *on_day(2, "skill=0.5"), "--dir", weak_day)
    before = cybci(*race)
    page = page_of(before.paths[0])
    assert journal_metrics(before.paths[0])[0]["finished"] is False
    assert BLAMES_SETTINGS in before.err and not re.search(ASKS_FOR_PRACTICE, before.err)
    assert "due to the control settings" in page and "Practise" not in page
    (command,) = re.findall(f"{OFFERS_REMEDY}: cybci (.*)", before.err)
    assert f"cybci {command}" in page
    cybci(*shlex.split(command))
    assert journal_metrics(cybci(*race).paths[0])[0]["race_time_s"] < 215


@pytest.mark.parametrize(
    ("options", "remedy"),
    [(("--threshold", 1), "Leave out --threshold"), (("--control", "quiet", "--repeat", 60), "race --control race")],
)
def test_the_remedy_is_for_the_settings_that_were_in_force(decoder, options, remedy):
    (run,) = cybci("race", *SIM, "--decoder", decoder, "--seed", 1, "--seconds", 120, *options).paths
    assert remedy in page_of(run)


def test_no_threshold_is_offered_as_the_remedy_for_an_action_that_cannot_be_sent(decoder):
    messages = cybci("race", *SIM, "--decoder", decoder, "--seed", 1, "--paradigm", "two", "--limit", 400).err
    assert "send HEADLIGHT" in messages and OFFERS_REMEDY not in messages
    assert not re.search(ASKS_FOR_PRACTICE, messages)


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.evaluation) for seed in (1, 2))])
def test_a_pilot_with_no_skill_is_neither_praised_nor_told_that_they_were_read_right(decoder, seed):
    race = ("race", *SIM, "--source", "sim:skill=0", "--decoder", decoder, "--limit", 600)
    messages = cybci(*race, "--seed", seed).err + cybci(*race, "--seed", seed + 10).err
    assert messages.count("With no control: ") == 2
    assert not re.search(f"went well|best on|faster|full speed|{BLAMES_SETTINGS}|{ASKS_FOR_PRACTICE}", messages)


def test_a_longer_limit_lets_a_beginner_finish_and_the_time_is_marked(decoder):
    race = ("race", *on_day(1), "--decoder", decoder, "--actions", "none,none")
    result = cybci(*race, "--limit", 500)
    (row,) = metrics(result.paths[0])
    assert 240 < row["race_time_s"] < 500 and (row["finished"], row["over_limit"], row["limit_s"]) == (True, True, 500)
    for text in (result.err, page_of(result.paths[0]), page_of(".")):
        assert "competition's limit" in text
    shutil.rmtree("2026-03-01")
    (run,) = cybci(*race, "--limit", 300).paths
    assert events(run, "race_finish")[0]["t"] == 303
    assert re.search(r"not finished in the 5\smin allowed", page_of("."))
    assert "needs a track" in cybci(*race, "--limit", 300, "--game", "cursor", status=2).err


def test_a_day_books_and_passes_on_its_limit(pilot):
    lines = cybci("session", pilot, *on_day(2), "--limit", 360, "--no-refit", "--dry-run").out.splitlines()
    races = [line for line in lines if line.startswith("cybci race")]
    assert races and all("--limit 360 " in line and "--seconds 365 " in line for line in races)
    assert not any(line.startswith("cybci tune") for line in lines)
