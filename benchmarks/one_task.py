"""This benchmark runs `train --one-task` for every real person whose two tasks are decoded at chance.

It also lists the people for whom `train` warns of an artifact.
"""

import warnings
from concurrent.futures import ProcessPoolExecutor

import cybci
from benchmarks.people import calibrations, rest_run
from cybci.core.types import Json
from cybci.views.tables import Format, print_rows


def calibration_row(key: tuple[str, str]) -> Json:
    """Returns the two-task accuracy of one (data set, person), and if that is at chance also the one-task scores.

    The two-task decoder is `riemann` with its gates. The rest comes from a one-minute rest run in `hands-feet`, and
    only from the pauses between trials in the other data sets.
    """
    data_set, person = key
    runs = calibrations()[key]()
    with warnings.catch_warnings(record=True) as notices:
        warnings.simplefilter("always")
        two_tasks = cybci.train(runs, preset="riemann").training["held_out"]
        row = {
            "set": data_set,
            "person": person,
            "two tasks": two_tasks["accuracy"],
            "at chance": not two_tasks["above_chance"],
            "warned": any("may be an artifact" in str(notice.message) for notice in notices),
        }
        if two_tasks["above_chance"] or data_set == "one-task":
            return row
        if data_set == "hands-feet":
            runs = [rest_run(person), *runs]
        self_paced_scores = cybci.train(runs, one_task=True).training["control"]
    columns = ("hit_rate", "luck_hit_rate", "above_luck", "false_commands_per_min", "sustained_rest_s")
    return row | {column: self_paced_scores[column] for column in columns}


def main() -> None:
    with ProcessPoolExecutor() as pool:
        rows = list(pool.map(calibration_row, calibrations()))
    print_rows([row for row in rows if "hit_rate" in row], Format.table)
    print(
        "At chance with one task already:",
        [row["person"] for row in rows if row["at chance"] and "hit_rate" not in row],
    )
    print(f"Of {len(rows)} calibrations, warned of an artifact:", [row["person"] for row in rows if row["warned"]])


if __name__ == "__main__":
    main()
