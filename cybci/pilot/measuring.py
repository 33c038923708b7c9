"""Computes the metrics of each run by itself, on several threads, and caches the results."""

from collections import deque
from collections.abc import Collection, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from cybci.core.analysis.bands import DEFAULT_BANDS, PAPERS_BANDS, Bands
from cybci.core.analysis.metrics_row import MetricsRow, Replayed
from cybci.core.analysis.parts import Per, section_rows, trial_rows
from cybci.core.analysis.performance import answered_trials, journal_row, with_decoder_scores
from cybci.core.analysis.signature import Signature, feature_rows, signature_of
from cybci.core.channels import is_ecg
from cybci.core.control.replaying import replayed_header
from cybci.core.decoders.decoder import Decoder, recorded_decoder
from cybci.core.decoders.model import FrameSet
from cybci.core.errors import CybciError, unreadable
from cybci.core.labels import periods_of
from cybci.core.recording import Frame, Recording
from cybci.core.signal.frames import frame_ends
from cybci.core.signal.gates import default_gates
from cybci.core.signal.heart import heart_rate
from cybci.core.signal.montage import default_channels
from cybci.core.signal.quality import faulty_channels
from cybci.core.skill import DecodedTrial
from cybci.core.training.labelling import classes_of_run, frame_set, without_held_samples
from cybci.core.types import Columns, Json
from cybci.estimators import with_code
from cybci.files.cache import Cache, cache_folder
from cybci.files.cores import usable_cores
from cybci.files.opening import open_whole_run
from cybci.files.runs import OpenedRun, files_of, is_recording, journal_of
from cybci.pilot.frames import frames_of
from cybci.views.console import warn

_MOST_JOBS = 8
"""The most runs that are measured at a time by default, however many cores the computer has."""


@dataclass(frozen=True, kw_only=True)
class MeasuringOptions:
    """The options that say how the metrics of runs are computed."""

    decoder: Decoder | None = None
    """The decoder under which runs are replayed, or None to score the decoder outputs that they recorded."""
    fallback_only: bool = False
    """Whether `decoder` only scores the frames of the runs that were recorded without a decoder, and that it suits.

    All else that happened in those runs stays as it was recorded.
    """
    bands: Bands = PAPERS_BANDS[DEFAULT_BANDS]
    """The μ and β bands of the Fisher scores and the class distances."""
    reference: Path | Recording | None = None
    """The run from which the within-class distance is measured, or None for the pilot's first."""
    keeps_gain: bool = False
    """Whether a change of gain is left in the within-class distance."""
    parts: Per = Per.RUN
    """The parts of each run that get rows of their own: its trials, sections or features. Other values give none."""
    gates: tuple[str, ...] = ()
    """The kinds of artifact gate that clean the data for Fisher scores and class distances, in runs with no decoder."""
    cached: bool = True
    """Whether each run's metrics are read from the cache on disk and written to it."""
    trust: Collection[str] = ()
    """The Python modules, of a lab's own model, that a decoder stored in an in-memory recording's header may run."""


@dataclass(frozen=True)
class Measurement:
    """The metrics of one run, with the summaries of its signals and trials that comparisons across runs need."""

    row: MetricsRow
    signature: Signature
    decoder: Json | None
    """A description of the decoder whose outputs were scored, or None if there was none.

    It holds the `id`, the `preset`, what it `reads` in words, any `features` as pairs of a channel and a frequency, and
    whether it `drove` the run live.
    """
    parts: list[Columns]
    """The rows of the run's trials, sections or features, whichever were asked for."""
    answered: list[DecodedTrial]
    """The trials that were classified, by a decoder or by the models of a calibration with feedback."""
    notices: list[str]


