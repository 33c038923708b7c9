"""Fits `riemann`'s ridge LDA to the trials so far, quickly enough to do so after each (after Faller et al. 2012).

Each run loses its own mean tangent, as in `train`. It leaves out what takes most of that fit's time and serves only a
race: the state for rest, and the probabilities from held-out folds. The classes part at the run's mean, with no bias:
from so few trials, a bias is mostly overfitted.
"""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cybci.core.decoders.model import TRAINING_STEP, UNLABELLED
from cybci.core.decoders.tangent import BANDS, TangentModel
from cybci.core.decoders.tangent_fit import Scoring
from cybci.core.decoders.tangent_lda import inverse_root, regularised, ridge_lda, scores_of, tangents
from cybci.core.decoders.tracking import MEAN_PRIOR_S, MEMORY_S
from cybci.core.feedback.hearing import HeardRun
from cybci.core.signal.frames import FRAME_RATE
from cybci.core.signal.geometry import riemannian_means
from cybci.core.types import Array, IntArray

MOST_TRIALS = 100
"""Earlier runs are forgotten once the later ones hold so many."""
_PER_S = FRAME_RATE // TRAINING_STEP
_REFERENCE_FRAMES = 40 * _PER_S
_LATELY_FRAMES = 10 * _PER_S
_SCORE_SPREAD = 1.5
"""Of each class's scores on the frames that were learnt from. What is only overfitted then moves the bar little."""
_DIGITS = 6


class _Run(NamedTuple):
    """Its clean frames."""

    tangents: Array
    centre: Array
    labels: IntArray
    trials: IntArray


