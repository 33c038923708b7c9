"""The real days of `days`, spliced one after another through `session`, with the decoder of 7 April."""

import sys
import tempfile
from contextlib import chdir
from datetime import date, timedelta
from itertools import groupby
from pathlib import Path

from benchmarks import people
from benchmarks.keeping import cybci
from cybci import metrics
from cybci.core.analysis.day_log import LogKind
from cybci.core.types import Json
from cybci.files.day_log import read_logs
from cybci.files.uses import read_uses
from cybci.views.tables import Format, print_rows

CALIBRATION_DAY = "2022-04-07"
FIRST_DAY = date(2026, 1, 5)


def spliced_days(run_of_day: int = 0, minutes: int = 30) -> list[Json]:
    """Returns a row for each later day, spliced from that day's run of this number, or else from its last."""
    days = {day: list(paths) for day, paths in groupby(people.day_paths(), lambda path: path.name[:10])}
    rows = []
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        cybci("train", *days[CALIBRATION_DAY], "--preset", "riemann", "--classes", "left,right", "-o", "april.json")
        for number, day in enumerate(day for day in days if day > CALIBRATION_DAY):
            run, today = days[day][min(run_of_day, len(days[day]) - 1)], FIRST_DAY + timedelta(days=number)
            options = ("--decoder", "april.json", "--minutes", minutes, "--fast", "--seed", 1, "--no-report")
            cybci("session", "pilot", "--source", f"splice:{run},start={today}T10:00", *options)
            rows.append({"run": run.stem, **_figures(Path("pilot"), today)})
    return rows


def _figures(pilot: Path, today: date) -> Json:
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
        "race_times_s": [row["race_time_s"] and round(row["race_time_s"]) for row in races],
        "no_control_s": [row["no_control_race_time_s"] and round(row["no_control_race_time_s"]) for row in races],
        "decoders": len(read_uses(pilot)),
    }


if __name__ == "__main__":
    for run_of_day in map(int, sys.argv[1:] or ["0", "1", "2"]):
        print_rows(spliced_days(run_of_day), Format.table)
