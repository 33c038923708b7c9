"""The model of the `riemann` preset: a linear classifier in the tangent space of filter-bank covariances.

Each window's covariances give a linear score for each class, and one for rest. The running level of each score is
subtracted to remove drift. `tangent_lda.py` has the maths, `tangent_fit.py` the fit, and `tracking.py` the levels.
"""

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
from cybci.core.decoders.tangent_lda import inverse_root, regularised, restricted_to_channels, scores_of, tangents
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
"""The order of the Butterworth band-pass filters."""
MOST_LOST_SHARE = 1 / 3
"""The largest share of its channels that may be faulty while the tangent-space model goes on decoding."""
BURST_POWER = 10.0
"""The multiple of the usual power, over all bands and channels, beyond which a 1 s window is taken not to be EEG.

Such a window gets equal posteriors, and the pilot counts as doing no task in it.
"""
_LOG_BURST_POWER = math.log(BURST_POWER)
_REFERENCE_FRAMES = 300
"""The approximate number of training windows from whose covariances the Riemannian mean is computed."""
_BASELINE_STEP = 4
"""One in this many of a rest run's overlapping 1 s windows is used to adjust the model to that run."""


@dataclass(frozen=True, eq=False)
class TangentModel(FilterBankModel, TrainableModel):
    """A ridge LDA in the Riemannian tangent space of band-passed covariances, with drift removed from its scores."""

    kind = "tangent"
    reads_near_eyes = False
    learns_rest = True
    most_channels = 64

    channels: tuple[str, ...]
    bands: tuple[Band, ...]
    reference: Array
    """The Riemannian mean of the training covariances in each band, as (n_bands, n_channels, n_channels)."""
    scoring: Scoring
    log_power: float = 0.0
    """The starting value, in each run, of the running mean of the EEG's log power relative to the training mean."""
    adapts: bool = True
    prior_s: float = MEAN_PRIOR_S
    """The weight, in seconds of data, of the starting values of the running means that remove drift from the scores.

    It is higher if those values were estimated from the same run that is being decoded.
    """
    ignores_blinks: bool = True
    """Whether the drift estimate also learns from windows that are blocked only by an eye artifact gate.

    It is False in decoder files before format version 4.
    """

    @classmethod
    def fit(cls, sets: Sequence[FrameSet], recipe: Recipe) -> Self:
        sets = _ungated_sets(sets)
        reference = _reference_of(_ungated_sets(recipe.all_sets) or sets, recipe.channels)
        rest_classes = np.array([is_rest(name) for name in recipe.classes])
        clean = [_unblocked_rows(frames) for frames in sets]
        # The tangents of a long history are large, so one array is filled in place.
        joined = np.empty((sum(map(len, clean)), *reference.shape))
        for part, frames in zip(split_like(joined, clean), sets, strict=True):
            compute = partial(_unblocked_tangents, frames, recipe.channels, reference)
            key = ("tangents", reference.tobytes(), _unblocked_rows(frames).tobytes())
            if recipe.all_sets:  # The folds share their reference, so they can share their tangents too.
                part[:] = frames.cached(key, compute)
            else:
                part[:] = compute()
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
            "states": scoring.states.to_json() if scoring.states else None,
            "reference": self.reference.tolist(),
            "weights": scoring.weights.tolist(),
        }

    def start(self, rate: float, channels: Sequence[str]) -> Stream:
        return _TangentStream(self, rate, channels)

    def copes_without(self, lost: Collection[str]) -> bool:
        """Returns whether no more than a third of the model's channels are among the `lost` ones."""
        return sum(name in self.channels for name in lost) <= MOST_LOST_SHARE * len(self.channels)

    def rebased(self, baseline: Recording) -> Self:
        """Returns the model with the starting level (drift offset) of each score estimated from a rest run.

        A score at rest is not midway between the classes. So each level is set as far from the score at rest as it was
        in training.
        """
        covariances = band_covariances(baseline, self.channels, self.bands, ORDER, _BASELINE_STEP)
        scores = _Scorer(self, ()).scores(covariances)
        scoring = self.scoring
        levels = levels_of(scores[:, :-1], scoring.high_at_rest) - scoring.at_rest
        return replace(self, scoring=replace(scoring, levels=levels), log_power=float(scores[:, -1].mean()))

    def answers_to(self, measured: Array, blocked: Sequence[bool], faults: Sequence[Faults]) -> Posteriors:
        return _DriftCorrector(self).answers(measured, blocked, faults)

    def frozen(self, frozen: bool) -> Self:
        return replace(self, adapts=not frozen)

    def describe(self) -> str:
        return f"{'re-centred' if self.adapts else 'frozen'} covariances in {self.bands_text}"


def _ungated_sets(sets: Sequence[FrameSet]) -> list[FrameSet]:
    """Returns the runs with their artifact gates ignored, leaving out any run that has no valid window to learn from.

    The gates would block about a third of the windows, and a model that is trained on blinks and twitches is less
    disturbed by them.
    """
    ungated = [frames.ungated() for frames in sets]
    return [frames for frames in ungated if len(_unblocked_rows(frames))]


def _unblocked_rows(frames: FrameSet) -> IntArray:
    """Returns the rows of a run's covariances (one for every `step`th window) that are not blocked as unusable."""
    return np.flatnonzero(~frames.blocked[:: frames.step])


