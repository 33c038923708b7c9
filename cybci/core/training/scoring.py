"""The figures of a cross-validation."""

from dataclasses import asdict, dataclass

import numpy as np

from cybci.core.analysis.chance import accuracy_chance, balanced_chance, drift_groups
from cybci.core.analysis.scores import Confusion, answers
from cybci.core.decoders.model import gathered, run_numbers
from cybci.core.training.validation import HeldOut
from cybci.core.types import Array, Json

CLEAR_GAIN = 0.04
_CLEAR_T = 1.7
"""One-sided 5%, at 30 trials or more."""


@dataclass(frozen=True)
class Score:
    split: str
    trials: int
    frames: int
    accuracy: float
    balanced_accuracy: float
    chance: float
    balanced_chance: float
    above_chance: bool
    """By the balanced accuracy, in which always answering the commoner class gains nothing."""
    accuracy_accepted: float | None
    rejection: float
    confusion: list[list[float]]
    f_scores: list[float | None]

    def to_json(self) -> Json:
        return asdict(self)


def score(held_out: HeldOut, rejection: float) -> Score:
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


def _trial_accuracies(held_out: HeldOut) -> Array:
    posteriors, labels, trials = gathered(held_out.sets, held_out.posteriors)
    return np.bincount(trials, answers(posteriors)[np.arange(len(labels)), labels]) / np.bincount(trials)


def is_clearly_better(rival: HeldOut, own: HeldOut) -> bool:
    """Above chance, 4 points ahead, and significantly so when the same trials are compared in pairs."""
    theirs = score(rival, 0)
    gains = _trial_accuracies(rival) - _trial_accuracies(own)
    significant = gains.mean() > _CLEAR_T * gains.std(ddof=1) / np.sqrt(len(gains))
    return bool(theirs.above_chance and theirs.accuracy - score(own, 0).accuracy >= CLEAR_GAIN and significant)
