"""The model that wraps a lab's own scikit-learn estimator."""

import base64
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from cybci.core.decoders.estimator_code import SOURCE, EstimatorCode, StoredEstimator
from cybci.core.decoders.model import FilterBankModel, FrameSet, Posteriors, Recipe, Stream, TrainableModel
from cybci.core.errors import CybciError
from cybci.core.fields import Fields
from cybci.core.signal.butterworth import Band
from cybci.core.signal.faults import Faults
from cybci.core.signal.frames import FRAME_RATE, Batch, window_size
from cybci.core.signal.windows import BandWindows, band_windows
from cybci.core.types import Json

_LARGEST_WINDOW = 2**16
"""The most samples per channel that a decoder file may give as the length of its estimator's input window."""


@dataclass(frozen=True, eq=False, kw_only=True)
class EstimatorModel(FilterBankModel, TrainableModel):
    """A lab's own scikit-learn estimator, which classifies band-passed (n_channels, n_samples) windows."""

    kind = "estimator"
    reads_near_eyes = False

    channels: tuple[str, ...]
    bands: tuple[Band, ...]
    size: int
    """The number of samples in each window that the estimator is given."""
    n_classes: int
    stored: StoredEstimator
    code: EstimatorCode | None = None
    """The object that runs the lab's estimator, or None until the user has trusted its code and it has been loaded."""

    @classmethod
    def fit(cls, sets: Sequence[FrameSet], recipe: Recipe) -> Self:
        if recipe.code is None:
            raise CybciError("This model cannot be fitted again without its code.", "Allow that with --trust.")
        size = window_size(sets[-1].recording.header.rate)
        windows, labels = [], []
        for frames in sets:
            wanted = frames.learnt_from
            windows.append(band_windows(frames.recording, recipe.channels, recipe.band, size, wanted))
            labels.append(frames.labels[wanted])
        stored = recipe.code.fit(np.concatenate(windows), np.concatenate(labels), recipe.seed)
        return cls(
            channels=recipe.channels,
            bands=(recipe.band,),
            size=size,
            n_classes=len(recipe.classes),
            stored=stored,
            code=recipe.code,
        )

    @classmethod
    def from_json(cls, data: Fields, n_classes: int, channels: tuple[str, ...]) -> Self:
        source, modules, libraries = data.text("source"), data.names("modules"), data.child("libraries")
        if not SOURCE.fullmatch(source):
            data.fail("source", "MODULE:NAME")
        if not all(SOURCE.fullmatch(f"{name}:_") for name in modules):
            data.fail("modules", "names of modules")
        stored = StoredEstimator(
            source=source,
            data=data.base64("skops"),
            modules=modules,
            libraries={name: libraries.text(name) for name in libraries.data},
            at_once=data.flag("at_once"),
        )
        size = data.integer("window_samples", low=FRAME_RATE, high=_LARGEST_WINDOW)
        return cls(channels=channels, bands=cls.read_bands(data)[:1], size=size, n_classes=n_classes, stored=stored)

    def to_json(self) -> Json:
        return {
            "source": self.stored.source,
            "bands_hz": [list(band) for band in self.bands],
            "window_samples": self.size,
            "modules": list(self.stored.modules),
            "libraries": self.stored.libraries,
            "at_once": self.stored.at_once,
            "skops": base64.b64encode(self.stored.data).decode(),
        }

    @property
    def libraries(self) -> Mapping[str, str]:
        return self.stored.libraries

    @property
    def modules(self) -> Sequence[str]:
        return self.stored.modules

    def repeated(self, recipe: Recipe) -> Recipe:
        return replace(recipe, band=self.bands[0], code=self.code)

    def problems(self) -> list[str]:
        return self.code.problems(self.stored) if self.code else []

    def start(self, rate: float, channels: Sequence[str]) -> Stream:
        if self.code is None:
            raise self.stored.refusal()
        predict = self.code.start(self.stored)
        windows_of = BandWindows(rate, self.bands[0], self.size)
        rows = [channels.index(name) for name in self.channels]

        def posteriors(batch: Batch, blocked: Sequence[bool], faults: Sequence[Faults]) -> Posteriors:
            windows = windows_of(batch.samples[rows], batch)
            if self.stored.at_once and len(windows) > 1:
                with suppress(CybciError):  # If the batch fails, the loop below finds the windows at fault.
                    return Posteriors(predict(windows))
            p = np.full((len(windows), self.n_classes), 1 / self.n_classes)
            errors = {}
            for index, window in enumerate(windows):
                try:
                    p[index] = predict(window[None])[0]
                except CybciError as error:
                    if not blocked[index]:  # A failure on a blocked frame, as with a dead electrode, is no error.
                        errors[index] = error.message
            return Posteriors(p, errors=errors)

        return posteriors

    def describe(self) -> str:
        return f"windows in {self.bands_text}, through {self.stored.source}"
