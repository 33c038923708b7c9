"""`replay --learn`: the frames that `calibrate --feedback` would have given for recorded runs."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import TextIO

from cybci.commands.replay.journals import Replay, write_journal
from cybci.core.decoders.decoder import recorded_decoder_or_learner
from cybci.core.errors import CybciError
from cybci.core.feedback.learner import Learner, learnable_channels, untrained_decoder
from cybci.core.recording import CUED_KINDS
from cybci.core.signal.copies import without_copies
from cybci.core.training.labelling import choose_classes
from cybci.core.training.training_set import check_one_sort
from cybci.files.opening import open_run
from cybci.pilot.feedback_start import starting_decoder
from cybci.pilot.runs import list_runs
from cybci.views.console import warn, warn_all


def write_learnt_journals(
    paths: Sequence[Path], replay: Replay, classes: Sequence[str], channels: Sequence[str], output: TextIO
) -> None:
    """Each run's frames depend on all runs before it, so one that cannot be read stops it."""
    found = list_runs(paths, CUED_KINDS)
    if found.damaged:
        raise found.damaged[0]
    runs = [open_run(entry.path) for entry in found.entries]
    for run in runs:
        warn_all(run.notices)
        if run.header.kind not in CUED_KINDS:
            raise CybciError(f"{run.path} is a {run.header.kind} run, with no cued trials.", "Leave it out of --learn.")
    recordings, copies = without_copies([run.recording for run in runs])  # A model must not have seen its trial.
    warn_all(copies)
    check_one_sort(recordings)
    first = recordings[0].header
    own = recorded_decoder_or_learner(first) if first.learner else None
    classes = choose_classes(recordings, classes or (own.classes if own else ()))
    usual = own.gates[0].channels if own and own.gates else learnable_channels(first)
    channels = channels or [name for name in usual if all(name in run.header.channels for run in recordings)]
    earlier = replay.decoder and starting_decoder(Path(replay.decoder_name), first, classes)
    if earlier and any(map(earlier.was_trained_on, recordings)):
        warn(f"{replay.decoder_name} was trained on some of these runs, so its share of the frames is too good.")
    untrained = replay.control.decoder_for_replay(
        untrained_decoder(first, classes, channels, earlier), first, "The learner"
    )
    for recording in recordings:
        untrained_decoder(recording.header, classes, untrained.inputs, None)  # Refused before anything is written.
    with closing(Learner(untrained, channels, earlier)) as learner:
        for run in (run for run in runs if run.recording in recordings):
            learnt = learner.study(run.recording, trial_by_trial=True)
            write_journal(run, learnt, replace(untrained, rate=run.header.rate), replay.block_size, output)
