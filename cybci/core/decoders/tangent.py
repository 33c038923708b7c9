"""The model of the `riemann` preset: linear scores of filter-bank covariances, less their drifting levels."""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import groupby
from typing import Self

import numpy as np

from cybci.core.decoders.linear import Linear, softmax
from cybci.core.decoders.model import FilterBankModel, FrameSet, Posteriors, Recipe, Stream, TrainableModel
from cybci.core.decoders.tangent_fit import Scoring, fit_scoring, split_like
from cybci.core.decoders.tangent_lda import inverse_root, regularised, restricted, scores_of, tangents
from cybci.core.decoders.tracking import MEAN_PRIOR_S, RunningMean, Tracker, levels_of
from cybci.core.fields import Fields
from cybci.core.recording import Recording
from cybci.core.signal.butterworth import Band
from cybci.core.signal.faults import Faults
from cybci.core.signal.filters import BandCovariances, band_covariances
from cybci.core.signal.frames import Batch
from cybci.core.signal.geometry import riemannian_means
from cybci.core.tasks import is_rest
from cybci.core.types import Array, BoolArray, IntArray, Json

BANDS = ((8.0, 12.0), (11.0, 15.0), (14.0, 18.0), (18.0, 22.0), (22.0, 26.0), (26.0, 30.0))
ORDER = 2
MOST_LOST = 1 / 3
"""The share of its channels that it can do without."""
BURST_POWER = 10.0
"""A frame with this many times the usual power, over all bands and channels, is no EEG and gets no answer."""
_LOG_BURST_POWER = math.log(BURST_POWER)
_REFERENCE_FRAMES = 300
_BASELINE_STEP = 4


