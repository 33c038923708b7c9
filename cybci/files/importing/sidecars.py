"""What a BIDS dataset says of a recording, in the tables beside it. That beats what the recording itself says."""

import re
from contextlib import suppress
from datetime import datetime
from pathlib import Path

import numpy as np

from cybci.core.recording import Event
from cybci.core.signal.montage import standard_name
from cybci.files.formats.event_files import names_of, versions
from cybci.files.formats.foreign import Foreign
from cybci.files.tables import Table
from cybci.files.text import read_text


def _sidecar(path: Path, ending: str) -> Table | None:
    """The nearest whose name has only parts of the recording's, from its own folder up to the dataset's."""
    parts = set(path.name.split("_")[:-1])
    for folder in list(path.absolute().parents)[:4]:
        fitting = [file for file in folder.glob(f"*{ending}") if set(file.name.split("_")[:-1]) <= parts]
        if fitting:
            table = max(fitting, key=lambda file: len(file.name))
            names, *rows = [line.split("\t") for line in read_text(table).split("\n") if line] or [[]]
            padded = [row + [""] * (len(names) - len(row)) for row in rows]
            return Table(str(table), names, padded, lines=list(range(2, len(rows) + 2)), delimiter="\t", decimal=".")
        if (folder / "dataset_description.json").exists():
            break
    return None


def _cells(table: Table, name: str) -> list[str]:
    """Empty where the column or a value is missing."""
    column = table.find(name)
    return ["" if cell.lower() == "n/a" else cell for cell in table.texts(column)] if column else [""] * len(table.rows)


def add_sidecars(foreign: Foreign, path: Path) -> list[list[Event]]:
    """Completes `foreign`. Returns the dataset's events, once for each column that names them, the best first."""
    if not re.fullmatch(r"sub-[^_]+_.*eeg", path.stem):
        return []
    foreign.simulated = foreign.simulated or "_task-simulated" in path.name
    if channels := _sidecar(path, "channels.tsv"):
        _describe_channels(foreign, channels)
    if scans := _sidecar(path, "scans.tsv"):
        for file, moment in zip(_cells(scans, "filename"), _cells(scans, "acq_time"), strict=True):
            if Path(file).stem == path.stem:
                with suppress(ValueError, OSError, OverflowError):
                    foreign.start = datetime.fromisoformat(moment).astimezone()
    events = _sidecar(path, "events.tsv")
    return _events(events) if events else []


def _describe_channels(foreign: Foreign, table: Table) -> None:
    described = {
        standard_name(name): rest
        for name, *rest in zip(*(_cells(table, key) for key in ("name", "type", "units", "status")), strict=True)
    }
    foreign.types = foreign.types or [""] * len(foreign.labels)
    for row, label in enumerate(foreign.labels):
        kind, unit, status = described.get(standard_name(label), ("", "", ""))
        foreign.types[row] = kind or foreign.types[row]
        # The reader has scaled the samples to the file's own unit, so only a missing one is filled in.
        foreign.units[row] = foreign.units[row].strip() or unit
        if status.lower() == "bad":
            foreign.bad_labels.append(label)


def _events(table: Table) -> list[list[Event]]:
    onsets = table.numbers(table.column("onset"))
    lengths = table.numbers(column) if (column := table.find("duration")) else np.zeros(len(onsets))
    return versions(onsets, lengths, names_of(_cells(table, "trial_type"), _cells(table, "value")))
