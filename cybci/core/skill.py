"""Tests whether a pilot's cued trials are decoded above chance, and words the verdict.

The test is sequential, so it may be repeated after every run without raising its rate of false positives. Its statistic
is an e-value: a likelihood ratio that is a test martingale if the pilot has no skill. By Ville's inequality, it then
ever reaches 40 with a probability of at most 1/40 (Ramdas et al. 2023). `e_value` gives the formula.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import StrEnum
from itertools import groupby, islice
from typing import NamedTuple

import numpy as np

from cybci.core.errors import counted
from cybci.core.texts import Text
from cybci.core.types import Array

E_VALUE_THRESHOLD = 40.0
"""The e-value at which skill (above-chance decoding) counts as shown. By chance it is reached at most 1 time in 40."""
MOST_HEAD_START = 4.0
"""The largest factor by which a pilot's earlier trials can multiply the e-value of the test for above-chance decoding.

The cap ensures that earlier days alone can never pass the test: today's trials must add evidence.
"""
HEAD_START_BLOCKS = 8
"""The most earlier blocks (a day's runs of one kind) that count in today's test for above-chance decoding."""
LEAST_TRIALS = 15
"""The fewest trials, over all classes, from which skill (above-chance decoding) can be judged absent."""
_LEAST_TRIALS_PER_CLASS = 3
_USEFUL_SKILL = 0.3
"""The least useful accuracy, as a share of the way from guessing to 100%. That is 65% for two classes."""
_SLOPES = np.array([1.0, 2.0, 4.0])
"""The effect sizes b of the alternative hypotheses in `e_value`, from weakly to strongly decodable trials."""
_PRIOR_TRIALS = 4
"""The number of imaginary unbiased trials that serve as a prior when a decoder's bias towards a class is estimated."""

_LARGEST_E_VALUE = 1e30
"""The cap on a likelihood ratio, which keeps it from overflowing."""


class SkillVerdict(StrEnum):
    """Whether a set of cued trials shows skill (above-chance decoding), shows its absence, or cannot yet tell."""

    SHOWN = "shown"
    NOT_YET_KNOWN = "not yet known"
    ABSENT = "absent"

    __repr__ = str.__repr__


class DecodedTrial(NamedTuple):
    """A cued trial, decoded by a model that was not trained on it."""

    label: int
    """The index of the cued class."""
    shares: Sequence[float]
    """The share of the trial's artifact-free 1 s windows in which each class had the largest posterior."""


Stretch = Sequence[DecodedTrial]
"""Consecutive trials whose cues were shuffled together: a run, or one block of a run that was cued in blocks."""


class VerdictWords(NamedTuple):
    """A verdict on skill (above-chance decoding), worded once for the operator and once for the pilot's family."""

    phrase: str
    """The verdict on the pilot's decoding as a phrase for the operator, such as "no better than chance"."""
    sentence: str
    """The verdict on whether decoding is above chance, as a whole sentence for the pilot's family in a report."""


@dataclass(frozen=True, kw_only=True)
class Skill:
    """The verdict on whether a set of cued trials shows skill (above-chance decoding), with the figures behind it."""

    verdict: SkillVerdict
    accuracy: float
    """The share of a trial's 1 s windows that were decoded correctly, averaged over trials and then over classes."""
    standard_error: float | None
    """The standard error of the accuracy, or None if there are too few trials to tell."""
    guess: float
    """The accuracy of guessing, which is 1 / n_classes."""
    trials: int
    e_value: float
    """The e-value of the sequential test for above-chance decoding, times any factor from earlier trials."""
    class_accuracies: tuple[float, ...] = ()
    """The accuracy in the trials of each class, whose mean is `accuracy`."""

    @property
    def is_shown(self) -> bool:
        return self.verdict == SkillVerdict.SHOWN

    @property
    def is_promising(self) -> bool:
        """Whether the accuracy is two standard errors above guessing, which hints at real decoding but is no proof."""
        return self.standard_error is not None and self.accuracy - 2 * self.standard_error > self.guess + 1e-9

    @property
    def is_at_chance(self) -> bool:
        """Whether there are enough trials for a standard error, and they give no sign of above-chance decoding."""
        return self.standard_error is not None and not (self.is_shown or self.is_promising)

    def is_clearly_under(self, other: "Skill") -> bool:
        """Returns whether this accuracy is under that of `other` by over two standard errors of their difference.

        It returns False if either has too few trials for a standard error.
        """
        if self.standard_error is None or other.standard_error is None:
            return False
        return self.accuracy < other.accuracy - 2 * math.hypot(self.standard_error, other.standard_error)

    @property
    def words(self) -> VerdictWords:
        """The verdict on whether decoding is above chance, worded for the operator and for the pilot's family."""
        if self.is_shown:
            return VerdictWords("more than luck", "The pilot's result is better than chance.")
        if self.verdict == SkillVerdict.ABSENT:
            return VerdictWords("no better than chance", "The pilot's result is no better than chance.")
        if self.is_promising:
            return VerdictWords(
                "promising, but skill is not yet known, as it may still be luck",
                "The pilot's result is promising, but it may still be due to chance, so their skill is not yet known.",
            )
        if self.is_at_chance:
            return VerdictWords(
                "skill is not yet known, but so far it is no better than chance",
                "The pilot's skill is not yet known, but so far the result is no better than chance.",
            )
        return VerdictWords(
            "skill is not yet known, as too few trials tell",
            "The pilot's skill is not yet known, because there are too few trials to tell.",
        )

    @property
    def text(self) -> str:
        """The accuracy, the number of trials and whether that is above chance, for the operator, with no full stop."""
        if not self.trials:
            return "no trial was answered, so skill is not yet known"
        right = f"{self.accuracy:.0%} right in {counted(self.trials, 'trial')}"
        return f"{right}, against {self.guess:.0%} by chance: {self.words.phrase}"

    def pilot_lines(self, *, of_calibration: bool = False) -> tuple[Text, ...]:
        """Returns lines for the pilot's screen with the accuracy, and whether it is above chance.

        The first line begins with "Today", or with "Calibration" if `of_calibration` is true.
        """
        if not self.trials:
            return ()
        figures = Text(
            "done.right-in-calibration" if of_calibration else "done.right",
            share=round(100 * self.accuracy),
            trials=self.trials,
            luck=round(100 * self.guess),
        )
        return figures, Text(_PILOT_TEXTS[self.verdict])


_PILOT_TEXTS = {
    SkillVerdict.SHOWN: "done.more-than-luck",
    SkillVerdict.NOT_YET_KNOWN: "done.may-be-luck",
    SkillVerdict.ABSENT: "done.not-read",
}


def useful_accuracy(guess: float) -> float:
    """Returns the least accuracy that is useful to a pilot, which is 30% of the way from `guess` to 100%."""
    return guess + _USEFUL_SKILL * (1 - guess)


def judge_skill(stretches: Sequence[Stretch], n_classes: int, head_start: float = 1.0) -> Skill:
    """Returns whether these trials show skill (above-chance decoding). Each trial counts once, whatever its length.

    Skill is shown when the e-value of the sequential test, multiplied by `head_start`, reaches `E_VALUE_THRESHOLD`. It
    is absent when the accuracy is no more than two standard errors above guessing, and is more than two standard errors
    below a useful accuracy. Otherwise it is not yet known.
    """
    trials = [trial for stretch in stretches for trial in stretch]
    scores = _scores_by_class(trials, n_classes)
    guess = 1 / n_classes
    accuracy = trial_accuracy(trials, n_classes)
    has_every_class = min(map(len, scores)) >= _LEAST_TRIALS_PER_CLASS
    standard_error = None
    if has_every_class and len(trials) >= LEAST_TRIALS:
        standard_error = math.sqrt(sum(np.var(score, ddof=1) / len(score) for score in scores)) / n_classes
    total_e_value = head_start * e_value(stretches)

    verdict = SkillVerdict.NOT_YET_KNOWN
    if has_every_class and total_e_value >= E_VALUE_THRESHOLD:
        verdict = SkillVerdict.SHOWN
    elif standard_error is not None:
        could_be_a_guess = accuracy - 2 * standard_error <= guess + 1e-9
        could_be_useful = accuracy + 2 * standard_error >= useful_accuracy(guess)
        if could_be_a_guess and not could_be_useful:
            verdict = SkillVerdict.ABSENT
    return Skill(
        verdict=verdict,
        accuracy=accuracy,
        standard_error=standard_error,
        guess=guess,
        trials=len(trials),
        e_value=total_e_value,
        class_accuracies=_class_accuracies(trials, n_classes),
    )


def trial_accuracy(trials: Sequence[DecodedTrial], n_classes: int) -> float:
    """Returns the share of a trial's 1 s windows that were decoded correctly, averaged over trials and then classes.

    A class with no trials counts as 1 / `n_classes`.
    """
    return float(np.mean(_class_accuracies(trials, n_classes)))


def _class_accuracies(trials: Sequence[DecodedTrial], n_classes: int) -> tuple[float, ...]:
    """Returns each class's mean share of correctly decoded 1 s windows, or 1 / `n_classes` if it has no trials."""
    return tuple(float(np.mean(scores or [1 / n_classes])) for scores in _scores_by_class(trials, n_classes))


def _scores_by_class(trials: Sequence[DecodedTrial], n_classes: int) -> list[list[float]]:
    """Returns a list for each class, with the share of correctly decoded 1 s windows in each of its trials."""
    return [[trial.shares[label] for trial in trials if trial.label == label] for label in range(n_classes)]


def e_value(stretches: Sequence[Stretch]) -> float:
    """Returns the e-value of a sequential test against the null hypothesis of no skill (decoding at chance).

    Under that hypothesis, the cues of each stretch (a run, or one block of a run) are in a random order, whatever the
    decoder answered. The e-value is the likelihood ratio of the cues' actual order, averaged over the effect sizes b =
    1, 2 and 4:

        E = mean_b Π_i exp(b · s[i, c_i]) / Σ_k π[i, k] · exp(b · s[i, k])

    Here c_i is the cue of trial i, and s and π are (n_trials, n_classes). s[i, k] is the share of the trial's frames
    that were decoded as class k, minus the mean of that share over earlier trials. π[i, k] is the share of class k
    among the cues that remain in the stretch, this trial's included.

    With no skill each factor has an expectation of 1, even if the model has learnt from earlier cues. So E is a test
    martingale over runs, and Ville's inequality gives P(E ever reaches 1/α) ≤ α, however often it is computed (Ramdas
    et al. 2023).
    """
    trials = [trial for stretch in stretches for trial in stretch]
    if not trials:
        return 1.0
    shares = _centred(np.array([trial.shares for trial in trials]))
    is_cue = np.eye(shares.shape[1])[[trial.label for trial in trials]]
    stretch_ends = np.cumsum([len(stretch) for stretch in stretches])
    null_probabilities = np.vstack([_shares_of_cues_to_come(part) for part in np.split(is_cue, stretch_ends[:-1])])
    weights = np.exp(_SLOPES[:, None, None] * shares)
    log_ratios = np.log((weights * is_cue).sum(axis=2) / (weights * null_probabilities).sum(axis=2)).sum(axis=1)
    return float(np.exp(np.minimum(log_ratios, math.log(_LARGEST_E_VALUE))).mean())


def _centred(shares: Array) -> Array:
    """Returns each class's share of each trial's decoded windows, minus the mean of that share over earlier trials.

    This removes a decoder's bias towards one class, which could otherwise hide above-chance decoding. Both `shares` and
    the result are (n_trials, n_classes).
    """
    earlier_sums = np.cumsum(shares, axis=0) - shares + _PRIOR_TRIALS / shares.shape[1]
    earlier_counts = np.arange(len(shares)) + _PRIOR_TRIALS
    return shares - earlier_sums / earlier_counts[:, None]


def _shares_of_cues_to_come(is_cue: Array) -> Array:
    """Returns, at each trial of a shuffled series, each class's share of the cues that remain, that trial's included.

    `is_cue` is 1 for each trial's cued class and 0 elsewhere. It and the result are (n_trials, n_classes).
    """
    to_come = np.cumsum(is_cue[::-1], axis=0)[::-1]
    return to_come / to_come.sum(axis=1, keepdims=True)


def head_start_from(earlier_e_values: Iterable[float], n_earlier: int) -> float:
    """Returns the factor by which a pilot's earlier blocks of trials multiply the e-value of the present block.

    The e-value tests for skill (above-chance decoding), and a block is one day's runs of one kind. `earlier_e_values`
    are those of the `n_earlier` earlier blocks, latest first. A test may start at the kth block with the weight 1 / (k
    · (k + 1)), and multiplies the e-values from there on. The weights sum to 1, so this is a weighted Bonferroni
    correction, and the error rate of 1/40 holds over the pilot's whole history. The result is the largest weighted
    product among the latest starts, up to `MOST_HEAD_START`. It is under 1 if the earlier blocks give little sign of
    skill.
    """

    def weight(number: int) -> float:
        return 1 / (number * (number + 1))

    best = weight(n_earlier + 1)
    product = 1.0
    for blocks_back, value in enumerate(islice(earlier_e_values, HEAD_START_BLOCKS)):
        product *= value
        best = max(best, weight(n_earlier - blocks_back) * product)
        if best >= MOST_HEAD_START:
            return MOST_HEAD_START
    return best


def split_into_stretches(trials: Sequence[DecodedTrial], groups: Iterable[int]) -> list[Stretch]:
    """Returns the trials split into stretches of consecutive trials that have the same number in `groups`."""
    pairs = groupby(zip(groups, trials, strict=True), lambda pair: pair[0])
    return [[trial for _, trial in members] for _, members in pairs]
