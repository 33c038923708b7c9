"""The outputs of a given decoder on given runs, none of them from a model that was trained on the run."""

from collections.abc import Sequence

from cybci.core.decoders.decoder import Decoder
from cybci.core.decoders.model import FrameSet, Posteriors, thinned_to_fit
from cybci.core.errors import CybciError, listing
from cybci.core.recording import Recording, RunKind
from cybci.core.signal.frames import frame_ends
from cybci.core.training.labelling import choose_classes, frame_set, session_baseline, watched, without_holes
from cybci.core.training.validation import Decoded, HeldOut, cross_validate, decoded


def labelled_for(decoder: Decoder, recording: Recording, baseline: Recording | None = None) -> FrameSet:
    """A run's frames, under the decoder's classes, and blocked as that decoder would block them."""
    suited = decoder.suited_to(recording.header)[0]
    frames = frame_set(recording, decoder.classes, suited.gates, baseline, suited.control.slots)
    return watched(frames, suited.model.inputs, suited.model.copes_without)


def held_out_outputs(decoder: Decoder, recordings: Sequence[Recording]) -> HeldOut:
    """New runs are decoded as they are. For its own training runs, the decoder's fit is repeated on folds.

    `recordings` hold no copies of each other.
    """
    choose_classes(recordings, decoder.classes)
    cued = [run for run in recordings if run.header.kind != RunKind.REST]
    baselines = [run for run in recordings if run not in cued and _is_rest_for(decoder, run, cued)]
    labelled = [labelled_for(decoder, run, session_baseline(run, baselines)) for run in (*cued, *baselines)]
    sets = [frames for frames in labelled if frames.usable.any() or frames.recording in baselines]
    if not any(frames.usable.any() for frames in sets):
        raise CybciError(
            f"The gate blocks every trial of {listing(run.header.name for run in cued)}.",
            "Train with a higher --gate-threshold.",
        )
    own = [without_holes(frames, decoder.channels) for frames in sets if decoder.was_trained_on(frames.recording)]
    own = thinned_to_fit(own)
    seen = [frames.recording for frames in own]
    folds = cross_validate(own, decoder.recipe) if any(frames.usable.any() for frames in own) else HeldOut([], "run")
    runs = [*folds.runs, *(decoded(decoder.model, frames) for frames in sets if frames.recording not in seen)]
    if decoder.recipe.model != decoder.model.kind:
        runs = [Decoded(run.frames, Posteriors(run.posteriors.p), Posteriors(run.at_rest.p)) for run in runs]
    order = [frames.recording for frames in sets]
    return HeldOut(sorted(runs, key=lambda run: order.index(run.frames.recording)), folds.split)


def _is_rest_for(decoder: Decoder, run: Recording, cued: Sequence[Recording]) -> bool:
    header = run.header
    alike = any(other.header.simulated == header.simulated for other in cued)
    return alike and set(decoder.channels) <= set(header.channels) and len(frame_ends(run)) > 0
