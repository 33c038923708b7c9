"""The placeholder model with which a calibration with feedback starts, until the first model has been fitted."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from cybci.core.decoders.model import Model, Posteriors, Stream
from cybci.core.fields import Fields
from cybci.core.types import Json


@dataclass(frozen=True)
class Untrained(Model):
    """A model that has learnt nothing, and gives all classes the same posterior."""

    kind = "untrained"

    channels: tuple[str, ...]
    n_classes: int

    @classmethod
    def from_json(cls, data: Fields, n_classes: int, channels: tuple[str, ...]) -> Self:
        return cls(channels, n_classes)

    def to_json(self) -> Json:
        return {}

    @property
    def inputs(self) -> tuple[str, ...]:
        return self.channels

    @property
    def highest_hz(self) -> float:
        return 0.0

    def copes_without(self, lost: object) -> bool:
        return True

    def start(self, rate: float, channels: Sequence[str]) -> Stream:
        return lambda batch, *_: Posteriors(np.full((len(batch.ends), self.n_classes), 1 / self.n_classes))

    def describe(self) -> str:
        return "what it learns from each trial"
