"""The interface that every model implements, and the labelled EEG windows and settings from which a model is fitted."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from threading import Lock
from types import MappingProxyType
from typing import Any, ClassVar, NamedTuple, Self, TypeVar

import numpy as np

from cybci.core.decoders.estimator_code import EstimatorCode
from cybci.core.decoders.features import Feature, FeatureRules
from cybci.core.fields import Fields
from cybci.core.labels import Period
from cybci.core.limits import MAX_CHANNELS
from cybci.core.recording import Recording
from cybci.core.signal.butterworth import Band
from cybci.core.signal.faults import Faults
from cybci.core.signal.filters import band_covariances
from cybci.core.signal.frames import FRAME_RATE, Batch
from cybci.core.signal.spectra import log_spectra
from cybci.core.signal.windows import DEFAULT_BAND
from cybci.core.types import Array, BoolArray, IntArray, Json


class Posteriors(NamedTuple):
    """A model's output for a series of frames, each of which is one 1 s window of EEG."""

    p: Array
    """The probability of each class, as (n_frames, n_classes)."""
    idle: Array | None = None
    """The (n_frames,) probability that the pilot is doing no task, or None if the model has no idle state."""
    measured: Array | None = None
    """An adaptive model's raw scores for each EEG window, before drift is removed, as input to `Model.answers_to`."""
    errors: Mapping[int, str] = MappingProxyType({})
    """The error message for each EEG window on which a lab's own model failed, by row. Its row of `p` is uniform."""


class SelectedFeatures(NamedTuple):
    """The channel × frequency features that a model reads, and the values that it expects for each class."""

    features: tuple[Feature, ...]
    effects: Array
    """Each class's mean log power minus the mean of all classes, as (n_classes, n_features)."""
    variances: Array
    """The within-class variance of each feature, as (n_features,)."""


Stream = Callable[[Batch, Sequence[bool], Sequence[Faults]], Posteriors]
"""A function that returns the posteriors for each successive batch of a run's EEG windows, and keeps state.

It takes the batch, whether each window is blocked as an artifact, and each window's faulty channels.
"""
UNLABELLED = -1
TRAINING_STEP = 4
"""A fit uses one in this many 1 s EEG windows. Neighbours overlap by 15/16, so taking every fourth loses nothing."""
_MOST_LEARNT_FRAMES = 10_000
"""The number of training windows (about 40 minutes of runs) beyond which a fit takes windows half as often."""
_Value = TypeVar("_Value")


