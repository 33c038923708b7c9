"""`train --one-task` for every real person whose two tasks are at chance, and who is warned of an artifact."""

import warnings
from concurrent.futures import ProcessPoolExecutor

import cybci
from benchmarks.people import calibrations, rest_run
from cybci.core.types import Json
from cybci.views.tables import Format, print_rows


def checked(key: tuple[str, str]) -> Json:
    """`riemann` with its gates. `hands-feet` has a minute of rest for each person, and the other sets only pauses."""
    name, person = key
    runs = calibrations()[key]()
    with warnings.catch_warnings(record=True) as notices:
        warnings.simplefilter("always")
        two = cybci.train(runs, preset="riemann").training["held_out"]
        row = {"set": name, "person": person, "two tasks": two["accuracy"], "at chance": not two["above_chance"]}
        row["warned"] = any("may be an artifact" in str(notice.message) for notice in notices)
        if two["above_chance"] or name == "one-task":
            return row
        rests = [rest_run(person)] if name == "hands-feet" else []
        control = cybci.train([*rests, *runs], one_task=True).training["control"]
    shown = ("hit_rate", "luck_hit_rate", "above_luck", "false_commands_per_min", "sustained_rest_s")
    return row | {column: control[column] for column in shown}


def main() -> None:
    with ProcessPoolExecutor() as pool:
        rows = list(pool.map(checked, calibrations()))
    print_rows([row for row in rows if "hit_rate" in row], Format.table)
    print(
        "At chance with one task already:",
        [row["person"] for row in rows if row["at chance"] and "hit_rate" not in row],
    )
    print(f"Of {len(rows)} calibrations, warned of an artifact:", [row["person"] for row in rows if row["warned"]])


if __name__ == "__main__":
    main()