def _reference_of(sets: Sequence[FrameSet], channels: tuple[str, ...]) -> Array:
    """Returns each band's Riemannian mean covariance over a sample of these runs' windows.

    The mean needs no labels, so the folds of a cross-validation can share it.
    """

    def compute() -> Array:
        by_run = [frames.covariances(channels, BANDS, ORDER) for frames in sets]
        step = max(1, sum(map(len, by_run)) // _REFERENCE_FRAMES)
        sampled = [
            covariances[_unblocked_rows(frames)[::step]] for covariances, frames in zip(by_run, sets, strict=True)
        ]
        return riemannian_means(regularised(np.concatenate(sampled)))

    sample_key = tuple(
        (frames.recording.fingerprint, frames.step, _unblocked_rows(frames).tobytes()) for frames in sets
    )
    return sets[0].cached(("reference", channels, sample_key), compute)


def _unblocked_tangents(frames: FrameSet, channels: tuple[str, ...], reference: Array) -> Array:
    """Returns the covariances of a run's usable training windows, mapped to the tangent space at `reference`."""
    return tangents(frames.covariances(channels, BANDS, ORDER)[_unblocked_rows(frames)], inverse_root(reference))


class _Scorer:
    """Computes a tangent model's linear scores from covariances, before drift removal, without the `lost` channels."""

    def __init__(self, model: TangentModel, lost: Collection[str]) -> None:
        self._kept = [row for row, name in enumerate(model.channels) if name not in lost]
        self._whitener, weights = restricted_to_channels(model.reference, model.scoring.weights, self._kept)
        mean_log_power = np.broadcast_to(np.eye(len(self._kept)), weights.shape[1:]) / np.prod(weights.shape[1:3])
        self._weights = np.concatenate((weights, [mean_log_power]))

    def scores(self, covariances: Array) -> Array:
        """Returns the linear scores before drift removal, as (n_frames, n_scores + 1). The last column is log power."""
        if len(self._kept) < covariances.shape[-1]:
            covariances = covariances.take(self._kept, axis=-1).take(self._kept, axis=-2)
        return scores_of(tangents(covariances, self._whitener), self._weights)


def _stretches_by_lost_channels(model: TangentModel, faults: Sequence[Faults]) -> Iterator[tuple[slice, list[str]]]:
    """Yields each slice of consecutive windows with the same electrode faults, and the channels to leave out in it.

    If too many channels are faulty for the model to cope, none is left out, since those windows are not used anyway.
    """
    start = 0
    for faulty, group in groupby(faults):
        stop = start + len(list(group))
        lost = []
        if faulty and model.copes_without(faulty):
            lost = [name for name in model.channels if name in faulty]
        yield slice(start, stop), lost
        start = stop


class _TangentStream:
    """Decodes one run's batches of EEG windows with a tangent model, leaving out channels while they are faulty."""

    def __init__(self, model: TangentModel, rate: float, channels: Sequence[str]) -> None:
        self._model = model
        self._covariances = BandCovariances(rate, model.bands, ORDER)
        self._rows = np.array([channels.index(name) for name in model.channels])
        self._lost: list[str] = []
        self._scorer = _Scorer(model, self._lost)
        self._drift_corrector = _DriftCorrector(model)

    def __call__(self, batch: Batch, blocked: Sequence[bool], faults: Sequence[Faults]) -> Posteriors:
        covariances = self._covariances(batch.samples.take(self._rows, axis=0), batch)
        parts = []
        for span, lost in _stretches_by_lost_channels(self._model, faults):
            if lost != self._lost:
                self._lost = lost
                self._scorer = _Scorer(self._model, lost)
            parts.append(self._scorer.scores(covariances[span]))
        scores = parts[0] if len(parts) == 1 else np.concatenate(parts)
        return self._drift_corrector.answers(scores, blocked, faults)


class _DriftCorrector:
    """Removes drift from one run's linear scores by subtracting their running levels, and computes posteriors."""

    def __init__(self, model: TangentModel) -> None:
        self._model = model
        self._lost: list[str] = []
        self._tracker = Tracker(model.scoring.levels.tolist(), model.scoring.high_at_rest, model.prior_s)
        self._log_power = RunningMean(model.log_power)

    def answers(self, measured: Array, blocked: Sequence[bool], faults: Sequence[Faults]) -> Posteriors:
        """Returns the posteriors for the next windows' raw scores, and learns the drift from the unblocked ones."""
        centred: list[list[float]] = []
        is_eeg: list[bool] = []
        for span, lost in _stretches_by_lost_channels(self._model, faults):
            if lost != self._lost:  # Other channels give other levels, so those are learnt as quickly as at the start.
                self._lost = lost
                self._tracker = Tracker(self._tracker.levels, self._model.scoring.high_at_rest)
            for (*scores, log_power), is_blocked in zip(measured[span].tolist(), blocked[span], strict=True):
                centred.append(self._tracker.centred(scores))
                is_eeg.append(log_power - self._log_power.level <= _LOG_BURST_POWER)
                if self._model.adapts and not is_blocked:
                    # A burst is added too, since high power that lasts is the normal level of another amplifier.
                    self._log_power.add(log_power)
                    if is_eeg[-1]:
                        self._tracker.add(scores)
        scores_array = np.array(centred).reshape(len(measured), measured.shape[1] - 1)
        posteriors = self._posteriors(scores_array, np.array(is_eeg, dtype=bool))
        return Posteriors(posteriors.p, posteriors.idle, measured)

    def _posteriors(self, centred: Array, is_eeg: BoolArray) -> Posteriors:
        """Returns the posteriors for drift-corrected scores.

        A window whose power is too high to be EEG (`is_eeg` is false) gets equal posteriors, and an idle probability of
        1.
        """
        scoring = self._model.scoring
        p = softmax((centred[:, :-1] + scoring.biases) * is_eeg[:, None])
        if scoring.states is None:
            return Posteriors(p)
        return Posteriors(p, np.where(is_eeg, softmax(scoring.states.scores(centred))[:, -1], 1.0))
