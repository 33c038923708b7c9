"""Cross-validates combinations of mental tasks to find a pilot's best (Statthaler 2017, Step 2, team MIRAGE91)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations
from statistics import NormalDist

import numpy as np

from cybci.core.analysis.scores import Confusion
from cybci.core.chance import adjusted_wald, chance_level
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
"""The pass band, in Hz, in which tasks are screened."""
FOLDS = 5
_FALSE_ALARMS = 0.025
"""The share of screenings of a pilot with no skill in which some combination may beat chance."""
_STEP_S = 0.25
"""The seconds from one window of a trial to the next."""
_FIRST_S = -0.5
"""The time at which a trial's first window ends, in seconds from the cue."""
_LONGEST_S = 6.0
"""The most seconds of a trial that are used."""
TASK_FROM_S = 1.5
"""The end, in seconds from the cue, of the first 1 s window that holds only the task. It allows for reaction time."""


@dataclass(frozen=True)
class TrialCovariances:
    """The covariances of sliding 1 s windows through each trial, at the same times from every cue."""

    classes: tuple[str, ...]
    times: Array
    """The time at which each window ends, in seconds from the cue."""
    covariances: Array
    """The band-passed signals' covariances, as (n_trials, n_times, n_channels, n_channels)."""
    labels: IntArray
    """The index in `classes` of each trial's class."""
    runs: IntArray
    """The index of each trial's run."""

    @property
    def in_task(self) -> BoolArray:
        """Whether each window holds only the task, as (n_times,). The last window always counts."""
        return self.times >= min(TASK_FROM_S, self.times[-1])


def task_length_s(recordings: Sequence[Recording], classes: Sequence[str]) -> float:
    """Returns the seconds that at least nine in ten of these classes' trials last, clipped to 1–6 s."""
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
    """Yields the class's index and the cue's sample, for each trial of these classes that lasts at least `after_s`.

    From `before_s` before the cue to `after_s` after it, the signal must have no gap and no stretch in which a channel
    is stuck at one value.
    """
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
            and not any(span.start < last and first < span.stop for span in held)
        ):
            yield classes.index(period.task), period.start


def trial_covariances_of(
    recordings: Sequence[Recording], classes: tuple[str, ...], channels: Sequence[str]
) -> TrialCovariances:
    """Returns the covariances of sliding 1 s windows through every trial that has full length and unbroken signal.

    It raises an error if a class has fewer trials than the cross-validation has folds.
    """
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
    return TrialCovariances(classes, times, np.array(covariances), np.array(labels), np.array(runs))


@dataclass(frozen=True)
class Combination:
    """The cross-validated scores of one combination of tasks."""

    tasks: tuple[str, ...]
    curve: Array
    """The accuracy at each time from the cue, as a mean over the classes."""
    peak: float
    """The highest accuracy in the task period."""
    peak_time_s: float
    median: float
    """The median accuracy over the task period."""
    confusion: Confusion
    """The confusion matrix of trials, each decided by the majority of the windows in its task period."""
    chance: float
    """The chance level for this combination of tasks: the accuracy that guessing exceeds about one time in 40."""
    chance_of_best: float
    """The accuracy that this combination must exceed, allowing for the number of combinations that were tried."""


def chance_level_of_best(n_trials: float, n_classes: int, n_combinations: int) -> float:
    """Returns the accuracy that the best of several combinations exceeds by guessing at most about one time in 40.

    This is the adjusted Wald limit of `chance_level`, with a Bonferroni correction for m combinations:

        p + z · sqrt(p · (1 − p) / (n + 4)), with p = (n / n_classes + 2) / (n + 4) and z = Φ⁻¹(1 − 0.025 / m)
    """
    z = NormalDist().inv_cdf(1 - _FALSE_ALARMS / n_combinations)
    return adjusted_wald(n_trials, 1 / n_classes, z)


