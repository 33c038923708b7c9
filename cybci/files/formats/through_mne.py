"""The reader for BrainVision, FIF, EEGLAB and the other formats that MNE reads, continuous or in epochs."""

import io
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from inspect import signature
from pathlib import Path
from typing import Any, NamedTuple

# Before 1.13, MNE reads NEDF with this module, and does not import it.
import defusedxml.ElementTree  # type: ignore[import-untyped]  # noqa: F401
import mne
import numpy as np

from cybci.core.errors import counted
from cybci.core.history import Prefilter
from cybci.core.limits import check_signal_size
from cybci.core.recording import ArraySamples, Event, Samples
from cybci.core.types import Array
from cybci.files.formats.foreign import Foreign, ReadOptions, gap, marker, translating_library_errors
from cybci.files.formats.matlab import check_eeglab_fields
from cybci.files.formats.neuroscan import sample_layout
from cybci.files.memory import check_memory

_READERS = {
    "BrainVision": "read_raw_brainvision",
    "FIF": "read_raw_fif",
    "EEGLAB": "read_raw_eeglab",
    "NEDF": "read_raw_nedf",
    "EGI": "read_raw_egi",
    "Curry": "read_raw_curry",
    "ANT CNT": "read_raw_ant",
    "Nihon Kohden": "read_raw_nihon",
}
_BREAK_ANNOTATIONS = ("new segment", "boundary", "bad boundary", "edge boundary")
_SKIP_ANNOTATION = "bad_acq_skip"
"""MNE's annotation for a stretch in which nothing was acquired."""
_COPIES_IN_MEMORY = 8
"""The memory that MNE needs to read a file whole and widen it to 64 bits, as a multiple of the file's size."""
_MNE_LOCK = threading.RLock()
"""The lock around calls to MNE, because its log level and Python's warning filters are shared by all threads."""


@contextmanager
def _in_mne(path: Path, name: str) -> Iterator[None]:
    """Holds the lock on MNE, silences its log, and turns its errors into messages about this file and format."""
    with _MNE_LOCK, translating_library_errors(path, name), mne.use_log_level("critical"):
        yield


@dataclass(frozen=True)
class _RawSamples:
    """The samples of an MNE `Raw`, read from the file only when asked for, with NaN where nothing was acquired."""

    path: Path
    name: str
    raw: Any
    missing: list[tuple[int, int]]
    """The start and the stop, in samples, of each stretch in which nothing was acquired."""

    def __len__(self) -> int:
        return int(self.raw.n_times)

    def read(self, start: int, stop: int, rows: Sequence[int] | None = None) -> Array:
        with _in_mne(self.path, self.name):
            values: Array = self.raw.get_data(rows, start, min(stop, len(self)))
        for first, last in self.missing:
            values[:, max(0, first - start) : max(0, last - start)] = np.nan
        return values


class _Content(NamedTuple):
    """The samples and the events that are taken from MNE's `Raw` or `Epochs`."""

    samples: Samples
    markers: list[Event]
    gaps: list[Event]


def _open_neuroscan(path: Path, options: ReadOptions, notices: list[str]) -> Any:
    bits, is_count_plausible = sample_layout(path, options.bits, notices)
    # Versions of MNE that lack this option always count the samples themselves.
    can_recount = "recompute_n_samples" in signature(mne.io.read_raw_cnt).parameters
    if can_recount and not is_count_plausible:
        return mne.io.read_raw_cnt(path, data_format=f"int{bits}", recompute_n_samples=True)
    return mne.io.read_raw_cnt(path, data_format=f"int{bits}")


def _open(path: Path, name: str, options: ReadOptions, notices: list[str]) -> Any:
    """Opens a file of the format `name` as MNE's `Raw`, or as `Epochs` if it is a FIF or EEGLAB file of epochs."""
    if name == "Neuroscan CNT":
        return _open_neuroscan(path, options, notices)
    if name == "Curry" or (name == "EEGLAB" and not path.with_suffix(".fdt").exists()):
        check_memory(path, _COPIES_IN_MEMORY * path.stat().st_size)
    try:
        if name == "FIF" and not path.name.endswith((".fif", ".fif.gz")):  # MNE needs such a suffix in a path.
            check_memory(path, _COPIES_IN_MEMORY * path.stat().st_size)
            return mne.io.read_raw_fif(io.BytesIO(path.read_bytes()), preload=True)
        return getattr(mne.io, _READERS.get(name, "read_raw"))(path)
    except (ValueError, TypeError, AttributeError, KeyError) as error:
        if name not in ("FIF", "EEGLAB"):
            raise
        size = sum(file.stat().st_size for file in {path, path.with_suffix(".fdt")} if file.exists())
        check_memory(path, _COPIES_IN_MEMORY * size)
        try:
            if name == "FIF":
                return mne.read_epochs(path)
            return mne.read_epochs_eeglab(path)
        except Exception:
            if name == "EEGLAB":
                check_eeglab_fields(path)
            raise error from None


