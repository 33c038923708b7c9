"""Calibration, later sessions and races in one plane (Statthaler 2017, Figure 13)."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from cybci.core.analysis.scores import answers
from cybci.core.averages import evenly
from cybci.core.decoders.model import UNLABELLED, FrameSet
from cybci.core.decoders.tangent_lda import inverse_root, regularised, tangents
from cybci.core.signal.frames import FRAME_RATE
from cybci.core.signal.geometry import riemannian_means
from cybci.core.types import Array

BANDS = ((8.0, 14.0), (14.0, 30.0))
CALIBRATION, SESSION, RACE = "calibration", "session", "race"
LEAST_POINTS = 10
_MOST_IN_A_RUN = 30
_UNLABELLED_S = 5


@dataclass(frozen=True, eq=False)
class Stretch:
    """A trial or a section; or, in a run that has no labels, a few seconds."""

    group: str
    day: date
    covariances: Array
    """(n_bands, n_channels, n_channels)."""
    asked: str | None
    answered: str | None
    """What the decoder answered in most of its frames."""


def stretches_of(
    frames: FrameSet, group: str, classes: Sequence[str], channels: tuple[str, ...], posteriors: Array | None
) -> list[Stretch]:
    covariances = frames.covariances(channels, BANDS, 2)
    rows = np.arange(0, len(frames.ends), frames.step)
    if (frames.labels != UNLABELLED).any():
        numbers = np.where(frames.usable, frames.trials, -1)[rows]
    else:
        numbers = np.where(frames.blocked[rows], -1, rows // (_UNLABELLED_S * FRAME_RATE))
    found = []
    for number in evenly(np.unique(numbers[numbers >= 0]).tolist(), _MOST_IN_A_RUN):
        own = numbers == number
        label = frames.labels[rows[own][0]]
        asked = None if label == UNLABELLED else classes[label]
        answered = None if posteriors is None else classes[int(answers(posteriors[rows[own]]).sum(axis=0).argmax())]
        found.append(Stretch(group, frames.day, covariances[own].mean(axis=0), asked, answered))
    return found


def embedded(stretches: Sequence[Stretch]) -> Array:
    """(n, 2), by t-SNE in the tangent space at the stretches' Riemannian mean. It knows no label, day or decoder."""
    from sklearn.manifold import TSNE

    covariances = np.array([stretch.covariances for stretch in stretches])
    whitener = inverse_root(riemannian_means(regularised(covariances)))
    points = tangents(covariances, whitener).reshape(len(stretches), -1)
    return TSNE(perplexity=min(40, len(points) / 3), init="pca", max_iter=500, random_state=0).fit_transform(points)