def fallback_decoder_with_code(decoder: Decoder, trust: Collection[str]) -> Decoder | None:
    """Returns the decoder with any lab's own code loaded, to score the runs that were recorded without a decoder.

    If the code cannot be loaded, it warns and returns None. The user did not ask for this decoder, so its failure must
    not keep the other metrics from being shown.
    """
    try:
        return with_code(decoder, trust)
    except CybciError as error:
        warn(f"{decoder.id} does not score the runs that had no decoder. {error}")
        return None


def measure_runs(
    runs: Iterable[Path | Recording], options: MeasuringOptions, jobs: int | None = None
) -> Iterator[Measurement | CybciError]:
    """Yields each run's metrics in order, or an error in the place of a run whose metrics cannot be computed.

    `jobs` is the number of threads. Threads are enough, because most of the work is NumPy's.
    """
    jobs = jobs or min(usable_cores(), _MOST_JOBS)
    # A lab's own model is never cached, because its code may change while its decoder's file stays the same.
    runs_lab_code = options.decoder is not None and bool(options.decoder.model.libraries)
    may_cache = options.cached and not runs_lab_code
    cache = Cache(cache_folder() if may_cache else None)
    decoder_json = options.decoder.to_json() if options.decoder else None
    settings = [decoder_json, options.fallback_only, options.bands, options.gates, options.parts]
    under_way: deque[Future[Measurement | CybciError]] = deque()
    with ThreadPoolExecutor(jobs) as pool:
        try:
            for run in runs:
                under_way.append(pool.submit(_measurement_or_error, run, options, cache, settings))
                if len(under_way) > 2 * jobs:
                    yield under_way.popleft().result()
            while under_way:
                yield under_way.popleft().result()
        finally:
            pool.shutdown(cancel_futures=True)


def _measurement_or_error(
    run: Path | Recording, options: MeasuringOptions, cache: Cache, settings: object
) -> Measurement | CybciError:
    """Returns a run's metrics, or the error that keeps them from being computed. `settings` go into the cache key."""
    try:
        if isinstance(run, Recording):
            data = _measurement_json(OpenedRun(Path(run.header.name), run, None), options)
            data["row"]["end"] = None  # How it ended is not known.
        else:
            data = _measure_through_cache(run, options, cache, settings)
    except CybciError as error:
        return error
    except OSError as error:
        return unreadable(run, error)
    parts: Json = {"row": MetricsRow(**data["row"]), "signature": Signature.from_json(data["signature"])}
    parts["answered"] = [DecodedTrial(*trial) for trial in data["answered"]]
    return Measurement(**data | parts)


def _measure_through_cache(path: Path, options: MeasuringOptions, cache: Cache, settings: object) -> Json:
    """Returns a run's metrics as JSON, from the cache if the run's files and these settings are unchanged.

    A run that is still being recorded is never cached. Nor is a file in a format other than cybci's own, since it may
    have companion files that the cache's key would not cover.
    """
    if journal_of(path) is None or is_recording(path):
        return _measure(path, options)
    return cache.result(files_of(path), settings, lambda: _measure(path, options))


def _measure(path: Path, options: MeasuringOptions) -> Json:
    return _measurement_json(open_whole_run(path), options)


