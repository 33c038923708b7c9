"""What `cybci tune` predicts for each real person, on the third of their trials that its search did not see."""

import json
import tempfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.people import REST_PEOPLE, hands_feet_paths
from benchmarks.processes import CYBCI, isolate, run
from cybci.core.decoders.presets import PRESETS
from cybci.core.games import GAMES
from cybci.core.tasks import DEFAULT_CLASSES
from cybci.core.tuning.outputs import Output
from cybci.core.tuning.prediction import RaceSimulation
from cybci.core.types import Array, Json
from cybci.views.tables import Format, print_rows


def measure(scratch: Path, preset: str, gate: str, person: str) -> Json:
    folder = scratch / f"{person}-{preset}-{gate}"
    decoder = folder / "decoder.json"
    run(CYBCI, "import", *hands_feet_paths(person), "--events", "T1=hands,T2=feet", "--dir", folder)
    run(CYBCI, "train", folder, "--preset", preset, "--gate", gate, "-o", decoder)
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
        "se before": before["race_time_se_s"],
        "saved low": after["time_saved_low_s"],
        "saved high": after["time_saved_high_s"],
        "no control after": after["no_control_race_time_s"],
        **pairs,
        "took_s": tuned.seconds,
    }


def simulation(seed: int, trials: int) -> RaceSimulation:
    """A simulated pilot whose output in each trial is drawn from one distribution, the same for every seed."""
    random = np.random.default_rng(seed)

    def stretches(outputs: Array) -> list[list[Output]]:
        return [[Output([p, 1 - p], False)] * 48 for p in np.clip(outputs, 0, 1).tolist()]

    tasks = {"hands": random.normal(0.7, 0.25, trials), "feet": random.normal(0.3, 0.25, trials), None: np.array([0.5])}
    outputs = {task: stretches(own) for task, own in tasks.items()}
    return RaceSimulation(outputs, DEFAULT_CLASSES, GAMES["brainrunners"])


def coverage() -> Json:
    """How often the interval from seven trials holds the time that thousands of trials give."""
    control = replace(PRESETS["whi"].control_for(DEFAULT_CLASSES), paradigm="two", rejection=0)
    true_s = simulation(999, 3000).figures(control, 300)["race_time_s"]
    rows = [simulation(seed, 7).prediction(control, 40).columns for seed in range(100)]
    return {
        "simulated samples": len(rows),
        "interval holds": np.mean([row["race_time_low_s"] < true_s < row["race_time_high_s"] for row in rows]),
        "mean standard error": np.mean([row["race_time_se_s"] for row in rows]),
        "spread of predictions": np.std([row["race_time_s"] for row in rows], ddof=1),
    }


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch, ThreadPoolExecutor(2) as pool:
        isolate(Path(scratch))
        rows = []
        for preset, gate in (("whi", "none"), ("whi", "whi"), ("riemann", "riemann")):
            own = list(pool.map(partial(measure, Path(scratch), preset, gate), REST_PEOPLE))
            cut = np.mean([row["cut"] for row in own if row["above_chance"]])
            rows += [*own, {"preset": preset, "gate": gate, "person": "above chance", "cut": cut}]
    print_rows(rows, Format.table)
    print_rows([coverage()], Format.table)


if __name__ == "__main__":
    main()