@dataclass(frozen=True, eq=False)
class FrameSet:
    """One run's frames (1 s windows) with labels and masks, for training and scoring. Each array is (n_frames,)."""

    recording: Recording
    periods: Sequence[Period]
    ends: IntArray
    """The index of the sample at which each frame's 1 s window of EEG ends."""
    labels: IntArray
    """The index of the class that was cued throughout each frame (1 s window), or `UNLABELLED`."""
    trials: IntArray
    """The number of the trial (task period) that each frame (1 s window) is in, or else of the last one before it."""
    blocked: BoolArray
    """Whether each frame (1 s window) is blocked by an artifact gate, or is invalid, as with a faulty electrode."""
    resting: BoolArray
    """Whether each frame (1 s window) overlaps no mental task, as between trials, in rest trials and in rest runs."""
    faults: Sequence[Faults]
    baseline: Recording | None = None
    """A rest run from the same day's session as this run, or None if there is none."""
    invalid: BoolArray | None = None
    """Whether each frame (1 s window) is unusable whatever the artifact gates say, as with a faulty electrode.

    The frames of a discarded trial are invalid too. None means that every blocked frame counts as invalid.
    """
    muscle_blocked: BoolArray | None = None
    """Whether each frame (1 s window) is blocked by an artifact gate for anything but the eyes, such as for muscle."""
    step: int = TRAINING_STEP
    """A fit computes costly features, such as covariances, for only one in this many frames (1 s windows)."""
    cache: dict[Hashable, Any] = field(default_factory=dict, repr=False)
    """The features that have been computed for this run, which the folds of a cross-validation share."""

    @property
    def usable(self) -> BoolArray:
        """Whether each frame (1 s window) has a class label, and is neither blocked by an artifact gate nor invalid."""
        return (self.labels != UNLABELLED) & ~self.blocked

    @property
    def learnt_from(self) -> BoolArray:
        """Whether a fit learns from each frame (1 s window): true of every `step`th, if labelled and artifact-free."""
        return self.usable & (np.arange(len(self.ends)) % self.step == 0)

    @property
    def usable_rest(self) -> BoolArray:
        """Whether each frame (1 s window) lies in rest, and is neither blocked by an artifact gate nor invalid."""
        return self.resting & ~self.blocked

    @property
    def day(self) -> date:
        """The date of the session (the pilot's day of runs) to which this run belongs."""
        return self.recording.header.session

    def only(self, keep: BoolArray) -> "FrameSet":
        """Returns a copy in which only the frames (1 s windows) in the mask `keep` have a label or count as resting."""
        return replace(self, labels=np.where(keep, self.labels, UNLABELLED), resting=self.resting & keep)

    def with_invalid(self, frames: BoolArray) -> "FrameSet":
        """Returns a copy in which the frames (1 s windows) in the mask `frames` are also marked invalid and blocked."""
        return replace(self, blocked=self.blocked | frames, invalid=self.ungated().blocked | frames)

    def ungated(self) -> "FrameSet":
        """Returns the run's frames with the artifact gates ignored, so that only invalid frames are blocked.

        A frame is a 1 s window. It is invalid if it is unusable for another reason, such as a faulty electrode.
        """
        if self.invalid is None:
            return self
        return replace(self, blocked=self.invalid)

    def fully_gated(self) -> "FrameSet":
        """Returns the run's frames (1 s windows) with the muscle artifact gates applied, as they are in a live run.

        This changes something only if those gates were left out, which is done to score a pilot who clenches throughout
        one task.
        """
        if self.muscle_blocked is None:
            return self
        return replace(self, blocked=self.blocked | self.muscle_blocked)

    @property
    def blocked_except_blinks(self) -> BoolArray:
        """Whether each frame (1 s window) is blocked for any reason other than an eye artifact gate."""
        if self.muscle_blocked is None:
            return self.blocked
        return self.ungated().blocked | self.muscle_blocked

    def cached(self, key: Hashable, compute: Callable[[], _Value]) -> _Value:
        """Returns the result of `compute`, which is called only once for each key, even from several threads."""
        with self.cache.setdefault(("lock", key), Lock()):  # Folds are fitted in parallel threads.
            if key not in self.cache:
                self.cache[key] = compute()
        return self.cache[key]

    def spectra(self, channels: tuple[str, ...], frequencies: tuple[int, ...]) -> Array:
        """Returns the log power spectral density after the Laplacian, as (n_frames, n_channels, n_frequencies).

        The spectra are cached in single precision, since they take most of the memory for a long history.
        """
        key = ("spectra", channels, frequencies)
        single_precision = self.cached(
            key, lambda: log_spectra(self.recording, channels, frequencies).astype(np.float32)
        )
        return single_precision.astype(np.float64)

    def covariances(self, channels: tuple[str, ...], bands: tuple[Band, ...], order: int) -> Array:
        """Returns the band-passed covariances of every `step`th 1 s window, as (n, n_bands, n_channels, n_channels)."""
        key = ("covariances", channels, bands, order, self.step)
        return self.cached(key, lambda: band_covariances(self.recording, channels, bands, order, self.step))


def thinned_to_fit(sets: Sequence[FrameSet]) -> list[FrameSet]:
    """Returns the runs with their `step` set so that a fit uses no more than about 10,000 frames (1 s windows).

    A fit takes every `step`th frame. The step grows from 4 to at most 16, at which the windows do not overlap.
    """
    step = TRAINING_STEP
    while step < FRAME_RATE and sum(len(frames.ends) for frames in sets) > step * _MOST_LEARNT_FRAMES:
        step *= 2
    return [replace(frames, step=step) for frames in sets]


class UsableFrames(NamedTuple):
    """The labelled, artifact-free frames (1 s windows) of several runs, joined along the first axis."""

    features: Array
    labels: IntArray
    trials: IntArray
    """The number of the trial that each frame (1 s window) belongs to, counted from 0 across all the runs."""


