"""What `cybci tune` predicts for each real person, on the third of their trials that its search did not see."""

import json
import tempfile
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np

from benchmarks.people import HANDS_FEET_PEOPLE, hands_feet_paths
from benchmarks.processes import CYBCI, isolate, run
from cybci.core.types import Json
from cybci.views.tables import Format, print_rows


def measure(scratch: Path, preset: str, gate: str, person: str) -> Json:
    folder = scratch / f"{person}-{preset}-{gate}"
    decoder = folder / "decoder.json"
    run(CYBCI, "import", *hands_feet_paths(person), "--events", "T1=hands,T2=feet", "--dir", folder)
    run(CYBCI, "train", folder, "--preset", preset, "--gate", gate, "--no-compare", "-o", decoder)
    tuned = run(CYBCI, "tune", folder, "--decoder", decoder, "--format", "json")
    before, after = json.loads(tuned.out)
    pairs = {
        f"{name} {side}": own[name]
        for name in ("race_time_s", "command_accuracy", "false_commands_per_min")
        for side, own in (("before", before), ("after", after))
    }
    above_chance = json.loads(decoder.read_text())["training"]["held_out"]["above_chance"]
    return {
        "preset": preset,
        "gate": gate,
        "person": person,
        "above_chance": above_chance,
        "cut": 1 - after["race_time_s"] / before["race_time_s"],
        **pairs,
        "took_s": tuned.seconds,
    }


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch, ThreadPoolExecutor(2) as pool:
        isolate(Path(scratch))
        rows = []
        for preset, gate in product(("whi", "riemann"), ("none", "eog")):
            own = list(pool.map(partial(measure, Path(scratch), preset, gate), HANDS_FEET_PEOPLE))
            cut = np.mean([row["cut"] for row in own if row["above_chance"]])
            rows += [*own, {"preset": preset, "gate": gate, "person": "above chance", "cut": cut}]
    print_rows(rows, Format.table)


if __name__ == "__main__":
    main()
