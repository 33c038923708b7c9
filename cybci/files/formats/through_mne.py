"""BrainVision, FIF and EEGLAB, through MNE."""

from pathlib import Path
from typing import Any

import mne
import numpy as np

from cybci.files.formats.foreign import Foreign, ReadOptions, check_size, gap, library_faults, marker

_READERS = {".vhdr": ("BrainVision", "read_raw_brainvision"), ".set": ("EEGLAB", "read_raw_eeglab")}
_BREAKS = ("new segment", "boundary", "bad boundary", "edge boundary", "bad_acq_skip")


def read(path: Path, options: ReadOptions) -> Foreign:
    name, reader = _READERS.get(path.suffix.lower(), ("FIF", "read_raw_fif"))
    with library_faults(path, name), mne.use_log_level("critical"):
        raw = getattr(mne.io, reader)(path, preload=False)
        check_size(path, channels=len(raw.ch_names), rate=raw.info["sfreq"], samples=raw.n_times)
        values = raw.get_data()
    kinds = raw.get_channel_types()
    start = raw.info["meas_date"]
    foreign = Foreign(
        format=name,
        labels=list(raw.ch_names),
        units=[_unit(channel, kind) for channel, kind in zip(raw.info["chs"], kinds, strict=True)],
        rate=float(raw.info["sfreq"]),
        values=values,
        # MNE calls BrainVision's local time UTC.
        start=start and (start.replace(tzinfo=None) if name == "BrainVision" else start).astimezone(),
        # MNE calls every channel EEG that the file does not type, so there the name decides.
        types=["" if kind == "eeg" else kind for kind in kinds],
    )
    onsets = np.asarray(raw.annotations.onset) - raw.first_time
    for onset, duration, text in zip(onsets, raw.annotations.duration, raw.annotations.description, strict=True):
        if not text.lower().startswith(_BREAKS):
            foreign.markers.append(marker(onset, str(text), duration))
        elif text.lower() == "bad_acq_skip":
            foreign.values[:, round(onset * foreign.rate) : round((onset + duration) * foreign.rate)] = np.nan
        elif onset > 0 and all(earlier.t != onset for earlier in foreign.gaps[-1:]):
            foreign.gaps.append(gap(onset, "discontinuity"))
    return foreign


def _unit(channel: Any, kind: str) -> str:
    return "V" if channel["unit"] == mne.io.constants.FIFF.FIFF_UNIT_V and kind != "stim" else "a.u."
