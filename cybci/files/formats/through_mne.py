"""BrainVision, FIF, EEGLAB and the other formats that MNE reads, continuous or in epochs."""

import io
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from inspect import signature
from pathlib import Path
from typing import Any

import mne
import numpy as np

from cybci.core.errors import counted
from cybci.core.limits import check_signal_size
from cybci.core.recording import ArraySamples, Event, Samples
from cybci.core.types import Array
from cybci.files.formats.foreign import Foreign, ReadOptions, gap, library_faults, marker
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
_BREAKS = ("new segment", "boundary", "bad boundary", "edge boundary")
_MISSING = "bad_acq_skip"
_COPIES_IN_MEMORY = 8
"""Of a file's size, where MNE reads it whole and widens it to 64 bits."""
_LIBRARY = threading.RLock()
"""MNE's log level and Python's warnings are shared by all threads."""


@contextmanager
def _in_mne(path: Path, name: str) -> Iterator[None]:
    with _LIBRARY, library_faults(path, name), mne.use_log_level("critical"):
        yield


@dataclass(frozen=True)
class _RawSamples:
    path: Path
    name: str
    raw: Any
    missing: list[tuple[int, int]]

    def __len__(self) -> int:
        return int(self.raw.n_times)

    def read(self, start: int, stop: int, rows: Sequence[int] | None = None) -> Array:
        with _in_mne(self.path, self.name):
            values: Array = self.raw.get_data(rows, start, min(stop, len(self)))
        for first, last in self.missing:
            values[:, max(0, first - start) : max(0, last - start)] = np.nan
        return values


def _neuroscan(path: Path, options: ReadOptions, notices: list[str]) -> Any:
    bits, is_counted = sample_layout(path, options.bits, notices)
    # Before it had this option, MNE always counted the samples itself.
    can_recount = "recompute_n_samples" in signature(mne.io.read_raw_cnt).parameters
    recount = {"recompute_n_samples": True} if can_recount and not is_counted else {}
    return mne.io.read_raw_cnt(path, data_format=f"int{bits}", **recount)


def _opened(path: Path, name: str) -> Any:
    """A `Raw`, or else `Epochs`."""
    if name == "Curry" or (name == "EEGLAB" and not path.with_suffix(".fdt").exists()):
        check_memory(path, _COPIES_IN_MEMORY * path.stat().st_size)
    try:
        if name == "FIF" and not path.name.endswith((".fif", ".fif.gz")):  # MNE goes by the name.
            check_memory(path, _COPIES_IN_MEMORY * path.stat().st_size)
            return mne.io.read_raw_fif(io.BytesIO(path.read_bytes()), preload=True)
        return getattr(mne.io, _READERS.get(name, "read_raw"))(path)
    except (ValueError, TypeError, AttributeError, KeyError) as error:
        if name not in ("FIF", "EEGLAB"):
            raise
        size = sum(file.stat().st_size for file in {path, path.with_suffix(".fdt")} if file.exists())
        check_memory(path, _COPIES_IN_MEMORY * size)
        try:
            return mne.read_epochs(path) if name == "FIF" else mne.read_epochs_eeglab(path)
        except Exception:
            if name == "EEGLAB":
                check_eeglab_fields(path)
            raise error from None


def read(path: Path, options: ReadOptions, name: str) -> Foreign:
    notices: list[str] = []
    with _in_mne(path, name):
        data = _neuroscan(path, options, notices) if name == "Neuroscan CNT" else _opened(path, name)
        kinds = data.get_channel_types()
        rate = float(data.info["sfreq"])
        is_raw = isinstance(data, mne.io.BaseRaw)
        length = data.n_times if is_raw else len(data) * len(data.times)
        check_signal_size(str(path), channels=len(kinds), rate=rate, samples=length)
        samples, markers, gaps = _of_raw(path, name, data) if is_raw else _of_epochs(data)
    start = data.info["meas_date"]
    if not is_raw:
        notices.append(f"{path.name} holds {counted(len(data), 'epoch')}, which are laid end to end.")
    if start and name in ("BrainVision", "Curry"):  # MNE calls their local time UTC.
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
        # MNE calls every channel EEG that the file does not type, so there the name decides.
        types=["" if kind == "eeg" else kind for kind in kinds],
        first_sample=int(data.first_samp) if is_raw else 0,
        bad_labels=list(data.info["bads"]),
        notices=notices,
    )


def _of_raw(path: Path, name: str, raw: Any) -> tuple[Samples, list[Event], list[Event]]:
    """(The samples, the markers, the gaps)."""
    rate = raw.info["sfreq"]
    markers, missing = [], []
    breaks = set()
    onsets = np.asarray(raw.annotations.onset) - raw.first_time
    for onset, duration, text in zip(onsets, raw.annotations.duration, raw.annotations.description, strict=True):
        if text.lower() == _MISSING:
            missing.append((round(onset * rate), round((onset + duration) * rate)))
        elif not text.lower().startswith(_BREAKS):
            markers.append(marker(onset, str(text), duration))
        elif onset > 0:
            breaks.add(onset)
    return _RawSamples(path, name, raw, missing), markers, [gap(onset, "discontinuity") for onset in sorted(breaks)]


def _of_epochs(epochs: Any) -> tuple[Samples, list[Event], list[Event]]:
    """Each epoch's event lasts from its time 0 to its end."""
    length_s = len(epochs.times) / epochs.info["sfreq"]
    before_s = float(np.clip(-epochs.tmin, 0, length_s))
    names = {code: text for text, code in epochs.event_id.items()}
    markers = [
        marker(number * length_s + before_s, names.get(code, str(code)), length_s - before_s)
        for number, code in enumerate(epochs.events[:, 2].tolist())
    ]
    gaps = [gap(number * length_s, "epoch") for number in range(1, len(markers))]
    return ArraySamples(np.hstack(epochs.get_data())), markers, gaps


def _unit(channel: Any, kind: str) -> str:
    return "V" if channel["unit"] == mne.io.constants.FIFF.FIFF_UNIT_V and kind != "stim" else "a.u."
