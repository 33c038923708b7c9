"""Applies the recalibration rule to a pilot's folder."""

from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import groupby, islice
from pathlib import Path

from cybci.core.analysis.learning import Signature
from cybci.core.analysis.recalibration import (
    DRIFT_HISTORY,
    LEAST_TRIALS,
    Advice,
    EarlyWarning,
    drift_warning,
    judge,
    never_beat_chance,
    self_report,
    unknown,
    unusable_warning,
    while_trying,
)
from cybci.core.decoders.decoder import Decoder, own_decoder
from cybci.core.decoders.decoding import Decoded, HeldOut
from cybci.core.decoders.model import trial_counts
from cybci.core.errors import CybciError
from cybci.core.recording import DECODED_KINDS, Recording, RunKind
from cybci.core.signal.copies import without_copies
from cybci.estimators import with_code_if_trusted
from cybci.files.decoders import load_decoder
from cybci.files.layout import pilot_folder
from cybci.files.notes import read_notes
from cybci.files.opening import open_run
from cybci.files.runs import Run, is_recording
from cybci.files.uses import Use, current_use
from cybci.pilot.alternatives import alternatives_to
from cybci.pilot.frames import decoded_by, frames_of
from cybci.pilot.measuring import Method, measure_runs
from cybci.pilot.retraining import next_commands
from cybci.pilot.runs import FoundRuns, RunEntry

_RUNS_FOR_DRIFT = 2
"""Of each session: enough to see a jump, and few enough that a long history costs little."""


@dataclass
class Checked:
    pilot: Path
    advice: Advice | None = None
    """None where no session has finished yet."""
    decoder: Decoder | None = None
    decoder_path: Path | None = None
    any_run_had_decoder: bool = False
    """Known only where no decoder was named."""
    source: str = ""
    """Of the session's last run."""
    evidence: HeldOut | None = None
    """The frames that were judged, and the decoder's outputs on them."""
    damaged: list[CybciError] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)

    @property
    def commands(self) -> list[str]:
        """The shell lines that recalibrate, where that is advised."""
        if self.advice and self.advice.recalibrate and self.decoder and self.decoder_path:
            is_current = current_use(self.pilot) is not None
            return next_commands(self.decoder, self.decoder_path, self.pilot, self.source, make_current=is_current)
        return []

    def add_alternatives(self) -> None:
        """Replays a session that scored low under other decoders. That takes seconds, so it is done on demand."""
        if self.advice and self.advice.scores_low and self.decoder and self.decoder_path and self.evidence:
            found = alternatives_to(self.decoder, self.decoder_path, self.evidence, self.pilot)
            self.advice = replace(self.advice, alternatives=found)


def check_pilot(folder: Path, found: FoundRuns, decoder_path: Path | None, trust: Collection[str] = ()) -> Checked:
    """Judges the latest session that has a finished run other than rest."""
    checked = Checked(pilot_folder(folder), damaged=list(found.damaged), remarks=found.left_out)
    if not (sessions := _finished_sessions(found.entries, checked.remarks)):
        return checked
    latest = sessions[-1][-1].header
    runs = _opened(sessions[-1], checked)
    if decoder_path:
        checked.decoder_path = decoder_path
        checked.decoder = load_decoder(decoder_path)
    else:
        _choose_decoder(checked, sessions)
    checked.source = str(latest.details.get("source", ""))
    decoder = checked.decoder = checked.decoder and with_code_if_trusted(checked.decoder, trust)
    why = "no decoder was found; give one with --decoder"
    warnings: list[EarlyWarning] = []
    keep: tuple[str, ...] = ()
    if decoder:
        why = "the session has no labelled run that the decoder was not trained on"
        checked.evidence, warnings = _evidence(decoder, runs, forced=decoder_path is not None)
    criteria = {"features": unknown(why), "accuracy": unknown(why)}
    if decoder and checked.evidence:
        criteria, measured, keep = judge(decoder, checked.evidence)
        warnings += measured
    calibrated = decoder.calibrated_at if decoder else None
    checked.advice = Advice(
        session=latest.session,
        decoder=decoder.id if decoder else None,
        runs=tuple(frames.recording.header.name for frames in checked.evidence.sets) if checked.evidence else (),
        simulated=latest.simulated,
        criteria=criteria | {"self_report": self_report(read_notes(checked.pilot), latest.session, calibrated)},
        warnings=[*warnings, *drift_warning(_signatures(sessions))],
        keep=keep,
        never_beat_chance=decoder is not None and never_beat_chance(decoder, checked.evidence),
    )
    return checked


def advice_since(pilot: Path, entries: Sequence[RunEntry], use: Use, trust: Collection[str]) -> Advice | None:
    """On the latest session among these runs that has come since the current decoder did."""
    since = [entry for entry in entries if use.after is None or entry.header.start > use.after]
    latest = [entry for entries in _finished_sessions(since, [])[-1:] for entry in entries]
    return check_pilot(pilot, FoundRuns(entries=latest), None, trust).advice