@dataclass(frozen=True, eq=False)
class TangentModel(FilterBankModel, TrainableModel):
    kind = "tangent"
    reads_near_eyes = False
    learns_rest = True
    most_channels = 64

    channels: tuple[str, ...]
    bands: tuple[Band, ...]
    reference: Array
    """(n_bands, n_channels, n_channels): the Riemannian mean of the training frames."""
    scoring: Scoring
    log_power: float = 0.0
    """The level that a run's log power starts from, counted from the reference's."""
    adapts: bool = True
    prior_s: float = MEAN_PRIOR_S
    """The seconds of frames that the starting levels count for. It is more where they come from the run itself."""
    ignores_blinks: bool = True
    """Those before format version 4 did not."""

    @classmethod
    def fit(cls, sets: Sequence[FrameSet], recipe: Recipe) -> Self:
        sets = _with_clean_frames(sets)
        reference = _reference_of(_with_clean_frames(recipe.all_sets) or sets, recipe.channels)
        rest_classes = np.array([is_rest(name) for name in recipe.classes])
        clean = [_clean_rows(frames) for frames in sets]
        joined = np.empty((sum(map(len, clean)), *reference.shape))  # Filled in place: a history's are large.
        for part, frames in zip(split_like(joined, clean), sets, strict=True):
            compute = partial(_clean_tangents, frames, recipe.channels, reference)
            key = ("tangents", reference.tobytes(), _clean_rows(frames).tobytes())
            part[:] = frames.cached(key, compute) if recipe.all_sets else compute()
        scoring = fit_scoring(sets, joined, rest_classes & ~rest_classes.all())
        return cls(recipe.channels, BANDS, reference, scoring)

    @classmethod
    def from_json(cls, data: Fields, n_classes: int, channels: tuple[str, ...]) -> Self:
        bands = cls.read_bands(data)
        n_scores = n_classes + 1
        shape = len(bands), len(channels), len(channels)
        reference = data.array("reference", shape)
        values = np.linalg.eigvalsh(reference)
        if not (values[:, 0] > 1e-9 * values[:, -1]).all() or not np.allclose(reference, reference.swapaxes(1, 2)):
            data.fail("reference", "a positive definite matrix for each band")
        high_at_rest = tuple((data.array("high_at_rest", (n_scores,)) > 0).tolist())
        n_states = high_at_rest.count(False) + 1
        scoring = Scoring(
            weights=data.array("weights", (n_scores, *shape)),
            high_at_rest=high_at_rest,
            levels=data.array("levels", (n_scores,)),
            at_rest=data.array("at_rest", (n_scores,)),
            biases=data.array("biases", (n_classes,)),
            states=Linear.from_json(data.child("states"), n_states, n_scores) if data.has("states") else None,
        )
        return cls(
            channels,
            bands,
            reference,
            scoring,
            log_power=data.number("log_power"),
            adapts=data.flag("adapts"),
            prior_s=data.number("prior_s", MEAN_PRIOR_S, low=0),
            ignores_blinks=data.flag("ignores_blinks", False),
        )

    def to_json(self) -> Json:
        scoring = self.scoring
        return {
            "bands_hz": [list(band) for band in self.bands],
            "adapts": self.adapts,
            "prior_s": self.prior_s,
            "ignores_blinks": self.ignores_blinks,
            "high_at_rest": [int(high) for high in scoring.high_at_rest],
            "levels": scoring.levels.tolist(),
            "at_rest": scoring.at_rest.tolist(),
            "log_power": self.log_power,
            "biases": scoring.biases.tolist(),
            "states": scoring.states and scoring.states.to_json(),
            "reference": self.reference.tolist(),
            "weights": scoring.weights.tolist(),
        }

    def start(self, rate: float, channels: Sequence[str]) -> Stream:
        return _TangentStream(self, rate, channels)

    def copes_without(self, lost: Collection[str]) -> bool:
        return sum(name in self.channels for name in lost) <= MOST_LOST * len(self.channels)

    def rebased(self, baseline: Recording) -> Self:
        """Rest is not midway between the classes, so the levels keep their calibrated distance from it."""
        covariances = band_covariances(baseline, self.channels, self.bands, ORDER, _BASELINE_STEP)
        scores = _Reader(self, ()).scores(covariances)
        scoring = self.scoring
        levels = levels_of(scores[:, :-1], scoring.high_at_rest) - scoring.at_rest
        return replace(self, scoring=replace(scoring, levels=levels), log_power=float(scores[:, -1].mean()))

    def answers_to(self, measured: Array, blocked: Sequence[bool], faults: Sequence[Faults]) -> Posteriors:
        return _Follower(self).answers(measured, blocked, faults)

    def frozen(self, frozen: bool) -> Self:
        return replace(self, adapts=not frozen)

    def describe(self) -> str:
        return f"{'re-centred' if self.adapts else 'frozen'} covariances in {self.bands_text}"


def _with_clean_frames(sets: Sequence[FrameSet]) -> list[FrameSet]:
    """Returns the sets that have frames to learn from, with no gate.

    The gates block a third of the frames, and a model that has met blinks and twitches is less upset by them.
    """
    ungated = [frames.ungated() for frames in sets]
    return [frames for frames in ungated if len(_clean_rows(frames))]


def _clean_rows(frames: FrameSet) -> IntArray:
    """Returns the places of the unblocked frames among those that have covariances."""
    return np.flatnonzero(~frames.blocked[:: frames.step])


