"""Applies the recalibration rule to a pilot's folder."""

from collections.abc import Collection, Sequence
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
from cybci.core.analysis.scores import skill_of
from cybci.core.decoders.decoder import Decoder
from cybci.core.decoders.decoding import Decoded, HeldOut
from cybci.core.decoders.model import trial_counts
from cybci.core.errors import CybciError
from cybci.core.recording import Recording, RunKind
from cybci.core.signal.copies import without_copies
from cybci.core.skill import Skill
from cybci.estimators import with_code_if_trusted
from cybci.files.decoders import load_decoder
from cybci.files.layout import pilot_folder
from cybci.files.notes import read_notes
from cybci.files.opening import open_run
from cybci.files.runs import OpenedRun, is_recording
from cybci.files.uses import read_uses
from cybci.pilot.alternatives import alternatives_to
from cybci.pilot.current import find_current
from cybci.pilot.frames import decoded_by, frames_of
from cybci.pilot.measuring import Method, measure_runs
from cybci.pilot.retraining import next_commands
from cybci.pilot.runs import FoundRuns, RunEntry, runs_of_pilot
from cybci.pilot.skill import calibration_skill, head_start_before, online_runs, session_skill
from cybci.pilot.today import future_runs_notice, latest_possible_date, without_future_runs

_RUNS_FOR_DRIFT = 2
"""Of each session: enough to see a jump, and few enough that a long history costs little."""


@dataclass
class Checked:
    pilot: Path
    advice: Advice | None = None
    """None where no session has finished yet."""
    decoder: Decoder | None = None
    decoder_path: Path | None = None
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
            is_current = bool(read_uses(self.pilot))
            return next_commands(self.decoder, self.decoder_path, self.pilot, self.source, make_current=is_current)
        return []

    def add_alternatives(self) -> None:
        """Replays a session that scored low under other decoders. That takes seconds, so it is done on demand."""
        if self.advice and self.advice.scores_low and self.decoder and self.decoder_path and self.evidence:
            found = alternatives_to(self.decoder, self.decoder_path, self.evidence, self.pilot)
            self.advice = replace(self.advice, alternatives=found)


def check_pilot(folder: Path, found: FoundRuns, decoder_path: Path | None, trust: Collection[str] = ()) -> Checked:
    """Judges the latest session that has a finished run other than rest, and is not dated in the future."""
    checked = Checked(pilot_folder(folder), damaged=list(found.damaged), remarks=found.left_out)
    checked.remarks += filter(None, [future_runs_notice(found.entries)])
    sessions = _finished_sessions(without_future_runs(found.entries), checked.remarks)
    if not sessions:
        return checked
    if decoder_path:
        checked.decoder_path, checked.decoder = decoder_path, load_decoder(decoder_path)
    else:
        _take_current_decoder(checked, [entry for entries in sessions for entry in entries])
    checked.decoder = checked.decoder and with_code_if_trusted(checked.decoder, trust)
    _advise(checked, sessions, forced=decoder_path is not None)
    return checked


def advice_on(pilot: Path, entries: Sequence[RunEntry], decoder: Decoder, trust: Collection[str]) -> Advice | None:
    """Returns the advice for this decoder on the latest session among these runs, or None if there is none."""
    checked = Checked(pilot, decoder=with_code_if_trusted(decoder, trust))
    if sessions := _finished_sessions(entries, []):
        _advise(checked, sessions[-1:], forced=False)
    return checked.advice


def _advise(checked: Checked, sessions: Sequence[Sequence[RunEntry]], *, forced: bool) -> None:
    decoder, latest = checked.decoder, sessions[-1][-1].header
    runs = _opened(sessions[-1], checked)
    checked.source = str(latest.details.get("source", ""))
    why = "no decoder was found; give one with --decoder"
    warnings: list[EarlyWarning] = []
    keep: tuple[str, ...] = ()
    if decoder:
        why = "the session has no labelled run that the decoder was not trained on"
        checked.evidence, warnings = _evidence(decoder, runs, forced=forced)
    skill = _skill(checked, sessions[-1])
    criteria = {"features": unknown(why), "accuracy": unknown(why)}
    if decoder and checked.evidence and skill:
        criteria, measured, keep = judge(decoder, checked.evidence, skill)
        warnings += measured
    calibrated = decoder.calibrated_at if decoder else None
    if calibrated and calibrated.date() > latest_possible_date(sessions[-1]):
        calibrated = None
    checked.advice = Advice(
        session=latest.session,
        decoder=decoder.id if decoder else None,
        runs=tuple(frames.recording.header.name for frames in checked.evidence.sets) if checked.evidence else (),
        simulated=latest.simulated,
        criteria=criteria | {"self_report": self_report(read_notes(checked.pilot), latest.session, calibrated)},
        warnings=[*warnings, *drift_warning(_signatures(sessions))],
        keep=keep,
        skill=skill,
        never_beat_chance=decoder is not None and never_beat_chance(decoder, skill),
    )


def _skill(checked: Checked, session: Sequence[RunEntry]) -> Skill | None:
    """Returns the verdict that the pilot was told. For runs that the decoder did not drive, it is of a replay."""
    decoder, evidence, latest = checked.decoder, checked.evidence, session[-1].header
    history = runs_of_pilot(checked.pilot, simulated=latest.simulated)
    entries = [*(entry for entry in history if entry.header.session < latest.session), *session]
    if decoder and evidence:
        judged = [frames.recording.header for frames in evidence.sets]
        if online_runs(session, decoder) and all(header.decoder_id == decoder.id for header in judged):
            return session_skill(entries, latest.session, decoder)
        return skill_of(evidence, head_start_before(entries, decoder.classes, judged[0].start))
    calibrations = [entry.header for entry in session if entry.header.learner]
    return calibration_skill(entries, latest.session, calibrations[-1].classes) if calibrations else None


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


def _opened(entries: Sequence[RunEntry], checked: Checked) -> list[OpenedRun]:
    runs = []
    for entry in entries:
        try:
            runs.append(open_run(entry.path))
        except CybciError as error:
            checked.damaged.append(error)
    checked.remarks += [notice for run in runs for notice in run.notices]
    return runs


def _take_current_decoder(checked: Checked, entries: Sequence[RunEntry]) -> None:
    current = find_current(checked.pilot, entries)
    if current is None:
        return
    if current.decoder.simulated and not entries[-1].header.simulated:
        checked.remarks.append(f"{current.path} was trained on a simulated pilot, and is left out.")
        return
    if current.use:
        checked.remarks.append(current.problem or f"The decoder is the current one, {current.path}.")
    checked.decoder_path, checked.decoder = current.path, current.decoder


def _evidence(
    decoder: Decoder, runs: Sequence[OpenedRun], *, forced: bool
) -> tuple[HeldOut | None, list[EarlyWarning]]:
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


def _decoded(decoder: Decoder, run: OpenedRun, baselines: Sequence[Recording]) -> Decoded:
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
