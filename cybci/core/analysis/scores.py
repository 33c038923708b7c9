"""Scores a decoder's posteriors frame by frame (one frame for each 1 s window), before any accumulation of evidence."""

from dataclasses import dataclass

import numpy as np

from cybci.core.chance import accuracy_chance, balanced_chance, drift_groups
from cybci.core.decoders.decoding import HeldOut
from cybci.core.decoders.model import gather_usable_frames, run_numbers
from cybci.core.decoders.training_record import Score
from cybci.core.skill import DecodedTrial, Skill, judge_skill, split_into_stretches
from cybci.core.types import Array, BoolArray, IntArray

CLEAR_GAIN = 0.04
"""The least difference in accuracy by which one decoder must beat another to count as clearly better."""
_FALSE_WINS = 0.025
"""The probability that chance alone makes any of several rival decoders seem better than the current one.

It is the same one time in 40 with which guessing exceeds a chance level.
"""


@dataclass(frozen=True)
class Confusion:
    """A confusion matrix, and the scores that follow from it."""

    counts: Array
    """The number of frames, as (n_classes, n_classes), with a row for each true class and a column for each answer.

    A frame whose largest posteriors tie is shared among those classes.
    """

    @classmethod
    def of(cls, labels: IntArray, posteriors: Array) -> "Confusion":
        """Returns the confusion matrix of (n_frames,) labels and (n_frames, n_classes) posteriors."""
        return cls(np.eye(posteriors.shape[1])[labels].T @ answers(posteriors))

    @property
    def accuracy(self) -> float | None:
        """The share of all decoder frames that are classified correctly, or None if there are no frames."""
        total = self.counts.sum()
        if not total:
            return None
        return float(np.trace(self.counts) / total)

    @property
    def shares(self) -> Array:
        """The confusion matrix with each row divided by its true class's number of frames."""
        return self.counts / np.maximum(self.counts.sum(axis=1, keepdims=True), 1e-12)

    @property
    def _has_frames(self) -> BoolArray:
        return self.counts.sum(axis=1) > 0

    @property
    def balanced_accuracy(self) -> float | None:
        """The mean of the accuracies of the classes that have frames, or None if none has."""
        if not self._has_frames.any():
            return None
        return float(np.diag(self.shares)[self._has_frames].mean())

    @property
    def f_scores(self) -> list[float | None]:
        """Each class's F-score, 2 · precision · recall / (precision + recall), or None if it has no frames.

        This is Eq. 1 of Turi 2021.
        """
        sizes = self.counts.sum(axis=0) + self.counts.sum(axis=1)
        return [
            float(2 * hits / size) if has_frames else None
            for hits, size, has_frames in zip(np.diag(self.counts), sizes, self._has_frames, strict=True)
        ]

    @property
    def answer_shares(self) -> Array | None:
        """Each class's share of the decoder's answers if all classes were cued equally often, as (n_classes,).

        It is None if a class has no frames.
        """
        return self.shares.mean(axis=0) if self._has_frames.all() else None

    @property
    def bias(self) -> float | None:
        """How far the decoder's answers lean to one class, from 0 if they are even to 1 if they are constant.

        It is (K · s − 1) / (K − 1), for K classes and the largest answer share s, or None if a class has no frames.
        """
        shares = self.answer_shares
        if shares is None:
            return None
        return max(0.0, float((shares.max() * len(shares) - 1) / (len(shares) - 1)))


def answers(posteriors: Array) -> Array:
    """Returns 1 for each frame's largest posterior and 0 for the others, as (n_frames, n_classes). Ties share the 1."""
    top = posteriors == posteriors.max(axis=1, keepdims=True)
    return top / top.sum(axis=1, keepdims=True)


def score(held_out: HeldOut, rejection: float = 0.0) -> Score:
    """Returns the accuracies of held-out outputs over their labelled, artifact-free frames, with chance levels.

    A frame whose largest posterior is under `rejection` is left out of `accuracy_accepted`, and of nothing else.
    """
    posteriors, labels, trials = gather_usable_frames(held_out.sets, held_out.posteriors)
    groups = drift_groups(labels, trials, run_numbers(held_out.sets))
    confusion = Confusion.of(labels, posteriors)
    accepted = posteriors.max(axis=1) >= rejection
    balanced = confusion.balanced_accuracy or 0.0
    balanced_chance_level = balanced_chance(labels, trials, groups, posteriors.shape[1])
    return Score(
        split=held_out.split,
        trials=int(trials.max()) + 1,
        frames=len(labels),
        accuracy=confusion.accuracy or 0.0,
        balanced_accuracy=balanced,
        chance=accuracy_chance(labels, trials, groups, posteriors.shape[1]),
        balanced_chance=balanced_chance_level,
        above_chance=balanced > balanced_chance_level,
        accuracy_accepted=Confusion.of(labels[accepted], posteriors[accepted]).accuracy,
        rejection=float(1 - accepted.mean()),
        confusion=confusion.shares.tolist(),
        f_scores=confusion.f_scores,
    )


def trials_of(labels: IntArray, trials: IntArray, posteriors: Array) -> list[DecodedTrial]:
    """Returns each trial's label, with the share of its frames in which each class had the highest posterior.

    `labels` and `trials` are (n_frames,) and `posteriors` is (n_frames, n_classes), in time order.
    """
    numbers, first_frames = np.unique(trials, return_index=True)
    answered = answers(posteriors)
    return [
        DecodedTrial(int(labels[first]), answered[trials == number].mean(axis=0).tolist())
        for number, first in zip(numbers, first_frames, strict=True)
    ]


def skill_of(held_out: HeldOut, head_start: float = 1.0) -> Skill:
    """Returns the verdict on whether these held-out trials show skill (above-chance decoding).

    `head_start` multiplies the e-value of the sequential test, to give credit for the pilot's earlier trials.
    """
    posteriors, labels, trials = gather_usable_frames(held_out.sets, held_out.posteriors)
    groups = drift_groups(labels, trials, run_numbers(held_out.sets))
    group_of_trial = groups[np.unique(trials, return_index=True)[1]]
    stretches = split_into_stretches(trials_of(labels, trials, posteriors), group_of_trial)
    return judge_skill(stretches, posteriors.shape[1], head_start)


def trial_accuracies(held_out: HeldOut) -> Array:
    """Returns the share of each trial's artifact-free frames that are classified correctly, as (n_trials,)."""
    posteriors, labels, trials = gather_usable_frames(held_out.sets, held_out.posteriors)
    return np.bincount(trials, answers(posteriors)[np.arange(len(labels)), labels]) / np.bincount(trials)


def is_clearly_better(rival: HeldOut, current: HeldOut, n_rivals: int) -> bool:
    """Returns whether the rival decoder is above chance, and beats `current` by 4 points and in a paired t-test.

    The test is over the trials' accuracies. The more rivals are tried, the likelier one wins by chance, so the test has
    a Bonferroni correction for `n_rivals`.
    """
    from scipy.special import stdtrit

    gains = trial_accuracies(rival) - trial_accuracies(current)
    least_t = stdtrit(len(gains) - 1, 1 - _FALSE_WINS / n_rivals)
    is_significant = gains.mean() > least_t * gains.std(ddof=1) / np.sqrt(len(gains))
    is_ahead = score(rival).accuracy - score(current).accuracy >= CLEAR_GAIN
    return bool(is_ahead and is_significant and skill_of(rival).is_shown)