def _reference_of(sets: Sequence[FrameSet], channels: tuple[str, ...]) -> Array:
    """Returns each band's Riemannian mean over a sample of the frames. It needs no labels, so folds can share it."""

    def compute() -> Array:
        by_run = [frames.covariances(channels, BANDS, ORDER) for frames in sets]
        step = max(1, sum(map(len, by_run)) // _REFERENCE_FRAMES)
        some = [covariances[_clean_rows(frames)[::step]] for covariances, frames in zip(by_run, sets, strict=True)]
        return riemannian_means(regularised(np.concatenate(some)))

    sample = tuple((frames.recording.fingerprint, frames.step, _clean_rows(frames).tobytes()) for frames in sets)
    return sets[0].cached(("reference", channels, sample), compute)


def _clean_tangents(frames: FrameSet, channels: tuple[str, ...], reference: Array) -> Array:
    return tangents(frames.covariances(channels, BANDS, ORDER)[_clean_rows(frames)], inverse_root(reference))


class _Reader:
    """A model's scores from all of its channels but the `lost` ones."""

    def __init__(self, model: TangentModel, lost: Collection[str]) -> None:
        self._kept = [row for row, name in enumerate(model.channels) if name not in lost]
        self._whitener, weights = restricted(model.reference, model.scoring.weights, self._kept)
        mean_log_power = np.broadcast_to(np.eye(len(self._kept)), weights.shape[1:]) / np.prod(weights.shape[1:3])
        self._weights = np.concatenate((weights, [mean_log_power]))

    def scores(self, covariances: Array) -> Array:
        """(n_frames, n_scores + 1); the last is the log power."""
        if len(self._kept) < covariances.shape[-1]:
            covariances = covariances.take(self._kept, axis=-1).take(self._kept, axis=-2)
        return scores_of(tangents(covariances, self._whitener), self._weights)


def _spells(model: TangentModel, faults: Sequence[Faults]) -> Iterator[tuple[slice, list[str]]]:
    """Each stretch of frames with the same faults, and the channels that are left out in it."""
    start = 0
    for found, group in groupby(faults):
        stop = start + len(list(group))
        is_mended = found and model.copes_without(found)
        yield slice(start, stop), [name for name in model.channels if name in found] if is_mended else []
        start = stop


class _TangentStream:
    def __init__(self, model: TangentModel, rate: float, channels: Sequence[str]) -> None:
        self._model = model
        self._covariances = BandCovariances(rate, model.bands, ORDER)
        self._rows = np.array([channels.index(name) for name in model.channels])
        self._lost: list[str] = []
        self._reader = _Reader(model, self._lost)
        self._follower = _Follower(model)

    def __call__(self, batch: Batch, blocked: Sequence[bool], faults: Sequence[Faults]) -> Posteriors:
        covariances = self._covariances(batch.samples.take(self._rows, axis=0), batch)
        parts = []
        for span, lost in _spells(self._model, faults):
            if lost != self._lost:
                self._lost = lost
                self._reader = _Reader(self._model, lost)
            parts.append(self._reader.scores(covariances[span]))
        return self._follower.answers(parts[0] if len(parts) == 1 else np.concatenate(parts), blocked, faults)


class _Follower:
    """Turns scores into posteriors, and follows their levels meanwhile."""

    def __init__(self, model: TangentModel) -> None:
        self._model = model
        self._lost: list[str] = []
        self._tracker = Tracker(model.scoring.levels.tolist(), model.scoring.high_at_rest, model.prior_s)
        self._log_power = RunningMean(model.log_power)

    def answers(self, measured: Array, blocked: Sequence[bool], faults: Sequence[Faults]) -> Posteriors:
        centred: list[list[float]] = []
        is_eeg: list[bool] = []
        for span, lost in _spells(self._model, faults):
            if lost != self._lost:  # Other channels give other levels, so those are learnt as quickly as at the start.
                self._lost = lost
                self._tracker = Tracker(self._tracker.levels, self._model.scoring.high_at_rest)
            for (*scores, log_power), skip in zip(measured[span].tolist(), blocked[span], strict=True):
                centred.append(self._tracker.centred(scores))
                is_eeg.append(log_power - self._log_power.level <= _LOG_BURST_POWER)
                if self._model.adapts and not skip:
                    self._log_power.add(log_power)  # Even from a burst: one that lasts is a new amplifier's level.
                    if is_eeg[-1]:
                        self._tracker.add(scores)
        scores_array = np.array(centred).reshape(len(measured), measured.shape[1] - 1)
        return Posteriors(*self._posteriors(scores_array, np.array(is_eeg, dtype=bool))[:2], measured)

    def _posteriors(self, centred: Array, is_eeg: BoolArray) -> Posteriors:
        scoring = self._model.scoring
        p = softmax((centred[:, :-1] + scoring.biases) * is_eeg[:, None])
        if scoring.states is None:
            return Posteriors(p)
        return Posteriors(p, np.where(is_eeg, softmax(scoring.states.scores(centred))[:, -1], 1.0))
