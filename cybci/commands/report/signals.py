"""Chooses and reads the runs whose signals the report draws, in its scalp maps and its plot of drift between sessions.

Only a sample of the runs is read, so that this takes about as long for a long history as for a short one.
"""

from collections.abc import Sequence
from contextlib import suppress
from itertools import groupby
from typing import NamedTuple

from cybci.core.analysis.drift import CALIBRATION, RACE, SESSION, drift_points
from cybci.core.analysis.erds import trial_changes
from cybci.core.analysis.readout import Readout
from cybci.core.analysis.report_signals import ReportSignals
from cybci.core.averages import evenly_spaced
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

_MOST_CALIBRATION_RUNS = 6
_MOST_SESSIONS = 6
_MOST_RUNS_PER_GROUP = 2
"""The most cued runs, and separately the most races, whose signals the report reads from one session."""


def report_signals(entries: Sequence[RunEntry], decoder: Decoder | None) -> ReportSignals:
    """Reads a sample of these runs, and returns what the report draws from their signals.

    `decoder` is the current decoder. It sets the channels, and decodes the runs that were recorded without a decoder.
    """
    entries = [
        entry
        for entry in entries
        if entry.header.kind != RunKind.REST and entry.header.rate >= LEAST_RATE and entry.header.eeg_channels
    ]
    if not entries:
        return ReportSignals()
    channels = decoder.channels if decoder else default_channels(entries[-1].header.eeg_channels)
    entries = [entry for entry in entries if set(channels) <= set(entry.header.channels)]
    calibration = [entry for entry in entries if decoder and decoder.record.has_run(entry.header)]
    classes = decoder.classes if decoder else ()
    signals = ReportSignals(channels, classes, bool(calibration))
    sample = _sample_runs(entries, calibration)
    for entry, group in progress(sample, "Reading signals", len(sample)):
        with suppress(CybciError):  # A damaged run was reported already, when it was measured.
            _add_run(signals, open_run(entry.path), group, decoder)
    return signals


class _SampledRun(NamedTuple):
    """A run whose signals the report reads, and its group in the plot of drift: `CALIBRATION`, `SESSION` or `RACE`."""

    entry: RunEntry
    group: str


def _sample_runs(entries: Sequence[RunEntry], calibration: Sequence[RunEntry]) -> list[_SampledRun]:
    """Returns a few calibration runs, and the last cued runs and races of a few sessions from all over the history.

    If there are no calibration runs, the first session's cued runs take their place.
    """
    if not calibration:
        cued = [entry for entry in entries if entry.header.kind != RunKind.RACE]
        calibration = [entry for entry in cued if entry.header.session == cued[0].header.session]
    sample = [_SampledRun(entry, CALIBRATION) for entry in evenly_spaced(calibration, _MOST_CALIBRATION_RUNS)]
    others = [entry for entry in entries if entry not in calibration]
    sessions = [list(session) for _, session in groupby(others, lambda entry: entry.header.session)]
    for session in evenly_spaced(sessions, _MOST_SESSIONS):
        cued = [entry for entry in session if entry.header.kind != RunKind.RACE]
        races = [entry for entry in session if entry.header.kind == RunKind.RACE]
        sample += [_SampledRun(entry, SESSION) for entry in cued[-_MOST_RUNS_PER_GROUP:]]
        sample += [_SampledRun(entry, RACE) for entry in races[-_MOST_RUNS_PER_GROUP:]]
    return sample


def _add_run(signals: ReportSignals, run: OpenedRun, group: str, current: Decoder | None) -> None:
    """Adds one run's data to the report's `signals`: its plot of drift, its scalp maps and its activation patterns.

    Races are left out of the scalp maps. The activation patterns are those of the pilot's `current` decoder, so a run
    adds to them only if that decoder decodes it.
    """
    recording = run.recording
    if not len(frame_ends(recording)):
        return
    posteriors = None
    decoder = recorded_decoder(run.header) or current
    if decoder:
        classes = decoder.classes
        decoded = decoded_by(decoder, run)
        frames, posteriors = decoded.frames, decoded.posteriors.p
    else:
        classes = classes_of_run(recording)
        frames = frame_set(recording, classes)
    frames = without_held_samples(frames, signals.channels)
    signals.points += drift_points(frames, group, classes, signals.channels, posteriors)
    if group != RACE:
        signals.trial_changes[frames.day].append(trial_changes(frames, classes, signals.channels))
    if posteriors is not None and decoder and current and decoder.id == current.id:
        readout = Readout.of([frames], [posteriors], signals.channels, frequencies_for(run.header.rate))
        if readout:
            signals.readouts.append(readout)
