"""Computes the report's drift view, a 2-D map of the trials of calibration, later sessions and races.

It follows Statthaler 2017, Figure 13.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from cybci.core.analysis.scores import answers
from cybci.core.averages import evenly_spaced
from cybci.core.decoders.model import UNLABELLED, FrameSet
from cybci.core.decoders.tangent_lda import inverse_root, regularised, tangents
from cybci.core.signal.frames import FRAME_RATE
from cybci.core.signal.geometry import riemannian_means
from cybci.core.types import Array

BANDS = ((8.0, 14.0), (14.0, 30.0))
"""The μ and β bands, in Hz, in which covariances are computed."""
CALIBRATION, SESSION, RACE = "calibration", "session", "race"
"""The groups of runs that the drift view (a t-SNE plot of trials' covariances) tells apart."""
LEAST_POINTS = 10
"""The fewest points for which the drift view (a t-SNE plot of trials' covariances) is drawn."""
_MOST_IN_A_RUN = 30
"""The most points that one run adds to the t-SNE plot of drift."""
_UNLABELLED_S = 5
"""The seconds of EEG that are averaged into one point of the drift plot, in a run with no labelled trials."""


@dataclass(frozen=True, eq=False)
class DriftPoint:
    """One point of the t-SNE plot of drift: a trial, a race section, or a few seconds of a run that has no labels."""

    group: str
    """The group of runs that this point comes from: `CALIBRATION`, `SESSION` or `RACE`."""
    day: date
    covariances: Array
    """The mean covariance of the point's 1 s windows of EEG, as (n_bands, n_channels, n_channels)."""
    asked: str | None
    """The class that the pilot was asked for, or None in a run that has no labels."""
    answered: str | None
    """The class with the highest posterior in most of the point's windows, or None if no decoder was applied."""


def drift_points(
    frames: FrameSet, group: str, classes: Sequence[str], channels: tuple[str, ...], posteriors: Array | None
) -> list[DriftPoint]:
    """Returns a run's points for the t-SNE plot of drift: one for each trial, race section or unlabelled 5 s, up to 30.

    `posteriors` is (n_frames, n_classes), or None without a decoder.
    """
    covariances = frames.covariances(channels, BANDS, 2)
    rows = np.arange(0, len(frames.ends), frames.step)
    # Each frame gets the number of its point, or -1 if it belongs to none.
    if (frames.labels != UNLABELLED).any():
        numbers = np.where(frames.usable, frames.trials, -1)[rows]
    else:
        numbers = np.where(frames.blocked[rows], -1, rows // (_UNLABELLED_S * FRAME_RATE))
    points = []
    for number in evenly_spaced(np.unique(numbers[numbers >= 0]).tolist(), _MOST_IN_A_RUN):
        in_point = numbers == number
        label = frames.labels[rows[in_point][0]]
        asked = None if label == UNLABELLED else classes[label]
        answered = None
        if posteriors is not None:
            votes = answers(posteriors[rows[in_point]]).sum(axis=0)
            answered = classes[int(votes.argmax())]
        points.append(DriftPoint(group, frames.day, covariances[in_point].mean(axis=0), asked, answered))
    return points


def embed_in_plane(points: Sequence[DriftPoint]) -> Array:
    """Returns the points' places in a plane, as (n_points, 2), by t-SNE in the tangent space at their Riemannian mean.

    Only the covariances are used: labels, days and the decoder play no part.
    """
    from sklearn.manifold import TSNE

    covariances = np.array([point.covariances for point in points])
    whitener = inverse_root(riemannian_means(regularised(covariances)))
    vectors = tangents(covariances, whitener).reshape(len(points), -1)
    return TSNE(perplexity=min(40, len(vectors) / 3), init="pca", max_iter=500, random_state=0).fit_transform(vectors)