class TrainingBuffer:
    """A model depends only on what the runs hold, and not on which models were fitted before it."""

    def __init__(self, channels: Sequence[str], n_classes: int) -> None:
        self._channels = channels
        self._n_classes = n_classes
        self.runs: list[HeardRun] = []
        self._basis: object = None
        self._reference: Array = np.empty(0)
        self._tangents: dict[HeardRun, Array] = {}

    def begin(self, run: HeardRun) -> None:
        self.runs = [earlier for earlier in self.runs if len(earlier.labels)]
        while sum(sum(self._counts(earlier)) for earlier in self.runs[1:]) >= MOST_TRIALS:
            self._tangents.pop(self.runs.pop(0), None)
        self.runs.append(run)

    def _counts(self, run: HeardRun) -> list[int]:
        return [len(set(run.trials[~run.blocked & (run.labels == label)])) for label in range(self._n_classes)]

    @property
    def trial_counts(self) -> list[int]:
        return np.sum([self._counts(run) for run in self.runs], axis=0).tolist()

    def model(self) -> TangentModel | None:
        """None while some class has no clean frame. Its numbers are rounded, so that a journal can hold each model."""
        channels, runs = self._prepared()
        if (weights := self._fit(runs, [run.labels for run in runs])) is None:
            return None
        is_begun = len(self.runs[-1].labels) > 0 and len(runs[-1].labels) > 0
        recent = runs[-1].tangents[-MEMORY_S * _PER_S :]
        level = _mean_after(runs[-2].centre if runs[1:] else None, recent)
        prior_s = min(MEMORY_S, MEAN_PRIOR_S + is_begun * len(recent) / _PER_S)
        weights = _rounded(np.concatenate((weights, np.zeros_like(weights[:1]))))
        levels = scores_of(level[None], weights)[0]
        scoring = Scoring(
            weights=weights,
            high_at_rest=(False,) * len(weights),
            levels=_rounded(levels),
            at_rest=np.zeros(len(weights)),
            biases=np.zeros(self._n_classes),
            states=None,
        )
        log_power = float(_rounded(np.diagonal(level, axis1=1, axis2=2).mean()))
        return TangentModel(channels, BANDS, self._reference, scoring, log_power, prior_s=prior_s)

    def gain_from_doubling(self) -> float | None:
        """The accuracy on the latest run as learnt from all trials before it, less that from their first half."""
        runs = self._prepared()[1]
        if len(runs) < 2:
            return None
        *earlier, latest = runs
        numbers = [(place << 32) + run.trials for place, run in enumerate(earlier)]
        middle = np.median(np.unique(np.concatenate(numbers)))
        halved = [np.where(own <= middle, run.labels, UNLABELLED) for run, own in zip(earlier, numbers, strict=True)]
        tested = latest.labels != UNLABELLED
        accuracies = []
        for labels in ([run.labels for run in earlier], halved):
            if (weights := self._fit(earlier, labels)) is None or not tested.any():
                return None
            scores = scores_of(latest.tangents[tested] - latest.centre, weights)
            accuracies.append(np.mean(scores.argmax(axis=1) == latest.labels[tested]))
        return float(accuracies[0] - accuracies[1])

    def _fit(self, runs: Sequence[_Run], labels: Sequence[IntArray]) -> Array | None:
        """Each class's weights."""
        known = [own[own != UNLABELLED] for own in labels]
        if not runs or len(set(np.concatenate(known).tolist())) < self._n_classes:
            return None
        centred = np.concatenate(
            [run.tangents[own != UNLABELLED] - run.centre for run, own in zip(runs, labels, strict=True)]
        )
        weights = ridge_lda(centred, np.concatenate(known), self._n_classes)[0]
        return weights * _SCORE_SPREAD / (scores_of(centred, weights).std() or np.inf)

    def _prepared(self) -> tuple[tuple[str, ...], list[_Run]]:
        """(The sound channels, the runs that have clean frames on them)."""
        channels = self._sound_channels()
        rows = [self._channels.index(name) for name in channels]
        clean = {
            run: np.flatnonzero(
                ~run.blocked & np.array([found.keys().isdisjoint(channels) for found in run.faults], bool)
            )
            for run in self.runs
        }
        first = [(run, frame) for run in self.runs for frame in clean[run].tolist()][:_REFERENCE_FRAMES]
        if not first or not channels:
            return channels, []

        def picked(covariances: Sequence[Array]) -> Array:
            return np.array(covariances, dtype=np.float64).take(rows, axis=-1).take(rows, axis=-2)

        if (channels, first) != self._basis:  # Otherwise only the new frames need their tangents.
            self._basis, self._tangents = (channels, first), {}
            means = riemannian_means(regularised(picked([run.covariances[frame] for run, frame in first[::2]])))
            self._reference = _rounded((means + means.swapaxes(1, 2)) / 2)
        whitener = inverse_root(self._reference)
        runs: list[_Run] = []
        for run in (run for run in self.runs if len(clean[run])):
            known = self._tangents.get(run, np.empty((0, *whitener.shape), dtype=np.float32))
            if new := run.covariances[len(known) :]:
                known = self._tangents[run] = np.concatenate((known, tangents(picked(new), whitener)), dtype=np.float32)
            own = known[clean[run]]
            centre = _mean_after(runs[-1].centre if runs else None, own)
            runs.append(_Run(own, centre, run.labels[clean[run]], run.trials[clean[run]]))
        return channels, runs

    def _sound_channels(self) -> tuple[str, ...]:
        """Without those that are faulty now, or would cost a tenth of the frames."""
        faults = [found for run in self.runs for found in run.faults]
        ever, lately = (Counter(name for found in own for name in found) for own in (faults, faults[-_LATELY_FRAMES:]))
        return tuple(
            name for name in self._channels if ever[name] <= len(faults) / 10 and lately[name] <= _LATELY_FRAMES / 2
        )


def _mean_after(earlier: Array | None, frames: Array) -> Array:
    """The mean tangent, in which the run before counts as it does live: for 15 s."""
    total = frames.sum(axis=0, dtype=np.float64)
    if earlier is None:
        return total / len(frames)
    return (total + MEAN_PRIOR_S * _PER_S * earlier) / (len(frames) + MEAN_PRIOR_S * _PER_S)


def _rounded(values: Array) -> Array:
    """To six digits of the largest."""
    return np.round(values, _DIGITS - int(np.ceil(np.log10(np.abs(values).max() or 1.0))))
