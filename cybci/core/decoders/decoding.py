"""Computes a model's posteriors for a recorded run, without any integrator."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress
from typing import NamedTuple

import numpy as np

from cybci.core.decoders.model import FrameSet, Model, Posteriors
from cybci.core.errors import CybciError
from cybci.core.signal.frames import batches_of
from cybci.core.types import Array, BoolArray, IntArray


def posteriors_of(model: Model, frames: FrameSet) -> Posteriors:
    """Returns the model's posteriors for every 1 s window (frame) of a run, computed causally, as they would be live.

    Raises a `CybciError` if a lab's own model fails on a frame that is not blocked as an artifact.
    """
    model = model.for_session(frames.baseline).suited_to(frames.recording.header.channels)[0]
    stream = model.start(frames.recording.header.rate, model.inputs)
    excluded = _excluded_from_adaptation(model, frames)
    parts = []
    done = 0
    for batch in batches_of(frames.recording, model.inputs):
        span = slice(done, done + len(batch.ends))
        done = span.stop
        parts.append(stream(batch, excluded[span].tolist(), frames.faults[span]))
        errors = parts[-1].errors
        if errors:
            index, cause = next(iter(errors.items()))
            t = frames.ends[span][index] / frames.recording.header.rate
            raise CybciError(f"At {t:.1f} s of {frames.recording.header.name}: {cause}", "Mend the model.")
    return joined_posteriors(parts, np.arange(done))


def _excluded_from_adaptation(model: Model, frames: FrameSet) -> BoolArray:
    """Returns a mask of the frames (1 s windows) that an adaptive model must not adapt to, because of artifacts."""
    if model.ignores_blinks:
        return frames.blocked_except_blinks
    return frames.blocked


def joined_posteriors(parts: Sequence[Posteriors], rows: BoolArray | IntArray) -> Posteriors:
    """Joins several series of posteriors end to end, and returns the rows of the result that `rows` selects."""

    def joined(arrays: list[Array | None]) -> Array | None:
        present = [array for array in arrays if array is not None]
        if len(present) < len(parts):
            return None
        return np.concatenate(present)[rows]

    p = np.concatenate([part.p for part in parts])[rows]
    return Posteriors(p, joined([part.idle for part in parts]), joined([part.measured for part in parts]))


class Decoded(NamedTuple):
    """A run's labelled frames (1 s windows), with the posteriors that a model gave them."""

    frames: FrameSet
    posteriors: Posteriors
    at_rest: Posteriors
    """The posteriors of the run's resting frames (1 s windows), decoded as if no task had come between them.

    This imitates a long rest. An adaptive model recognises short pauses by their contrast with the tasks around them,
    so it would otherwise seem better at rest than it is.
    """


def decode_frame_set(model: Model, frames: FrameSet) -> Decoded:
    """Decodes a run with the model twice: as a whole, and as if the run held only its periods of rest."""
    posteriors = posteriors_of(model, frames)
    if model.adapts and posteriors.measured is not None:
        resting = frames.resting
        faults = list(compress(frames.faults, resting))
        rest_alone = model.answers_to(
            posteriors.measured[resting], _excluded_from_adaptation(model, frames)[resting].tolist(), faults
        )
        return Decoded(frames, posteriors, rest_alone)
    return Decoded(frames, posteriors, joined_posteriors([posteriors], frames.resting))


@dataclass(frozen=True)
class HeldOut:
    """The result of a cross-validation: runs in which each window was decoded by a model not trained on its trial."""

    runs: Sequence[Decoded]
    split: str
    """The unit by which the data were split into folds: `day`, `run` or `trial`."""

    @property
    def sets(self) -> list[FrameSet]:
        """The labelled frames (1 s windows) of each run in the cross-validation."""
        return [run.frames for run in self.runs]

    @property
    def posteriors(self) -> list[Array]:
        """The held-out (n_frames, n_classes) posteriors of each run."""
        return [run.posteriors.p for run in self.runs]
