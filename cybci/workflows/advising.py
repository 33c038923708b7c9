"""Applies the recalibration rule to a pilot's folder."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import groupby
from pathlib import Path

import numpy as np

from cybci.core.analysis.learning import Signature
from cybci.core.analysis.recalibration import (
    DRIFT_HISTORY,
    Advice,
    drift_warning,
    judge,
    self_report,
    unknown,
    while_trying,
)
from cybci.core.decoders.decoder import Decoder, own_decoder
from cybci.core.decoders.model import FrameSet
from cybci.core.errors import CybciError
from cybci.core.recording import Recording
from cybci.core.training.held_out import labelled_for
from cybci.core.training.labelling import session_baseline
from cybci.core.training.validation import posteriors_of
from cybci.core.types import Array
from cybci.files.decoders import load_decoder
from cybci.files.layout import pilot_folder
from cybci.files.notes import read_notes
from cybci.files.opening import open_run
from cybci.files.runs import Run, is_recording
from cybci.workflows.measuring import Method, measure_runs
from cybci.workflows.runs import FoundRuns, RunEntry

_RUNS_FOR_DRIFT = 2
"""Of each session: enough to see a jump, and few enough that a long history costs little."""


@dataclass
class Checked:
    advice: Advice | None = None
    """None where no session has finished yet."""
    decoder: Decoder | None = None
    decoder_path: Path | None = None
    source: str | None = None
    damaged: list[CybciError] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)


def check_pilot(folder: Path, found: FoundRuns, decoder_path: Path | None) -> Checked:
    """Judges the latest session that has a finished run other than rest."""
    checked = Checked(damaged=list(found.damaged))
    sessions = [list(entries) for _, entries in groupby(found.entries, lambda entry: entry.header.start.date())]
    while sessions:
        live = {entry.path: entry.header.name for entry in sessions[-1] if is_recording(entry.path)}
        checked.remarks += [f"{name} is still being recorded, and is left out." for name in live.values()]
        sessions[-1] = [entry for entry in sessions[-1] if entry.header.channels and entry.path not in live]
        if any(entry.header.kind != "rest" for entry in sessions[-1]):
            break
        sessions.pop()
    if not sessions:
        return checked
    real = any(not entry.header.simulated for entry in sessions[-1] if entry.header.kind != "rest")
    # A rehearsal says nothing of the pilot.
    sessions = [[entry for entry in entries if entry.header.simulated != real] for entries in sessions]
    runs = _opened(sessions[-1], checked)
    _choose_decoder(checked, decoder_path, pilot_folder(folder), sessions)
    decoder, day = checked.decoder, sessions[-1][0].header.start.date()
    checked.source = str(sessions[-1][-1].header.details.get("source", ""))
    sets, posteriors = _unseen(decoder, runs, forced=decoder_path is not None) if decoder else ([], [])
    if decoder and sets:
        criteria, warnings, keep = judge(decoder, sets, posteriors)
    else:
        why = (
            "the session has no labelled run that the decoder was not trained on"
            if decoder
            else "no decoder was found; give one with --decoder"
        )
        criteria, warnings, keep = {"features": unknown(why), "accuracy": unknown(why)}, [], ()
    checked.advice = Advice(
        session=day,
        decoder=decoder.id if decoder else None,
        runs=tuple(frames.recording.header.name for frames in sets),
        simulated=not real,
        criteria=criteria
        | {
            "self_report": self_report(
                read_notes(pilot_folder(folder)), day, decoder.calibrated_at if decoder else None
            )
        },
        warnings=[*warnings, *drift_warning(_signatures(sessions))],
        keep=keep,
    )
    return checked


def _opened(entries: Sequence[RunEntry], checked: Checked) -> list[Run]:
    runs = []
    for entry in entries:
        try:
            runs.append(open_run(entry.path))
        except CybciError as error:
            checked.damaged.append(error)
    checked.remarks += [notice for run in runs for notice in run.notices]
    return runs


def _choose_decoder(checked: Checked, given: Path | None, pilot: Path, sessions: Sequence[Sequence[RunEntry]]) -> None:
    """The one given; or the last one used, unless the folder's decoder.json was calibrated since."""
    checked.decoder_path, checked.decoder = given, load_decoder(given) if given else None
    if given:
        return
    for entry in (
        entry
        for entries in reversed(sessions)
        for entry in reversed(entries)
        if entry.header.kind in ("online", "race")
    ):
        try:
            checked.decoder_path, checked.decoder = entry.path, own_decoder(open_run(entry.path).header)
        except CybciError:
            continue
        if checked.decoder:
            break
    if (usual := pilot / "decoder.json").is_file():
        stored, used = load_decoder(usual), checked.decoder
        if used is None or stored.id == used.id or (stored.calibrated_at or entry.header.start) > entry.header.start:
            checked.decoder_path, checked.decoder = usual, stored


def _unseen(decoder: Decoder, runs: Sequence[Run], *, forced: bool) -> tuple[list[FrameSet], list[Array]]:
    """The session's best evidence: online runs, or else other cued runs, or else races."""
    baselines: list[Recording] = [run.recording for run in runs if run.header.kind == "rest"]
    fresh = [
        run
        for run in runs
        if not decoder.was_trained_on(run.recording)
        and (forced or (run.header.decoder or {}).get("id") in (None, decoder.id))
    ]
    for kind in ("online", "calibration", "race"):
        sets, posteriors = [], []
        for run in (run for run in fresh if run.header.kind == kind):
            own, recorded = own_decoder(run.header), run.journal().frames
            frames = while_trying(
                labelled_for(
                    own if own and own.id == decoder.id else decoder,
                    run.recording,
                    session_baseline(run.recording, baselines),
                ),
                recorded,
            )
            if frames.usable.any():
                as_recorded = own and own.id == decoder.id and len(recorded) == len(frames.ends)
                sets.append(frames)
                posteriors.append(
                    np.array([frame.p for frame in recorded]) if as_recorded else posteriors_of(decoder.model, frames).p
                )
        if sets:
            return sets, posteriors
    return [], []


def _signatures(sessions: Sequence[Sequence[RunEntry]]) -> list[list[Signature]]:
    """Of the last sessions. Cued runs come first, since races have fewer labelled frames."""
    tasks = (
        [entry for entry in entries if entry.header.kind != "rest" and entry.header.channels] for entries in sessions
    )
    chosen = [
        sorted(entries, key=lambda entry: entry.header.kind == "race")[:_RUNS_FOR_DRIFT] for entries in tasks if entries
    ][-DRIFT_HISTORY:]
    results = measure_runs([entry.path for entries in chosen for entry in entries], Method())
    return [
        [result.signature for _, result in zip(entries, results, strict=False) if not isinstance(result, CybciError)]
        for entries in chosen
    ]
