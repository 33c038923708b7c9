"""A recording as another program's file holds it. Each reader makes one; `importing` makes a run of it."""

import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

import numpy as np

from cybci.core.channels import Kind, is_eeg, kind_of_type
from cybci.core.errors import CybciError
from cybci.core.recording import Event, EventName, Samples
from cybci.core.signal.montage import grid_cell, standard_name
from cybci.core.types import Array
from cybci.files.installation import package_hint

_TRIGGER = re.compile(
    r"status$|trig|stim(?:ulus|uli|_?channel)?$|sti ?\d+$|"
    r"(?:eeg[._])?markers?(?:[ _]?(?:channel|value|value_?int|hardware|\d+))?$|hardware_?marker$|"
    r"events?(?:[ _](?:id|code))?$|tri\d+$",
    re.IGNORECASE,
)


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    rate: float | None = None
    """For a table of samples with no time column."""
    stream: str | None = None
    partial: bool = False
    """Whether to read a file that is much shorter than its header says."""
    decimal: str | None = None
    bits: int | None = None
    """Of a sample in a Neuroscan file."""


@dataclass(kw_only=True)
class Foreign:
    format: str
    labels: list[str]
    units: list[str]
    rate: float
    samples: Samples
    """Each channel in its own unit. They may hold NaN, and are read a stretch at a time where the format allows."""
    markers: list[Event] = field(default_factory=list)
    zeros: list[list[Event]] = field(default_factory=list)
    """For each column or channel of codes, its stretches of 0. They mean no event, unless the user maps them."""
    gaps: list[Event] = field(default_factory=list)
    start: datetime | None = None
    clock: Array | None = None
    """Each sample's time stamp without its jitter, in the file's own unit, where it has them."""
    first_sample: int = 0
    """The number by which a list of events knows it. `start` is the moment of number 0."""
    types: list[str] = field(default_factory=list)
    """Each channel's, where the format has them."""
    bad_labels: list[str] = field(default_factory=list)
    """The channels that the file marks as bad."""
    simulated: bool = False
    notices: list[str] = field(default_factory=list)

    @property
    def trigger_rows(self) -> list[int]:
        """Those that hold event codes."""
        typed = [row for row, text in enumerate(self.types) if kind_of_type(text) is Kind.TRIGGER]
        return [row for row, label in enumerate(self.labels) if row in typed or is_trigger(label)]


def is_trigger(label: str) -> bool:
    return bool(_TRIGGER.match(label.strip().removeprefix("DIG D")))


def marker(t: float, text: str, duration: float | None = None) -> Event:
    """A number is written plainly, so that `1.000000` is `1`."""
    if number := re.fullmatch(r"\s*(-?\d+)\.0*\s*", text):
        text = number[1]
    return Event(float(t), EventName.MARKER, text, float(duration) if duration and 0 < duration < np.inf else None)


def gap(t: float, cause: str, lost_s: float | None = None) -> Event:
    details = {"lost_s": round(float(lost_s), 4)} if lost_s and lost_s > 0 else {}
    return Event(float(t), EventName.GAP, cause, details=details)


def dropouts(losses: Mapping[int, float], rate: float) -> list[Event]:
    """From the seconds lost before each of these samples."""
    return [gap(index / rate, "dropout", lost_s) for index, lost_s in losses.items()]


def damaged(path: Path, problem: str) -> CybciError:
    return CybciError(f"{path} is damaged: {problem}.", "Copy it again from where it was recorded.")


def no_samples(path: Path) -> CybciError:
    return CybciError(f"{path} holds no samples.", "Check that the recording was started.")


def whole_records(
    path: Path, *, claimed: int, data_bytes: int, record_bytes: int, options: ReadOptions, notices: list[str]
) -> int:
    """How many records to read: a count of −1 or a torn last record is forgiven, and a larger shortfall is not."""
    held, torn = divmod(max(data_bytes, 0), record_bytes)
    if claimed > held + 1 and not options.partial:
        raise CybciError(
            f"{path} holds {held} records, but its header claims {claimed}: it is cut short or damaged.",
            "Copy it again, or read what is there with: cybci import --partial",
        )
    if not held:
        raise no_samples(path)
    if claimed <= 0 or claimed > held:
        counted = f"claims {claimed} records" if claimed > 0 else "has no record count, as after a crash"
        ending = ", and a torn one is not." if torn else "."
        notices.append(f"The header of {path.name} {counted}; its {held} whole records are read{ending}")
        return held
    return claimed


class FormatError(Exception):
    """What is wrong with a file, in our own words. `library_faults` names the file."""


@contextmanager
def library_faults(path: Path, format_name: str) -> Iterator[None]:
    """A library may fail on a damaged file in any way at all, and its words are for programmers, so none is shown."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except (CybciError, MemoryError, PermissionError):
        raise
    except FormatError as problem:
        raise CybciError(
            f"{path} cannot be read as {format_name}: {problem}.", "Check that it is whole, and of that type."
        ) from None
    except FileNotFoundError as error:
        missing = Path(error.filename).name if error.filename else "another file of its recording"
        raise CybciError(
            f"{path} needs {missing}, which is missing.", "Keep a recording's files together, under their own names."
        ) from None
    except Exception as error:
        if package := _missing_package(error):
            raise CybciError(
                f"Reading {path} as {format_name} needs the package {package}.", package_hint(package)
            ) from None
        raise CybciError(
            f"{path} cannot be read as {format_name}: it is incomplete, or not laid out as such files usually are.",
            "Copy it again, or export it anew from the program that made it.",
        ) from error


def _missing_package(error: Exception) -> str | None:
    """MNE reports one as a `RuntimeError`."""
    if isinstance(error, ImportError):
        return (error.name or "").partition(".")[0]
    named = re.search(r"the (?:module (\w+)\b.*|(\w+) module) is needed", str(error))
    return named and (named[1] or named[2])


def main_size(labels: Sequence[str], sizes: Sequence[int]) -> int:
    """Among the channels' samples per record, that of the fastest EEG channel."""
    named = [size for label, size in zip(labels, sizes, strict=True) if grid_cell(standard_name(label))]
    return max(named or [size for label, size in zip(labels, sizes, strict=True) if is_eeg(label)] or sizes)
