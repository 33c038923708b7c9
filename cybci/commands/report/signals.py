"""Chooses and reads the runs behind the report's maps and drift view. Their number is bounded, whatever the history."""

from collections.abc import Sequence
from contextlib import suppress
from itertools import groupby

from cybci.core.analysis.drift import CALIBRATION, RACE, SESSION, stretches_of
from cybci.core.analysis.erds import trial_changes
from cybci.core.analysis.readout import Readout
from cybci.core.analysis.report_signals import ReportSignals
from cybci.core.averages import evenly
from cybci.core.decoders.decoder import Decoder, recorded_decoder
from cybci.core.errors import CybciError
from cybci.core.recording import RunKind
from cybci.core.signal.frames import frame_ends
from cybci.core.signal.montage import default_channels
from cybci.core.signal.spectra import frequencies_for
from cybci.core.training.labelling import classes_of_run, frame_set, without_held_samples
from cybci.core.training.training_set import LEAST_RATE
from cybci.files.opening import open_run
from cybci.files.runs import OpenedRun
from cybci.pilot.frames import decoded_by
from cybci.pilot.runs import RunEntry
from cybci.views.console import progress

_CALIBRATION_RUNS, _SESSIONS, _RUNS_OF_A_KIND = 6, 6, 2


def report_signals(entries: Sequence[RunEntry], decoder: Decoder | None) -> ReportSignals:
    """`decoder` is the current one. It answers for the runs that had none of their own."""
    entries = [entry for entry in entries if entry.header.kind != RunKind.REST and entry.header.rate >= LEAST_RATE]
    if not (entries := [entry for entry in entries if entry.header.eeg_channels]):
        return ReportSignals()
    channels = decoder.channels if decoder else default_channels(entries[-1].header.eeg_channels)
    entries = [entry for entry in entries if set(channels) <= set(entry.header.channels)]
    calibration = [entry for entry in entries if decoder and decoder.record.has_run(entry.header)]
    signals = ReportSignals(channels, decoder.classes if decoder else (), bool(calibration))
    chosen = _chosen(entries, calibration)
    for entry, group in progress(chosen, "Reading signals", len(chosen)):
        with suppress(CybciError):  # Measuring the run has named its fault already.
            _add(signals, open_run(entry.path), group, decoder)
    return signals


def _chosen(entries: Sequence[RunEntry], calibration: Sequence[RunEntry]) -> list[tuple[RunEntry, str]]:
    """Each run with its group. With no calibration, the first session's cued runs stand in."""
    if not calibration:
        cued = [entry for entry in entries if entry.header.kind != RunKind.RACE]
        calibration = [entry for entry in cued if entry.header.session == cued[0].header.session]
    chosen = [(entry, CALIBRATION) for entry in evenly(calibration, _CALIBRATION_RUNS)]
    others = [entry for entry in entries if entry not in calibration]
    for session in evenly([list(own) for _, own in groupby(others, lambda entry: entry.header.session)], _SESSIONS):
        for group in (SESSION, RACE):
            own = [entry for entry in session if (entry.header.kind == RunKind.RACE) == (group == RACE)]
            chosen += [(entry, group) for entry in own[-_RUNS_OF_A_KIND:]]
    return chosen


def _add(signals: ReportSignals, run: OpenedRun, group: str, current: Decoder | None) -> None:
    recording = run.recording
    if not len(frame_ends(recording)):
        return
    posteriors = None
    if decoder := recorded_decoder(run.header) or current:
        classes = decoder.classes
        decoded = decoded_by(decoder, run)
        frames, posteriors = decoded.frames, decoded.posteriors.p
    else:
        classes = classes_of_run(recording)
        frames = frame_set(recording, classes)
    frames = without_held_samples(frames, signals.channels)
    signals.stretches += stretches_of(frames, group, classes, signals.channels, posteriors)
    if group != RACE:
        signals.trial_changes[frames.day].append(trial_changes(frames, classes, signals.channels))
    if posteriors is not None and decoder and current and decoder.id == current.id:
        readout = Readout.of([frames], [posteriors], signals.channels, frequencies_for(run.header.rate))
        signals.readouts += [readout] if readout else []
