"""What the trials with feedback prove, however often one looks, and when more of them no longer help."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from cybci.core.errors import counted
from cybci.core.types import Array

RUN_TRIALS = 10
"""Of each class in a run, where the length is open."""
MOST_RUNS = 5
PROOF = 40
"""Luck alone ever multiplies the stake by so much at most one time in 40 (Ville's inequality)."""
_BETS = np.array([0.2, 0.4, 0.6, 0.8, 0.95])
_PROMISE = 3
_LEAST_SCORED = 3
_ENOUGH_TRIALS, _PATIENT_RUNS = 20, 3
_NEAR_PERFECT = 0.7
"""Of the way from guessing to certainty, which is 85% for two classes."""
_LEAST_GAIN = 0.02


class Answer(NamedTuple):
    """A trial that was decoded by a model which had not seen it."""

    label: int
    shares: Array
    """Of its unblocked frames that answered each class."""
    odds: Array
    """The probability of each class being cued, given the cues before it."""


def best_stake(answers: Sequence[Answer]) -> tuple[float, float]:
    """(The highest and the latest stake) of one who starts with 1, and bets on the decoder's answer at fair odds.

    A trial multiplies it by w(cue) / Σ odds · w, with w = 1 − b + b · K · shares, for a mean over five bets b. If the
    signal says nothing of the cue, that factor is 1 on average, whatever the decoder has learnt of earlier cues. So the
    stake is a test martingale, and may be looked at after every trial.
    """
    stakes = np.ones(len(_BETS))
    highest = 1.0
    for label, shares, odds in answers:
        wagers = 1 - _BETS[:, None] + _BETS[:, None] * len(shares) * shares
        stakes *= wagers[:, label] / (wagers @ odds)
        highest = max(highest, stakes.mean())
    return float(highest), float(stakes.mean())


@dataclass
class Progress:
    n_classes: int
    runs: list[list[Answer]] = field(default_factory=list)

    @property
    def answers(self) -> list[Answer]:
        return [answer for run in self.runs for answer in run]

    def score(self, answers: Sequence[Answer]) -> float:
        """The share of a trial's frames that are right, as a mean over classes. One with no trial counts as a guess."""
        by_class = ([own.shares[label] for own in answers if own.label == label] for label in range(self.n_classes))
        return float(np.mean([np.mean(shares or [1 / self.n_classes]) for shares in by_class]))

    @property
    def is_proven(self) -> bool:
        return self.beats(PROOF)

    def beats(self, odds: float) -> bool:
        """Every class must have been scored: if a gate blocks one, always answering the other would win each bet."""
        counts = np.bincount([answer.label for answer in self.answers], minlength=self.n_classes)
        return counts.min() >= _LEAST_SCORED and best_stake(self.answers)[0] >= odds

    def text(self) -> str:
        if not (answers := self.answers):
            return "no score yet"
        verdict = "more than luck" if self.is_proven else "may still be luck"
        right = f"{self.score(answers):.0%} right in {counted(len(answers), 'trial')}"
        return f"{right}, against {1 / self.n_classes:.0%} by chance: {verdict}"

    def reason_to_stop(self, trial_counts: Sequence[int], gain: float | None, most_runs: int = MOST_RUNS) -> str:
        """After a run; empty if another should follow. The counts and the gain from doubling are the learner's."""
        latest = self.score(self.runs[-1])
        if self.is_proven and min(trial_counts) >= _ENOUGH_TRIALS:
            if latest >= 1 / self.n_classes + _NEAR_PERFECT * (1 - 1 / self.n_classes):
                return f"The last run was {latest:.0%} right, so more trials have little to add."
            if gain is not None and gain < _LEAST_GAIN:
                return f"More trials no longer help: doubling them changed the last run by {100 * gain:+.0f} points."
        if not self.is_proven and len(self.runs) >= _PATIENT_RUNS and best_stake(self.answers)[1] < _PROMISE:
            return f"After {len(self.runs)} runs the score is no better than chance, so more are unlikely to help."
        if len(self.runs) >= MOST_RUNS:
            return f"{MOST_RUNS} runs are enough for one day."
        return "There is no time for another run." if len(self.runs) >= most_runs else ""
