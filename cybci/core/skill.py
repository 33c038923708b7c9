"""The one verdict on whether cued trials show skill, and the words for it. docs/methods.md gives the method."""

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

PROOF = 40.0
"""The e-value at which skill is shown. With no skill, it is ever reached at most one time in 40."""
MOST_HEAD_START = 4.0
"""The most by which earlier trials multiply a set's e-value, so that each day must still show skill by itself."""
HEAD_START_BLOCKS = 8
LEAST_TRIALS = 15
"""The fewest trials on which skill can be called absent."""
_LEAST_OF_A_CLASS = 3
_USEFUL_LEAD = 0.3
"""The least skill that is of use, as a share of the way from guessing to certainty: 65% right for two classes."""
_SLOPES = np.array([1.0, 2.0, 4.0])
"""The alternatives to no skill, from a weak pilot to a strong one: the slope of a cue's log odds on the answers."""
_EVEN_TRIALS = 4
"""A decoder's bias is estimated as if so many trials with even shares had come first."""


class Verdict(StrEnum):
    """What a set of cued trials says of the pilot's skill."""

    SHOWN = "shown"
    NOT_YET_KNOWN = "not yet known"
    ABSENT = "absent"

    __repr__ = str.__repr__


class Trial(NamedTuple):
    """A cued trial, as answered by a model that had not learnt from it."""

    label: int
    shares: Sequence[float]
    """For each class, the share of the trial's unblocked frames in which it had the largest posterior."""


Stretch = Sequence[Trial]
"""Trials in their order, among which the cues were shuffled: a run, or one block of a run that was cued in blocks."""


@dataclass(frozen=True, kw_only=True)
class Skill:
    """The verdict on some trials, with the figures behind it."""

    verdict: Verdict
    accuracy: float
    """The share of a trial's frames that are right, as a mean over trials and then over classes."""
    standard_error: float | None
    """The standard error of the accuracy, or None if there are too few trials to tell."""
    guess: float
    trials: int
    e_value: float

    @property
    def is_shown(self) -> bool:
        return self.verdict == Verdict.SHOWN

    @property
    def is_promising(self) -> bool:
        """Whether the accuracy is two standard errors over a guess's. One such look is no proof."""
        return self.standard_error is not None and self.accuracy - 2 * self.standard_error > self.guess + 1e-9

    @property
    def is_at_chance(self) -> bool:
        """Whether there are enough trials to tell, and they give no sign of skill."""
        return self.standard_error is not None and not (self.is_shown or self.is_promising)

    def is_clearly_under(self, other: "Skill") -> bool:
        """Whether its accuracy is under the other's by two standard errors, where both have enough trials to tell."""
        if self.standard_error is None or other.standard_error is None:
            return False
        return self.accuracy < other.accuracy - 2 * math.hypot(self.standard_error, other.standard_error)

    @property
    def words(self) -> str:
        """The verdict for the operator, as it follows the figures."""
        if self.is_shown:
            return "more than luck"
        if self.verdict == Verdict.ABSENT:
            return "no better than chance"
        if self.is_promising:
            return "promising, but skill is not yet known, as it may still be luck"
        if self.is_at_chance:
            return "skill is not yet known, but so far it is no better than chance"
        return "skill is not yet known, as too few trials tell"

    @property
    def text(self) -> str:
        """The figures and the verdict for the operator, with no full stop."""
        if not self.trials:
            return "no trial was answered, so skill is not yet known"
        right = f"{self.accuracy:.0%} right in {counted(self.trials, 'trial')}"
        return f"{right}, against {self.guess:.0%} by chance: {self.words}"

    def pilot_lines(self, *, of_calibration: bool = False) -> tuple[Text, ...]:
        """Returns the figures and the verdict for the pilot's screen, as the day's or as its calibration's."""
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
    Verdict.SHOWN: "done.more-than-luck",
    Verdict.NOT_YET_KNOWN: "done.may-be-luck",
    Verdict.ABSENT: "done.not-read",
}


def useful_accuracy(guess: float) -> float:
    """Returns the least accuracy that is of use to a pilot, where guessing scores `guess`."""
    return guess + _USEFUL_LEAD * (1 - guess)


