"""The reading of a BIDS dataset's sidecar tables. What they say takes precedence over the recording's own header."""

import re
from contextlib import suppress
from datetime import datetime
from pathlib import Path

import numpy as np

from cybci.core.history import Prefilter
from cybci.core.recording import Event
from cybci.core.signal.montage import standard_name
from cybci.files.formats.columns import numbers_in
from cybci.files.formats.event_files import event_namings, markers_by_naming, with_readable_times
from cybci.files.formats.foreign import Foreign
from cybci.files.tables import Table
from cybci.files.text import read_text


def _sidecar(path: Path, ending: str) -> Table | None:
    """Returns the sidecar table with this ending that applies to a recording, or None if there is none.

    By the inheritance principle of BIDS, it is the nearest one, from the recording's folder up to the dataset's, whose
    name has only entities (such as `sub-01`) that the recording's name has.
    """
    entities = set(path.name.split("_")[:-1])
    for folder in list(path.absolute().parents)[:4]:
        fitting = [file for file in folder.glob(f"*{ending}") if set(file.name.split("_")[:-1]) <= entities]
        if fitting:
            table_path = max(fitting, key=lambda file: len(file.name))
            cells_by_line = {
                number: line.split("\t") for number, line in enumerate(read_text(table_path).split("\n"), 1) if line
            }
            names, *rows = list(cells_by_line.values()) or [[]]
            padded = [row + [""] * (len(names) - len(row)) for row in rows]
            return Table(str(table_path), names, padded, lines=list(cells_by_line)[1:], delimiter="\t", decimal=".")
        if (folder / "dataset_description.json").exists():
            break
    return None


def _cells(table: Table, name: str) -> list[str]:
    """Returns the texts in a table's column, with "" for each `n/a`. If there is no such column, all are ""."""
    column = table.find(name)
    if not column:
        return [""] * len(table.rows)
    return ["" if cell.lower() == "n/a" else cell for cell in table.texts(column)]


def add_sidecars(foreign: Foreign, path: Path) -> list[list[Event]]:
    """Updates `foreign` with the channel types, units, bad channels and start from a BIDS recording's sidecars.

    Returns the markers in `events.tsv`, once for each way to name them, the best first. For a file that is not named as
    in BIDS, it changes nothing and returns [].
    """
    if not re.fullmatch(r"sub-[^_]+_.*eeg", path.stem):
        return []
    foreign.simulated = foreign.simulated or "_task-simulated" in path.name
    channels = _sidecar(path, "channels.tsv")
    if channels:
        _describe_channels(foreign, channels)
    scans = _sidecar(path, "scans.tsv")
    if scans:
        for file, moment in zip(_cells(scans, "filename"), _cells(scans, "acq_time"), strict=True):
            if Path(file).stem == path.stem:
                with suppress(ValueError, OSError, OverflowError):
                    foreign.start = datetime.fromisoformat(moment).astimezone()
    events = _sidecar(path, "events.tsv")
    return _events(events, foreign.notices) if events else []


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
    cutoffs = (numbers_in(_cells(table, key)).tolist() for key in ("low_cutoff", "high_cutoff"))
    for name, high_pass_hz, low_pass_hz in zip(_cells(table, "name"), *cutoffs, strict=True):
        prefilter = Prefilter.plausible(high_pass_hz, low_pass_hz, foreign.rate)
        if any(prefilter):
            foreign.prefilters[name] = prefilter


def _events(table: Table, notices: list[str]) -> list[list[Event]]:
    onset_column, duration_column = table.column("onset"), table.find("duration")
    duration_index = table.names.index(duration_column) if duration_column else None
    table = with_readable_times(table, table.names.index(onset_column), duration_index, notices)
    onsets = table.numbers(onset_column)
    lengths = table.numbers(duration_column) if duration_column else np.zeros(len(onsets))
    return markers_by_naming(onsets, lengths, event_namings(_cells(table, "trial_type"), _cells(table, "value")))
