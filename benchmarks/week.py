"""This benchmark has `cybci session` lead a spliced pilot through the real days of the data set `days`.

The pilot starts with a decoder that is trained on 7 April. The optional arguments say which run of each day is spliced,
counted from 0: python -m benchmarks.week 0 1 2
"""

import sys
import tempfile
from contextlib import chdir
from datetime import date, timedelta
from itertools import groupby
from pathlib import Path

from benchmarks import people
from benchmarks.keeping import run_cybci
from cybci import metrics
from cybci.core.analysis.day_log import LogKind
from cybci.core.types import Json
from cybci.files.day_log import read_logs
from cybci.files.uses import read_uses
from cybci.views.tables import Format, print_rows

CALIBRATION_DAY = "2022-04-07"
FIRST_DAY = date(2026, 1, 5)
"""The date that the first spliced session is given. The other sessions follow on consecutive days."""


def spliced_days(run_of_day: int = 0, minutes: int = 30) -> list[Json]:
    """Plays a session for each day after the calibration day, and returns a row of figures for each.

    Each session is spliced from the day's run with the index `run_of_day`, or from its last run if it has too few.
    """
    days = {day: list(paths) for day, paths in groupby(people.day_paths(), people.date_of)}
    rows = []
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        run_cybci("train", *days[CALIBRATION_DAY], "--preset", "riemann", "--classes", "left,right", "-o", "april.json")
        later_days = [day for day in days if day > CALIBRATION_DAY]
        for number, day in enumerate(later_days):
            run = days[day][min(run_of_day, len(days[day]) - 1)]
            today = FIRST_DAY + timedelta(days=number)
            options = ("--decoder", "april.json", "--minutes", minutes, "--fast", "--seed", 1, "--no-report")
            run_cybci("session", "pilot", "--source", f"splice:{run},start={today}T10:00", *options)
            rows.append({"run": run.stem, **_session_figures(Path("pilot"), today)})
    return rows


def _session_figures(pilot: Path, today: date) -> Json:
    """Returns one session's verdict on skill, its numbers of runs and its race times."""
    log = read_logs(pilot)[today.isoformat()]
    (verdict,) = (line for line in log if line.kind == LogKind.VERDICT)
    runs = metrics(pilot / today.isoformat())
    races = [row for row in runs if row["kind"] == "race" and not row["drill"]]
    return {
        "verdict": verdict.name,
        "trials": verdict.reason.removeprefix("Today's trials are ").partition(",")[0],
        "cued_runs": sum(row["kind"] == "online" for row in runs),
        "calibration_runs": sum(row["kind"] == "calibration" for row in runs),
        "drills": sum(bool(row["drill"]) for row in runs),
        "race_times_s": [_whole_seconds(row["race_time_s"]) for row in races],
        "no_control_s": [_whole_seconds(row["no_control_race_time_s"]) for row in races],
        "decoders": len(read_uses(pilot)),
    }


def _whole_seconds(time_s: float | None) -> float | None:
    """Returns a race time rounded to whole seconds, or None for a race that has no time."""
    return round(time_s) if time_s else time_s


if __name__ == "__main__":
    for run_of_day in map(int, sys.argv[1:] or ["0", "1", "2"]):
        print_rows(spliced_days(run_of_day), Format.table)