def judge_skill(stretches: Sequence[Stretch], n_classes: int, head_start: float = 1.0) -> Skill:
    """Returns whether these trials show skill. Each trial counts once, however long it lasted.

    Skill is shown when the e-value, multiplied by `head_start`, reaches `PROOF`. It is absent when the accuracy is
    within two standard errors of a guess's or under it, and two standard errors under a useful one.
    """
    trials = [trial for stretch in stretches for trial in stretch]
    scores = _scores_by_class(trials, n_classes)
    guess = 1 / n_classes
    accuracy = trial_accuracy(trials, n_classes)
    has_every_class = min(map(len, scores)) >= _LEAST_OF_A_CLASS
    standard_error = None
    if has_every_class and len(trials) >= LEAST_TRIALS:
        standard_error = math.sqrt(sum(np.var(score, ddof=1) / len(score) for score in scores)) / n_classes
    evidence = head_start * e_value(stretches)

    verdict = Verdict.NOT_YET_KNOWN
    if has_every_class and evidence >= PROOF:
        verdict = Verdict.SHOWN
    elif standard_error is not None:
        could_be_a_guess = accuracy - 2 * standard_error <= guess + 1e-9
        could_be_useful = accuracy + 2 * standard_error >= useful_accuracy(guess)
        if could_be_a_guess and not could_be_useful:
            verdict = Verdict.ABSENT
    return Skill(
        verdict=verdict,
        accuracy=accuracy,
        standard_error=standard_error,
        guess=guess,
        trials=len(trials),
        e_value=evidence,
    )


def trial_accuracy(trials: Sequence[Trial], n_classes: int) -> float:
    """Returns the mean over classes of the mean share of right frames in a trial. A class with none scores a guess."""
    return float(np.mean([np.mean(scores or [1 / n_classes]) for scores in _scores_by_class(trials, n_classes)]))


def _scores_by_class(trials: Sequence[Trial], n_classes: int) -> list[list[float]]:
    return [[trial.shares[label] for trial in trials if trial.label == label] for label in range(n_classes)]


def e_value(stretches: Sequence[Stretch]) -> float:
    """Returns the likelihood ratio of the cues' order, under skill against under a shuffle.

    For a slope b, a trial with the centred shares s gives the factor exp(b·s[cue]) / Σ π·exp(b·s), where π is each
    class's share of the cues that are still to come in its stretch. The product is averaged over the slopes. With no
    skill each factor is 1 on average, even under a model that has learnt from the earlier cues. So the result is a
    test martingale over runs, and Ville's inequality bounds any number of looks (Ramdas et al. 2023).
    """
    trials = [trial for stretch in stretches for trial in stretch]
    if not trials:
        return 1.0
    shares = _centred(np.array([trial.shares for trial in trials]))
    is_cue = np.eye(shares.shape[1])[[trial.label for trial in trials]]
    stretch_ends = np.cumsum([len(stretch) for stretch in stretches])
    odds = np.vstack([_shares_of_cues_to_come(part) for part in np.split(is_cue, stretch_ends[:-1])])
    weights = np.exp(_SLOPES[:, None, None] * shares)
    log_ratios = np.log((weights * is_cue).sum(axis=2) / (weights * odds).sum(axis=2)).sum(axis=1)
    return float(np.exp(np.minimum(log_ratios, math.log(1e30))).mean())


def _centred(shares: Array) -> Array:
    """Returns each trial's shares less their mean over the trials before it, so that a bias cannot hide skill."""
    earlier_sums = np.cumsum(shares, axis=0) - shares + _EVEN_TRIALS / shares.shape[1]
    earlier_counts = np.arange(len(shares)) + _EVEN_TRIALS
    return shares - earlier_sums / earlier_counts[:, None]


def _shares_of_cues_to_come(is_cue: Array) -> Array:
    """Returns, for each trial of a stretch, each class's share of the cues from that trial on."""
    to_come = np.cumsum(is_cue[::-1], axis=0)[::-1]
    return to_come / to_come.sum(axis=1, keepdims=True)


def head_start_from(earlier_e_values: Iterable[float], n_earlier: int) -> float:
    """Returns what a pilot's earlier blocks of trials add to a verdict. Their e-values come latest first.

    A test may start at the kth block with a weight of 1 / (k·(k + 1)). These weights sum to 1, so one time in 40 holds
    over the pilot's whole history. The best start among the latest blocks is taken.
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


def in_stretches(trials: Sequence[Trial], groups: Iterable[int]) -> list[Stretch]:
    """Returns the trials split wherever the number of their group changes."""
    pairs = groupby(zip(groups, trials, strict=True), lambda pair: pair[0])
    return [[trial for _, trial in members] for _, members in pairs]
