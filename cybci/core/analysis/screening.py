"""Cross-validates combinations of mental tasks, as MIRAGE91's screening did (Statthaler 2017, Step 2)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from cybci.core.analysis.scores import Confusion
from cybci.core.chance import chance_level
from cybci.core.decoders.csp import csp_filters
from cybci.core.decoders.linear import class_means, shrinkage_lda
from cybci.core.errors import CybciError
from cybci.core.labels import periods_of
from cybci.core.recording import Recording
from cybci.core.signal.covariances import window_covariances
from cybci.core.signal.filters import zero_phase
from cybci.core.signal.frames import unbroken_stretches, window_size
from cybci.core.signal.held_samples import held_stretches
from cybci.core.types import Array, BoolArray, IntArray

BAND = (6.0, 35.0)
FOLDS = 5
_STEP_S = 0.25
_FIRST_S = -0.5
_LONGEST_S = 6.0
TASK_FROM_S = 1.5
"""The first window that holds only the task, reaction time allowed for."""


@dataclass(frozen=True)
class Epochs:
    classes: tuple[str, ...]
    times: Array
    """Where each 1 s window ends, in seconds from the cue."""
    covariances: Array
    """(n_trials, n_times, n_channels, n_channels)."""
    labels: IntArray
    runs: IntArray

    @property
    def in_task(self) -> BoolArray:
        return self.times >= min(TASK_FROM_S, self.times[-1])


def task_length_s(recordings: Sequence[Recording], classes: Sequence[str]) -> float:
    """How long nearly all of these classes' trials last, up to 6 s."""
    lengths = [
        (period.stop - period.start) / run.header.rate
        for run in recordings
        for period in periods_of(run, classes)
        if period.task in classes
    ]
    return min(_LONGEST_S, max(1.0, float(np.quantile(lengths, 0.1, method="lower"))))


def whole_trials(
    recording: Recording, classes: Sequence[str], channels: Sequence[str], before_s: float, after_s: float
) -> Iterator[tuple[int, int]]:
    """(class index, cue sample) of each trial that lasts `after_s`, with unbroken signal from `before_s` before it."""
    rate = recording.header.rate
    stretches = unbroken_stretches(recording)
    held = held_stretches(recording, channels)
    for period in periods_of(recording, classes):
        first = period.start - round(before_s * rate) - 1
        last = period.start + round(after_s * rate)
        if (
            period.task in classes
            and last <= period.stop + 1
            and any(start <= first and last <= stop for start, stop in stretches)
            and not any(one.start < last and first < one.stop for one in held)
        ):
            yield classes.index(period.task), period.start


def epochs_of(recordings: Sequence[Recording], classes: tuple[str, ...], channels: Sequence[str]) -> Epochs:
    times = np.arange(_FIRST_S, task_length_s(recordings, classes) + 1e-6, _STEP_S)
    covariances = []
    labels = []
    runs = []
    for number, run in enumerate(recordings):
        filtered = zero_phase(run, run.signals(channels), BAND)
        rate = run.header.rate
        for label, cue in whole_trials(run, classes, channels, 1 - _FIRST_S, times[-1]):
            covariances.append(
                window_covariances(filtered, cue + np.rint(times * rate).astype(np.int64), window_size(rate))
            )
            labels.append(label)
            runs.append(number)
    for name, count in zip(classes, np.bincount(labels, minlength=len(classes)), strict=True):
        if count < FOLDS:
            raise CybciError(
                f"Too few {name} trials: {count} whole ones of {times[-1]:g} s, where {FOLDS} are needed.",
                "Record more, or leave it out with --classes.",
            )
    return Epochs(classes, times, np.array(covariances), np.array(labels), np.array(runs))


@dataclass(frozen=True)
class Combination:
    tasks: tuple[str, ...]
    curve: Array
    """Accuracy at each time, averaged over classes."""
    peak: float
    peak_time_s: float
    median: float
    """Over the task period, as the peak is."""
    confusion: Confusion
    """Of trials, each decided by the majority of its task period."""
    chance: float


