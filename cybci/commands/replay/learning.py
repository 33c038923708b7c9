"""`cybci replay --learn`: writes the decoder output that `calibrate --feedback` would have given for recorded runs."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import TextIO

from cybci.commands.replay.journals import ReplayRequest, write_journal
from cybci.core.decoders.decoder import recorded_decoder_or_learner
from cybci.core.errors import CybciError
from cybci.core.feedback.learner import Learner, learnable_channels, untrained_decoder
from cybci.core.recording import CUED_KINDS
from cybci.core.signal.copies import without_copies
from cybci.core.training.labelling import choose_classes
from cybci.core.training.training_set import check_all_real_or_all_simulated
from cybci.files.opening import open_run
from cybci.files.runs import OpenedRun
from cybci.pilot.feedback_start import starting_decoder
from cybci.pilot.runs import list_runs
from cybci.views.console import warn, warn_all


def write_learnt_journals(
    paths: Sequence[Path], request: ReplayRequest, *, classes: Sequence[str], channels: Sequence[str], output: TextIO
) -> None:
    """Writes a journal for each cued run to `output`, in which each trial is decoded by a model of the earlier trials.

    A journal holds a run's events and the decoder's output. If `classes` or `channels` is empty, they are taken from
    the first run's learner (the model that was refitted during that run), if it had one, and are otherwise chosen from
    the runs.
    """
    runs = _open_cued_runs(paths)
    # Copies are dropped, because no model may have seen the trial that it decodes.
    recordings, copy_notices = without_copies([run.recording for run in runs])
    warn_all(copy_notices)
    check_all_real_or_all_simulated(recordings)

    first = recordings[0].header
    recorded_learner = recorded_decoder_or_learner(first) if first.learner else None
    if recorded_learner and not classes:
        classes = recorded_learner.classes
    classes = choose_classes(recordings, classes)
    if recorded_learner and recorded_learner.gates:
        usual_channels = recorded_learner.gates[0].channels  # A learner's gate reads the channels that it learns from.
    else:
        usual_channels = learnable_channels(first)
    if not channels:
        channels = [name for name in usual_channels if all(name in run.header.channels for run in recordings)]

    earlier_decoder = None
    if request.decoder:
        earlier_decoder = starting_decoder(Path(request.decoder_name), first, classes)
        if any(map(earlier_decoder.was_trained_on, recordings)):
            warn(f"{request.decoder_name} was trained on some of these runs, so its share of the frames is too good.")
    untrained = untrained_decoder(first, classes, channels, earlier_decoder)
    untrained = request.control.decoder_for_replay(untrained, first, "The learner")
    for recording in recordings:  # A run that does not suit the learner is refused before anything is written.
        untrained_decoder(recording.header, classes, untrained.inputs, None)

    with closing(Learner(untrained, channels, earlier_decoder)) as learner:
        for run in runs:
            if run.recording in recordings:
                with_models = learner.learn_from_run(run.recording, trial_by_trial=True)
                write_journal(run, with_models, replace(untrained, rate=run.header.rate), request.block_size, output)


def _open_cued_runs(paths: Sequence[Path]) -> list[OpenedRun]:
    """Opens the cued runs in these files and folders, in time order.

    A damaged run is an error and is not skipped, because each run is decoded by a model that has learnt from all runs
    before it.
    """
    listed = list_runs(paths, CUED_KINDS)
    if listed.damaged:
        raise listed.damaged[0]
    runs = [open_run(entry.path) for entry in listed.entries]
    for run in runs:
        warn_all(run.notices)
        if run.header.kind not in CUED_KINDS:
            raise CybciError(f"{run.path} is a {run.header.kind} run, with no cued trials.", "Leave it out of --learn.")
    return runs
