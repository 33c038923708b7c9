"""The outputs of a given decoder on given runs, none of them from a model that was trained on the run."""

from collections.abc import Sequence

from cybci.core.decoders.decoder import Decoder
from cybci.core.decoders.model import FrameSet
from cybci.core.errors import CybciError, listing
from cybci.core.recording import Recording
from cybci.core.training.labelling import choose_classes, frame_set, session_baseline
from cybci.core.training.validation import HeldOut, cross_validate, posteriors_of


def labelled_for(decoder: Decoder, recording: Recording, baseline: Recording | None = None) -> FrameSet:
    """A run's frames, under the decoder's classes and those of its gates that the run has channels for."""
    return frame_set(recording, decoder.classes, decoder.suited_to(recording.header)[0].gates, baseline)


def held_out_outputs(decoder: Decoder, recordings: Sequence[Recording]) -> HeldOut:
    """New runs are decoded as they are. For its own training runs, the decoder's fit is repeated on folds."""
    choose_classes(recordings, decoder.classes)
    baselines = [run for run in recordings if run.header.kind == "rest"]
    distinct = {run.fingerprint: run for run in recordings if run not in baselines}.values()
    sets = [
        frames
        for run in distinct
        if (frames := labelled_for(decoder, run, session_baseline(run, baselines))).usable.any()
    ]
    if not sets:
        raise CybciError(
            f"The gate blocks every trial of {listing(run.header.name for run in distinct)}.",
            "Train with a higher --gate-threshold.",
        )
    own = [frames for frames in sets if decoder.was_trained_on(frames.recording)]
    folds = cross_validate(own, decoder.recipe) if own else HeldOut([], [], "run")
    posteriors = [
        folds.posteriors[own.index(frames)] if frames in own else posteriors_of(decoder.model, frames)
        for frames in sets
    ]
    return HeldOut(sets, posteriors, folds.split)
