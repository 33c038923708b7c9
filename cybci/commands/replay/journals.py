"""Decodes recorded runs again: to write their journals, or to check them against the recorded ones."""

from collections import Counter, deque
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path
from typing import TextIO

from cybci.core.control.pipeline import REPLAY_BLOCK, decode
from cybci.core.control.replaying import replayed_header
from cybci.core.control.verification import differences
from cybci.core.decoders.control_settings import ControlName
from cybci.core.decoders.decoder import Decoder, recorded_decoder_or_learner
from cybci.core.errors import CybciError, UsageError, counted
from cybci.core.recording import CUED_KINDS, DECODED_KINDS, EventName, Header, Recording, RunKind
from cybci.core.signal.faults import NO_FAULTS, fault_events, fault_notices, is_fault_event
from cybci.core.signal.quality import faulty_channels
from cybci.estimators import with_code
from cybci.files.decoders import load_decoder
from cybci.files.journal import End, EventsDigest, end_line, event_line, frame_line, header_line
from cybci.files.opening import open_run
from cybci.files.runs import OpenedRun
from cybci.pilot.current import current_path
from cybci.pilot.frames import warn_of_model_errors
from cybci.pilot.overrides import ControlOverrides, warn_without_race_control
from cybci.pilot.runs import FoundRuns, list_runs
from cybci.views.console import say, warn, warn_all

_CUT_SHORT = ("disk-full", "write-failed", "failed")


@dataclass(frozen=True, kw_only=True)
class Replay:
    decoder: Decoder | None
    """None is each run's own."""
    decoder_name: str
    control: ControlOverrides
    block_size: int = REPLAY_BLOCK
    trust: Collection[str] = ()


def write_journals(paths: Sequence[Path], replay: Replay, output: TextIO) -> list[CybciError]:
    """Returns the errors of the runs that could not be replayed."""
    found = list_runs(paths, (*CUED_KINDS, RunKind.RACE) if replay.decoder else DECODED_KINDS)

    def write(run: OpenedRun, decoder: Decoder) -> None:
        write_journal(run, run.recording, decoder, replay.block_size, output)

    return _for_each(found, replay, write, verifying=False)


def verify_runs(paths: Sequence[Path], replay: Replay) -> tuple[bool, list[CybciError]]:
    """(Whether all that were replayed agree with their journals, the errors of the others).

    This checks files and gives no figure, so it takes every run of a folder.
    """
    agreements = []

    def verify(run: OpenedRun, decoder: Decoder) -> None:
        watched = run.header.decoded_by.get("watches_channels") is True
        agreements.append(_agrees(run, replace(decoder, watches_channels=watched), replay.block_size))

    errors = _for_each(list_runs(paths, DECODED_KINDS, every=True), replay, verify, verifying=True)
    return all(agreements), errors


def _for_each(
    found: FoundRuns, replay: Replay, act: Callable[[OpenedRun, Decoder], None], *, verifying: bool
) -> list[CybciError]:
    """A folder's runs that cannot be replayed are passed over, unless all are such."""
    errors = list(found.damaged)
    unsuited: list[CybciError] = []
    for entry in found.entries:
        try:
            run = open_run(entry.path)
            warn_all(run.notices)
            decoder = replay.decoder or recorded_decoder_or_learner(run.header)
            if (
                decoder is None
                and not verifying
                and (current := current_path(run.path, f"{run.header.name} had no decoder, so it gets"))
            ):
                decoder = load_decoder(current)
            was_recorded_here = run.header.decoded_by and not run.header.imported
            if decoder and run.header.channels and (was_recorded_here or not verifying):
                act(run, _as_replayed(with_code(decoder, replay.trust), run.header, replay))
            elif entry.named:
                errors.append(_why_not(run, verifying))
            else:
                unsuited.append(_why_not(run, verifying))
        except UsageError:
            raise
        except CybciError as error:
            errors.append(error)
    if len(unsuited) == len(found.entries):
        return errors + unsuited[:1]
    warn_all(f"{problem.message} It is passed over." for problem in unsuited)
    return errors


