"""Cross-validation. Windows overlap, so folds are whole runs or whole trials, and each fold does its own selection."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from cybci.core.decoders import MODELS
from cybci.core.decoders.linear import trial_folds
from cybci.core.decoders.model import TRAINING_STEP, FrameSet, Model, Recipe
from cybci.core.errors import CybciError
from cybci.core.signal.frames import batches_of
from cybci.core.training.outliers import without_outlying_trials
from cybci.core.types import Array, IntArray

MOST_FOLDS = 6
TRIAL_FOLDS = 5


def fit_model(sets: Sequence[FrameSet], recipe: Recipe) -> Model:
    sets = [frames for frames in sets if frames.usable.any()]
    return MODELS[recipe.model].fit(
        without_outlying_trials(sets, recipe.channels) if recipe.reject_trials else sets, recipe
    )


def posteriors_of(model: Model, frames: FrameSet) -> Array:
    """(n_frames, n_classes), computed causally, as in a live run of that session."""
    if model.wants_baseline and frames.baseline:
        model = model.rebased(frames.baseline) or model
    model = model.suited_to(frames.recording.header.channels)[0]
    stream = model.start(frames.recording.header.rate, model.inputs)
    parts: list[Array] = []
    done = 0
    for batch in batches_of(frames.recording, model.inputs):
        parts.append(stream(batch, frames.blocked[done : done + len(batch.ends)].tolist()))
        done += len(batch.ends)
    return np.concatenate(parts)


@dataclass(frozen=True)
class HeldOut:
    """For each set, the posteriors of all its frames, each from a model that saw neither it nor its trial."""

    sets: Sequence[FrameSet]
    posteriors: Sequence[Array]
    split: str
    """`run` or `trial`."""


def cross_validate(sets: Sequence[FrameSet], recipe: Recipe) -> HeldOut:
    n_classes = len(recipe.classes)
    split, folds = (
        "run",
        [np.full(len(frames.ends), run * min(len(sets), MOST_FOLDS) // len(sets)) for run, frames in enumerate(sets)],
    )
    if not _can_learn(sets, folds, n_classes):
        split, folds = "trial", _folds_by_trial(sets)
    if not _can_learn(sets, folds, n_classes):
        raise CybciError(
            "Too few artifact-free frames are left to hold any trials out.",
            "Record more trials, or longer ones; or block fewer frames with --gate-threshold.",
        )
    posteriors = [np.empty((len(frames.ends), n_classes)) for frames in sets]
    for fold, training in _training_sets(sets, folds):
        model = fit_model(training, recipe)
        for frames, own, result in zip(sets, folds, posteriors, strict=True):
            if fold in own:
                result[own == fold] = posteriors_of(model, frames)[own == fold]
    return HeldOut(sets, posteriors, split)


def _training_sets(sets: Sequence[FrameSet], folds: Sequence[IntArray]) -> Iterator[tuple[int, list[FrameSet]]]:
    for fold in np.unique(np.concatenate(folds)).tolist():
        yield fold, [frames.only(own != fold) for frames, own in zip(sets, folds, strict=True)]


def _can_learn(sets: Sequence[FrameSet], folds: Sequence[IntArray], n_classes: int) -> bool:
    def fewest_frames(training: Sequence[FrameSet]) -> int:
        labels = np.concatenate([frames.labels[::TRAINING_STEP][frames.usable[::TRAINING_STEP]] for frames in training])
        return int(np.bincount(labels, minlength=n_classes).min())

    return all(fewest_frames(training) >= 2 for _, training in _training_sets(sets, folds))


def _folds_by_trial(sets: Sequence[FrameSet]) -> list[IntArray]:
    """The frames after a trial, up to the next, share its fold."""
    keys = [(run << 32) + frames.trials for run, frames in enumerate(sets)]
    trials = np.concatenate([key[frames.usable] for key, frames in zip(keys, sets, strict=True)])
    folds = trial_folds(np.concatenate([frames.labels[frames.usable] for frames in sets]), trials, TRIAL_FOLDS)
    return [folds[np.minimum(np.searchsorted(trials, key), len(trials) - 1)] for key in keys]
