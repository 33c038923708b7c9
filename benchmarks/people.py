"""The real EEG: six people of the PhysioNet EEG Motor Movement/Imagery Dataset, imagining hands and feet."""

import os
from collections.abc import Iterator
from functools import cache
from pathlib import Path

from cybci.core.recording import Recording
from cybci.files.importing import ImportOptions, import_recording

PEOPLE = ("S001", "S002", "S003", "S004", "S005", "S007")
RUNS = (6, 10, 14)
FOLDER = Path(os.environ.get("EEGMMIDB") or Path(__file__).resolve().parents[2] / "shared/data/eegmmidb")


def path_of(person: str, run: int) -> Path:
    return FOLDER / f"{person}R{run:02}.edf"


@cache
def recording(person: str, run: int) -> Recording:
    return import_recording(path_of(person, run), ImportOptions(events={"T1": "hands", "T2": "feet"})).recording


def folds(person: str) -> Iterator[tuple[list[Recording], Recording]]:
    """(Two runs to train on, the third)."""
    for test in RUNS:
        yield [recording(person, run) for run in RUNS if run != test], recording(person, test)