def gather_usable_frames(sets: Sequence[FrameSet], features: Iterable[Array], step: int = 1) -> UsableFrames:
    """Returns the features, labels and trial numbers of these runs' labelled, artifact-free frames (1 s windows).

    `features` has an array for each run, with a row for every `step`th frame.
    """
    picks = [frames.usable[::step] for frames in sets]
    labels = [frames.labels[::step][pick] for frames, pick in zip(sets, picks, strict=True)]
    trials = [(run << 32) + frames.trials[::step][picks[run]] for run, frames in enumerate(sets)]
    values = np.concatenate([values[pick] for values, pick in zip(features, picks, strict=True)])
    _, trial_numbers = np.unique(np.concatenate(trials), return_inverse=True)
    return UsableFrames(features=values, labels=np.concatenate(labels), trials=trial_numbers)


def trial_counts(sets: Sequence[FrameSet], n_classes: int) -> list[int]:
    """Returns, for each class, the number of its trials that have at least one artifact-free 1 s window."""
    return [
        sum(len(np.unique(frames.trials[frames.usable & (frames.labels == label)])) for frames in sets)
        for label in range(n_classes)
    ]


def run_numbers(sets: Sequence[FrameSet]) -> IntArray:
    """Returns the run index of each labelled, artifact-free 1 s window, in the order of `gather_usable_frames`."""
    return np.repeat(np.arange(len(sets)), [np.count_nonzero(frames.usable) for frames in sets])


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """The settings for fitting a model. A decoder keeps them, so that its fit can be repeated in a cross-validation."""

    model: str
    """The kind of model to fit."""
    classes: tuple[str, ...]
    channels: tuple[str, ...]
    seed: int = 0
    features: FeatureRules = field(default_factory=FeatureRules)
    reject_trials: bool = False
    """Whether outlying trials are left out of the fit."""
    frozen: bool = False
    """Whether a model that can adapt to drift during a run has that adaptation switched off."""
    baseline: Recording | None = None
    """A rest run from which the fitted model takes its initial estimate of the resting signal, or None."""
    band: Band = DEFAULT_BAND
    """The band, in Hz, to which the windows are filtered for a lab's own model."""
    code: EstimatorCode | None = None
    """The code that fits a lab's own model, or None for a built-in one."""
    all_sets: Sequence[FrameSet] = ()
    """The runs of all cross-validation folds together, from which a model may compute label-free quantities once."""

    def shared_among(self, sets: Sequence[FrameSet]) -> "Recipe":
        """Returns these fit settings for a cross-validation on `sets`, letting folds share label-free computations.

        Runs of several days share nothing, because a fit that is tested on a later day must know nothing of that day.
        """
        days = {frames.day for frames in sets}
        if len(days) == 1:
            return replace(self, all_sets=sets)
        return self

    def to_json(self) -> Json:
        return {"seed": self.seed, "reject_trials": self.reject_trials, "features": self.features.to_json()}


