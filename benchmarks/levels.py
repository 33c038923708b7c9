"""This benchmark follows pilots through ten days of `cybci session`, and counts how their games went at each level.

The pilots are simulated slow learners, a simulated pilot with no skill, and real people's spliced trials. To run only
some parts, name them: python -m benchmarks.levels slow no-skill real
"""

import sys
import tempfile
from collections import Counter
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import chdir
from datetime import date, timedelta
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

from benchmarks import people
from benchmarks.keeping import run_cybci
from benchmarks.splicing import CALIBRATION_DAY, imported_run
from cybci.core.games.track.levels import Level
from cybci.core.types import Columns
from cybci.pilot.feedback_days import feedback_days_latest_first
from cybci.pilot.games import games_in
from cybci.pilot.runs import runs_of_pilot
from cybci.views.tables import Format, print_rows

DAYS = 10
FIRST_DAY = date(2026, 3, 1)
MONTAGE = "FC3,FC4,C3,Cz,C4,Fp1,Fp2"
SLOW_LEARNERS = (
    "skill=0.05,learning=0.03",
    "skill=0.1,learning=0.05",
    "skill=0.15,learning=0.015",
    "skill=0.2,learning=0.04",
    "skill=0.25,learning=0.025",
)
"""The traits of five simulated pilots who begin near chance, and improve at different rates."""
NO_SKILL = "skill=0"


class Pilot(NamedTuple):
    """A pilot to follow: a name, the source of each day's EEG, and what a first decoder is trained on, if anything."""

    name: str
    sources: Sequence[str]
    options: Sequence[object]
    training: Sequence[object] = ()


def simulated_pilot(traits: str, number: int) -> Pilot:
    """Returns a simulated pilot with these traits. `number` chooses their head, and seeds their days."""
    sources = [f"sim:{traits},pilot={number},day={day},drift=0.5" for day in range(DAYS)]
    return Pilot(traits, sources, ("--montage", MONTAGE, "--rate", 128, "--seed", number))


def real_pilots() -> Iterator[Pilot]:
    """Yields spliced pilots whose days come from runs that their first decoder was not trained on.

    The pilot of `days` has a real day for each session. Each of the other people has only one run to spare, so all
    their days are cut from that run.
    """
    days = {day: list(paths) for day, paths in groupby(people.day_paths(), people.date_of)}
    later_runs = [paths[0] for day, paths in days.items() if day > CALIBRATION_DAY]
    training = (*days[CALIBRATION_DAY], "--classes", "left,right")
    yield Pilot("days", [f"splice:{run}" for run in later_runs], ("--seed", 1), training)
    for person in people.REST_PEOPLE:
        *earlier, last = (imported_run(path, "hands-feet") for path in people.hands_feet_paths(person))
        yield Pilot(person, [f"splice:{last}"] * 3, ("--seed", 1), earlier)


def lead_through_days(pilot: Pilot, folder: Path) -> Iterator[str]:
    """Runs `cybci session` in `folder` for each of the pilot's days, and yields what it wrote to standard error."""
    options = (*pilot.options, "--fast", "--no-report")
    if pilot.training:
        decoder = folder.parent / f"{folder.name}.json"
        run_cybci("train", *pilot.training, "--preset", "riemann", "-o", decoder)
        options += ("--decoder", decoder)
    for number, source in enumerate(pilot.sources):
        start = f"{FIRST_DAY + timedelta(days=number)}T10:00"
        yield run_cybci("session", folder, "--source", f"{source},start={start}", *options)


def figures_of(folder: Path) -> Columns:
    """Returns how the games in a simulated or spliced pilot's folder went."""
    entries = runs_of_pilot(folder, simulated=True)
    games = list(games_in(entries).values())
    accuracies = [day.skill.accuracy for day in feedback_days_latest_first(entries) if day.skill]
    in_a_row = [len(list(run)) for is_finished, run in groupby(game.is_finished for game in games) if not is_finished]
    by_level = Counter(game.level for game in games)
    whole_days = [(game.session - FIRST_DAY).days + 1 for game in games if not game.drill]
    return {
        "first_accuracy": accuracies[-1],
        "best_accuracy": max(accuracies),
        "days_with_games": len({game.session for game in games}),
        "games": len(games),
        "succeeded": sum(game.is_success for game in games) / len(games),
        "finished": sum(game.is_finished for game in games) / len(games),
        "most_unfinished_in_a_row": max(in_a_row, default=0),
        "first_whole_day": min(whole_days, default=None),
        "games_by_level": [by_level[level] for level in Level],
    }


def _follow(pilot: Pilot) -> Columns:
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
        for _ in lead_through_days(pilot, Path("pilot")):
            pass
        return {"pilot": pilot.name, **figures_of(Path("pilot"))}


PARTS = {
    "slow": lambda: [simulated_pilot(traits, number) for number, traits in enumerate(SLOW_LEARNERS, 1)],
    "no-skill": lambda: [simulated_pilot(NO_SKILL, 0)],
    "real": lambda: list(real_pilots()),
}
"""A function that returns the pilots of each part of this benchmark, by the part's name on the command line."""

if __name__ == "__main__":
    with ProcessPoolExecutor() as pool:
        for part in sys.argv[1:] or PARTS:
            print_rows(list(pool.map(_follow, PARTS[part]())), Format.table)
