"""A pilot at chance keeps their tasks for four days, is screened once, and is told the truth about the next day."""

import shlex
import shutil
from pathlib import Path

import pytest
from shell import cybci, on_day

from cybci.core.analysis.screening_result import Finding
from cybci.core.texts import Text, name_of
from cybci.files.screening import read_screening
from cybci.files.task_setting import tasks_in_settings

OTHER_PAIR = "skill=1,tasks=subtraction+word"
"""The traits of a pilot whose hands and feet do not differ, while subtraction and word do."""
NEW_TASKS = Text("outlook.new-tasks", first=name_of("subtraction"), second=name_of("word"))
RESULT = Path("pilot/2026-03-05/screening.json")


def day(number, traits=OTHER_PAIR, *words, folder="pilot", minutes=9):
    """Runs a day, and returns its steps after the rest run, as lists of words, and all that it said."""
    said = cybci("session", folder, *on_day(number, traits), "--minutes", minutes, "--no-report", *words).err
    steps = [shlex.split(line, comments=True)[2:] for line in said.splitlines() if line.startswith("$ ")]
    return [step for step in steps if step[0] != "record"], said


def cued(steps):
    """Returns the tasks of the first calibration among these steps."""
    step = next(step for step in steps if step[0] == "calibrate")
    return step[step.index("--classes") + 1]


def planned(number, *words):
    lines = cybci("session", "pilot", *on_day(number, OTHER_PAIR), *words, "--dry-run").out.splitlines()
    return [shlex.split(line, comments=True)[1:] for line in lines]


@pytest.fixture(scope="module")
def four_days(tmp_path_factory):
    """Gives the folder of a pilot who has had four days at chance, and the result of each day."""
    folder = tmp_path_factory.mktemp("four-days") / "pilot"
    cybci("init", folder, "--source", "sim", "--montage", "FC3,C3,Cz,Fz")
    settings = folder / "cybci.toml"
    text = settings.read_text().replace('\ndisplay = "window"', "")
    settings.write_text(f"fixation = 1\npause = 0.5\nbar = 2\n{text}")
    return folder, [day(number, folder=folder, minutes=4) for number in (1, 2, 3, 4)]


@pytest.fixture
def due(four_days):
    """Puts a copy of the folder of a pilot who is due for a screening at `pilot`."""
    shutil.copytree(four_days[0], "pilot")


def test_the_tasks_are_cued_and_trained_as_a_pair_for_four_days(four_days):
    for steps, said in four_days[1]:
        assert [step[0] for step in steps] == ["calibrate", "train"]
        assert cued(steps) == "hands,feet" and "--feedback" in steps[0] and "--one-task" not in steps[1]
        assert "call your team" not in said


@pytest.mark.usefixtures("due")
def test_each_farewell_foretells_the_next_day_up_to_the_new_tasks():
    _, said = day(4)
    assert Text("outlook.screening") in said
    steps, said = day(5)
    assert [step[0] for step in steps] == ["calibrate", "screen"] and cued(steps).count(",") == 4
    assert NEW_TASKS in said and "call your team" not in said
    assert read_screening(RESULT).finding == Finding.CHANGED
    steps, said = day(5, minutes=40)
    assert steps == [] and NEW_TASKS in said
    assert cued(planned(6, "--classes", "hands,feet")) == "hands,feet"
    steps, said = day(6)
    assert cued(steps) == "subtraction,word" and "more than luck" in said
    assert cybci("train", "pilot/2026-03-06", "-o", "by-hand.json").paths


@pytest.mark.usefixtures("due")
def test_a_day_too_short_for_a_screening_does_not_promise_one(four_days):
    assert all(Text("day.next-calibration") in said for _, said in four_days[1])
    assert cued(day(5, minutes=4)[0]) == "hands,feet"


@pytest.mark.usefixtures("due")
def test_if_no_pair_beats_chance_the_tasks_stay_and_the_team_is_called():
    steps, said = day(5, "skill=0")
    assert [step[0] for step in steps] == ["calibrate", "screen", "train", "train"] and "--one-task" in steps[-1]
    assert Text("team.no-pair") in said and Text("day.next-calibration") in said
    assert cued(planned(6)) == "hands,feet"


@pytest.mark.usefixtures("due")
def test_a_pilot_whose_own_pair_beats_chance_in_the_screening_keeps_it_as_a_pair():
    steps, said = day(5, "skill=1")
    assert Text("outlook.own-tasks") in said and not any("--one-task" in step for step in steps)
    assert tasks_in_settings(Path("pilot")) == ("hands", "feet") and "call your team" not in said


@pytest.mark.evaluation
@pytest.mark.usefixtures("due")
def test_new_tasks_get_four_days_and_then_the_team_is_called_with_no_second_screening():
    day(5)
    for number in (6, 7, 8, 9):
        steps, said = day(number, "skill=0", minutes=4)
        assert cued(steps) == "subtraction,word" and not any("--one-task" in step for step in steps)
        assert (Text("team.still-no-skill") in said) == (number == 9)
    assert "screen" not in [step[0] for step in planned(10)]


@pytest.mark.usefixtures("due")
def test_a_screening_that_was_never_ranked_is_ranked_first_and_used_on_that_day():
    for step in planned(5):
        if step[0] == "calibrate":
            cybci(*step)
    steps, _ = day(6)
    assert steps[0][0] == "screen" and cued(steps) == "subtraction,word" and RESULT.exists()


@pytest.mark.usefixtures("due")
def test_a_screening_that_was_cut_short_goes_on_the_next_day():
    steps, said = day(5, minutes=6)
    assert "screen" not in [step[0] for step in steps] and Text("outlook.more-screening") in said
    steps, said = day(6)
    assert "2026-03-05" in steps[1][1] and NEW_TASKS in said


@pytest.mark.usefixtures("due")
def test_typed_classes_are_not_changed_and_the_team_is_told_of_the_better_pair():
    _, said = day(5, OTHER_PAIR, "--classes", "feet,hands")
    assert tasks_in_settings(Path("pilot")) == ("hands", "feet") and Text("team.pair-not-used") in said
    assert NEW_TASKS not in said


@pytest.mark.usefixtures("due")
def test_the_team_can_overrule_a_screening_and_a_damaged_result_only_warns():
    day(5)
    settings = Path("pilot/cybci.toml")
    settings.write_text(settings.read_text().replace('"subtraction,word"', '"hands,feet"'))
    assert cued(planned(6)) == "hands,feet"
    RESULT.write_text("{")
    steps, said = day(6, minutes=4)
    assert cued(steps) == "hands,feet" and "screening.json is not valid JSON" in said
    assert RESULT.read_text() == "{"
