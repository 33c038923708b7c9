"""The `nitro` preset's model: LDA on the log power of six bands in each half of a 1 s window (Turi 2021, §3.2)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from cybci.core.decoders.linear import Linear, calibrated, shrinkage_lda
from cybci.core.decoders.model import (
    FilterBankModel,
    FrameSet,
    Posteriors,
    Recipe,
    Stream,
    TrainableModel,
    gather_usable_frames,
)
from cybci.core.fields import Fields
from cybci.core.signal.butterworth import Band
from cybci.core.signal.filters import FilterBank
from cybci.core.signal.frames import FRAME_RATE, Batch, thinned_batches, window_size
from cybci.core.signal.laplacian import laplacian
from cybci.core.types import Array, Json

BANDS = ((8.0, 12.0), (16.0, 20.0), (20.0, 24.0), (28.0, 32.0), (32.0, 36.0), (36.0, 40.0))
ORDER = 2
"""The order of the Butterworth band-pass filters."""
BLINK_CHANNELS = ("F3", "F4")
BLINK_BAND = (8.0, 12.0)
BLINK_DEVIATIONS = 3.0
"""The standard deviations from its 1 s window's mean beyond which a sample of a frontal channel counts as a blink."""
NO_BLINK_RULE = "The blink rule is off: it needs channels F3 and F4."


def band_powers(
    rate: float, bands: Sequence[Band], channels: Sequence[str], blink_channels: Sequence[str], available: Sequence[str]
) -> Callable[[Batch], Array]:
    """Returns a function that computes the log band powers of a run's consecutive batches of 1 s EEG windows.

    Its result is (n_frames, n_bands · n_channels · 2): the log power of each band and channel after the Laplacian, in
    each half of the window. `available` names the rows of the batches. The blink rule leaves out each sample at which
    one of `blink_channels`, filtered to 8–12 Hz, is over three standard deviations from its mean in the window.
    """
    bank = FilterBank(rate, bands, ORDER)
    blink_bank = FilterBank(rate, [BLINK_BAND], ORDER)
    rows = [available.index(name) for name in channels]
    blink_rows = [available.index(name) for name in blink_channels]
    spatial = laplacian(channels)
    size = window_size(rate)
    halves = np.eye(2)[np.arange(size) * 2 // size]  # (size, 2), with a 1 for the half that each sample is in.

    def features(batch: Batch) -> Array:
        squares = bank.apply(spatial @ batch.samples[rows], batch) ** 2
        frontal = blink_bank.apply(batch.samples[blink_rows], batch)[0] if blink_rows else None
        powers = []
        for end in batch.ends:
            weights = halves
            if frontal is not None:
                centred = frontal[:, end - size : end] - frontal[:, end - size : end].mean(axis=1, keepdims=True)
                is_blink_free = np.abs(centred) <= BLINK_DEVIATIONS * centred.std(axis=1, keepdims=True)
                weights = halves * is_blink_free.all(axis=0)[:, None]
            powers.append(squares[:, :, end - size : end] @ weights / weights.sum(axis=0))
        return np.log(np.reshape(powers, (len(powers), 2 * len(bands) * len(channels))) + 1e-30)

    return features


def _training_features(frames: FrameSet, channels: tuple[str, ...], blink_channels: tuple[str, ...]) -> Array:
    """Returns the log band powers of every `frames.step`th 1 s window of a run, computing them only once."""
    inputs = tuple(dict.fromkeys((*channels, *blink_channels)))

    def computed() -> Array:
        measure = band_powers(frames.recording.header.rate, BANDS, channels, blink_channels, inputs)
        return np.concatenate(list(map(measure, thinned_batches(frames.recording, inputs, frames.step))))

    return frames.cached(("band powers", inputs, frames.step), computed)


@dataclass(frozen=True, eq=False)
class BandPowerModel(FilterBankModel, TrainableModel):
    """A shrinkage LDA on the log power of each band and channel, in each half of a 1 s window (Turi 2021, §3.2)."""

    kind = "band-power"

    channels: tuple[str, ...]
    bands: tuple[Band, ...]
    blink_channels: tuple[str, ...]
    """The frontal channels in which blinks are detected and left out of the band powers, or () for no detection."""
    classifier: Linear

    @classmethod
    def fit(cls, sets: Sequence[FrameSet], recipe: Recipe) -> Self:
        has_blink_channels = all(set(BLINK_CHANNELS) <= set(frames.recording.header.channels) for frames in sets)
        blink_channels = BLINK_CHANNELS if has_blink_channels else ()
        by_run = [_training_features(frames, recipe.channels, blink_channels) for frames in sets]
        lda = partial(shrinkage_lda, n_classes=len(recipe.classes), step=FRAME_RATE // sets[0].step)
        features, labels, trials = gather_usable_frames(sets, by_run, sets[0].step)
        return cls(recipe.channels, BANDS, blink_channels, calibrated(lda, features, labels, trials))

    @classmethod
    def from_json(cls, data: Fields, n_classes: int, channels: tuple[str, ...]) -> Self:
        bands = cls.read_bands(data)
        classifier = Linear.from_json(data.child("classifier"), n_classes, 2 * len(bands) * len(channels))
        return cls(channels, bands, data.names("blink_channels", most=2), classifier)

    def to_json(self) -> Json:
        return {
            "bands_hz": [list(band) for band in self.bands],
            "blink_channels": list(self.blink_channels),
            "classifier": self.classifier.to_json(),
        }

    @property
    def inputs(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys((*self.channels, *self.blink_channels)))

    def suited_to(self, available: Sequence[str]) -> tuple[Self, list[str]]:
        if self.blink_channels and set(self.blink_channels) <= set(available):
            return self, []
        return replace(self, blink_channels=()), [NO_BLINK_RULE]

    def start(self, rate: float, channels: Sequence[str]) -> Stream:
        measure = band_powers(rate, self.bands, self.channels, self.blink_channels, channels)
        return lambda batch, blocked, faults: Posteriors(self.classifier.posteriors(measure(batch)))

    def describe(self) -> str:
        return f"power in two half-second windows, in {self.bands_text}"