class Screening:
    """A repeated, stratified cross-validation of CSP and shrinkage LDA, for every combination of `size` tasks.

    Call `run_fold` with each of `folds`, and then call `ranked`.
    """

    def __init__(self, trials: TrialCovariances, size: int, repeats: int, seed: int) -> None:
        self._trials = trials
        self._groups = list(combinations(range(len(trials.classes)), size))
        self._correct_counts = np.zeros((len(self._groups), size, len(trials.times)))
        self._votes = np.zeros((len(self._groups), size, size))
        self._repeats = repeats
        random = np.random.default_rng(seed)
        self.folds = list[BoolArray]()
        for _ in range(repeats):
            fold_of_trial = np.zeros(len(trials.labels), dtype=int)
            for label in range(len(trials.classes)):
                fold_of_trial[trials.labels == label] = random.permutation(np.sum(trials.labels == label)) % FOLDS
            self.folds += [fold_of_trial == fold for fold in range(FOLDS)]

    def run_fold(self, test: BoolArray) -> None:
        """Tests every combination of tasks on the trials in the (n_trials,) mask `test`, after training on the rest.

        Each pair of classes has its CSP filters fitted once, and they serve every combination that holds the pair.
        """
        trials = self._trials
        labels = self._trials.labels
        in_task = self._trials.in_task
        trial_means = trials.covariances[~test][:, in_task].mean(axis=1)
        normalised = trial_means / (np.trace(trial_means, axis1=1, axis2=2)[:, None, None] + 1e-30)
        means = class_means(normalised, labels[~test], len(trials.classes))
        pairs = list(combinations(range(len(means)), 2))
        firsts, seconds = zip(*pairs, strict=True)
        filters = csp_filters(means[list(firsts)], means[list(seconds)])
        # A filter w gives the power wᵀCw, which is the inner product of the covariance C with wwᵀ.
        outer = (filters[..., :, None] * filters[..., None, :]).reshape(-1, means[0].size)
        powers = trials.covariances.reshape(-1, means[0].size) @ outer.T
        features = np.log(np.abs(powers) + 1e-30).reshape(len(labels), len(trials.times), *filters.shape[:2])
        training_times = np.flatnonzero(in_task)[::2]
        for index, group in enumerate(self._groups):
            in_group = np.isin(labels, group)
            group_pairs = np.array([pairs.index(pair) for pair in combinations(group, 2)])
            n_features = len(group_pairs) * filters.shape[1]
            training = features[np.ix_(in_group & ~test, training_times, group_pairs)].reshape(-1, n_features)
            classifier = shrinkage_lda(
                training,
                np.searchsorted(group, labels[in_group & ~test]).repeat(len(training_times)),
                len(group),
                step=3,
            )
            tested = features[in_group & test][:, :, group_pairs]
            answers = classifier.scores(tested.reshape(*tested.shape[:2], -1)).argmax(axis=2)
            truth = np.searchsorted(group, labels[in_group & test])
            np.add.at(self._correct_counts[index], truth, answers == truth[:, None])
            self._votes[index] += Confusion.of(truth, np.eye(len(group))[answers[:, in_task]].sum(axis=1)).counts

    def ranked(self) -> list[Combination]:
        """Returns the combinations of tasks, from the highest median accuracy to the lowest.

        The peak accuracy only breaks ties, because the highest of many noisy accuracies is partly chance.
        """
        trials = self._trials
        counts = np.bincount(self._trials.labels)
        results = []
        for group, correct, votes in zip(self._groups, self._correct_counts, self._votes, strict=True):
            class_sizes = counts[list(group)]
            curve = np.mean(correct / (class_sizes[:, None] * self._repeats), axis=0)
            task_curve, times = curve[trials.in_task], trials.times[trials.in_task]
            # With K unequal classes, a mean over them is as uncertain as K² / Σ(1/n) trials in equal classes.
            n_trials = len(class_sizes) ** 2 / np.sum(1 / class_sizes)
            combination = Combination(
                tasks=tuple(trials.classes[label] for label in group),
                curve=curve,
                peak=float(task_curve.max()),
                peak_time_s=float(times[task_curve.argmax()]),
                median=float(np.median(task_curve)),
                confusion=Confusion(votes),
                chance=chance_level(n_trials, len(group)),
                chance_of_best=chance_level_of_best(n_trials, len(group), len(self._groups)),
            )
            results.append(combination)
        return sorted(results, key=lambda combination: (-combination.median, -combination.peak))