def _as_replayed(decoder: Decoder, header: Header, replay: Replay) -> Decoder:
    """Returns the decoder with the settings for this run, and says so where the control may not be the one meant."""
    asked = replay.control.name
    if asked == ControlName.RACE:
        warn_without_race_control(decoder, replay.decoder_name)
    suited = replay.control.decoder_for_replay(decoder, header, replay.decoder_name)
    if asked is None and header.control_name == ControlName.RACE and suited.control_name == ControlName.QUIET:
        say(f"{header.name} is replayed with the quiet control. It was raced with: --control race")
    return suited


def _why_not(run: OpenedRun, verifying: bool) -> CybciError:
    if not run.header.channels:
        return CybciError(f"{run.path} has no signals.")
    if run.header.decoder:
        return CybciError(f"{run.path} is a labelled copy.", "Verify the run that it was made from.")
    hint = "Only cybci's own online runs and races can be verified." if verifying else "Give one with --decoder."
    return CybciError(f"{run.path} was recorded without a decoder.", hint)


def write_journal(run: OpenedRun, recording: Recording, decoder: Decoder, block_size: int, output: TextIO) -> None:
    """`recording` is the run's, or that with other models among its events."""
    header = replayed_header(recording, decoder)
    if header.details["in_training"]:
        warn(f"The decoder was trained on {header.name}, so its figures on that run are too good.")
    output.write(header_line(header))
    # This decoder's watch speaks for itself, in place of the one that the run was recorded with.
    events = deque(event for event in recording.events if not is_fault_event(event))
    if not header.learner:
        events = deque(event for event in events if event.name != EventName.MODEL)
    faults = NO_FAULTS
    faulty_frames: Counter[tuple[str, str]] = Counter()
    model_errors: Counter[str] = Counter()
    for frames in decode(recording, decoder, block_size):
        model_errors.update(frame.error for frame in frames if frame.error)
        lines = []
        for frame in frames:
            while events and events[0].t < frame.t:
                lines.append(event_line(events.popleft()))
            lines.append(frame_line(frame))
            if faults or frame.faults:
                lines += map(event_line, fault_events(frame.t, faults, frame.faults))
                faults = frame.faults
                faulty_frames.update(faults.items())
        output.write("".join(lines))
    output.write("".join(map(event_line, events)) + end_line(run.end or End(recording.duration_s, "cut-off")))
    warn_all(fault_notices(faulty_frames, header.name))
    warn_of_model_errors(model_errors, header.name)
    if not decoder.watches_channels:
        for name, fault in faulty_channels(recording, decoder.inputs).items():
            warn(f"{name} is {fault} in {header.name}, and the decoder reads it.")


def _agrees(run: OpenedRun, decoder: Decoder, block_size: int) -> bool:
    recording = run.recording
    try:
        journal = run.journal()
    except CybciError as error:  # Its header and events were read before, so a frame is at fault.
        say(f"{run.path} differs from its replay: {error.message}")
        return False
    # The journal of a run that has not ended may have grown since its samples were read.
    frames = [frame for frame in journal.frames if run.end or frame.t <= recording.duration_s + 1]
    cut = run.end is None or run.end.reason in _CUT_SHORT
    failed = {frame.t: frame.error for frame in frames if frame.error and decoder.id == run.header.decoder_id}
    replayed = chain.from_iterable(decode(recording, decoder, block_size, failed))
    with_axes = "dead_zone" in run.header.decoded_by.get("control", {})  # Older runs have none to compare.
    if found := list(
        differences(frames, replayed, cut_at_s=recording.duration_s if cut else None, with_axes=with_axes)
    ):
        say(f"{run.path} differs from its replay in {counted(len(found), 'frame')}: {found[0]}.")
        return False
    if run.end and run.end.events_digest not in (None, EventsDigest(journal.events).text):
        say(f"{run.path} differs from what was recorded: the events in its journal were changed.")
        return False
    commands = sum(bool(frame.command) for frame in frames)
    say(f"{run.path}: verified; {len(frames)} frames and {commands} commands agree.")
    warn_of_model_errors(Counter(failed.values()), run.header.name)
    return True
