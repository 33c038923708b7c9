"""The conversion of a run to MNE's `Raw`."""

from datetime import UTC
from typing import Any

import numpy as np

from cybci.core.breaks import discarded_trials, pauses
from cybci.core.channels import Kind, is_ecg
from cybci.core.errors import CybciError
from cybci.core.history import prefilter_of
from cybci.core.labels import periods_of
from cybci.core.recording import EventName, Header, Recording
from cybci.files.event_text import event_text


def mne_type(header: Header, name: str) -> str:
    """Returns MNE's channel type for a channel of a run: eeg, eog, emg, stim, ecg or misc."""
    if name in header.electrodes:
        return header.kind_of(name).value
    if header.kind_of(name) is Kind.TRIGGER:
        return "stim"
    if is_ecg(name) and name not in header.units:
        return "ecg"
    return "misc"


def as_raw(recording: Recording) -> Any:
    """Returns a recording as an MNE `Raw`, with voltages in volts.

    Each task period is an annotation with its class and its duration. Pauses, gaps and discarded trials, which cybci
    leaves out of its analyses, are `BAD_` annotations.
    """
    import mne

    header = recording.header
    if not header.channels:
        raise CybciError(f"{header.name} has no signals.")
    info = mne.create_info(list(header.channels), header.rate, [mne_type(header, name) for name in header.channels])
    info["bads"] = list(header.marked_bad)
    prefilter = prefilter_of(header)
    with info._unlock():  # MNE has no public way to state a filter without applying it.
        info["highpass"] = prefilter.high_pass_hz or info["highpass"]
        info["lowpass"] = prefilter.low_pass_hz or info["lowpass"]
    scales = np.array([[1.0 if name in header.units else 1e-6] for name in header.channels])
    raw = mne.io.RawArray(scales * recording.signals(header.channels), info, verbose="ERROR")
    raw.set_meas_date(header.start.astimezone(UTC))
    raw.set_montage("standard_1005", match_case=False, on_missing="ignore", verbose="ERROR")

    events, rate = recording.events, header.rate
    # Each mark is a start and a stop in seconds, and a text.
    marks = [(period.start / rate, period.stop / rate, period.task) for period in periods_of(recording)]
    marks += [(*span, "BAD_pause") for span in pauses(events)]
    marks += [(*span, "BAD_discarded") for span in discarded_trials(events)]
    for event in events:
        if event.name != EventName.CUE and not event.details.get("task"):
            text = "BAD_gap" if event.name == EventName.GAP else event_text(event)
            marks.append((event.t, event.t + (event.duration or 0), text))
    starts, stops = (np.minimum([mark[edge] for mark in marks], recording.duration_s) for edge in (0, 1))
    annotations = mne.Annotations(starts, stops - starts, [mark[2] for mark in marks])
    return raw.set_annotations(annotations, emit_warning=False, verbose="ERROR")
