"""Means of what may be empty."""

from collections.abc import Sequence

import numpy as np

from cybci.core.types import Array


def mean_or_none(values: Sequence[float] | Array) -> float | None:
    return float(np.mean(values)) if len(values) else None
