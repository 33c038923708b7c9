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


@dataclass(kw_only=True)
class Foreign:
    format: str
    labels: list[str]
    units: list[str]
    rate: float
    samples: Samples
    """Each channel in its own unit. They may hold NaN, and are read a stretch at a time where the format allows."""
    markers: list[Event] = field(default_factory=list)
    gaps: list[Event] = field(default_factory=list)
    start: datetime | None = None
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


@contextmanager
def library_faults(path: Path, format_name: str) -> Iterator[None]:
    """A library may fail on a damaged file in any way at all."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except (CybciError, MemoryError):
        raise
    except ImportError as error:
        raise CybciError(
            f"Reading {path} as {format_name} needs another package: {error}", package_hint(error.name or "PACKAGE")
        ) from None
    except FileNotFoundError as error:
        raise CybciError(
            f"{path} needs a file that is missing: {error.filename or error}.", "Keep a recording's files together."
        ) from None
    except Exception as error:
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        raise CybciError(
            f"{path} cannot be read as {format_name}: {cause}", "Check that it is whole, and of that type."
        ) from None


def main_size(labels: Sequence[str], sizes: Sequence[int]) -> int:
    """Among the channels' samples per record, that of the fastest EEG channel."""
    named = [size for label, size in zip(labels, sizes, strict=True) if grid_cell(standard_name(label))]
    return max(named or [size for label, size in zip(labels, sizes, strict=True) if is_eeg(label)] or sizes)
