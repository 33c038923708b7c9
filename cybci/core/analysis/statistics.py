"""The tests of a training effect that Tortora 2022 and Perdikis 2018 use, and intervals over trials."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np

from cybci.core.types import Array, BoolArray, IntArray

BREAK_DAYS = 90


def pearson(x: Array, y: Array, weights: Array | None = None) -> tuple[float | None, float | None]:
    """(r, its two-sided p by Student's t), over the pairs in which both are known; each counts by its weight."""
    from scipy.special import betainc

    known = np.isfinite(x) & np.isfinite(y)
    x, y = x[known], y[known]
    if len(x) < 3 or not np.ptp(x) or not np.ptp(y):
        return None, None
    covariance = np.cov(x / np.abs(x).max(), y / np.abs(y).max(), aweights=None if weights is None else weights[known])
    r = float(np.clip(covariance[0, 1] / np.sqrt(covariance[0, 0] * covariance[1, 1]), -1, 1))
    return r, float(betainc((len(x) - 2) / 2, 0.5, max(0.0, 1 - r * r)))


def rank_sum(first: Array, second: Array) -> float | None:
    """Wilcoxon's two-sided p."""
    from scipy.stats import mannwhitneyu

    return (
        float(mannwhitneyu(first, second).pvalue)
        if len(first) and len(second) and np.ptp(np.concatenate((first, second)))
        else None
    )


def kruskal_tukey(groups: Mapping[str, Array], *, pairs: bool = True) -> tuple[float | None, dict[str, float]]:
    """(Kruskal-Wallis's p, Tukey-Kramer's p on the mean ranks of each pair)."""
    from scipy.stats import kruskal, rankdata, studentized_range

    groups = {name: values for name, values in groups.items() if len(values)}
    if len(groups) < 2 or not np.ptp(pooled := np.concatenate(list(groups.values()))):
        return None, {}
    ranks = rankdata(pooled)
    own = dict(zip(groups, np.split(ranks, np.cumsum([len(values) for values in groups.values()])[:-1]), strict=True))
    found = {}
    for one, other in combinations(own, 2) if pairs else ():
        error = np.sqrt(ranks.var(ddof=1) / 2 * (1 / len(own[one]) + 1 / len(own[other])))
        found[f"{one} vs {other}"] = float(
            studentized_range.sf(abs(own[one].mean() - own[other].mean()) / error, len(own), np.inf)
        )
    return float(kruskal(*groups.values()).pvalue), found


def training_periods(days: Sequence[date], break_days: int) -> IntArray:
    """For days in order, the number of the period: a break of `break_days` or more starts the next."""
    return np.cumsum([0, *((later - earlier).days >= break_days for earlier, later in pairwise(days))])[: len(days)]


@dataclass(frozen=True)
class Ends:
    """The first and the last units (runs or sessions) of a series, which never overlap."""

    first: BoolArray
    last: BoolArray
    size: int

    @classmethod
    def of(cls, units: IntArray, size: int) -> "Ends":
        """`units` numbers each value's run or session, in order. With too few, each end gets half."""
        distinct, place = np.unique(units, return_inverse=True)
        size = min(size, len(distinct) // 2)
        return cls(place < size, place >= len(distinct) - size, size)


class Interval(NamedTuple):
    """An estimate in seconds, with its standard error and its 95% interval; None where trials are too few for one."""

    estimate: float
    error: float | None = None
    low: float | None = None
    high: float | None = None

    def columns(self, name: str) -> dict[str, float | None]:
        return {f"{name}_se_s": self.error, f"{name}_low_s": self.low, f"{name}_high_s": self.high}


def bootstrap_interval(estimate: float, resampled: Array, n_trials: int) -> Interval:
    """The percentile interval of bootstrap resamples, laid around the estimate and widened for few trials.

    Race times are skewed: bad luck with the trials costs more than good luck saves. So each side has its own width.
    A bootstrap of n trials finds only (n − 1) / n of the variance and takes it as known, so both sides are widened by
    sqrt(n / (n − 1)) · t / z, with Student's t on n − 1 degrees of freedom. For seven trials that is 1.35.
    """
    from scipy.special import ndtri, stdtrit

    if n_trials < 2:
        return Interval(estimate)
    scale = float(np.sqrt(n_trials / (n_trials - 1)))
    widening = scale * float(stdtrit(n_trials - 1, 0.975) / ndtri(0.975))
    low, middle, high = np.quantile(resampled, (0.025, 0.5, 0.975)).tolist()
    error = scale * float(resampled.std(ddof=1))
    return Interval(estimate, error, estimate - widening * (middle - low), estimate + widening * (high - middle))