class Screening:
    """Call `run_fold` with each of `folds`, then read `ranked`."""

    def __init__(self, epochs: Epochs, size: int, repeats: int, seed: int) -> None:
        self._epochs = epochs
        self._groups = list(combinations(range(len(epochs.classes)), size))
        self._right = np.zeros((len(self._groups), size, len(epochs.times)))
        self._votes = np.zeros((len(self._groups), size, size))
        self._repeats = repeats
        random = np.random.default_rng(seed)
        self.folds = list[BoolArray]()
        for _ in range(repeats):
            dealt = np.zeros(len(epochs.labels), dtype=int)
            for label in range(len(epochs.classes)):
                dealt[epochs.labels == label] = random.permutation(np.sum(epochs.labels == label)) % FOLDS
            self.folds += [dealt == fold for fold in range(FOLDS)]

    def run_fold(self, test: BoolArray) -> None:
        """Each pair's CSP filters are fitted once, and serve every combination that holds the pair."""
        epochs = self._epochs
        labels = self._epochs.labels
        in_task = self._epochs.in_task
        trials = epochs.covariances[~test][:, in_task].mean(axis=1)
        means = class_means(
            trials / (np.trace(trials, axis1=1, axis2=2)[:, None, None] + 1e-30), labels[~test], len(epochs.classes)
        )
        pairs = list(combinations(range(len(means)), 2))
        filters = csp_filters(*(means[list(side)] for side in zip(*pairs, strict=True)))
        outer = (filters[..., :, None] * filters[..., None, :]).reshape(-1, means[0].size)
        powers = epochs.covariances.reshape(-1, means[0].size) @ outer.T
        features = np.log(np.abs(powers) + 1e-30).reshape(len(labels), len(epochs.times), *filters.shape[:2])
        learnt_at = np.flatnonzero(in_task)[::2]
        for index, group in enumerate(self._groups):
            member = np.isin(labels, group)
            its_pairs = np.array([pairs.index(pair) for pair in combinations(group, 2)])
            n_features = len(its_pairs) * filters.shape[1]
            training = features[np.ix_(member & ~test, learnt_at, its_pairs)].reshape(-1, n_features)
            classifier = shrinkage_lda(
                training, np.searchsorted(group, labels[member & ~test]).repeat(len(learnt_at)), len(group), step=3
            )
            tested = features[member & test][:, :, its_pairs]
            answers = classifier.scores(tested.reshape(*tested.shape[:2], -1)).argmax(axis=2)
            truth = np.searchsorted(group, labels[member & test])
            np.add.at(self._right[index], truth, answers == truth[:, None])
            self._votes[index] += Confusion.of(truth, np.eye(len(group))[answers[:, in_task]].sum(axis=1)).counts

    def ranked(self) -> list[Combination]:
        """By median accuracy, which unlike the peak is not the luckiest of many moments."""
        epochs = self._epochs
        counts = np.bincount(self._epochs.labels)
        found = []
        for group, right, votes in zip(self._groups, self._right, self._votes, strict=True):
            trials = counts[list(group)]
            curve = np.mean(right / (trials[:, None] * self._repeats), axis=0)
            task, times = curve[epochs.in_task], epochs.times[epochs.in_task]
            combination = Combination(
                tasks=tuple(epochs.classes[label] for label in group),
                curve=curve,
                peak=float(task.max()),
                peak_time_s=float(times[task.argmax()]),
                median=float(np.median(task)),
                confusion=Confusion(votes),
                # With unequal classes, a mean over classes is as uncertain as this many trials in equal ones.
                chance=chance_level(len(trials) ** 2 / np.sum(1 / trials), len(trials)),
            )
            found.append(combination)
        return sorted(found, key=lambda combination: (-combination.median, -combination.peak))
