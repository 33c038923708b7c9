"""How often a decoder is right, frame by frame, before integration."""

from dataclasses import dataclass

import numpy as np

from cybci.core.chance import accuracy_chance, balanced_chance, drift_groups
from cybci.core.decoders.decoding import HeldOut
from cybci.core.decoders.model import gathered, run_numbers
from cybci.core.decoders.training_record import Score
from cybci.core.skill import Skill, Trial, in_stretches, judge_skill
from cybci.core.types import Array, BoolArray, IntArray

CLEAR_GAIN = 0.04
_FALSE_WINS = 0.025
"""How often luck alone may name a winner, among all the rivals together: as often as it passes a chance level."""


@dataclass(frozen=True)
class Confusion:
    """`counts` is (true class, answer). A frame whose largest posteriors tie is shared among them."""

    counts: Array

    @classmethod
    def of(cls, labels: IntArray, posteriors: Array) -> "Confusion":
        return cls(np.eye(posteriors.shape[1])[labels].T @ answers(posteriors))

    @property
    def accuracy(self) -> float | None:
        return float(np.trace(self.counts) / total) if (total := self.counts.sum()) else None

    @property
    def shares(self) -> Array:
        """Each row as shares of its class's frames."""
        return self.counts / np.maximum(self.counts.sum(axis=1, keepdims=True), 1e-12)

    @property
    def _seen(self) -> BoolArray:
        return self.counts.sum(axis=1) > 0

    @property
    def balanced_accuracy(self) -> float | None:
        return float(np.diag(self.shares)[self._seen].mean()) if self._seen.any() else None

    @property
    def f_scores(self) -> list[float | None]:
        """2 · precision · recall / (precision + recall) (Turi 2021, Eq. 1); None for a class never asked for."""
        sizes = self.counts.sum(axis=0) + self.counts.sum(axis=1)
        return [
            float(2 * hits / size) if seen else None
            for hits, size, seen in zip(np.diag(self.counts), sizes, self._seen, strict=True)
        ]

    @property
    def answer_shares(self) -> Array | None:
        """How often each class would be the answer if all were asked for equally; None unless all were asked for."""
        return self.shares.mean(axis=0) if self._seen.all() else None

    @property
    def bias(self) -> float | None:
        """0 when all classes are answered equally often, and 1 when one is the only answer."""
        shares = self.answer_shares
        return None if shares is None else max(0.0, float((shares.max() * len(shares) - 1) / (len(shares) - 1)))


def answers(posteriors: Array) -> Array:
    """(n_frames, n_classes): 1 for the largest posterior."""
    top = posteriors == posteriors.max(axis=1, keepdims=True)
    return top / top.sum(axis=1, keepdims=True)


def score(held_out: HeldOut, rejection: float = 0.0) -> Score:
    posteriors, labels, trials = gathered(held_out.sets, held_out.posteriors)
    groups = drift_groups(labels, trials, run_numbers(held_out.sets))
    confusion = Confusion.of(labels, posteriors)
    accepted = posteriors.max(axis=1) >= rejection
    balanced = confusion.balanced_accuracy or 0.0
    to_beat = balanced_chance(labels, trials, groups, posteriors.shape[1])
    return Score(
        split=held_out.split,
        trials=int(trials.max()) + 1,
        frames=len(labels),
        accuracy=confusion.accuracy or 0.0,
        balanced_accuracy=balanced,
        chance=accuracy_chance(labels, trials, groups, posteriors.shape[1]),
        balanced_chance=to_beat,
        above_chance=balanced > to_beat,
        accuracy_accepted=Confusion.of(labels[accepted], posteriors[accepted]).accuracy,
        rejection=float(1 - accepted.mean()),
        confusion=confusion.shares.tolist(),
        f_scores=confusion.f_scores,
    )


def trials_of(labels: IntArray, trials: IntArray, posteriors: Array) -> list[Trial]:
    """Returns each trial's answers, from its frames. `labels` and `trials` are (n_frames,), in time order."""
    numbers, first_frames = np.unique(trials, return_index=True)
    answered = answers(posteriors)
    return [
        Trial(int(labels[first]), answered[trials == number].mean(axis=0).tolist())
        for number, first in zip(numbers, first_frames, strict=True)
    ]


def skill_of(held_out: HeldOut, head_start: float = 1.0) -> Skill:
    """Returns the verdict on the trials of these outputs."""
    posteriors, labels, trials = gathered(held_out.sets, held_out.posteriors)
    groups = drift_groups(labels, trials, run_numbers(held_out.sets))
    group_of_trial = groups[np.unique(trials, return_index=True)[1]]
    stretches = in_stretches(trials_of(labels, trials, posteriors), group_of_trial)
    return judge_skill(stretches, posteriors.shape[1], head_start)


def trial_accuracies(held_out: HeldOut) -> Array:
    posteriors, labels, trials = gathered(held_out.sets, held_out.posteriors)
    return np.bincount(trials, answers(posteriors)[np.arange(len(labels)), labels]) / np.bincount(trials)


def is_clearly_better(rival: HeldOut, current: HeldOut, n_rivals: int) -> bool:
    """Whether the rival shows skill, is 4 points ahead, and is proven so by a paired t-test over the trials.

    The more rivals are tried, the likelier one is lucky, so they share the level of the test (Bonferroni).
    """
    from scipy.special import stdtrit

    gains = trial_accuracies(rival) - trial_accuracies(current)
    least_t = stdtrit(len(gains) - 1, 1 - _FALSE_WINS / n_rivals)
    is_proven = gains.mean() > least_t * gains.std(ddof=1) / np.sqrt(len(gains))
    is_ahead = score(rival).accuracy - score(current).accuracy >= CLEAR_GAIN
    return bool(is_ahead and is_proven and skill_of(rival).is_shown)