class Model(ABC):
    """Fitted features and a classifier, which turn windows of EEG into posteriors.

    Windows and features are defined in seconds and Hz, so a model runs at any sampling rate that is high enough.
    """

    kind: ClassVar[str]
    """The name of this kind of model in a decoder file."""
    wants_baseline: ClassVar[bool] = False
    """Whether the model should be adjusted to a new rest run (a baseline) on each day that it is used."""
    adapts: bool = False
    """Whether the model adapts to drift during a run."""
    ignores_blinks: bool = False
    """Whether an adaptive model also adapts to EEG windows that are blocked only by an eye artifact gate."""

    @classmethod
    @abstractmethod
    def from_json(cls, data: Fields, n_classes: int, channels: tuple[str, ...]) -> Self:
        """Returns the model that `to_json` stored, after checking it against the classes and the channels."""

    @abstractmethod
    def to_json(self) -> Json:
        """Returns the fitted parameters as JSON, for a decoder file."""

    @property
    @abstractmethod
    def inputs(self) -> tuple[str, ...]:
        """The names of the channels that the model reads."""

    @property
    @abstractmethod
    def highest_hz(self) -> float:
        """The highest frequency that the model reads, in Hz."""

    @abstractmethod
    def start(self, rate: float, channels: Sequence[str]) -> Stream:
        """Returns a function that decodes one run's EEG windows batch by batch. `channels` names a batch's rows."""

    @abstractmethod
    def describe(self) -> str:
        """Returns one line for the operator that says which features the model reads."""

    @property
    def selected_features(self) -> SelectedFeatures | None:
        """The channel × frequency features that the model reads, or None if it learns features of its own."""
        return None

    @property
    def libraries(self) -> Mapping[str, str]:
        """The version of each library that a lab's own model was trained with."""
        return {}

    @property
    def modules(self) -> Sequence[str]:
        """The modules whose code a lab's own model runs, and which the user must trust."""
        return ()

    def repeated(self, recipe: Recipe) -> Recipe:
        """Returns the fit settings `recipe`, completed with those that only this model stores, for a repeated fit."""
        return recipe

    def problems(self) -> list[str]:
        """Returns a message for each problem that the model would have in a live run on this computer."""
        return []

    def suited_to(self, available: Sequence[str]) -> tuple[Self, list[str]]:
        """Returns the model without any optional channels that are not `available`, and warnings about their loss."""
        return self, []

    def copes_without(self, lost: Collection[str]) -> bool:
        """Returns whether the model's posteriors can be trusted while these channels are faulty."""
        return not any(name in self.inputs for name in lost)

    def rebased(self, baseline: Recording) -> Self | None:
        """Returns the model adjusted to the day's rest run, `baseline`, or None if this model uses no rest run."""
        return None

    def for_session(self, baseline: Recording | None) -> Self:
        """Returns the model adjusted to the day's rest run, or unchanged if there is no such run or it needs none."""
        if self.wants_baseline and baseline:
            return self.rebased(baseline) or self
        return self

    def answers_to(self, measured: Array, blocked: Sequence[bool], faults: Sequence[Faults]) -> Posteriors:
        """Returns the posteriors that an adaptive model would give in a run of only the EEG windows in `measured`.

        `measured` holds each window's raw scores, before drift is removed. Only a model that fills in
        `Posteriors.measured` implements this.
        """
        raise NotImplementedError

    def frozen(self, frozen: bool) -> Self | None:
        """Returns the model with its adaptation off (`frozen`) or on, or None if it never adapts."""
        return None


class TrainableModel(Model):
    """A kind of model that `cybci train` can fit, unlike an old kind that is kept only to run stored decoders."""

    takes_features: ClassVar[bool] = False
    """Whether the operator can choose the model's features."""
    reads_near_eyes: ClassVar[bool] = True
    """Whether the model reads the channels near the eyes by default."""
    learns_rest: ClassVar[bool] = False
    """Whether the model learns to tell rest from all tasks (an idle state), and so is trained on rest runs too."""
    most_channels: ClassVar[int] = MAX_CHANNELS

    @classmethod
    @abstractmethod
    def fit(cls, sets: Sequence[FrameSet], recipe: Recipe) -> Self:
        """Returns a model fitted to these runs' labelled, artifact-free windows, which must include every class."""


class FilterBankModel(Model):
    """A model that filters all of its channels into one or more frequency bands."""

    channels: tuple[str, ...]
    bands: tuple[Band, ...]

    @property
    def inputs(self) -> tuple[str, ...]:
        return self.channels

    @property
    def highest_hz(self) -> float:
        return max(high for _, high in self.bands)

    @staticmethod
    def read_bands(data: Fields) -> tuple[Band, ...]:
        """Returns the checked frequency bands, in Hz, from a stored model."""
        bands = data.array("bands_hz", (None, 2), positive=True)
        if len(bands) > 64 or not (bands[:, 0] < bands[:, 1]).all():
            data.fail("bands_hz", "up to 64 pairs of a lower and a higher frequency")
        return tuple((low, high) for low, high in bands.tolist())

    @property
    def bands_text(self) -> str:
        """The bands as text, such as "8–16, 16–30 Hz"."""
        return ", ".join(f"{low:g}–{high:g}" for low, high in self.bands) + " Hz"
