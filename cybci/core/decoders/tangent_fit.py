"""Learns the scores of the `riemann` preset, and the probabilities that go with them.

There is a score for each class, and then one for rest against all tasks. Each run first loses its own mean tangent, so
that no difference between runs or days can pass for a difference between classes.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cybci.core.decoders.folds import folds_by_trial
from cybci.core.decoders.linear import CALIBRATION_FOLDS, Linear, best_sharpness, logistic_regression
from cybci.core.decoders.model import UNLABELLED, FrameSet
from cybci.core.decoders.tangent_lda import ridge_lda, scores_of
from cybci.core.decoders.tracking import levels_of
from cybci.core.signal.frames import FRAME_RATE
from cybci.core.types import Array, BoolArray, IntArray

LEAST_REST_S = 5


@dataclass(frozen=True, eq=False)
class Scoring:
    """How tangents become probabilities. A centred score is a score less its level."""

    weights: Array
    """(n_scores, n_bands, n_channels, n_channels)."""
    high_at_rest: tuple[bool, ...]
    """For each score, whether it tells rest from the tasks: that of a rest class, and the last."""
    levels: Array
    """The levels that a run starts from."""
    at_rest: Array
    """How far from those a run of rest alone would take them."""
    biases: Array
    """p = softmax(the classes' centred scores + biases)."""
    states: Linear | None
    """From all centred scores to the probability of each task, and then of rest. None if training had no rest."""


@dataclass(frozen=True, eq=False)
class _Examples:
    """The unblocked training frames of all runs."""

    tangents: Array
    labels: IntArray
    states: IntArray
    """The task's place among the tasks; their number for rest; or `UNLABELLED`."""
    runs: IntArray
    folds: IntArray


def fit_scoring(sets: Sequence[FrameSet], tangents: Array, rest_classes: BoolArray) -> Scoring:
    """`tangents` are of all unblocked training frames, and get centred in place. A rest class is no task."""
    n_classes = len(rest_classes)
    n_tasks = int(np.sum(~rest_classes))
    examples, run_means = _examples(sets, tangents, rest_classes)
    resting = examples.states == n_tasks
    has_rest = resting.sum() >= LEAST_REST_S * FRAME_RATE / sets[0].step
    high_at_rest = (*rest_classes.tolist(), True)
    weights, biases = _discriminants(examples, np.ones(len(resting), dtype=bool), rest_classes)

    # A classifier is too sure of the frames that it learnt from, so all else is learnt from held-out scores.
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
    # Each run's mean score is 0 already; its upper quartile is not.
    run_levels = np.array([levels_of(held_out[examples.runs == run], high_at_rest) for run in range(len(sets))])
    run_levels *= high_at_rest
    centred = held_out - run_levels[examples.runs]

    cued = [run for run, frames in enumerate(sets) if frames.usable.any()]
    latest = [run for run in cued if sets[run].day == sets[cued[-1]].day]
    return Scoring(
        weights=weights,
        high_at_rest=high_at_rest,
        levels=np.mean(scores_of(run_means[latest], weights) + run_levels[latest], axis=0),
        at_rest=levels_of(centred[resting], high_at_rest) if has_rest else np.zeros(n_classes + 1),
        biases=sharpness * biases + run_levels[cued, :-1].mean(axis=0),
        states=_state_classifier(centred, examples.states) if has_rest else None,
    )


def split_like(joined: Array, parts: Sequence[IntArray]) -> list[Array]:
    """Views of `joined`, each as long as one of `parts`."""
    return np.split(joined, np.cumsum([len(part) for part in parts])[:-1])


def _examples(sets: Sequence[FrameSet], tangents: Array, rest_classes: BoolArray) -> tuple[_Examples, Array]:
    """(The examples, each run's mean tangent)."""
    clean = [np.flatnonzero(~frames.blocked[:: frames.step]) for frames in sets]

    def joined(by_run: Sequence[IntArray]) -> IntArray:
        return np.concatenate([values[:: sets[0].step][rows] for values, rows in zip(by_run, clean, strict=True)])

    runs = joined([np.full(len(frames.ends), run) for run, frames in enumerate(sets)])
    by_run = split_like(tangents, clean)
    run_means = np.array([own.mean(axis=0) for own in by_run])
    for own, mean in zip(by_run, run_means, strict=True):
        own -= mean
    n_tasks = np.sum(~rest_classes)
    state_of = np.where(rest_classes, n_tasks, np.cumsum(~rest_classes) - 1)
    states = [
        np.select([frames.labels != UNLABELLED, frames.resting], [state_of[frames.labels], n_tasks], UNLABELLED)
        for frames in sets
    ]
    labels = [frames.labels for frames in sets]
    folds = folds_by_trial(sets, CALIBRATION_FOLDS)
    return _Examples(tangents, joined(labels), joined(states), runs, joined(folds)), run_means


def _discriminants(examples: _Examples, train: BoolArray, rest_classes: BoolArray) -> tuple[Array, Array]:
    """(The weights of all scores, the classes' biases). A class's score is counted from the mean of the tasks'."""
    known = train & (examples.states != UNLABELLED)
    weights, biases = ridge_lda(examples.tangents, np.where(train, examples.labels, UNLABELLED), len(rest_classes))
    resting = examples.states == np.sum(~rest_classes)
    rest = np.zeros_like(weights[:1])
    if resting[known].any():
        rest = np.diff(ridge_lda(examples.tangents, np.where(known, resting, UNLABELLED), 2)[0], axis=0)
    return np.concatenate((weights - weights[~rest_classes].mean(axis=0), rest)), biases


def _state_classifier(centred: Array, states: IntArray) -> Linear:
    known = states != UNLABELLED
    spreads = centred.std(axis=0) + 1e-12
    return Linear(np.zeros(len(spreads)), spreads, *logistic_regression(centred[known] / spreads, states[known]))
