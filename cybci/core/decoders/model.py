"""What every decoder's model is, and what it learns from."""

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
    p: Array
    """(n_frames, n_classes)."""
    idle: Array | None = None
    """(n_frames,): the probability that the pilot does no task, where the model has such a state."""
    measured: Array | None = None
    """What a model that adapts has read from each frame, before adapting: see `Model.answers_to`."""
    errors: Mapping[int, str] = MappingProxyType({})
    """For each frame on which a lab's own model failed, by its index, the cause. Its `p` is uniform."""


class SelectedFeatures(NamedTuple):
    """The channel × frequency features that a model reads, and where it expects the classes on them."""

    features: tuple[Feature, ...]
    effects: Array
    """(n_classes, n_features): each class's mean log power, less the mean of all classes."""
    variances: Array
    """(n_features,), within a class."""


Stream = Callable[[Batch, Sequence[bool], Sequence[Faults]], Posteriors]
"""(a batch, which of its frames are blocked, each frame's faulty channels) → posteriors. It serves one run."""
UNLABELLED = -1
TRAINING_STEP = 4
"""Windows overlap by 15/16, so the covariance models learn from every fourth frame and lose nothing."""
_MOST_LEARNT_FRAMES = 10_000
"""About 40 minutes' worth."""
_Value = TypeVar("_Value")


@dataclass(frozen=True, eq=False)
class FrameSet:
    """A run's frames, with what is known of each."""

    recording: Recording
    periods: Sequence[Period]
    ends: IntArray
    labels: IntArray
    """The class's index, or `UNLABELLED`."""
    trials: IntArray
    """The number of the task period that the frame is in, or last was in."""
    blocked: BoolArray
    resting: BoolArray
    """Windows that touch no task: in pauses, rest trials and rest runs."""
    faults: Sequence[Faults]
    baseline: Recording | None = None
    """A rest run of the same session."""
    invalid: BoolArray | None = None
    """Those that are blocked for more than a gate: a faulty electrode, or a discarded trial. None is all of them."""
    muscle_blocked: BoolArray | None = None
    """Those that a gate blocks which does not watch the eyes."""
    step: int = TRAINING_STEP
    """A fit's costly features are of every `step`th frame."""
    cache: dict[Hashable, Any] = field(default_factory=dict, repr=False)
    """Features that need no labels, shared by the folds of a cross-validation."""

    @property
    def usable(self) -> BoolArray:
        return (self.labels != UNLABELLED) & ~self.blocked

    @property
    def learnt_from(self) -> BoolArray:
        """The usable ones among every `step`th frame."""
        return self.usable & (np.arange(len(self.ends)) % self.step == 0)

    @property
    def usable_rest(self) -> BoolArray:
        return self.resting & ~self.blocked

    @property
    def day(self) -> date:
        return self.recording.header.session

    def only(self, keep: BoolArray) -> "FrameSet":
        """The same frames, with the labels of all others hidden."""
        return replace(self, labels=np.where(keep, self.labels, UNLABELLED), resting=self.resting & keep)

    def with_invalid(self, frames: BoolArray) -> "FrameSet":
        """The same, with these frames blocked too, as invalid."""
        return replace(self, blocked=self.blocked | frames, invalid=self.ungated().blocked | frames)

    def ungated(self) -> "FrameSet":
        return self if self.invalid is None else replace(self, blocked=self.invalid)

    def fully_gated(self) -> "FrameSet":
        """As in a run. Only the score of a pilot who clenches through a whole task leaves a gate out."""
        return self if self.muscle_blocked is None else replace(self, blocked=self.blocked | self.muscle_blocked)

    @property
    def blocked_but_for_blinks(self) -> BoolArray:
        return self.blocked if self.muscle_blocked is None else self.ungated().blocked | self.muscle_blocked

    def cached(self, key: Hashable, compute: Callable[[], _Value]) -> _Value:
        with self.cache.setdefault(("lock", key), Lock()):  # Folds run side by side.
            if key not in self.cache:
                self.cache[key] = compute()
        return self.cache[key]

    def spectra(self, channels: tuple[str, ...], frequencies: tuple[int, ...]) -> Array:
        """(n_frames, n_channels, n_frequencies). Kept in single precision: they are most of a history's memory."""
        key = ("spectra", channels, frequencies)
        kept = self.cached(key, lambda: log_spectra(self.recording, channels, frequencies).astype(np.float32))
        return kept.astype(np.float64)

    def covariances(self, channels: tuple[str, ...], bands: tuple[Band, ...], order: int) -> Array:
        """(n, n_bands, n_channels, n_channels), of every `step`th frame."""
        key = ("covariances", channels, bands, order, self.step)
        return self.cached(key, lambda: band_covariances(self.recording, channels, bands, order, self.step))


def thinned_to_fit(sets: Sequence[FrameSet]) -> list[FrameSet]:
    """A long history is learnt from fewer frames, down to those whose windows no longer overlap."""
    step = TRAINING_STEP
    while step < FRAME_RATE and sum(len(frames.ends) for frames in sets) > step * _MOST_LEARNT_FRAMES:
        step *= 2
    return [replace(frames, step=step) for frames in sets]


def gathered(sets: Sequence[FrameSet], features: Iterable[Array], step: int = 1) -> tuple[Array, IntArray, IntArray]:
    """(features, labels, trials) of all usable frames, from each set's features of every `step`th frame.

    Trials are numbered from 0 across the sets.
    """
    picks = [frames.usable[::step] for frames in sets]
    labels = [frames.labels[::step][pick] for frames, pick in zip(sets, picks, strict=True)]
    trials = [(run << 32) + frames.trials[::step][picks[run]] for run, frames in enumerate(sets)]
    values = np.concatenate([values[pick] for values, pick in zip(features, picks, strict=True)])
    return values, np.concatenate(labels), np.unique(np.concatenate(trials), return_inverse=True)[1]


