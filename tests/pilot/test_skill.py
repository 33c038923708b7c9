"""The terminal, the farewell, `recalib-check` and the report all give one verdict on a pilot's skill."""

import re
from pathlib import Path

import pytest
from shell import MONTAGE, cybci, on_day
from shortcuts import BRIEF_RACES


def verdicts_of_a_day(messages, pilot):
    """Checks that the terminal, the farewell and the report agree with recalib-check, and returns its verdict."""
    advice = cybci("recalib-check", pilot, "--format", "json", status=None).json["skill"]
    page = (Path(pilot) / "report.html").read_text()
    terminal = re.findall(
        r"Today's (?:calibration )?trials so far are (\d+)% right in (\d+) trials, .*: (.*)\.", messages
    )[-1]
    farewell = re.search(r"Today: (\d+)% right in (\d+) trials.*\n(.*)", messages.partition("pilot:\n")[2]).groups()
    report = re.search(r"doing (\d+)% of the time, over (\d+) trials\. Guessing .*?\. (.*?)\.", page).groups()
    words = {
        "shown": "more than luck|is better than chance",
        "not yet known": "may still be luck|not yet known",
        "absent": "no better|not read",
    }
    for share, count, verdict in (terminal, farewell, report):
        assert (int(share), int(count)) == (round(100 * advice["accuracy"]), advice["trials"])
        assert re.search(words[advice["verdict"]], verdict)
    return advice


@pytest.mark.usefixtures("report_without_maps", "brisk_trials")
@pytest.mark.parametrize("skill", [0, 0.3])
def test_the_terminal_the_farewell_the_advice_and_the_report_give_one_verdict_on_a_first_day(skill):
    day = ("session", "pilot", *on_day(1, f"skill={skill}"), "--montage", MONTAGE, "--minutes", 17, *BRIEF_RACES)
    advice = verdicts_of_a_day(cybci(*day).err, "pilot")
    assert (advice["verdict"] == "shown") == bool(skill)


@pytest.mark.usefixtures("report_without_maps", "pilot_without_races", "brief_trials")
def test_a_calibration_that_shows_skill_beside_a_decoder_that_does_not_puts_the_fault_on_the_decoder(pilot):
    messages = cybci("session", pilot, *on_day(2, "move=1"), "--minutes", 25, *BRIEF_RACES).err
    assert re.search(r"Today's calibration trials so far are .*: more than luck", messages)
    assert not re.search(r"Today's trials so far are .*: more than luck", messages)
    assert "catch up" in messages.partition("pilot:\n")[2]
    assert "decoder that is behind" in (pilot / "report.html").read_text()


@pytest.mark.usefixtures("report_without_maps", "pilot_without_races", "brief_trials")
def test_strict_thresholds_cannot_hide_skill(pilot):
    (pilot / "cybci.toml").write_text("[online]\nthreshold = 1\nsmoothing = 0.999")
    result = cybci("session", pilot, *on_day(2), "--minutes", 13, *BRIEF_RACES, "--no-refit")
    assert "0 hit," in result.err and "race" in [path.stem[7:] for path in result.paths]
    assert verdicts_of_a_day(result.err, pilot)["verdict"] == "shown"


def test_a_contrast_that_the_trials_cannot_tell_from_none_is_never_called_unmoved():
    cybci("train", *cybci("calibrate", *on_day(1, "skill=0.3"), "--montage", "C3,Cz,C4", "--fixation", 0.5).paths)
    found = []
    for seed in range(4):
        source = ("--source", "sim:skill=0", "--seed", seed, "--dir", seed, "--trials", 3, "--fixation", 0.5)
        cybci("online", *on_day(1), *source, "--decoder", "decoder.json")
        found.append(cybci("recalib-check", seed, "--format", "json", status=None).json["criteria"]["features"])
    assert all(
        features["met"] is not False for features in found if features["value"] is not None and features["value"] < 0.05
    )
    assert "too few or too varied" in " ".join(features["detail"] for features in found if features["met"] is None)
