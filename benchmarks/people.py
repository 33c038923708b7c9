"""The sets of real recordings, and how each is split into runs to train on and runs to test on."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, partial
from pathlib import Path

from cybci.core.recording import Recording
from cybci.files.importing import ImportOptions, import_recording

FOLDER = Path(os.environ.get("EEG_DATA") or Path(__file__).resolve().parents[2] / "shared/data")
HANDS_FEET_PEOPLE = ("S001", "S002", "S003", "S004", "S005", "S007")
REST_PEOPLE = ("S001", "S002", "S004", "S007")
IMPORTS = {
    "days": ImportOptions(),
    "hands-feet": ImportOptions(events={"T1": "hands", "T2": "feet"}),
    "left-right": ImportOptions(events={"T1": "left", "T2": "right"}),
    "one-task": ImportOptions(events={"OVTK_GDF_Right": "right", "OVTK_GDF_Tongue": "rest"}, task_s=4),
}


@dataclass(frozen=True)
class Split:
    set: str
    person: str
    """In `days`, which has one person, the day of training."""
    training: tuple[Path, ...]
    tests: tuple[Path, ...]

    def recordings(self, paths: tuple[Path, ...]) -> list[Recording]:
        return [recording(path, self.set) for path in paths]


@lru_cache(maxsize=32)
def recording(path: Path, set_name: str) -> Recording:
    return import_recording(path, IMPORTS[set_name]).recording


def rest_run(person: str) -> Recording:
    """A minute with open eyes."""
    return recording(FOLDER / f"eegmmidb/{person}R01.edf", "hands-feet")


def hands_feet_paths(person: str) -> tuple[Path, ...]:
    return tuple(FOLDER / f"eegmmidb/{person}R{run:02}.edf" for run in (6, 10, 14))


def day_paths() -> tuple[Path, ...]:
    return tuple(sorted(FOLDER.glob("days/*.bdf")))


def splits() -> list[Split]:
    found = []
    for day in ("2022-04-07", "2022-04-08", "2022-04-17"):
        own = tuple(path for path in day_paths() if path.name.startswith(day))
        found.append(Split("days", day, own, tuple(path for path in day_paths() if path not in own)))
    for person in HANDS_FEET_PEOPLE:
        found += _leave_one_out("hands-feet", person, hands_feet_paths(person))
    for person in _people("eegmmidb-grid", 4):
        found += _leave_one_out("left-right", person, tuple(sorted(FOLDER.glob(f"eegmmidb-grid/{person}*.edf"))))
    for person in _people("peterson", 6):
        runs = tuple(sorted(FOLDER.glob(f"peterson/{person}*.edf")))
        found.append(Split("one-task", person, runs[:2], runs[2:]))
    return found


def _people(folder: str, name_length: int) -> list[str]:
    return sorted({path.name[:name_length] for path in (FOLDER / folder).glob("*.edf")})


def _leave_one_out(set_name: str, person: str, runs: tuple[Path, ...]) -> list[Split]:
    return [Split(set_name, person, tuple(run for run in runs if run != test), (test,)) for test in runs]


def calibrations() -> dict[tuple[str, str], Callable[[], list[Recording]]]:
    """By (set, person), what reads all of their runs in order. Each April day of `days` counts as a person."""
    found = {}
    for split in splits():
        paths = split.training if split.set == "days" else tuple(sorted(split.training + split.tests))
        found[split.set, split.person] = partial(split.recordings, paths)
    return found
