"""The interface that every model implements, and the labelled frames and the recipe from which one is fitted."""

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
    """A model's output for a series of frames."""

    p: Array
    """The probability of each class, as (n_frames, n_classes)."""
    idle: Array | None = None
    """The (n_frames,) probability that the pilot is doing no task, or None if the model has no idle state."""
    measured: Array | None = None
    """An adaptive model's raw scores for each frame, before adaptation. `Model.answers_to` takes these."""
    errors: Mapping[int, str] = MappingProxyType({})
    """The error message for each frame on which a lab's own model failed, by index. Its `p` is uniform."""


class SelectedFeatures(NamedTuple):
    """The channel × frequency features that a model reads, and the values that it expects for each class."""

    features: tuple[Feature, ...]
    effects: Array
    """Each class's mean log power minus the mean of all classes, as (n_classes, n_features)."""
    variances: Array
    """The within-class variance of each feature, as (n_features,)."""


Stream = Callable[[Batch, Sequence[bool], Sequence[Faults]], Posteriors]
"""A function that returns the posteriors for each successive batch of one run, and keeps state between calls.

It takes the batch, whether each of its frames is blocked, and each frame's faulty channels.
"""
UNLABELLED = -1
TRAINING_STEP = 4
"""The stride at which a fit takes frames. Windows overlap by 15/16, so taking every fourth loses nothing."""
_MOST_LEARNT_FRAMES = 10_000
"""The number of training frames beyond which a fit doubles its stride. That is about 40 minutes of runs."""
_Value = TypeVar("_Value")


@dataclass(frozen=True, eq=False)
class FrameSet:
    """The frames of one run with their labels and masks, for training and scoring. Each array is (n_frames,)."""

    recording: Recording
    periods: Sequence[Period]
    ends: IntArray
    """The sample at which each frame's window ends."""
    labels: IntArray
    """The index of each frame's class, or `UNLABELLED`."""
    trials: IntArray
    """The number of the task period that each frame is in, or that came last before it."""
    blocked: BoolArray
    """Whether each frame is blocked by a gate or is invalid."""
    resting: BoolArray
    """Whether each frame's window overlaps no task, as between trials, in rest trials and in rest runs."""
    faults: Sequence[Faults]
    baseline: Recording | None = None
    """A rest run from the same session, if there is one."""
    invalid: BoolArray | None = None
    """Whether each frame is unusable whatever the gates say, as with a faulty electrode or a discarded trial.

    None means that every blocked frame counts as invalid.
    """
    muscle_blocked: BoolArray | None = None
    """Whether each frame is blocked by a gate that does not watch the eyes, such as the muscle gate."""
    step: int = TRAINING_STEP
    """The stride at which a fit takes frames for features that are costly to compute."""
    cache: dict[Hashable, Any] = field(default_factory=dict, repr=False)
    """The features that have been computed for this run, which the folds of a cross-validation share."""

    @property
    def usable(self) -> BoolArray:
        """Whether each frame is labelled and not blocked."""
        return (self.labels != UNLABELLED) & ~self.blocked

    @property
    def learnt_from(self) -> BoolArray:
        """Whether a fit learns from each frame, which it does if the frame is usable and falls on its stride."""
        return self.usable & (np.arange(len(self.ends)) % self.step == 0)

    @property
    def usable_rest(self) -> BoolArray:
        """Whether each frame is at rest and not blocked."""
        return self.resting & ~self.blocked

    @property
    def day(self) -> date:
        """The date of the run's session."""
        return self.recording.header.session

    def only(self, keep: BoolArray) -> "FrameSet":
        """Returns a copy in which only the frames in the mask `keep` have a label or count as resting."""
        return replace(self, labels=np.where(keep, self.labels, UNLABELLED), resting=self.resting & keep)

    def with_invalid(self, frames: BoolArray) -> "FrameSet":
        """Returns a copy in which the frames in this mask are also invalid, and so blocked."""
        return replace(self, blocked=self.blocked | frames, invalid=self.ungated().blocked | frames)

    def ungated(self) -> "FrameSet":
        """Returns the frames with the gates ignored, so that only the invalid ones are blocked."""
        if self.invalid is None:
            return self
        return replace(self, blocked=self.invalid)

    def fully_gated(self) -> "FrameSet":
        """Returns the frames with the muscle gates applied, as they are in a live run.

        Those gates are left out only to score a pilot who clenches throughout one task.
        """
        if self.muscle_blocked is None:
            return self
        return replace(self, blocked=self.blocked | self.muscle_blocked)

    @property
    def blocked_except_blinks(self) -> BoolArray:
        """Whether each frame is blocked for any reason other than a gate on the eyes."""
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
        """Returns the band-passed covariances of every `step`th frame, as (n, n_bands, n_channels, n_channels)."""
        key = ("covariances", channels, bands, order, self.step)
        return self.cached(key, lambda: band_covariances(self.recording, channels, bands, order, self.step))


def thinned_to_fit(sets: Sequence[FrameSet]) -> list[FrameSet]:
    """Returns the runs with a stride that keeps a fit to about 10,000 frames.

    The stride grows from 4 to at most 16 frames, at which the windows do not overlap.
    """
    step = TRAINING_STEP
    while step < FRAME_RATE and sum(len(frames.ends) for frames in sets) > step * _MOST_LEARNT_FRAMES:
        step *= 2
    return [replace(frames, step=step) for frames in sets]