def read(path: Path, options: ReadOptions, name: str) -> Foreign:
    """Reads a recording of the format `name` through MNE. Epochs are laid end to end, with a gap between each two."""
    notices: list[str] = []
    with _in_mne(path, name):
        data = _open(path, name, options, notices)
        kinds = data.get_channel_types()
        rate = float(data.info["sfreq"])
        is_raw = isinstance(data, mne.io.BaseRaw)
        length = data.n_times if is_raw else len(data) * len(data.times)
        check_signal_size(str(path), channels=len(kinds), rate=rate, samples=length)
        if is_raw:
            samples, markers, gaps = _raw_content(path, name, data)
        else:
            samples, markers, gaps = _epochs_content(data)
    start = data.info["meas_date"]
    if not is_raw:
        notices.append(f"{path.name} holds {counted(len(data), 'epoch')}, which are laid end to end.")
    if start and name in ("BrainVision", "Curry"):  # These formats hold local time, which MNE labels as UTC.
        start = start.replace(tzinfo=None)
    return Foreign(
        format=name if is_raw else f"{name} epochs",
        labels=list(data.ch_names),
        units=[_unit(channel, kind) for channel, kind in zip(data.info["chs"], kinds, strict=True)],
        rate=rate,
        samples=samples,
        markers=markers,
        gaps=gaps,
        start=start.astimezone() if start and start.year > 1970 else None,
        # MNE reports EEG for every channel that has no type in the file, so for those the label must decide.
        types=["" if kind == "eeg" else kind for kind in kinds],
        first_sample=int(data.first_samp) if is_raw else 0,
        bad_labels=list(data.info["bads"]),
        prefilters=dict.fromkeys(data.ch_names, Prefilter.plausible(data.info["highpass"], data.info["lowpass"], rate)),
        notices=notices,
    )


def _raw_content(path: Path, name: str, raw: Any) -> _Content:
    """Returns the samples of a `Raw`, with its boundary annotations as gaps and its other annotations as markers."""
    rate = raw.info["sfreq"]
    markers, missing = [], []
    breaks = set()
    onsets = np.asarray(raw.annotations.onset) - raw.first_time
    for onset, duration, text in zip(onsets, raw.annotations.duration, raw.annotations.description, strict=True):
        if text.lower() == _SKIP_ANNOTATION:
            missing.append((round(onset * rate), round((onset + duration) * rate)))
        elif not text.lower().startswith(_BREAK_ANNOTATIONS):
            markers.append(marker(onset, str(text), duration))
        elif onset > 0:
            breaks.add(onset)
    gaps = [gap(onset, "discontinuity") for onset in sorted(breaks)]
    return _Content(_RawSamples(path, name, raw, missing), markers, gaps)


def _epochs_content(epochs: Any) -> _Content:
    """Returns epochs laid end to end. Each has a marker that lasts from its time 0 to its end."""
    length_s = len(epochs.times) / epochs.info["sfreq"]
    before_s = float(np.clip(-epochs.tmin, 0, length_s))
    names = {code: text for text, code in epochs.event_id.items()}
    markers = [
        marker(number * length_s + before_s, names.get(code, str(code)), length_s - before_s)
        for number, code in enumerate(epochs.events[:, 2].tolist())
    ]
    gaps = [gap(number * length_s, "epoch") for number in range(1, len(markers))]
    return _Content(ArraySamples(np.hstack(epochs.get_data())), markers, gaps)


def _unit(channel: Any, kind: str) -> str:
    is_voltage = channel["unit"] == mne.io.constants.FIFF.FIFF_UNIT_V and kind != "stim"
    return "V" if is_voltage else "a.u."
