"""The common form in which every reader returns another program's recording, and the helpers that readers share.

The package `importing` turns that form, the class `Foreign`, into a cybci run.
"""

import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

import numpy as np

from cybci.core.channels import Kind, is_eeg, kind_of_type
from cybci.core.errors import CybciError
from cybci.core.history import Prefilter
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
_NUMBER = r"(\d*\.?\d+)"
_BAND = re.compile(rf"(?:^|bpf?|band[ -]?pass)[:= ]*{_NUMBER} ?(?:hz)? ?- ?{_NUMBER}")
_CUTOFFS = [re.compile(rf"(?:{name})[:= ]*{_NUMBER} ?([sk]?)") for name in ("hpf?|high[ -]?pass", "lpf?|low[ -]?pass")]


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """The user's options for reading another program's file, which supply facts that the file may not state."""

    rate: float | None = None
    """The sampling rate in Hz of a text or XDF file, in place of any that the file states or implies."""
    rate_is_standing: bool = False
    """Whether `rate` is a setting for all commands. It is then meant for the amplifier, and only text files take it."""
    stream: str | None = None
    """The name of the stream to read, for an XDF file with several streams of samples."""
    partial: bool = False
    """Whether to read a file that is much shorter than its header says."""
    decimal: str | None = None
    """The decimal mark of a table of samples."""
    bits: int | None = None
    """The number of bits in a sample of a Neuroscan CNT file: 16 or 32."""


@dataclass(kw_only=True)
class Foreign:
    """A recording as another program's file holds it, before its labels, units and markers are interpreted."""

    format: str
    labels: list[str]
    units: list[str]
    rate: float
    samples: Samples
    """The samples, with each channel in its own unit. They may hold NaN, and most formats read them only when asked."""
    markers: list[Event] = field(default_factory=list)
    zeros: list[list[Event]] = field(default_factory=list)
    """A marker for each period in which the event code is 0, in one list for each column or channel of codes.

    These markers become events only if the user maps the code 0 to a class.
    """
    gaps: list[Event] = field(default_factory=list)
    bridges: list[Event] = field(default_factory=list)
    """An event for each short loss of samples that has been bridged in `samples`."""
    start: datetime | None = None
    clock: Array | None = None
    """Each sample's time stamp with its jitter removed, in the file's own unit, or None if the file has no stamps."""
    first_sample: int = 0
    """The number by which a separate file of events refers to the recording's first sample.

    The recording's `start` is the moment of sample number 0, even if the first sample has a higher number.
    """
    types: list[str] = field(default_factory=list)
    """The type that the file states for each channel, or an empty list if the format has no types."""
    bad_labels: list[str] = field(default_factory=list)
    """The labels of the channels that the file marks as bad."""
    prefilters: dict[str, Prefilter] = field(default_factory=dict)
    """The filters that the file says each channel has passed, by the channel's label."""
    simulated: bool = False
    notices: list[str] = field(default_factory=list)

    @property
    def trigger_rows(self) -> list[int]:
        """Returns the indices of the channels that hold event codes, judged by their types and their labels."""
        typed = [row for row, text in enumerate(self.types) if kind_of_type(text) is Kind.TRIGGER]
        return [row for row, label in enumerate(self.labels) if row in typed or is_trigger(label)]


def is_trigger(label: str) -> bool:
    """Returns whether a label is a usual one for a channel of event codes, such as `Status` or `STI 014`."""
    return bool(_TRIGGER.match(label.strip().removeprefix("DIG D")))


def marker(t: float, text: str, duration: float | None = None) -> Event:
    """Returns a marker event at `t` seconds. A whole number is written plainly, so that `1.000000` becomes `1`."""
    if number := re.fullmatch(r"\s*(-?\d+)\.0*\s*", text):
        text = number[1]
    if duration and 0 < duration < np.inf:
        return Event(float(t), EventName.MARKER, text, float(duration))
    return Event(float(t), EventName.MARKER, text)


