"""Fits the linear scores of the `riemann` preset, and the mapping from those scores to probabilities.

There is a score for each class, and a last one for rest against all tasks. Each run's mean tangent is subtracted first,
so that a difference between runs or days cannot be mistaken for a difference between classes.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cybci.core.decoders.folds import folds_by_trial
from cybci.core.decoders.linear import CALIBRATION_FOLDS, Coefficients, Linear, best_sharpness, logistic_regression
from cybci.core.decoders.model import UNLABELLED, FrameSet
from cybci.core.decoders.tangent_lda import ridge_lda, scores_of
from cybci.core.decoders.tracking import levels_of
from cybci.core.signal.frames import FRAME_RATE
from cybci.core.types import Array, BoolArray, IntArray

LEAST_REST_S = 5
"""The fewest seconds of rest in the training runs from which the model learns to tell rest from the tasks."""


@dataclass(frozen=True, eq=False)
class Scoring:
    """The fitted parameters that turn tangents (covariances in the tangent space) into class probabilities.

    A score is the inner product of a tangent with a set of weights. A centred score is a score minus its running level,
    which tracks drift.
    """

    weights: Array
    """The tangent-space weights of each linear score, as (n_scores, n_bands, n_channels, n_channels)."""
    high_at_rest: tuple[bool, ...]
    """Whether each linear score is high at rest, as are a rest class's score and the last (rest against all tasks)."""
    levels: Array
    """The (n_scores,) starting values, in each run, of the running levels that are subtracted to remove drift."""
    at_rest: Array
    """The (n_scores,) amounts by which each score's running level (drift offset) at pure rest differs from `levels`."""
    biases: Array
    """The (n_classes,) biases in the posteriors p = softmax(the classes' drift-corrected scores + biases)."""
    states: Linear | None
    """The classifier from all drift-corrected scores to the probability of each task and, last, of rest.

    This field is None if the training runs had too little rest.
    """


@dataclass(frozen=True, eq=False)
class _Examples:
    """The usable training windows of all runs, each with its tangent, class, state (task or rest), run and fold."""

    tangents: Array
    labels: IntArray
    states: IntArray
    """Each training window's state: its task's index, or n_tasks if the pilot rested, or else `UNLABELLED`."""
    runs: IntArray
    folds: IntArray
    run_means: Array
    """The mean tangent that was subtracted from each run, as (n_runs, n_bands, n_channels, n_channels)."""


def fit_scoring(sets: Sequence[FrameSet], tangents: Array, rest_classes: BoolArray) -> Scoring:
    """Fits a linear score for each class and one for rest, and calibrates their probabilities by cross-validation.

    `tangents` is (n_frames, n_bands, n_channels, n_channels), the tangent-space covariances of the usable training
    windows of all runs. Each run's mean is subtracted from it in place. `rest_classes` is (n_classes,), and says which
    classes are rest and not tasks.
    """
    n_classes = len(rest_classes)
    n_tasks = int(np.sum(~rest_classes))
    examples = _examples(sets, tangents, rest_classes)
    resting = examples.states == n_tasks
    has_rest = resting.sum() >= LEAST_REST_S * FRAME_RATE / sets[0].step
    high_at_rest = (*rest_classes.tolist(), True)
    weights, biases = _discriminants(examples, np.ones(len(resting), dtype=bool), rest_classes)

    # A classifier is overconfident on its training frames, so everything else is fitted to held-out scores.
    held_out = np.zeros((len(resting), n_classes + 1))
    held_out_biases = np.zeros((len(resting), n_classes))
    for fold in np.unique(examples.folds):
        test = examples.folds == fold
        if set(range(n_classes)) <= set(examples.labels[~test].tolist()):
            fold_weights, held_out_biases[test] = _discriminants(examples, ~test, rest_classes)
            held_out[test] = scores_of(examples.tangents, fold_weights)[test]
    labelled = examples.labels != UNLABELLED
    sharpness = best_sharpness((held_out[:, :-1] + held_out_biases)[labelled], examples.labels[labelled])
    held_out *= sharpness
    weights *= sharpness
    # Each run's mean score is already 0, so only the levels that are upper quartiles need to be subtracted.
    run_levels = np.array([levels_of(held_out[examples.runs == run], high_at_rest) for run in range(len(sets))])
    run_levels *= high_at_rest
    centred = held_out - run_levels[examples.runs]

    cued = [run for run, frames in enumerate(sets) if frames.usable.any()]
    latest = [run for run in cued if sets[run].day == sets[cued[-1]].day]
    if has_rest:
        at_rest = levels_of(centred[resting], high_at_rest)
        states = _state_classifier(centred, examples.states)
    else:
        at_rest = np.zeros(n_classes + 1)
        states = None
    return Scoring(
        weights=weights,
        high_at_rest=high_at_rest,
        levels=np.mean(scores_of(examples.run_means[latest], weights) + run_levels[latest], axis=0),
        at_rest=at_rest,
        biases=sharpness * biases + run_levels[cued, :-1].mean(axis=0),
        states=states,
    )


