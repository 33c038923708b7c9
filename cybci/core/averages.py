"""Means of what may be empty, and even samples of what is too long."""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np

from cybci.core.types import Array

_Item = TypeVar("_Item")


def mean_or_none(values: Sequence[float] | Array) -> float | None:
    return float(np.mean(values)) if len(values) else None


def spread_or_none(values: Sequence[float] | Array) -> float | None:
    """The sample's standard deviation. Two values say next to nothing of it."""
    return float(np.std(values, ddof=1)) if len(values) > 2 else None


def evenly(items: Sequence[_Item], most: int) -> list[_Item]:
    """Up to `most` of them, spread from the first to the last."""
    if len(items) <= most:
        return list(items)
    return [items[round(place)] for place in np.linspace(0, len(items) - 1, most).tolist()]