def trial_counts(sets: Sequence[FrameSet], n_classes: int) -> list[int]:
    """For each class, the trials that have a usable frame."""
    return [
        sum(len(np.unique(frames.trials[frames.usable & (frames.labels == label)])) for frames in sets)
        for label in range(n_classes)
    ]


def run_numbers(sets: Sequence[FrameSet]) -> IntArray:
    """For each of the frames that `gathered` gives, the set that it is from."""
    return np.repeat(np.arange(len(sets)), [np.count_nonzero(frames.usable) for frames in sets])


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """Everything that a fit needs besides the frames. A decoder keeps it, so that the fit can be repeated on folds."""

    model: str
    classes: tuple[str, ...]
    channels: tuple[str, ...]
    seed: int = 0
    features: FeatureRules = field(default_factory=FeatureRules)
    reject_trials: bool = False
    frozen: bool = False
    """Whether a model that can adapt is kept from it."""
    baseline: Recording | None = None
    """A rest run that the fitted model starts from."""
    band: Band = DEFAULT_BAND
    code: EstimatorCode | None = None
    """With `band`, for a lab's own model."""
    all_sets: Sequence[FrameSet] = ()
    """The runs of all folds, from which a model may take what needs no labels once for them all."""

    def shared_among(self, sets: Sequence[FrameSet]) -> "Recipe":
        """Returns the recipe for fits on parts of these runs.

        Runs of several days share nothing: a fit that is tested on a later day must know nothing of that day.
        """
        return replace(self, all_sets=sets) if len({frames.day for frames in sets}) == 1 else self

    def to_json(self) -> Json:
        return {"seed": self.seed, "reject_trials": self.reject_trials, "features": self.features.to_json()}


class Model(ABC):
    """Windows in, posteriors out. Frames are defined in seconds and Hz, so a model runs at any sufficient rate."""

    kind: ClassVar[str]
    wants_baseline: ClassVar[bool] = False
    adapts: bool = False
    ignores_blinks: bool = False
    """Whether it goes on adapting while only a gate on the eyes blocks."""

    @classmethod
    @abstractmethod
    def from_json(cls, data: Fields, n_classes: int, channels: tuple[str, ...]) -> Self: ...

    @abstractmethod
    def to_json(self) -> Json: ...

    @property
    @abstractmethod
    def inputs(self) -> tuple[str, ...]:
        """The channels that it reads."""

    @property
    @abstractmethod
    def highest_hz(self) -> float: ...

    @abstractmethod
    def start(self, rate: float, channels: Sequence[str]) -> Stream:
        """A stream for one run, whose batches have these channels."""

    @abstractmethod
    def describe(self) -> str:
        """What it reads, in a line."""

    @property
    def selected_features(self) -> SelectedFeatures | None:
        """None for a model that learns its own features."""
        return None

    @property
    def libraries(self) -> Mapping[str, str]:
        """The version of each library that a lab's own model was trained with."""
        return {}

    @property
    def modules(self) -> Sequence[str]:
        """Those whose code it runs, and which the user must trust."""
        return ()

    def repeated(self, recipe: Recipe) -> Recipe:
        """The recipe, with whatever of it only the model knows, for a repeat of its fit."""
        return recipe

    def problems(self) -> list[str]:
        """What would keep it from a live run on this computer."""
        return []

    def suited_to(self, available: Sequence[str]) -> tuple[Self, list[str]]:
        """The model without optional inputs that a run lacks, and notices of that."""
        return self, []

    def copes_without(self, lost: Collection[str]) -> bool:
        """Whether its posteriors can be trusted while these channels are out of order."""
        return not any(name in self.inputs for name in lost)

    def rebased(self, baseline: Recording) -> Self | None:
        """The model for a session that began with this rest run; None if it has no use for one."""
        return None

    def for_session(self, baseline: Recording | None) -> Self:
        """Rebased, if it is a kind that wants each session's rest and the session has one."""
        return (self.rebased(baseline) if self.wants_baseline and baseline else None) or self

    def answers_to(self, measured: Array, blocked: Sequence[bool], faults: Sequence[Faults]) -> Posteriors:
        """What a stream would answer in a run of just these frames. Only for a model whose streams give `measured`."""
        raise NotImplementedError

    def frozen(self, frozen: bool) -> Self | None:
        """The model with its adaptation off or on; None if it never adapts."""
        return None


class TrainableModel(Model):
    """A kind that `train` makes today, as against one that is kept so that stored decoders still run."""

    takes_features: ClassVar[bool] = False
    """Whether the operator can choose its features."""
    reads_near_eyes: ClassVar[bool] = True
    learns_rest: ClassVar[bool] = False
    most_channels: ClassVar[int] = MAX_CHANNELS

    @classmethod
    @abstractmethod
    def fit(cls, sets: Sequence[FrameSet], recipe: Recipe) -> Self:
        """Learn from the usable frames, among which is every class. With `learns_rest`, it gets rest runs too."""


class FilterBankModel(Model):
    """A model that band-passes all of its channels."""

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
        bands = data.array("bands_hz", (None, 2), positive=True)
        if len(bands) > 64 or not (bands[:, 0] < bands[:, 1]).all():
            data.fail("bands_hz", "up to 64 pairs of a lower and a higher frequency")
        return tuple((low, high) for low, high in bands.tolist())

    @property
    def bands_text(self) -> str:
        return ", ".join(f"{low:g}–{high:g}" for low, high in self.bands) + " Hz"
