import sys
from collections import Counter, deque
from dataclasses import fields, replace
from itertools import chain
from pathlib import Path
from typing import Annotated

import typer

from cybci.core.control.pipeline import REPLAY_BLOCK, decode
from cybci.core.control.replaying import replayed_header
from cybci.core.control.verification import differences
from cybci.core.decoders.decoder import Decoder, own_decoder
from cybci.core.errors import CybciError, ExitCode
from cybci.core.recording import KINDS
from cybci.core.signal.faults import NO_FAULTS, fault_events, fault_notices, is_fault_event
from cybci.core.signal.quality import faulty_channels
from cybci.files.decoders import load_decoder
from cybci.files.journal import End, EventsDigest, end_line, event_line, frame_line, header_line
from cybci.files.opening import open_run
from cybci.files.runs import Run
from cybci.options.common import RunsArgument, list_runs
from cybci.options.control import ControlOptions
from cybci.options.defaults import given_as_flag
from cybci.views.console import say, show_error, warn, warn_all

_CLOSED_LOOP = ("online", "race")
_CUT_SHORT = ("disk-full", "write-failed", "failed")


def command(
    context: typer.Context,
    runs: RunsArgument,
    control: ControlOptions,
    decoder: Annotated[Path | None, typer.Option("--decoder", metavar="FILE", help="[default: the run's own]")] = None,
    verify: Annotated[
        bool, typer.Option("--verify", help="Compare with the recorded journal, and exit 3 if they differ.")
    ] = False,
    block_size: Annotated[
        int, typer.Option("--block-size", metavar="N", min=1, help="Samples at a time; it changes no result.")
    ] = REPLAY_BLOCK,
) -> None:
    """Decode recorded runs, and write their journals to stdout.

    With --verify, nothing goes to stdout, and only flags override the run's own decoder: settings do not.

    \b
    Example:
      cybci replay 2026-12-20 --decoder other.json | cybci metrics
      cybci replay 2026-12-20/103015-race.bdf --verify
    """
    if verify:
        decoder = decoder if given_as_flag(context, "decoder") else None
        control = replace(
            control, **{field.name: None for field in fields(control) if not given_as_flag(context, field.name)}
        )
    given = load_decoder(decoder) if decoder else None
    found = list_runs(runs, [kind for kind in KINDS if kind != "rest"] if given and not verify else _CLOSED_LOOP)
    errors, differ, unsuited = list(found.damaged), False, list[CybciError]()
    for entry in found.entries:
        try:
            run = open_run(entry.path)
            warn_all(run.notices)
            chosen = given if given and (run.header.decoder or not verify) else own_decoder(run.header)
            if chosen is None or not run.header.channels:
                hint = (
                    "Only cybci's own online runs and races can be verified." if verify else "Give one with --decoder."
                )
                problem = (
                    CybciError(f"{run.path} was recorded without a decoder.", hint)
                    if run.header.channels
                    else CybciError(f"{run.path} has no signals.")
                )
                (errors if entry.named else unsuited).append(problem)
                continue
            chosen = control.decoder_for(chosen, run.header, str(decoder or "The run's decoder"))
            if verify:
                chosen = replace(chosen, watches_channels=(run.header.decoder or {}).get("watches_channels") is True)
                differ |= not _verified(run, chosen, block_size)
            else:
                _write_journal(run, chosen, block_size)
        except CybciError as error:
            if error.exit_code is ExitCode.USAGE:
                raise
            errors.append(error)
    if len(unsuited) == len(found.entries):
        errors += unsuited[:1]
    else:
        warn_all(f"{problem.message} It is passed over." for problem in unsuited)
    for failure in errors:
        show_error(failure)
    if errors or differ:
        raise typer.Exit(ExitCode.ATTENTION if differ else ExitCode.FAILURE)


def _write_journal(run: Run, decoder: Decoder, block_size: int) -> None:
    recording, write = run.recording, sys.stdout.write
    header = replayed_header(recording, decoder)
    if header.details["in_training"]:
        warn(f"The decoder was trained on {header.name}, so its figures on that run are too good.")
    write(header_line(header))
    # This decoder's watch speaks for itself, in place of the one that the run was recorded with.
    events = deque(event for event in recording.events if not is_fault_event(event))
    faults, faulty_frames = NO_FAULTS, Counter[tuple[str, str]]()
    for frames in decode(recording, decoder, block_size):
        lines = []
        for frame in frames:
            while events and events[0].t < frame.t:
                lines.append(event_line(events.popleft()))
            lines.append(frame_line(frame))
            if faults or frame.faults:
                lines += map(event_line, fault_events(frame.t, faults, frame.faults))
                faults = frame.faults
                faulty_frames.update(faults.items())
        write("".join(lines))
    write("".join(map(event_line, events)) + end_line(run.end or End(recording.duration_s, "cut-off")))
    warn_all(fault_notices(faulty_frames, header.name))
    if not decoder.watches_channels:
        warn_all(
            f"{name} is {fault} in {header.name}, and the decoder reads it."
            for name, fault in faulty_channels(recording, decoder.inputs).items()
        )


def _verified(run: Run, decoder: Decoder, block_size: int) -> bool:
    try:
        journal, recording = run.journal(), run.recording
    except CybciError as error:  # Its header and events were read before, so a frame is at fault.
        say(f"{run.path} differs from its replay: {error.message}")
        return False
    cut = run.end is None or run.end.reason in _CUT_SHORT
    frames = [
        frame for frame in journal.frames if run.end or frame.t <= recording.duration_s + 1
    ]  # It may still be growing.
    replayed = chain.from_iterable(decode(recording, decoder, block_size))
    found = list(differences(frames, replayed, cut_at_s=recording.duration_s if cut else None))
    if found:
        say(f"{run.path} differs from its replay in {len(found)} frame{'s' * (len(found) > 1)}: {found[0]}.")
    elif run.end and run.end.events_digest not in (None, EventsDigest(journal.events).text):
        say(f"{run.path} differs from what was recorded: the events in its journal were changed.")
    else:
        say(
            f"{run.path}: verified; {len(frames)} frames and {sum(bool(frame.command) for frame in frames)} "
            "commands agree."
        )
        return True
    return False