def prefilter_in(text: str, rate: float) -> Prefilter:
    """Returns the filters in the prefiltering field of EDF or GDF, such as `HP:0.1Hz LP:75Hz N:50Hz` or `8-30 Hz`.

    A high-pass in seconds is a time constant τ, whose cutoff is 1 / (2πτ).
    """
    text = re.sub(r"(?<=\d),(?=\d)", ".", text.lower())
    cutoffs: list[float | None] = [None, None]
    band = _BAND.search(text)
    if band:
        cutoffs = [float(band[1]), float(band[2])]
    for side, pattern in enumerate(_CUTOFFS):
        for number, unit in pattern.findall(text)[-1:]:
            if unit == "s" and float(number):
                cutoffs[side] = 1 / (2 * np.pi * float(number))
            else:
                cutoffs[side] = float(number) * (1000 if unit == "k" else 1)
    return Prefilter.plausible(cutoffs[0], cutoffs[1], rate)


def gap(t: float, cause: str, lost_s: float | None = None) -> Event:
    """Returns an event that marks a gap in the signal at `t` seconds, with the seconds lost if those are known."""
    details = {}
    if lost_s and lost_s > 0:
        details["lost_s"] = round(float(lost_s), 4)
    return Event(float(t), EventName.GAP, cause, details=details)


def damaged(path: Path, problem: str) -> CybciError:
    """Returns the error for a damaged file. `problem` is a clause that says what is wrong."""
    return CybciError(f"{path} is damaged: {problem}.", "Copy it again from where it was recorded.")


def no_samples(path: Path) -> CybciError:
    """Returns the error for a recording that holds no samples."""
    return CybciError(f"{path} holds no samples.", "Check that the recording was started.")


def records_to_read(
    path: Path, *, claimed: int, data_bytes: int, record_bytes: int, options: ReadOptions, notices: list[str]
) -> int:
    """Returns the number of records to read, given the count that the header claims and the bytes that the file holds.

    A missing count or an incomplete last record only adds a message to `notices`. A larger shortfall raises
    `CybciError`, unless `options.partial` allows it.
    """
    n_whole, torn_bytes = divmod(max(data_bytes, 0), record_bytes)
    if claimed > n_whole + 1 and not options.partial:
        raise CybciError(
            f"{path} holds {n_whole} records, but its header claims {claimed}: it is cut short or damaged.",
            "Copy it again, or read what is there with: cybci import --partial",
        )
    if not n_whole:
        raise no_samples(path)
    if claimed <= 0 or claimed > n_whole:
        claim = f"claims {claimed} records" if claimed > 0 else "has no record count, as after a crash"
        ending = ", and a torn one is not." if torn_bytes else "."
        notices.append(f"The header of {path.name} {claim}; its {n_whole} whole records are read{ending}")
        return n_whole
    return claimed


class FormatError(Exception):
    """An error that says what is wrong with a file, in a clause such as "it lacks a header".

    `translating_library_errors` adds the file's name.
    """


@contextmanager
def translating_library_errors(path: Path, format_name: str) -> Iterator[None]:
    """Turns errors in reading `path` into a `CybciError` that a user can act on, and silences warnings meanwhile.

    A library may fail on a damaged file in any way, and its messages are meant for programmers, so none is shown.
    """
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
        package = _missing_package(error)
        if package:
            raise CybciError(
                f"Reading {path} as {format_name} needs the package {package}.", package_hint(package)
            ) from None
        raise CybciError(
            f"{path} cannot be read as {format_name}: it is incomplete, or not laid out as such files usually are.",
            "Copy it again, or export it anew from the program that made it.",
        ) from error


def _missing_package(error: Exception) -> str | None:
    """Returns the name of the package whose absence caused this error, or None if it had another cause.

    MNE reports a missing package as a `RuntimeError`, so the message is searched too.
    """
    if isinstance(error, ImportError):
        return (error.name or "").partition(".")[0]
    match = re.search(r"the (?:module (\w+)\b.*|(\w+) module) is needed", str(error))
    if match is None:
        return None
    return match[1] or match[2]


def main_samples_per_record(labels: Sequence[str], sizes: Sequence[int]) -> int:
    """Returns the number of samples per data record of the fastest EEG channel, which sets the recording's rate.

    `sizes` holds each channel's samples per record. Channels that are named after a scalp site are preferred.
    """
    on_scalp = [size for label, size in zip(labels, sizes, strict=True) if grid_cell(standard_name(label))]
    if on_scalp:
        return max(on_scalp)
    eeg = [size for label, size in zip(labels, sizes, strict=True) if is_eeg(label)]
    return max(eeg or sizes)
