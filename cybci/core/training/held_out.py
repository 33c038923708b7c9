"""Decodes runs with an existing decoder, so that no frame is decoded by a model that learnt from it."""

from collections.abc import Sequence

from cybci.core.decoders.decoder import Decoder
from cybci.core.decoders.decoding import Decoded, HeldOut, decode_frame_set
from cybci.core.decoders.model import FrameSet, Posteriors, thinned_to_fit
from cybci.core.errors import CybciError, listing
from cybci.core.recording import Recording, RunKind
from cybci.core.signal.faults import lasting_faults
from cybci.core.training.labelling import (
    choose_classes,
    for_learning,
    frame_set,
    rests_for,
    session_baseline,
    with_channel_faults,
)
from cybci.core.training.validation import cross_validate


def labelled_for(decoder: Decoder, recording: Recording, rests: Sequence[Recording] = ()) -> FrameSet:
    """Returns a run's frames, labelled with the decoder's classes and blocked where it would find artifacts or faults.

    `rests` are the rest runs among which the session's baseline is chosen.
    """
    model = decoder.suited_to(recording.header)[0].model
    return with_channel_faults(_gated(decoder, recording, rests), model.inputs, model.copes_without)


def _gated(decoder: Decoder, recording: Recording, rests: Sequence[Recording]) -> FrameSet:
    """Returns a run's labelled frames, blocked by the decoder's artifact gates but not yet for faulty channels."""
    suited = decoder.suited_to(recording.header)[0]
    baseline = session_baseline(recording.header, rests, decoder.channels)
    return frame_set(recording, decoder.classes, suited.gates, baseline, suited.control.slots)


def held_out_outputs(decoder: Decoder, recordings: Sequence[Recording]) -> HeldOut:
    """Returns a decoder's held-out outputs on these runs, of which none may be a copy of another.

    Runs that are new to the decoder are simply decoded. For the runs that it was trained on, its fit is repeated in a
    cross-validation.
    """
    choose_classes(recordings, decoder.classes)  # This raises an error if the runs lack one of the classes.
    cued = [run for run in recordings if run.header.kind != RunKind.REST]
    baselines = rests_for((cued or recordings)[0].header, recordings, decoder.channels)
    labelled = [labelled_for(decoder, run, baselines) for run in (*cued, *baselines)]
    sets = [frames for frames in labelled if frames.usable.any() or frames.recording in baselines]
    if not any(frames.usable.any() for frames in sets):
        raise CybciError(
            f"The gate blocks every trial of {listing(run.header.name for run in cued)}.",
            "Train with a higher --gate-threshold.",
        )
    training_runs = [frames.recording for frames in sets if decoder.was_trained_on(frames.recording)]
    tolerated = {name for run in training_runs for name in lasting_faults(run, decoder.channels)}
    training_sets = thinned_to_fit(
        [for_learning(_gated(decoder, run, baselines), decoder.channels, tolerated) for run in training_runs]
    )
    if any(frames.usable.any() for frames in training_sets):
        folds = cross_validate(training_sets, decoder.recipe)
    else:
        folds = HeldOut([], "run")
    runs = [
        *folds.runs,
        *(decode_frame_set(decoder.model, frames) for frames in sets if frames.recording not in training_runs),
    ]
    if decoder.recipe.model != decoder.model.kind:
        # The folds fitted a later kind of model in place of an old one, which has no idle state.
        runs = [Decoded(run.frames, Posteriors(run.posteriors.p), Posteriors(run.at_rest.p)) for run in runs]
    order = [frames.recording for frames in sets]
    return HeldOut(sorted(runs, key=lambda run: order.index(run.frames.recording)), folds.split)
