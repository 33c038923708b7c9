"""Statistics of lists that may be empty, and evenly spaced samples of long lists."""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np

from cybci.core.types import Array

_Item = TypeVar("_Item")


def mean_or_none(values: Sequence[float] | Array) -> float | None:
    """Returns the mean of the values, or None if there are none."""
    return float(np.mean(values)) if len(values) else None


def deviation_or_none(values: Sequence[float] | Array) -> float | None:
    """Returns the sample standard deviation, or None for fewer than three values, which are too few to estimate it."""
    return float(np.std(values, ddof=1)) if len(values) > 2 else None


def evenly_spaced(items: Sequence[_Item], most: int) -> list[_Item]:
    """Returns up to `most` of the items, evenly spaced from the first to the last."""
    if len(items) <= most:
        return list(items)
    return [items[round(place)] for place in np.linspace(0, len(items) - 1, most).tolist()]
