"""Splits runs into folds for cross-validation. Each fold holds whole trials, since a trial's EEG windows overlap."""

from collections.abc import Sequence

import numpy as np

from cybci.core.decoders.linear import trial_folds
from cybci.core.decoders.model import FrameSet
from cybci.core.types import IntArray


def folds_by_trial(sets: Sequence[FrameSet], count: int) -> list[IntArray]:
    """Returns the fold of each frame (1 s window) of each run, splitting each class's trials into `count` folds.

    The frames between a trial and the next one share the earlier trial's fold.
    """
    trial_keys = [(run << 32) + frames.trials for run, frames in enumerate(sets)]  # Distinct across the runs.
    trials = np.concatenate([keys[frames.usable] for keys, frames in zip(trial_keys, sets, strict=True)])
    folds = trial_folds(np.concatenate([frames.labels[frames.usable] for frames in sets]), trials, count)
    by_run = []
    for keys, frames in zip(trial_keys, sets, strict=True):
        if frames.usable.any():
            by_run.append(folds[np.minimum(np.searchsorted(trials, keys), len(trials) - 1)])
        else:
            by_run.append(equal_pieces(frames, np.unique(folds)))
    return by_run


def equal_pieces(frames: FrameSet, folds: IntArray) -> IntArray:
    """Returns the fold of each frame (1 s window) of a run with no trials, by cutting it into equal parts."""
    return folds[np.arange(len(frames.ends)) * len(folds) // len(frames.ends)]
