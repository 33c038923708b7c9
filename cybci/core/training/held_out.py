"""The outputs of a given decoder on given runs, none of them from a model that was trained on the run."""

from collections.abc import Sequence

from cybci.core.decoders.decoder import Decoder
from cybci.core.decoders.decoding import Decoded, HeldOut, decoded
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
    watched,
)
from cybci.core.training.validation import cross_validate


def labelled_for(decoder: Decoder, recording: Recording, rests: Sequence[Recording] = ()) -> FrameSet:
    """A run's frames, under the decoder's classes, and blocked as that decoder would block them."""
    model = decoder.suited_to(recording.header)[0].model
    return watched(_gated(decoder, recording, rests), model.inputs, model.copes_without)


def _gated(decoder: Decoder, recording: Recording, rests: Sequence[Recording]) -> FrameSet:
    suited = decoder.suited_to(recording.header)[0]
    baseline = session_baseline(recording.header, rests, decoder.channels)
    return frame_set(recording, decoder.classes, suited.gates, baseline, suited.control.slots)


def held_out_outputs(decoder: Decoder, recordings: Sequence[Recording]) -> HeldOut:
    """New runs are decoded as they are. For its own training runs, the decoder's fit is repeated on folds.

    `recordings` hold no copies of each other.
    """
    choose_classes(recordings, decoder.classes)
    cued = [run for run in recordings if run.header.kind != RunKind.REST]
    baselines = rests_for((cued or recordings)[0].header, recordings, decoder.channels)
    labelled = [labelled_for(decoder, run, baselines) for run in (*cued, *baselines)]
    sets = [frames for frames in labelled if frames.usable.any() or frames.recording in baselines]
    if not any(frames.usable.any() for frames in sets):
        raise CybciError(
            f"The gate blocks every trial of {listing(run.header.name for run in cued)}.",
            "Train with a higher --gate-threshold.",
        )
    seen = [frames.recording for frames in sets if decoder.was_trained_on(frames.recording)]
    insisted = {name for run in seen for name in lasting_faults(run, decoder.channels)}
    learnt = thinned_to_fit([for_learning(_gated(decoder, run, baselines), decoder.channels, insisted) for run in seen])
    has_trials = any(frames.usable.any() for frames in learnt)
    folds = cross_validate(learnt, decoder.recipe) if has_trials else HeldOut([], "run")
    runs = [*folds.runs, *(decoded(decoder.model, frames) for frames in sets if frames.recording not in seen)]
    if decoder.recipe.model != decoder.model.kind:
        runs = [Decoded(run.frames, Posteriors(run.posteriors.p), Posteriors(run.at_rest.p)) for run in runs]
    order = [frames.recording for frames in sets]
    return HeldOut(sorted(runs, key=lambda run: order.index(run.frames.recording)), folds.split)
