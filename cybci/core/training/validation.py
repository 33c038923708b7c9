"""Cross-validates a model on folds of whole days, runs or trials.

Windows overlap, so a split by frame would leak test data into training. Each fold selects its features anew.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from cybci.core.decoders import TRAINABLE
from cybci.core.decoders.decoding import Decoded, HeldOut, decode_frame_set, joined_posteriors
from cybci.core.decoders.folds import equal_pieces, folds_by_trial
from cybci.core.decoders.model import FrameSet, Model, Posteriors, Recipe, trial_counts
from cybci.core.errors import CybciError
from cybci.core.parallel import map_in_threads
from cybci.core.training.outliers import without_outlying_trials
from cybci.core.types import IntArray

MOST_FOLDS = 6
"""The most folds in a cross-validation that holds out whole runs."""
TRIAL_FOLDS = 5
"""The number of folds in a cross-validation that holds out whole trials."""
MOST_DAYS = 3
"""The most days that are tested in a cross-validation that holds out whole days. They are the latest ones."""
LEAST_EARLIER_TRIALS = 10
"""The fewest trials of each class that earlier days must supply for a day to be held out in cross-validation."""
_DECODING_THREADS = 3
"""The number of runs that are decoded at once. Decoding takes little memory, and three runs are usual."""
Fit = Callable[[Sequence[FrameSet], Recipe], Model]
"""A function that fits a model to the labelled frames of some runs, with the settings in a `Recipe`."""


def fit_model(sets: Sequence[FrameSet], recipe: Recipe) -> Model:
    """Fits a model with the settings in `recipe`, in the same way for a final decoder and for a cross-validation fold.

    `sets` holds each run's labelled frames, and may include rest runs.
    """
    model_class = TRAINABLE[recipe.model]
    cued = [frames for frames in sets if frames.usable.any()]
    rests = [
        frames for frames in sets if model_class.learns_rest and not frames.usable.any() and frames.usable_rest.any()
    ]
    if recipe.reject_trials:
        cued = without_outlying_trials(cued, recipe.channels)
    model = model_class.fit([*cued, *rests], recipe)
    model = model.frozen(recipe.frozen) or model
    if recipe.baseline:
        return model.rebased(recipe.baseline) or model
    return model


def cross_validate(sets: Sequence[FrameSet], recipe: Recipe, fit: Fit = fit_model) -> HeldOut:
    """Returns the runs with each frame decoded by a model that did not learn from its trial.

    If the runs span enough days, only the latest days are tested, each by a model of the days before it. Otherwise the
    folds are whole runs or, where that leaves too little to learn from, whole trials. `sets` may include rest runs.
    """
    runs = list(_decode_latest_days(sets, recipe, fit))
    if runs:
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
    models = dict(zip(trainings, map_in_threads(lambda fold: fit(fold, recipe), trainings.values()), strict=True))
    runs = map_in_threads(
        lambda run: _decode_by_fold(models, sets[run], folds[run]), range(len(sets)), _DECODING_THREADS
    )
    return HeldOut(runs, split)


def _decode_latest_days(sets: Sequence[FrameSet], recipe: Recipe, fit: Fit) -> Iterator[Decoded]:
    """Yields each run of the latest days, decoded by a model that was fitted to the days before it."""
    for day in sorted({frames.day for frames in sets if frames.usable.any()})[-MOST_DAYS:]:
        earlier = [frames for frames in sets if frames.day < day]
        if min(trial_counts(earlier, len(recipe.classes))) >= LEAST_EARLIER_TRIALS:
            model = fit(earlier, recipe)
            tested = (frames for frames in sets if frames.day == day)
            yield from map_in_threads(partial(decode_frame_set, model), tested)


def _decode_by_fold(models: dict[int, Model], frames: FrameSet, folds: IntArray) -> Decoded:
    """Returns a run in which each frame is decoded by the model of its fold. `folds` is (n_frames,)."""
    fold_numbers, places = np.unique(folds, return_inverse=True)
    by_model = [decode_frame_set(models[fold], frames) for fold in fold_numbers.tolist()]

    def chosen(parts: Sequence[Posteriors], places: IntArray) -> Posteriors:
        """Returns, for each frame i, row i of `parts[places[i]]`."""
        return joined_posteriors(parts, places * len(places) + np.arange(len(places)))

    return Decoded(
        frames,
        chosen([run.posteriors for run in by_model], places),
        chosen([run.at_rest for run in by_model], places[frames.resting]),
    )


def _folds_by_run(sets: Sequence[FrameSet]) -> list[IntArray]:
    """Returns each frame's fold, for each run. A run with trials lies in one fold, and a rest run is cut among all."""
    cued = [frames for frames in sets if frames.usable.any()]
    n_folds = min(len(cued), MOST_FOLDS)
    folds = []
    for frames in sets:
        if frames in cued:
            folds.append(np.full(len(frames.ends), cued.index(frames) * n_folds // len(cued)))
        else:
            folds.append(equal_pieces(frames, np.arange(n_folds)))
    return folds


def _training_sets(sets: Sequence[FrameSet], folds: Sequence[IntArray]) -> Iterator[tuple[int, list[FrameSet]]]:
    """Yields each fold's number with its training data: every run's frames, with that fold's labels hidden."""
    for fold in np.unique(np.concatenate(folds)).tolist():
        yield fold, [frames.only(frame_folds != fold) for frames, frame_folds in zip(sets, folds, strict=True)]


def _can_learn(sets: Sequence[FrameSet], folds: Sequence[IntArray], n_classes: int) -> bool:
    """Returns whether every fold leaves at least two frames of each class to learn from."""

    def fewest_frames(training: Sequence[FrameSet]) -> int:
        labels = np.concatenate([frames.labels[:: frames.step][frames.usable[:: frames.step]] for frames in training])
        return int(np.bincount(labels, minlength=n_classes).min())

    return all(fewest_frames(training) >= 2 for _, training in _training_sets(sets, folds))
