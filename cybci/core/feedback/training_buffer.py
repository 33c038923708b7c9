"""Fits the `riemann` preset's ridge LDA to a calibration's trials so far, quickly enough to follow each trial.

The approach is that of Faller et al. 2012. Each run's mean in the tangent space is subtracted, as in `train`. Two parts
of the fit in `train` are left out, because they take most of its time and serve only a race: the detection of rest, and
the scaling of the posteriors on held-out folds. The classifier has no bias term, so the classes part at the run's mean:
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
from cybci.core.feedback.run_buffer import RunBuffer
from cybci.core.signal.frames import FRAME_RATE
from cybci.core.signal.geometry import riemannian_means
from cybci.core.types import Array, IntArray

MOST_TRIALS = 100
"""The number of trials, of all classes together, to keep for training.

An earlier run is forgotten once the later ones hold this many.
"""
_FRAMES_PER_S = FRAME_RATE // TRAINING_STEP
"""The number of 1 s windows (frames) whose covariances are stored for each second of a run."""
_REFERENCE_FRAMES = 40 * _FRAMES_PER_S
"""The number of a calibration's first artifact-free windows whose Riemannian mean is the tangent space's reference."""
_RECENT_FRAMES = 10 * _FRAMES_PER_S
"""The number of latest stored windows (10 s of them) by which a channel is judged to be faulty at present."""
_SCORE_SPREAD = 1.5
"""The standard deviation to which the LDA's scores on its training data are scaled.

A model that has fitted only noise gives smaller scores on new data than on its training data, and so moves the feedback
bar little.
"""
_DIGITS = 6
"""The number of significant digits to which a model's parameters are rounded, to keep the run's journal small."""


class _TangentRun(NamedTuple):
    """The tangent-space covariances of a run's 1 s windows (frames) that have no artifact and no faulty channel."""

    tangents: Array
    """Each window's covariances in the tangent space, as (n_frames, n_bands, n_channels, n_channels)."""
    centre: Array
    """The run's mean in the tangent space, which is subtracted from its windows before the classifier is fitted."""
    labels: IntArray
    trials: IntArray


