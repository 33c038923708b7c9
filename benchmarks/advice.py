"""What `recalib-check` says on each day of a real pilot's history, of decoders from their first full session."""

import json
import shutil
import tempfile
from pathlib import Path

from benchmarks.people import day_paths
from benchmarks.processes import CYBCI, isolate, run
from cybci.core.types import Json
from cybci.views.tables import Format, print_rows

CALIBRATION = "2022-04-07"


def measure(scratch: Path, preset: str) -> list[Json]:
    """The pilot's folder grows by a day at a time, as it did."""
    pilot, decoder = scratch / preset, scratch / f"{preset}.json"
    run(CYBCI, "train", scratch / "all" / CALIBRATION, "--preset", preset, "-o", decoder)
    rows = []
    for session in sorted((scratch / "all").iterdir()):
        shutil.copytree(session, pilot / session.name)
        if session.name == CALIBRATION:
            continue
        done = run(CYBCI, "recalib-check", pilot, "--decoder", decoder, "--format", "json", fine=(0, 3))
        advice = json.loads(done.out)
        rows.append(
            {
                "preset": preset,
                "day": session.name,
                "accuracy": advice["criteria"]["accuracy"]["value"],
                "map moved": advice["criteria"]["features"]["met"],
                "recalibrate": advice["recalibrate"],
                "warnings": [warning["name"] for warning in advice["warnings"]],
                **{own["name"]: own["accuracy"] for own in advice["alternatives"]},
                "helps": [own["name"] for own in advice["alternatives"] if own["helps"]],
                "took_s": done.seconds,
            }
        )
    return rows


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        isolate(Path(scratch))
        run(CYBCI, "import", *day_paths(), "--dir", Path(scratch, "all"))
        for preset in ("whi", "riemann"):
            print_rows(measure(Path(scratch), preset), Format.table)


if __name__ == "__main__":
    main()
