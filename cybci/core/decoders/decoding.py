"""A model's answers to a recorded run, before any integrator."""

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
    """Computed causally, as in a live run of that session."""
    model = model.for_session(frames.baseline).suited_to(frames.recording.header.channels)[0]
    stream = model.start(frames.recording.header.rate, model.inputs)
    skipped = _skipped(model, frames)
    parts = []
    done = 0
    for batch in batches_of(frames.recording, model.inputs):
        span = slice(done, done + len(batch.ends))
        done = span.stop
        parts.append(stream(batch, skipped[span].tolist(), frames.faults[span]))
        for index, cause in parts[-1].errors.items():
            t = frames.ends[span][index] / frames.recording.header.rate
            raise CybciError(f"At {t:.1f} s of {frames.recording.header.name}: {cause}", "Mend the model.")
    return picked_rows(parts, np.arange(done))


def _skipped(model: Model, frames: FrameSet) -> BoolArray:
    """The frames that the model must not adapt to."""
    return frames.blocked_but_for_blinks if model.ignores_blinks else frames.blocked


def picked_rows(parts: Sequence[Posteriors], rows: BoolArray | IntArray) -> Posteriors:
    """These rows of the parts, put end to end."""

    def joined(arrays: list[Array | None]) -> Array | None:
        given = [array for array in arrays if array is not None]
        return np.concatenate(given)[rows] if len(given) == len(parts) else None

    p = np.concatenate([part.p for part in parts])[rows]
    return Posteriors(p, joined([part.idle for part in parts]), joined([part.measured for part in parts]))


class Decoded(NamedTuple):
    """A run under a model."""

    frames: FrameSet
    posteriors: Posteriors
    at_rest: Posteriors
    """Of its resting frames, decoded as if no task had come between them.

    Among tasks, an adaptive model knows the pauses by contrast. In minutes of rest it has no such help.
    """


def decoded(model: Model, frames: FrameSet) -> Decoded:
    posteriors = posteriors_of(model, frames)
    if model.adapts and posteriors.measured is not None:
        resting = frames.resting
        faults = list(compress(frames.faults, resting))
        alone = model.answers_to(posteriors.measured[resting], _skipped(model, frames)[resting].tolist(), faults)
        return Decoded(frames, posteriors, alone)
    return Decoded(frames, posteriors, picked_rows([posteriors], frames.resting))


@dataclass(frozen=True)
class HeldOut:
    """Runs in which each frame was decoded by a model that saw neither it nor its trial."""

    runs: Sequence[Decoded]
    split: str
    """`day`, `run` or `trial`."""

    @property
    def sets(self) -> list[FrameSet]:
        return [run.frames for run in self.runs]

    @property
    def posteriors(self) -> list[Array]:
        return [run.posteriors.p for run in self.runs]
