"""Chance levels: what a decoder can score when its answers bear no relation to the cues."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from cybci.core.types import Array, IntArray

_Z_95 = 1.959964
"""The 97.5th percentile of the standard normal distribution."""
_BLOCKWISE_SWITCH_SHARE = 0.4
"""A run counts as cued in blocks if its changes of class are under this share of those that shuffled cues give."""
_LEAST_MARGIN_OVER_GUESS = 0.05


def is_over_a_guess(accuracy: float, n_classes: int) -> bool:
    """Returns whether an accuracy is at least 5 percentage points over that of guessing, 1 / `n_classes`.

    This does not prove above-chance decoding, since it ignores the number of trials. It only tells whether it is worth
    adjusting the decoder's thresholds and other control settings.
    """
    return accuracy >= 1 / n_classes + _LEAST_MARGIN_OVER_GUESS


def chance_level(n_trials: float, n_classes: int) -> float:
    """Returns the accuracy that guessing among equally common classes exceeds about one time in 40.

    This is the upper limit of the 95% adjusted Wald interval around 1 / `n_classes` (Statthaler 2017, Step 1):

        p + 1.96 · sqrt(p · (1 − p) / (n + 4)), with p = (n / n_classes + 2) / (n + 4) for n trials
    """
    return adjusted_wald(n_trials, 1 / n_classes)


def adjusted_wald(n_trials: float, guess: float, z: float = _Z_95) -> float:
    """Returns the upper limit of the adjusted Wald interval around the guessing rate `guess`, by default at 95%."""
    p = (n_trials * guess + 2) / (n_trials + 4)
    return min(1.0, p + z * math.sqrt(p * (1 - p) / (n_trials + 4)))


def accuracy_chance(labels: IntArray, trials: IntArray, groups: IntArray, n_classes: int) -> float:
    """Returns the chance level of the accuracy over decoder output frames, allowing for unequal classes and drift.

    The (n_frames,) arrays give each frame's class, trial and group. A group is a period, such as a run, that a decoder
    could recognise by drift alone: see `drift_groups`.
    """
    return _chance_with_unequal_classes(_class_counts(labels, groups, n_classes), len(np.unique(trials)))


def hit_rate_by_chance(false_per_min: float, windows_s: Array, n_tasks: int) -> float:
    """Returns the share of trials that randomly timed false commands would hit by chance.

    This is the mean over trials of (1 − exp(−f · w / 60)) / K. False commands are a Poisson process with f a minute, a
    trial accepts a command for w seconds (`windows_s`), and the first command is equally likely to be any of the K
    tasks.
    """
    return float(np.mean(1 - np.exp(-false_per_min * windows_s / 60)) / n_tasks)


def is_above_chance_hit_rate(hit_rate: float, n_trials: int, chance_hit_rate: float, n_rests: float) -> bool:
    """Returns whether a hit rate is above the chance hit rate, by a one-sided two-proportion z-test at 2.5%.

    `chance_hit_rate` is an estimate, from the false commands while the pilot rested. `n_rests` is its sample size: the
    duration of that rest, in units of one trial's length.
    """
    pooled = (hit_rate * n_trials + chance_hit_rate * n_rests) / (n_trials + n_rests)
    return hit_rate - chance_hit_rate > _Z_95 * math.sqrt(pooled * (1 - pooled) * (1 / n_trials + 1 / n_rests))


@dataclass(frozen=True)
class Hits:
    """The cue of each trial, and the command that ended the trial, which is None if no command came."""

    cues: Sequence[str]
    answers: Sequence[str | None]

    @property
    def count(self) -> int:
        """The number of trials whose command was the cued class."""
        return sum(cue == answer for cue, answer in zip(self.cues, self.answers, strict=True))

    @property
    def expected_by_chance(self) -> float:
        """The number of hits to expect by chance, if the same commands had come in a random order.

        For n trials, it is the sum over classes of (times cued) · (times answered) / n. Unlike `hit_rate_by_chance`, it
        needs no rest from which to estimate a rate of false commands.
        """
        return sum(self.answers.count(cue) for cue in self.cues) / max(1, len(self.cues))


def poisson_tail(count: int, mean: float) -> float:
    """Returns the probability P(X ≥ count), where X has a Poisson distribution with this mean."""
    if mean <= 0:
        return float(count <= 0)
    return max(0.0, 1 - sum(math.exp(k * math.log(mean) - mean - math.lgamma(k + 1)) for k in range(count)))


def balanced_chance(labels: IntArray, trials: IntArray, groups: IntArray, n_classes: int) -> float:
    """Returns the chance level of the balanced accuracy, which is the mean of the classes' accuracies.

    The (n_frames,) arrays give each frame's class, trial and drift group. The rarest classes make the balanced accuracy
    uncertain, so the effective number of trials is K² / Σ (1 / n_k), for K classes with n_k trials each.
    """
    present = np.unique(labels)
    counts = _class_counts(labels, groups, n_classes)
    weights = counts / np.maximum(counts.sum(axis=0), 1)
    trial_counts = np.array([len(np.unique(trials[labels == label])) for label in present])
    return _chance_with_unequal_classes(weights, len(present) ** 2 / np.sum(1 / trial_counts))


def _class_counts(labels: IntArray, groups: IntArray, n_classes: int) -> Array:
    """Returns the number of decoded windows of each class in each group (such as a run): (n_groups, n_classes)."""
    return np.array([np.bincount(labels[groups == group], minlength=n_classes) for group in np.unique(groups)])


def _chance_with_unequal_classes(weights: Array, n_trials: float) -> float:
    """Returns the chance level for a guesser who knows how common each class is in each group, such as each run.

    `weights` is (n_groups, n_classes), and says how much each class of each group counts in the score. Always answering
    a group's commonest class scores its share s for certain. Guessing evenly among its m commonest classes scores their
    mean share g, give or take the Wald margin w. The best mixture of the two reaches g + sqrt((s − g)² + w²). That is
    the Wald limit for equal classes, and it is never under s.
    """
    shares = np.sort(weights, axis=1)[:, ::-1].sum(axis=0) / weights.sum()
    levels = [shares[0]]
    for count in range(2, len(shares) + 1):
        guess = shares[:count].mean()
        levels.append(guess + math.hypot(shares[0] - guess, adjusted_wald(n_trials, guess) - guess))
    return min(1.0, round(float(max(levels)), 12))


def is_in_blocks(order: IntArray) -> bool:
    """Returns whether a run was cued in blocks of one class, given the class of each of its trials in order."""
    shares = np.bincount(order) / len(order)
    shuffled_switches = len(order) * (1 - np.sum(shares**2))
    return bool(np.count_nonzero(np.diff(order)) < _BLOCKWISE_SWITCH_SHARE * shuffled_switches)


def drift_groups(labels: IntArray, trials: IntArray, runs: IntArray) -> IntArray:
    """Returns the drift group of each decoder output frame: a period that a decoder could recognise by drift alone.

    A group is a whole run, or one block of a run that was cued in blocks. All arrays are (n_frames,).
    """
    groups = np.zeros(len(labels), dtype=np.int64)
    for run in np.unique(runs):
        in_run = runs == run
        _, first_frames = np.unique(trials[in_run], return_index=True)
        if is_in_blocks(labels[in_run][first_frames]):
            block_numbers = np.cumsum(np.diff(labels[in_run], prepend=-1) != 0)
            groups[in_run] = groups.max() + block_numbers
        else:
            groups[in_run] = groups.max() + 1
    return groups


def classes_never_together(labels: IntArray, groups: IntArray, classes: Sequence[str]) -> list[tuple[str, str]]:
    """Returns the pairs of classes that share no group (a run or a block), so that slow drift could tell them apart."""
    groups_of = {name: set(groups[labels == label].tolist()) for label, name in enumerate(classes)}
    return [(one, other) for one, other in combinations(classes, 2) if not groups_of[one] & groups_of[other]]