class TrainingBuffer:
    """The latest runs of a calibration, to which a model can be fitted at any time.

    A model depends only on what the runs hold, and not on which models were fitted before it.
    """

    def __init__(self, channels: Sequence[str], n_classes: int) -> None:
        self._channels = channels
        self._n_classes = n_classes
        self.runs: list[RunBuffer] = []
        self._reference_source: object = None
        self._reference: Array = np.empty(0)
        self._tangents: dict[RunBuffer, Array] = {}

    def begin(self, run: RunBuffer) -> None:
        """Adds a new run. Forgets any empty run, and the oldest runs while the later ones hold `MOST_TRIALS` trials."""
        self.runs = [earlier for earlier in self.runs if len(earlier.labels)]
        while sum(sum(self._trial_counts_in(earlier)) for earlier in self.runs[1:]) >= MOST_TRIALS:
            self._tangents.pop(self.runs.pop(0), None)
        self.runs.append(run)

    def _trial_counts_in(self, run: RunBuffer) -> list[int]:
        return [len(set(run.trials[~run.blocked & (run.labels == label)])) for label in range(self._n_classes)]

    @property
    def trial_counts(self) -> list[int]:
        """The number of trials of each class that have an artifact-free window, over all stored runs."""
        return np.sum([self._trial_counts_in(run) for run in self.runs], axis=0).tolist()

    def model(self) -> TangentModel | None:
        """Fits a model to the stored trials, or returns None if some class has no window free of artifacts and faults.

        The model's parameters are rounded, because the run's journal file stores a model for every trial.
        """
        channels, runs = self._tangent_runs()
        weights = self._fit(runs, [run.labels for run in runs])
        if weights is None:
            return None
        latest_run_has_frames = len(self.runs[-1].labels) > 0 and len(runs[-1].labels) > 0
        recent = runs[-1].tangents[-MEMORY_S * _FRAMES_PER_S :]
        previous_centre = runs[-2].centre if len(runs) > 1 else None
        recent_mean = _mean_with_prior(previous_centre, recent)
        recent_s = len(recent) / _FRAMES_PER_S if latest_run_has_frames else 0.0
        prior_s = min(MEMORY_S, MEAN_PRIOR_S + recent_s)
        # The model has one more score than classes, for rest, whose weights are zero here.
        weights = _rounded(np.concatenate((weights, np.zeros_like(weights[:1]))))
        levels = scores_of(recent_mean[None], weights)[0]
        scoring = Scoring(
            weights=weights,
            high_at_rest=(False,) * len(weights),
            levels=_rounded(levels),
            at_rest=np.zeros(len(weights)),
            biases=np.zeros(self._n_classes),
            states=None,
        )
        log_power = float(_rounded(np.diagonal(recent_mean, axis1=1, axis2=2).mean()))
        return TangentModel(channels, BANDS, self._reference, scoring, log_power, prior_s=prior_s)

    def gain_from_doubling(self) -> float | None:
        """Returns the latest run's accuracy after training on all earlier trials, less that after their first half.

        It returns None if there is no earlier run, or too few trials for either fit.
        """
        runs = self._tangent_runs()[1]
        if len(runs) < 2:
            return None
        *earlier, latest = runs
        # The run's place goes in the high bits, so that trial numbers rise across the runs.
        trial_numbers = [(place << 32) + run.trials for place, run in enumerate(earlier)]
        middle = np.median(np.unique(np.concatenate(trial_numbers)))
        first_half_labels = [
            np.where(trials <= middle, run.labels, UNLABELLED)
            for run, trials in zip(earlier, trial_numbers, strict=True)
        ]
        tested = latest.labels != UNLABELLED
        accuracies = []
        for labels in ([run.labels for run in earlier], first_half_labels):
            weights = self._fit(earlier, labels)
            if weights is None or not tested.any():
                return None
            scores = scores_of(latest.tangents[tested] - latest.centre, weights)
            accuracies.append(np.mean(scores.argmax(axis=1) == latest.labels[tested]))
        return float(accuracies[0] - accuracies[1])

    def _fit(self, runs: Sequence[_TangentRun], labels: Sequence[IntArray]) -> Array | None:
        """Returns each class's LDA weights, or None if a class has no frame. `labels` has an array for each run."""
        known_labels = [run_labels[run_labels != UNLABELLED] for run_labels in labels]
        if not runs or len(set(np.concatenate(known_labels).tolist())) < self._n_classes:
            return None
        centred = np.concatenate(
            [run.tangents[run_labels != UNLABELLED] - run.centre for run, run_labels in zip(runs, labels, strict=True)]
        )
        weights = ridge_lda(centred, np.concatenate(known_labels), self._n_classes)[0]
        return weights * _SCORE_SPREAD / (scores_of(centred, weights).std() or np.inf)

    def _tangent_runs(self) -> tuple[tuple[str, ...], list[_TangentRun]]:
        """Returns the channels that are not faulty, and each run's artifact-free covariances in tangent space."""
        channels = self._sound_channels()
        rows = [self._channels.index(name) for name in channels]
        clean = {
            run: np.flatnonzero(
                ~run.blocked & np.array([faults.keys().isdisjoint(channels) for faults in run.faults], bool)
            )
            for run in self.runs
        }
        reference_frames = [(run, frame) for run in self.runs for frame in clean[run].tolist()][:_REFERENCE_FRAMES]
        if not reference_frames or not channels:
            return channels, []

        def picked(covariances: Sequence[Array]) -> Array:
            """Returns the covariances in double precision, on just the channels that are not faulty."""
            return np.array(covariances, dtype=np.float64).take(rows, axis=-1).take(rows, axis=-2)

        if (channels, reference_frames) != self._reference_source:
            # The reference changes, so every tangent is computed again. Otherwise only the new frames' are.
            self._reference_source, self._tangents = (channels, reference_frames), {}
            means = riemannian_means(
                regularised(picked([run.covariances[frame] for run, frame in reference_frames[::2]]))
            )
            self._reference = _rounded((means + means.swapaxes(1, 2)) / 2)
        whitener = inverse_root(self._reference)
        runs: list[_TangentRun] = []
        for run in (run for run in self.runs if len(clean[run])):
            run_tangents = self._tangents.get(run, np.empty((0, *whitener.shape), dtype=np.float32))
            new_covariances = run.covariances[len(run_tangents) :]
            if new_covariances:
                run_tangents = np.concatenate(
                    (run_tangents, tangents(picked(new_covariances), whitener)), dtype=np.float32
                )
                self._tangents[run] = run_tangents
            clean_tangents = run_tangents[clean[run]]
            previous_centre = runs[-1].centre if runs else None
            centre = _mean_with_prior(previous_centre, clean_tangents)
            runs.append(_TangentRun(clean_tangents, centre, run.labels[clean[run]], run.trials[clean[run]]))
        return channels, runs

    def _sound_channels(self) -> tuple[str, ...]:
        """Returns the channels that were faulty in at most a tenth of all frames, and half of the recent ones."""
        faults = [frame_faults for run in self.runs for frame_faults in run.faults]
        overall = Counter(name for frame_faults in faults for name in frame_faults)
        recently = Counter(name for frame_faults in faults[-_RECENT_FRAMES:] for name in frame_faults)
        return tuple(
            name
            for name in self._channels
            if overall[name] <= len(faults) / 10 and recently[name] <= _RECENT_FRAMES / 2
        )


def _mean_with_prior(earlier: Array | None, frames: Array) -> Array:
    """Returns the mean of these tangent-space covariances, pulled towards the mean of the `earlier` run, if any.

    That earlier mean weighs as much as 15 s of data, as it does in a live decoder.
    """
    total = frames.sum(axis=0, dtype=np.float64)
    if earlier is None:
        return total / len(frames)
    return (total + MEAN_PRIOR_S * _FRAMES_PER_S * earlier) / (len(frames) + MEAN_PRIOR_S * _FRAMES_PER_S)


def _rounded(values: Array) -> Array:
    """Returns the values rounded to the decimal place that leaves the largest of them six significant digits."""
    return np.round(values, _DIGITS - int(np.ceil(np.log10(np.abs(values).max() or 1.0))))
