"""The family is told to call the team when cybci has nothing left to try, and not before."""

from dataclasses import replace
from datetime import UTC, date, datetime
from pathlib import Path

import pytest
from making import altered
from paths import FIXTURES
from shell import cybci

from cybci.core.analysis.day_log import LogKind, LogLine
from cybci.files.day_log import add_to_log
from cybci.files.screening import latest_screening
from cybci.pilot.feedback_days import FeedbackDay
from cybci.pilot.runs import runs_of_pilot
from cybci.pilot.team import about_skill, why_call_team

CHANGED = latest_screening(FIXTURES / "screening-v1", simulated=True)
OLD, NEW = frozenset({"hands", "feet"}), frozenset({"subtraction", "word"})
NOT_USED = CHANGED._replace(result=replace(CHANGED.result, tasks_after=("hands", "feet")))
NOTHING = NOT_USED._replace(result=replace(NOT_USED.result, pairs=CHANGED.result.pairs[1:]))


def days(marks, tasks_later=OLD):
    """Returns a day from 1 March for each mark: . at chance, + with skill, ? promising, and S for the screening."""
    return [
        FeedbackDay(date(2026, 3, number), tasks_later if number > 5 else OLD, True, mark == "+", mark == "?")
        for number, mark in enumerate(marks, 1)
        if mark != "S" and number > marks.rfind("+")
    ]


@pytest.mark.parametrize(
    ("history", "screening", "expected"),
    [
        (days(""), None, None),
        (days("...."), None, None),
        (days("+.."), None, None),
        (days("+..."), None, "team.skill-lost"),
        (days("......??"), None, "team.no-skill"),
        (days("....S"), NOTHING, "team.no-pair"),
        (days("....S.."), NOTHING, "team.no-pair"),
        (days("....S.+"), NOTHING, None),
        (days("....S.", NEW), NOTHING, None),
        (days("....S"), NOT_USED, "team.pair-not-used"),
        (days("....S...", NEW), CHANGED, None),
        (days("....S....", NEW), CHANGED, "team.still-no-skill"),
        (days("....S...?", NEW), CHANGED, None),
        (days("....S+...", NEW), CHANGED, "team.skill-lost"),
        (days("....S...."), CHANGED._replace(result=None), "team.still-no-skill"),
    ],
)
def test_a_call_about_skill(history, screening, expected):
    reason = about_skill(history, screening)
    assert (reason and reason.key) == expected


@pytest.mark.parametrize(
    ("endings", "expected"),
    [
        ([["cap"]], []),
        ([["cap"], ["cap"]], ["team.cap"]),
        ([["cap"], ["fault"]], ["team.fault"]),
        ([["cap"], ["cap", "done"]], []),
        ([["fault"], ["fault"], ["stopped"]], []),
    ],
)
def test_a_call_about_two_days_that_ended_badly(endings, expected):
    for number, names in enumerate(endings, 1):
        for name in names:
            moment = datetime(2020, 3, number, tzinfo=UTC)
            add_to_log(Path("pilot"), moment.date(), LogLine(moment, LogKind.END, name, ""))
    assert [reason.key for reason in why_call_team(Path("pilot"), [])] == expected


def test_a_call_about_leads_that_seem_swapped_in_a_second_session(pilot):
    def with_tasks_swapped(events):
        other = {"hands": "feet", "feet": "hands"}
        return [replace(event, value=other[event.value]) if event.name == "cue" else event for event in events]

    swapped = altered(min(pilot.glob("*/*-calibration.bdf")), events=with_tasks_swapped)
    for number, expected in ((2, []), (3, ["team.leads"])):
        source = f"splice:{swapped},start=2026-03-0{number}T10:00"
        cybci("online", "--source", source, "--fast", "--seed", 1, "--trials", 10, "--runs", 1, "--dir", pilot)
        assert [reason.key for reason in why_call_team(pilot, runs_of_pilot(pilot, simulated=True))] == expected
