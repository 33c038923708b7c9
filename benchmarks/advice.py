"""This benchmark shows what `recalib-check` advises on each day of a real pilot's history.

The decoders are trained on the pilot's first full session in the data set `days`.
"""

import json
import shutil
import tempfile
from pathlib import Path

from benchmarks.people import day_paths
from benchmarks.processes import CYBCI, isolate, run
from cybci.core.errors import ExitCode
from cybci.core.types import Json
from cybci.views.tables import Format, print_rows

CALIBRATION_DAY = "2022-04-07"


def advice_by_day(scratch: Path, preset: str) -> list[Json]:
    """Returns a row of advice for each day but the calibration's, about a decoder that is trained with this preset.

    `scratch / "all"` must hold the imported sessions. They are copied into the pilot's folder one at a time, so each
    check sees only its day and the days before.
    """
    pilot, decoder = scratch / preset, scratch / f"{preset}.json"
    run(CYBCI, "train", scratch / "all" / CALIBRATION_DAY, "--preset", preset, "-o", decoder)
    rows = []
    for session in sorted((scratch / "all").iterdir()):
        shutil.copytree(session, pilot / session.name)
        if session.name == CALIBRATION_DAY:
            continue
        command = (CYBCI, "recalib-check", pilot, "--decoder", decoder, "--format", "json")
        check = run(*command, allowed_statuses=(ExitCode.SUCCESS, ExitCode.ATTENTION))
        advice = json.loads(check.stdout)
        rows.append(
            {
                "preset": preset,
                "day": session.name,
                "accuracy": advice["criteria"]["accuracy"]["value"],
                "map moved": advice["criteria"]["features"]["met"],
                "recalibrate": advice["recalibrate"],
                "warnings": [warning["name"] for warning in advice["warnings"]],
                **{alternative["name"]: alternative["accuracy"] for alternative in advice["alternatives"]},
                "helps": [alternative["name"] for alternative in advice["alternatives"] if alternative["helps"]],
                "took_s": check.seconds,
            }
        )
    return rows


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        isolate(Path(scratch))
        run(CYBCI, "import", *day_paths(), "--dir", Path(scratch, "all"))
        for preset in ("whi", "riemann"):
            print_rows(advice_by_day(Path(scratch), preset), Format.table)


if __name__ == "__main__":
    main()
