"""Makes the facts of a day, so that the plan's rules can be tested with no folder."""

from dataclasses import replace
from datetime import UTC, date, datetime, time, timedelta
from pathlib import Path

from cybci.core.skill import Skill, SkillVerdict
from cybci.day.facts import Attempt, DecoderFacts, Facts, Outcome, RunFacts
from cybci.day.settings import DaySettings
from cybci.day.steps import CUED_RUNS, Step, StepLabel
from cybci.pilot.feedback_days import FeedbackDay

TODAY = date(2026, 3, 10)
TASKS = frozenset({"hands", "feet"})
CAP = frozenset({"C3", "Cz", "C4"})
SETTINGS = DaySettings(
    **{"pilot": Path("pilot"), "minutes": 40, "break_s": 45, "reading_s": 8, "limit_s": 240},
    **dict.fromkeys(("run_limit_s", "seed", "classes", "preset", "game", "keys", "decoder", "competition")),
    **{"live_arguments": (), "trust": (), "report": True, "refit": True},
)


def skill(verdict, accuracy, standard_error):
    return Skill(verdict=verdict, accuracy=accuracy, standard_error=standard_error, guess=0.5, trials=40, e_value=1)


SHOWN = skill(SkillVerdict.SHOWN, 0.75, 0.05)
PROMISING = skill(SkillVerdict.NOT_YET_KNOWN, 0.66, 0.06)
UNCLEAR = skill(SkillVerdict.NOT_YET_KNOWN, 0.54, 0.07)
TOO_FEW = skill(SkillVerdict.NOT_YET_KNOWN, 0.5, None)
ABSENT = skill(SkillVerdict.ABSENT, 0.5, 0.04)


def at(minute, days_ago=0):
    return datetime.combine(TODAY - timedelta(days=days_ago), time(10), UTC) + timedelta(minutes=minute)


def run(label, minute, days_ago=0, tasks=TASKS, **changes):
    tasks = frozenset() if label == "rest" else frozenset(tasks)
    start = at(minute, days_ago)
    usual = RunFacts(
        label=StepLabel(label),
        session=start.date(),
        start=start,
        seconds=60 if label == "rest" else 200,
        path=Path(f"pilot/{start:%Y-%m-%d/%H%M%S}-{label}.bdf"),
        tasks=tasks,
        cued_tasks=tasks if label in CUED_RUNS else frozenset(),
        channels=CAP,
        decoder_id="old",
    )
    return replace(usual, **changes)


def decoder(name="old", calibrated_at=None, **changes):
    usual = DecoderFacts(
        path=Path(f"pilot/decoders/{name}.json"),
        id=name,
        classes=("hands", "feet"),
        channels=CAP,
        simulated=False,
        calibrated_at=calibrated_at or at(5, days_ago=9),
    )
    return replace(usual, **changes)


def days_at_chance(count, **changes_to_last):
    """Returns this many days of calibration with feedback and without skill, of which the last was yesterday."""
    days = [FeedbackDay(TODAY - timedelta(days=ago), TASKS) for ago in range(count, 0, -1)]
    return (*days[:-1], *(day._replace(**changes_to_last) for day in days[-1:]))


def attempt(label, outcome="done", channels=CAP, position=None):
    return Attempt(Step(StepLabel(label), (), "", position=position), Outcome(outcome), channels, "old")


def facts(*, settings=None, **changes):
    """Returns the facts of a pilot who has last week's decoder, has passed the cap's check, and has rested."""
    usual = Facts(
        settings=replace(SETTINGS, **settings or {}),
        today=TODAY,
        channels=CAP,
        runs=(run("rest", 0),),
        earlier_sessions=3,
        last_session=TODAY - timedelta(days=1),
        taught_classes=TASKS,
        decoder=decoder(),
        attempts=(attempt("check"),),
    )
    return replace(usual, **changes)
