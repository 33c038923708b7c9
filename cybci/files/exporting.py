"""Runs as EDF+ and as BIDS."""

import re
import warnings
from collections import Counter
from collections.abc import Iterable, Sequence
from datetime import UTC
from pathlib import Path
from typing import Any

import numpy as np

from cybci.core.errors import CybciError
from cybci.core.recording import Event, Frame, Header, Recording
from cybci.files.bdf_writer import header_text, record_samples
from cybci.files.event_text import edf_text, event_text, task_markers, tasks_from_markers
from cybci.files.importing import PADDING
from cybci.files.installation import package_hint

_COARSE_UV = 0.5


def exported_events(recording: Recording, frames: Iterable[Frame]) -> list[Event]:
    """With the commands and actions that only the frames hold, and the tasks that only the decoder does."""
    sent = [
        Event(frame.t, name, value)
        for frame in frames
        for name, value in (("command", frame.command), ("action", frame.action))
        if value
    ]
    # A labelled copy has the game's own record of its actions.
    if any(event.name == "action" for event in recording.events):
        sent = [event for event in sent if event.name != "action"]
    tasks = [] if tasks_from_markers(recording.events) else task_markers(recording.header)
    return sorted([*tasks, *recording.events, *sent], key=lambda event: event.t)


def write_edf(path: Path, recording: Recording, events: Sequence[Event]) -> list[str]:
    """Each channel gets its own 16-bit range. Returns notices of what that costs."""
    import edfio

    header = recording.header
    length = len(recording.samples)
    size = record_samples(header.rate, length)
    record_s = float(f"{size / header.rate:.6f}"[:8])
    values = np.pad(recording.signals(header.channels), ((0, 0), (0, -length % size)), mode="edge")
    signals, coarse = [], []
    for name, row in zip(header.channels, values, strict=True):
        low = float(np.floor(row.min()))
        high = float(np.floor(row.max())) + 1
        exact = high - low <= 65535 and (row == np.rint(row)).all()
        signals.append(
            edfio.EdfSignal(
                row,
                size / record_s,
                label=header_text(name, 16),
                physical_dimension=header_text(header.units.get(name, "uV"), 8),
                physical_range=(low, high),
                digital_range=(-32768, int(high - low) - 32768 if exact else 32767),
            )
        )
        if not exact and name not in header.units and (high - low) / 65535 > _COARSE_UV:
            coarse.append(name)
    notes = [edfio.EdfAnnotation(event.t, event.duration, edf_text(event)) for event in events]
    if length % size:
        notes.append(edfio.EdfAnnotation(length / header.rate, (-length % size) / header.rate, PADDING))
    equipment = "cybci_simulated" if header.simulated else "cybci"
    described = edfio.Recording(
        startdate=header.start.date() if 1985 <= header.start.year <= 2084 else None, equipment_code=equipment
    )
    edfio.Edf(
        signals, recording=described, starttime=header.start.time(), data_record_duration=record_s, annotations=notes
    ).write(path)
    return [
        f"EDF's 16 bits store {name} of {header.name} in steps over {_COARSE_UV} µV; the run's own BDF is finer."
        for name in coarse
    ]


class BidsTree:
    """Writes runs in time order, as BrainVision's 32-bit floats, which lose nothing of a run's 24 bits."""

    def __init__(self, root: Path, subject: str, mains_hz: int | None) -> None:
        try:
            import mne_bids
            import pybv  # noqa: F401
        except ImportError:
            raise CybciError("Export to BIDS needs mne-bids and pybv.", package_hint("mne-bids", "pybv")) from None
        self._bids = mne_bids
        self._root = root
        self._subject = subject
        self._mains_hz = mains_hz
        self._numbers: Counter[tuple[str, str]] = Counter()

    def add(self, recording: Recording, events: Sequence[Event]) -> None:
        import mne

        header = recording.header
        key = f"{header.session:%Y%m%d}", f"simulated{header.kind}" if header.simulated else header.kind
        self._numbers[key] += 1
        place = self._bids.BIDSPath(
            self._subject, key[0], key[1], run=f"{self._numbers[key]:02}", root=self._root, datatype="eeg"
        )
        with warnings.catch_warnings(), mne.use_log_level("critical"):
            warnings.simplefilter("ignore")
            self._bids.write_raw_bids(
                self._raw(recording, events), place, format="BrainVision", allow_preload=True, overwrite=True
            )

    def _raw(self, recording: Recording, events: Sequence[Event]) -> Any:
        import mne

        header = recording.header
        kinds = [_mne_type(header, name) for name in header.channels]
        factors = np.array([1.0 if kind == "misc" else 1e-6 for kind in kinds])[:, None]
        info = mne.create_info([_cell(name) for name in header.channels], header.rate, kinds)
        info["line_freq"] = self._mains_hz
        raw = mne.io.RawArray(recording.signals(header.channels) * factors, info)
        raw.set_meas_date(header.start.astimezone(UTC))
        last = raw.times[-1]
        onsets = [min(event.t, last) for event in events]
        durations = [
            min(event.duration or 0, recording.duration_s - onset) for event, onset in zip(events, onsets, strict=True)
        ]
        return raw.set_annotations(mne.Annotations(onsets, durations, [_cell(event_text(event)) for event in events]))


def _mne_type(header: Header, name: str) -> str:
    if name in header.electrodes:
        return header.kind_of(name).value
    return "ecg" if "ECG" in name.upper() and name not in header.units else "misc"


def _cell(text: str) -> str:
    """BIDS tables are TSV, in which a user's text must be neither a formula nor a new cell."""
    text = re.sub(r"[\x00-\x1f]", " ", text)
    return f"'{text}" if re.match(r"\s*[=+\-@]", text) and not re.fullmatch(r"-\d+(\.\d+)?", text) else text
