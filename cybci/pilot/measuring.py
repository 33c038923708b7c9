"""Measures each run by itself, in parallel and through the cache."""

import os
from collections import deque
from collections.abc import Collection, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import asdict, dataclass, replace
from pathlib import Path

import numpy as np

from cybci.core.analysis.learning import BAND_SETS, Signature, signature_of
from cybci.core.analysis.metrics_row import MetricsRow
from cybci.core.analysis.performance import answered_trials, journal_row
from cybci.core.channels import is_ecg
from cybci.core.control.replaying import replayed_header
from cybci.core.decoders.decoder import Decoder, recorded_decoder
from cybci.core.errors import CybciError, unreadable
from cybci.core.labels import periods_of
from cybci.core.recording import Frame, Recording
from cybci.core.signal.frames import frame_ends
from cybci.core.signal.gates import GATES
from cybci.core.signal.heart import heart_rate
from cybci.core.signal.montage import default_channels
from cybci.core.signal.quality import faulty_channels
from cybci.core.skill import Trial
from cybci.core.training.labelling import classes_of_run, frame_set, without_held_samples
from cybci.core.types import Columns, Json
from cybci.estimators import with_code
from cybci.files.cache import Cache, cache_folder
from cybci.files.opening import open_run
from cybci.files.runs import OpenedRun, is_recording, journal_of
from cybci.pilot.frames import frames_of
from cybci.views.console import warn

_MOST_JOBS = 8


@dataclass(frozen=True, kw_only=True)
class Method:
    """How runs are measured."""

    decoder: Decoder | None = None
    fallback_only: bool = False
    """Whether `decoder` is only for runs that have none of their own."""
    bands: str = "tortora"
    gates: tuple[str, ...] = ()
    """For the signal columns of runs that no decoder has marked."""
    cached: bool = True
    trust: Collection[str] = ()
    """For the own decoder of a recording in memory."""


@dataclass(frozen=True)
class Measurement:
    row: MetricsRow
    signature: Signature
    decoder: Json | None
    """`id`, `preset` and `reads` of the decoder whose frames were scored, and whether it `drove` the run."""
    cued_trials: int
    answered: list[Trial]
    notices: list[str]


def as_fallback(decoder: Decoder, trust: Collection[str]) -> Decoder | None:
    """A decoder that nobody named must not keep the recorded figures from being read."""
    try:
        return with_code(decoder, trust)
    except CybciError as error:
        warn(f"{decoder.id} does not score the runs that had no decoder. {error}")
        return None


def measure_runs(
    runs: Iterable[Path | Recording], method: Method, jobs: int | None = None
) -> Iterator[Measurement | CybciError]:
    """In order, with an error in the place of a run that cannot be measured. Threads suffice: the work is NumPy's."""
    jobs = jobs or min(os.cpu_count() or 1, _MOST_JOBS)
    runs_own_code = method.decoder and method.decoder.model.libraries  # It may change unseen.
    cache = Cache(cache_folder() if method.cached and not runs_own_code else None)
    settings = [method.decoder and method.decoder.to_json(), method.fallback_only, method.bands, method.gates]
    under_way: deque[Future[Measurement | CybciError]] = deque()
    with ThreadPoolExecutor(jobs) as pool:
        try:
            for run in runs:
                under_way.append(pool.submit(_measured, run, method, cache, settings))
                if len(under_way) > 2 * jobs:
                    yield under_way.popleft().result()
            while under_way:
                yield under_way.popleft().result()
        finally:
            pool.shutdown(cancel_futures=True)


def _measured(run: Path | Recording, method: Method, cache: Cache, settings: object) -> Measurement | CybciError:
    try:
        if isinstance(run, Recording):
            data = _figures(OpenedRun(Path(run.header.name), run, None), method)
            data["row"]["end"] = None  # How it ended is not known.
        # A foreign file may have companions, which its content does not cover.
        elif (journal := journal_of(run)) is None or is_recording(run):
            data = _measure(run, method)
        else:
            files = [file for file in (journal, journal.with_suffix(".bdf")) if file.exists()]
            data = cache.result(files, settings, lambda: _measure(run, method))
    except CybciError as error:
        return error
    except OSError as error:
        return unreadable(run, error)
    parts: Json = {"row": MetricsRow(**data["row"]), "signature": Signature.from_json(data["signature"])}
    parts["answered"] = [Trial(*trial) for trial in data["answered"]]
    return Measurement(**data | parts)


def _measure(path: Path, method: Method) -> Json:
    run = open_run(path)
    missing = (run.end.samples or 0) - len(run.recording.samples) if run.end else 0
    if missing > 2 * run.header.rate and not run.header.replayed:
        raise CybciError(run.notices[-1], "Restore it from a backup.")
    return _figures(run, method)


def _figures(run: OpenedRun, method: Method) -> Json:
    recording, header = run.recording, run.header
    notices = list(run.notices)
    own = recorded_decoder(header)
    other = None
    if (
        method.decoder
        and not ((own or header.learner) and method.fallback_only)
        and header.channels
        and len(frame_ends(recording))
    ):
        other, more = method.decoder.with_control_for(header).suited_to(header)
        header = replayed_header(recording, other)
        notices += more
    frames, used = frames_of(run, other, method.trust), other or own
    row = journal_row(header, recording.events, frames)
    row.duration_s, row.end = (run.end.t, run.end.reason) if run.end else (recording.duration_s, "cut-off")
    row.figures |= heart_columns(recording)
    return {
        "row": asdict(row),
        "signature": _signature(recording, frames, method, notices).to_json(),
        "decoder": used and {"id": used.id, "preset": used.preset, "reads": used.model.describe(), "drove": not other},
        "cued_trials": len(periods_of(recording)),
        "answered": answered_trials(header, recording.events, frames),
        "notices": notices,
    }


def heart_columns(recording: Recording) -> Columns:
    return {"heart_rate_bpm": heart_rate(recording)} if any(map(is_ecg, recording.header.channels)) else {}


def _signature(recording: Recording, frames: list[Frame], method: Method, notices: list[str]) -> Signature:
    header = recording.header
    classes = classes_of_run(recording)
    channels = default_channels(header.eeg_channels)
    if not classes or not len(frame_ends(recording)):
        return Signature((), {}, {})
    faults = faulty_channels(recording, channels)
    notices += [
        f"{name} is {fault} in {header.name}, and is left out of its distances." for name, fault in faults.items()
    ]
    channels = tuple(name for name in channels if name not in faults)
    unfitted = () if frames else (GATES[kind].default(header.channels, channels) for kind in method.gates)
    labelled = frame_set(recording, classes, [gate.fitted([recording], None)[0] for gate in unfitted if gate])
    labelled = without_held_samples(labelled, channels)
    marked = np.isin(labelled.ends, [round(frame.t * header.rate) for frame in frames if frame.artifact])
    return signature_of(
        replace(labelled, blocked=labelled.blocked | marked), classes, channels, BAND_SETS[method.bands]
    )