def _measurement_json(run: OpenedRun, options: MeasuringOptions) -> Json:
    """Measures an open run, and returns the fields of its `Measurement` in the form that the cache stores."""
    recording, events = run.recording, run.recording.events
    notices = list(run.notices)
    for_replay = _decoder_for_replay(recording, options, notices)
    header = replayed_header(recording, for_replay) if for_replay else run.header
    frames = frames_of(run, for_replay, options.trust)
    only_scores = bool(for_replay) and options.fallback_only
    # These say what happened in the run: which trials were hit, which commands were sent, and which frames were gated.
    run_header, run_frames = (run.header, frames_of(run)) if only_scores else (header, frames)
    row = journal_row(run_header, events, run_frames)
    if only_scores:
        row = replace(with_decoder_scores(row, header, events, frames), replayed=Replayed.SCORES)
    if run.end:
        row.note_ending(run.end.reason, run.end.t, events)
    else:
        row.note_ending("cut-off", recording.duration_s, events)
    row.figures |= heart_columns(recording)
    row.figures["cued_trials"] = len(periods_of(recording))
    clean = _clean_frames(recording, run_frames, options, notices)
    signature = signature_of(*clean, options.bands) if clean else Signature()
    if signature.distributions:
        row.figures["bands"] = options.bands.text
    if clean and max(high for _, high in options.bands) >= header.rate / 2:
        notices.append(f"A run at {header.rate:g} Hz cannot hold a band that reaches {header.rate / 2:g} Hz.")
    parts = []
    if options.parts == Per.TRIAL:
        parts = trial_rows(header, events, frames, as_recorded=only_scores)
    elif options.parts == Per.SECTION:
        parts = section_rows(run_header, events, run_frames)
    elif options.parts == Per.FEATURE and clean:
        parts = feature_rows(*clean)
    used = for_replay or recorded_decoder(header)
    return {
        "row": asdict(row),
        "signature": signature.to_json(),
        "decoder": _description(used, drove=not for_replay) if used else None,
        "parts": parts,
        "answered": answered_trials(header, events, frames),
        "notices": notices,
    }


def _decoder_for_replay(recording: Recording, options: MeasuringOptions, notices: list[str]) -> Decoder | None:
    """Returns the decoder under which a run is replayed, or None if it is not. Warnings are added to `notices`."""
    header = recording.header
    keeps_recorded_frames = options.fallback_only and header.decoded_by
    if not options.decoder or keeps_recorded_frames or not header.channels or not len(frame_ends(recording)):
        return None
    try:
        decoder, decoder_notices = options.decoder.with_control_for(header).suited_to(header)
    except CybciError as error:
        if not options.fallback_only:
            raise
        notices.append(f"{error.message} That run gets no accuracy.")
        return None
    notices += decoder_notices
    return decoder


def _description(decoder: Decoder, *, drove: bool) -> Json:
    selected = decoder.model.selected_features
    return {
        "id": decoder.id,
        "preset": decoder.preset,
        "reads": decoder.model.describe(),
        "features": [list(feature) for feature in selected.features] if selected else [],
        "drove": drove,
    }


def heart_columns(recording: Recording) -> Columns:
    """Returns the column of the heart rate, or {} if the run has no ECG channel."""
    if not any(map(is_ecg, recording.header.channels)):
        return {}
    return {"heart_rate_bpm": heart_rate(recording)}


class _CleanFrames(NamedTuple):
    """A run's labelled frames without its artifacts, with its classes, and its channels without the faulty ones."""

    frames: FrameSet
    classes: tuple[str, ...]
    channels: tuple[str, ...]


def _clean_frames(
    recording: Recording, frames: list[Frame], options: MeasuringOptions, notices: list[str]
) -> _CleanFrames | None:
    """Returns the frames from which a run's Fisher scores and class distances are computed, or None without trials.

    The faulty channels are named in `notices`. Artifacts are those that the decoder's output `frames` mark. If there
    are no frames, the artifact gates that `options` names are fitted to the run.
    """
    header = recording.header
    classes = classes_of_run(recording)
    channels = default_channels(header.eeg_channels)
    if not classes or not len(frame_ends(recording)):
        return None
    faults = faulty_channels(recording, channels)
    notices += [
        f"{name} is {fault} in {header.name}, and is left out of its distances." for name, fault in faults.items()
    ]
    channels = tuple(name for name in channels if name not in faults)
    gates = []
    if not frames:
        unfitted = default_gates(options.gates, header.channels, channels)
        gates = [gate.fitted([recording], None)[0] for gate in unfitted.values()]
    labelled = frame_set(recording, classes, gates)
    labelled = without_held_samples(labelled, channels)
    marked = np.isin(labelled.ends, [round(frame.t * header.rate) for frame in frames if frame.artifact])
    return _CleanFrames(replace(labelled, blocked=labelled.blocked | marked), classes, channels)
