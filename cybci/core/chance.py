"""What a decoder can score with no help from the pilot."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from cybci.core.types import Array, IntArray

_Z = 1.959964
_FEW_SWITCHES = 0.4
"""Of the changes of class that a shuffle would give. Trials with fewer were cued in blocks."""
_LEAST_LEAD = 0.05


def is_over_a_guess(accuracy: float, n_classes: int) -> bool:
    """Whether an accuracy is at least 5 points over a guess's.

    This is no proof of skill, since it ignores the number of trials. It only tells whether settings could help.
    """
    return accuracy >= 1 / n_classes + _LEAST_LEAD


def chance_level(n_trials: float, n_classes: int) -> float:
    """For equal classes: the accuracy that guessing passes about one time in 40."""
    return _adjusted_wald(n_trials, 1 / n_classes)


def _adjusted_wald(n_trials: float, guess: float) -> float:
    """The top of the 95% adjusted Wald interval around a guessing rate (Statthaler 2017, Step 1).

    p + z·sqrt(p·(1 − p) / (n + 4)), with p = (n·guess + 2) / (n + 4).
    """
    p = (n_trials * guess + 2) / (n_trials + 4)
    return min(1.0, p + _Z * math.sqrt(p * (1 - p) / (n_trials + 4)))


def accuracy_chance(labels: IntArray, trials: IntArray, groups: IntArray, n_classes: int) -> float:
    """The chance level of the accuracy of these frames; each array is (n_frames,).

    A group is a stretch, such as a run, that a decoder could recognise by drift alone.
    """
    return _best_guess(_class_counts(labels, groups, n_classes), len(np.unique(trials)))


def luck_hit_rate(false_per_min: float, windows_s: Array, n_tasks: int) -> float:
    """The share of trials that false commands alone would hit: the mean of (1 − e^(−f·w/60)) / K.

    They come at random, f a minute. The first in a trial's w seconds is for the right one of K tasks by luck.
    """
    return float(np.mean(1 - np.exp(-false_per_min * windows_s / 60)) / n_tasks)


def beats_luck(hit_rate: float, n_trials: int, luck: float, n_rests: float) -> bool:
    """By a one-sided test of two shares at 2.5%. Luck was measured on as much rest as `n_rests` trials last."""
    pooled = (hit_rate * n_trials + luck * n_rests) / (n_trials + n_rests)
    return hit_rate - luck > _Z * math.sqrt(pooled * (1 - pooled) * (1 / n_trials + 1 / n_rests))


@dataclass(frozen=True)
class Hits:
    """Cued trials, and the command that ended each; None where none came."""

    cues: Sequence[str]
    answers: Sequence[str | None]

    @property
    def count(self) -> int:
        return sum(cue == answer for cue, answer in zip(self.cues, self.answers, strict=True))

    @property
    def by_luck(self) -> float:
        """The trials that these same answers would hit in a random order: Σ over classes of cued · answered / n.

        It is `luck_hit_rate` with the chance of a command as it was in these trials, where no rest gives a rate.
        """
        return sum(self.answers.count(cue) for cue in self.cues) / max(1, len(self.cues))


def poisson_tail(count: int, mean: float) -> float:
    """P(X ≥ count) for X ~ Poisson(mean)."""
    if mean <= 0:
        return float(count <= 0)
    return max(0.0, 1 - sum(math.exp(k * math.log(mean) - mean - math.lgamma(k + 1)) for k in range(count)))


def balanced_chance(labels: IntArray, trials: IntArray, groups: IntArray, n_classes: int) -> float:
    """The same for the mean of the classes' accuracies, which is as uncertain as its rarest classes make it."""
    present = np.unique(labels)
    counts = _class_counts(labels, groups, n_classes)
    weights = counts / np.maximum(counts.sum(axis=0), 1)
    trial_counts = np.array([len(np.unique(trials[labels == label])) for label in present])
    return _best_guess(weights, len(present) ** 2 / np.sum(1 / trial_counts))


def _class_counts(labels: IntArray, groups: IntArray, n_classes: int) -> Array:
    """(n_groups, n_classes)."""
    return np.array([np.bincount(labels[groups == group], minlength=n_classes) for group in np.unique(groups)])


def _best_guess(weights: Array, n_trials: float) -> float:
    """The level of the best guesser who knows how common each class is in each group: (n_groups, n_classes).

    Always answering a group's commonest class scores its share s for certain. Guessing evenly among its m commonest
    scores their mean share g, give or take the Wald margin w. The best mixture of the two reaches
    g + sqrt((s − g)² + w²), which is the Wald limit for equal classes and is never under s.
    """
    shares = np.sort(weights, axis=1)[:, ::-1].sum(axis=0) / weights.sum()
    levels = [shares[0]]
    for count in range(2, len(shares) + 1):
        guess = shares[:count].mean()
        levels.append(guess + math.hypot(shares[0] - guess, _adjusted_wald(n_trials, guess) - guess))
    return min(1.0, round(float(max(levels)), 12))


def is_in_blocks(order: IntArray) -> bool:
    """Whether the classes of one run's trials, in this order, came in blocks and were not mixed."""
    shares = np.bincount(order) / len(order)
    shuffled_switches = len(order) * (1 - np.sum(shares**2))
    return bool(np.count_nonzero(np.diff(order)) < _FEW_SWITCHES * shuffled_switches)


def drift_groups(labels: IntArray, trials: IntArray, runs: IntArray) -> IntArray:
    """For each frame, the stretch that drift could give away: its run, or its block in a run of blocks."""
    groups = np.zeros(len(labels), dtype=np.int64)
    for run in np.unique(runs):
        own = runs == run
        order = labels[own][np.unique(trials[own], return_index=True)[1]]
        blocks = np.cumsum(np.diff(labels[own], prepend=-1) != 0) if is_in_blocks(order) else 1
        groups[own] = groups.max() + blocks
    return groups


def never_together(labels: IntArray, groups: IntArray, classes: Sequence[str]) -> list[tuple[str, str]]:
    """The pairs of classes that share no group."""
    groups_of = {name: set(groups[labels == label].tolist()) for label, name in enumerate(classes)}
    return [(one, other) for one, other in combinations(classes, 2) if not groups_of[one] & groups_of[other]]