def split_like(joined: Array, parts: Sequence[IntArray]) -> list[Array]:
    """Returns consecutive views of `joined`, each with as many rows as one of `parts`."""
    return np.split(joined, np.cumsum([len(part) for part in parts])[:-1])


def _examples(sets: Sequence[FrameSet], tangents: Array, rest_classes: BoolArray) -> _Examples:
    """Subtracts each run's mean from its tangents in place, and returns them with their labels and folds."""
    clean = [np.flatnonzero(~frames.blocked[:: frames.step]) for frames in sets]

    def joined(by_run: Sequence[IntArray]) -> IntArray:
        return np.concatenate([values[:: sets[0].step][rows] for values, rows in zip(by_run, clean, strict=True)])

    runs = joined([np.full(len(frames.ends), run) for run, frames in enumerate(sets)])
    by_run = split_like(tangents, clean)
    run_means = np.array([run_tangents.mean(axis=0) for run_tangents in by_run])
    for run_tangents, mean in zip(by_run, run_means, strict=True):
        run_tangents -= mean
    n_tasks = np.sum(~rest_classes)
    state_of = np.where(rest_classes, n_tasks, np.cumsum(~rest_classes) - 1)
    states = [
        np.select([frames.labels != UNLABELLED, frames.resting], [state_of[frames.labels], n_tasks], UNLABELLED)
        for frames in sets
    ]
    labels = [frames.labels for frames in sets]
    folds = folds_by_trial(sets, CALIBRATION_FOLDS)
    return _Examples(
        tangents=tangents,
        labels=joined(labels),
        states=joined(states),
        runs=runs,
        folds=joined(folds),
        run_means=run_means,
    )


def _discriminants(examples: _Examples, train: BoolArray, rest_classes: BoolArray) -> Coefficients:
    """Fits ridge LDAs to the windows in the mask `train`, and returns each score's weights and each class's bias.

    Each class's score is relative to the mean of the tasks' scores. The last score tells rest from all tasks.
    """
    known = train & (examples.states != UNLABELLED)
    weights, biases = ridge_lda(examples.tangents, np.where(train, examples.labels, UNLABELLED), len(rest_classes))
    resting = examples.states == np.sum(~rest_classes)
    rest_weights = np.zeros_like(weights[:1])
    if resting[known].any():
        rest_against_tasks = ridge_lda(examples.tangents, np.where(known, resting, UNLABELLED), 2)
        rest_weights = np.diff(rest_against_tasks.weights, axis=0)
    return Coefficients(np.concatenate((weights - weights[~rest_classes].mean(axis=0), rest_weights)), biases)


def _state_classifier(centred: Array, states: IntArray) -> Linear:
    """Returns a logistic regression to each task or rest from (n_frames, n_scores) drift-corrected scores."""
    known = states != UNLABELLED
    spreads = centred.std(axis=0) + 1e-12
    weights, biases = logistic_regression(centred[known] / spreads, states[known])
    return Linear(means=np.zeros(len(spreads)), spreads=spreads, weights=weights, biases=biases)
