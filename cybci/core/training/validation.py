"""Cross-validation. Windows overlap, so folds are whole days, runs or trials, and each does its own selection."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from cybci.core.decoders import TRAINABLE
from cybci.core.decoders.decoding import Decoded, HeldOut, decoded, picked_rows
from cybci.core.decoders.folds import equal_pieces, folds_by_trial
from cybci.core.decoders.model import FrameSet, Model, Posteriors, Recipe, trial_counts
from cybci.core.errors import CybciError
from cybci.core.parallel import side_by_side
from cybci.core.training.outliers import without_outlying_trials
from cybci.core.types import IntArray

MOST_FOLDS = 6
TRIAL_FOLDS = 5
MOST_DAYS = 3
"""The latest days of a history that are tested."""
LEAST_EARLIER_TRIALS = 10
"""Of each class, before a day that is tested."""
_DECODING_THREADS = 3
"""Decoding takes little memory, and the usual three runs then end together."""
Fit = Callable[[Sequence[FrameSet], Recipe], Model]


def fit_model(sets: Sequence[FrameSet], recipe: Recipe) -> Model:
    """The model exactly as a decoder holds it, for the decoder and for each fold. `sets` may include rest runs."""
    kind = TRAINABLE[recipe.model]
    cued = [frames for frames in sets if frames.usable.any()]
    rests = [frames for frames in sets if kind.learns_rest and not frames.usable.any() and frames.usable_rest.any()]
    model = kind.fit(
        [*(without_outlying_trials(cued, recipe.channels) if recipe.reject_trials else cued), *rests], recipe
    )
    model = model.frozen(recipe.frozen) or model
    if recipe.baseline:
        return model.rebased(recipe.baseline) or model
    return model


def cross_validate(sets: Sequence[FrameSet], recipe: Recipe, fit: Fit = fit_model) -> HeldOut:
    """`sets` may include rest runs. Of a history, only the latest days are held out, each from the days before it."""
    if runs := list(_later_days(sets, recipe, fit)):
        return HeldOut(runs, "day")
    recipe = recipe.shared_among(sets)
    split = "run"
    folds = _folds_by_run(sets)
    if not _can_learn(sets, folds, len(recipe.classes)):
        split = "trial"
        folds = folds_by_trial(sets, TRIAL_FOLDS)
    if not _can_learn(sets, folds, len(recipe.classes)):
        raise CybciError(
            "Too few artifact-free frames are left to hold any trials out.",
            "Record more trials, or longer ones; or block fewer frames with --gate-threshold.",
        )
    trainings = dict(_training_sets(sets, folds))
    models = dict(zip(trainings, side_by_side(lambda fold: fit(fold, recipe), trainings.values()), strict=True))
    runs = side_by_side(lambda run: _stitched(models, sets[run], folds[run]), range(len(sets)), _DECODING_THREADS)
    return HeldOut(runs, split)


def _later_days(sets: Sequence[FrameSet], recipe: Recipe, fit: Fit) -> Iterator[Decoded]:
    for day in sorted({frames.day for frames in sets if frames.usable.any()})[-MOST_DAYS:]:
        earlier = [frames for frames in sets if frames.day < day]
        if min(trial_counts(earlier, len(recipe.classes))) >= LEAST_EARLIER_TRIALS:
            model = fit(earlier, recipe)
            tested = (frames for frames in sets if frames.day == day)
            yield from side_by_side(partial(decoded, model), tested)


def _stitched(models: dict[int, Model], frames: FrameSet, folds: IntArray) -> Decoded:
    """Each frame as its own fold's model decoded it."""
    numbers, places = np.unique(folds, return_inverse=True)
    versions = [decoded(models[fold], frames) for fold in numbers.tolist()]

    def chosen(parts: Sequence[Posteriors], places: IntArray) -> Posteriors:
        return picked_rows(parts, places * len(places) + np.arange(len(places)))

    return Decoded(
        frames,
        chosen([version.posteriors for version in versions], places),
        chosen([version.at_rest for version in versions], places[frames.resting]),
    )


def _folds_by_run(sets: Sequence[FrameSet]) -> list[IntArray]:
    cued = [frames for frames in sets if frames.usable.any()]
    count = min(len(cued), MOST_FOLDS)
    return [
        np.full(len(frames.ends), cued.index(frames) * count // len(cued))
        if frames in cued
        else equal_pieces(frames, np.arange(count))
        for frames in sets
    ]


def _training_sets(sets: Sequence[FrameSet], folds: Sequence[IntArray]) -> Iterator[tuple[int, list[FrameSet]]]:
    for fold in np.unique(np.concatenate(folds)).tolist():
        yield fold, [frames.only(own != fold) for frames, own in zip(sets, folds, strict=True)]


def _can_learn(sets: Sequence[FrameSet], folds: Sequence[IntArray], n_classes: int) -> bool:
    def fewest_frames(training: Sequence[FrameSet]) -> int:
        labels = np.concatenate([frames.labels[:: frames.step][frames.usable[:: frames.step]] for frames in training])
        return int(np.bincount(labels, minlength=n_classes).min())

    return all(fewest_frames(training) >= 2 for _, training in _training_sets(sets, folds))