def usual_decoder(pilot: Path, entries: Sequence[RunEntry]) -> Path | None:
    """The one that `recalib-check` would judge."""
    checked = Checked(pilot)
    if sessions := _finished_sessions(entries, []):
        _choose_decoder(checked, sessions)
    return checked.decoder_path


def _finished_sessions(entries: Sequence[RunEntry], remarks: list[str]) -> list[list[RunEntry]]:
    """By day, up to the last that has a finished run with signals, other than rest."""
    sessions = [list(own) for _, own in groupby(entries, lambda entry: entry.header.session)]
    while sessions:
        live = [entry for entry in sessions[-1] if is_recording(entry.path)]
        remarks += [f"{entry.header.name} is still being recorded, and is left out." for entry in live]
        sessions[-1] = [entry for entry in sessions[-1] if entry.header.channels and entry not in live]
        if any(entry.header.kind != RunKind.REST for entry in sessions[-1]):
            break
        sessions.pop()
    return sessions


def _opened(entries: Sequence[RunEntry], checked: Checked) -> list[Run]:
    runs = []
    for entry in entries:
        try:
            runs.append(open_run(entry.path))
        except CybciError as error:
            checked.damaged.append(error)
    checked.remarks += [notice for run in runs for notice in run.notices]
    return runs


def _choose_decoder(checked: Checked, sessions: Sequence[Sequence[RunEntry]]) -> None:
    """The current one. Without that, the last one used, unless the folder's decoder.json was calibrated since."""
    last_use = _last_use([entry for entries in sessions for entry in entries])
    if last_use:
        checked.any_run_had_decoder = True
        checked.decoder_path = last_use[0].path
        checked.decoder = last_use[1]
    current = current_use(checked.pilot)
    usual = current.path if current else checked.pilot / "decoder.json"
    if not current and not usual.is_file():
        return
    stored = load_decoder(usual)
    if stored.simulated and not sessions[-1][-1].header.simulated:
        checked.remarks.append(f"{usual} was trained on a simulated pilot, and is left out.")
        return
    if current:
        checked.remarks.append(f"The decoder is the current one, {usual}.")
    elif last_use:
        entry, used = last_use
        is_newer = stored.calibrated_at is not None and stored.calibrated_at > entry.header.start
        if stored.id != used.id and not is_newer:
            return
    checked.decoder_path = usual
    checked.decoder = stored


def _last_use(entries: Sequence[RunEntry]) -> tuple[RunEntry, Decoder] | None:
    for entry in reversed(entries):
        with suppress(CybciError):
            if entry.header.kind in DECODED_KINDS and (decoder := own_decoder(open_run(entry.path).header)):
                return entry, decoder
    return None


def _evidence(decoder: Decoder, runs: Sequence[Run], *, forced: bool) -> tuple[HeldOut | None, list[EarlyWarning]]:
    """(The session's best runs to judge by, a warning if it is unusable).

    Those are the online runs; or else, where these have too few trials, the other cued runs, or else the races. Unless
    the decoder was `forced`, a run that another decoder drove does not count.
    """
    baselines = [run.recording for run in runs if run.header.kind == RunKind.REST]
    fresh = [
        run
        for run in runs
        if run.header.kind != RunKind.REST
        and (forced or run.header.decoder_id in (None, decoder.id))
        and not decoder.was_trained_on(run.recording)
    ]
    distinct = without_copies([run.recording for run in fresh])[0]
    tried: list[Decoded] = []
    for kind in (RunKind.ONLINE, RunKind.CALIBRATION, RunKind.RACE):
        own = [
            _decoded(decoder, run, baselines) for run in fresh if run.header.kind == kind and run.recording in distinct
        ]
        tried += own
        if min(trial_counts([run.frames for run in own], len(decoder.classes))) >= LEAST_TRIALS:
            break
    else:
        own = tried  # No kind has enough by itself.
    if not tried:
        return None, []
    labelled = [run for run in own if run.frames.usable.any()]
    warnings = unusable_warning([run.frames for run in tried], len(decoder.classes))
    return HeldOut(labelled, "run") if labelled else None, warnings


def _decoded(decoder: Decoder, run: Run, baselines: Sequence[Recording]) -> Decoded:
    decoded = decoded_by(decoder, run, baselines)
    return decoded._replace(frames=while_trying(decoded.frames, frames_of(run)))


def _signatures(sessions: Sequence[Sequence[RunEntry]]) -> list[list[Signature]]:
    """Of the last sessions. Cued runs come first, since races have fewer labelled frames."""
    chosen = []
    for entries in sessions:
        with_tasks = [entry for entry in entries if entry.header.kind != RunKind.REST and entry.header.channels]
        if with_tasks:
            chosen.append(sorted(with_tasks, key=lambda entry: entry.header.kind == RunKind.RACE)[:_RUNS_FOR_DRIFT])
    chosen = chosen[-DRIFT_HISTORY:]
    results = measure_runs([entry.path for entries in chosen for entry in entries], Method())
    return [
        [result.signature for result in islice(results, len(entries)) if not isinstance(result, CybciError)]
        for entries in chosen
    ]
