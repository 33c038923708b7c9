"""Cuts runs into folds. Windows overlap, so a fold is made of whole trials."""

from collections.abc import Sequence

import numpy as np

from cybci.core.decoders.linear import trial_folds
from cybci.core.decoders.model import FrameSet
from cybci.core.types import IntArray


def folds_by_trial(sets: Sequence[FrameSet], count: int) -> list[IntArray]:
    """For each set, each frame's fold. The frames after a trial, up to the next, share its fold."""
    keys = [(run << 32) + frames.trials for run, frames in enumerate(sets)]
    trials = np.concatenate([key[frames.usable] for key, frames in zip(keys, sets, strict=True)])
    folds = trial_folds(np.concatenate([frames.labels[frames.usable] for frames in sets]), trials, count)
    return [
        folds[np.minimum(np.searchsorted(trials, key), len(trials) - 1)]
        if frames.usable.any()
        else equal_pieces(frames, np.unique(folds))
        for key, frames in zip(keys, sets, strict=True)
    ]


def equal_pieces(frames: FrameSet, folds: IntArray) -> IntArray:
    """Each frame's fold in a run with no trials, such as a rest run: one stretch for each of `folds`."""
    return folds[np.arange(len(frames.ends)) * len(folds) // len(frames.ends)]