class UsableFrames(NamedTuple):
    """The labelled, unblocked frames of several runs, joined along the first axis."""

    features: Array
    labels: IntArray
    trials: IntArray
    """The number of each frame's trial, counted from 0 across all the runs."""


def gather_usable_frames(sets: Sequence[FrameSet], features: Iterable[Array], step: int = 1) -> UsableFrames:
    """Returns the features, labels and trial numbers of the usable frames of all these runs.

    `features` has an array for each run, with a row for every `step`th frame.
    """
    picks = [frames.usable[::step] for frames in sets]
    labels = [frames.labels[::step][pick] for frames, pick in zip(sets, picks, strict=True)]
    trials = [(run << 32) + frames.trials[::step][picks[run]] for run, frames in enumerate(sets)]
    values = np.concatenate([values[pick] for values, pick in zip(features, picks, strict=True)])
    _, trial_numbers = np.unique(np.concatenate(trials), return_inverse=True)
    return UsableFrames(features=values, labels=np.concatenate(labels), trials=trial_numbers)


def trial_counts(sets: Sequence[FrameSet], n_classes: int) -> list[int]:
    """Returns the number of trials of each class that have a usable frame."""
    return [
        sum(len(np.unique(frames.trials[frames.usable & (frames.labels == label)])) for frames in sets)
        for label in range(n_classes)
    ]


def run_numbers(sets: Sequence[FrameSet]) -> IntArray:
    """Returns the index of the run that each usable frame comes from, in the order of `gather_usable_frames`."""
    return np.repeat(np.arange(len(sets)), [np.count_nonzero(frames.usable) for frames in sets])


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """Everything that a fit needs besides the frames. A decoder keeps it, so that the fit can be repeated on folds."""

    model: str
    """The kind of model to fit."""
    classes: tuple[str, ...]
    channels: tuple[str, ...]
    seed: int = 0
    features: FeatureRules = field(default_factory=FeatureRules)
    reject_trials: bool = False
    """Whether outlying trials are left out of the fit."""
    frozen: bool = False
    """Whether an adaptive model's adaptation is switched off."""
    baseline: Recording | None = None
    """A rest run from which the fitted model takes its starting levels."""
    band: Band = DEFAULT_BAND
    """The band, in Hz, to which the windows are filtered for a lab's own model."""
    code: EstimatorCode | None = None
    """The code that fits a lab's own model, or None for a built-in one."""
    all_sets: Sequence[FrameSet] = ()
    """The runs of all folds together. A model may compute from them, once for all folds, what needs no labels."""

    def shared_among(self, sets: Sequence[FrameSet]) -> "Recipe":
        """Returns the recipe for a cross-validation on these runs, whose folds may share what needs no labels.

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
    """Whether the model should be rebased on a rest run in each session."""
    adapts: bool = False
    """Whether the model adapts to drift during a run."""
    ignores_blinks: bool = False
    """Whether the model goes on adapting to frames that are blocked only by a gate on the eyes."""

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
        """Returns a function that decodes one run batch by batch. `channels` names the rows of the batches."""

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
        """Returns the recipe with the settings that only the model stores, so that its fit can be repeated."""
        return recipe

    def problems(self) -> list[str]:
        """Returns a message for each problem that the model would have in a live run on this computer."""
        return []

    def suited_to(self, available: Sequence[str]) -> tuple[Self, list[str]]:
        """Returns the model without any optional inputs that are not `available`, and a list of warnings about that."""
        return self, []

    def copes_without(self, lost: Collection[str]) -> bool:
        """Returns whether the model's posteriors can be trusted while these channels are faulty."""
        return not any(name in self.inputs for name in lost)

    def rebased(self, baseline: Recording) -> Self | None:
        """Returns the model adjusted to a session's rest run, or None if it has no use for one."""
        return None

    def for_session(self, baseline: Recording | None) -> Self:
        """Returns the model adjusted to a session's rest run if it wants one and there is one, or else unchanged."""
        if self.wants_baseline and baseline:
            return self.rebased(baseline) or self
        return self

    def answers_to(self, measured: Array, blocked: Sequence[bool], faults: Sequence[Faults]) -> Posteriors:
        """Returns the posteriors that the model would give in a run of only these frames, from their raw scores.

        Only a model that fills in `Posteriors.measured` implements this.
        """
        raise NotImplementedError

    def frozen(self, frozen: bool) -> Self | None:
        """Returns the model with its adaptation off (`frozen`) or on, or None if it never adapts."""
        return None


class TrainableModel(Model):
    """A kind of model that `train` can fit, unlike one that exists only so that stored decoders still run."""

    takes_features: ClassVar[bool] = False
    """Whether the operator can choose the model's features."""
    reads_near_eyes: ClassVar[bool] = True
    """Whether the model reads the channels near the eyes by default."""
    learns_rest: ClassVar[bool] = False
    """Whether the model learns an idle state, and so is given rest runs too."""
    most_channels: ClassVar[int] = MAX_CHANNELS

    @classmethod
    @abstractmethod
    def fit(cls, sets: Sequence[FrameSet], recipe: Recipe) -> Self:
        """Returns a model fitted to the usable frames of these runs, which must include every class."""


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
