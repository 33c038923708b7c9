"""A pilot's own held-out decoder outputs, in stretches that can be strung together."""

import random
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from cybci.core.control.tasks import is_rest
from cybci.core.decoders.linear import trial_folds
from cybci.core.decoders.model import UNLABELLED, FrameSet
from cybci.core.errors import CybciError
from cybci.core.signal.frames import FRAME_RATE, window_size
from cybci.core.training.labelling import periods_of
from cybci.core.types import Array, BoolArray

Stretch = list[tuple[list[float], bool]]
"""Consecutive frames: (posteriors, whether a gate blocked it)."""
_LEAST_FRAMES = FRAME_RATE // 2


@dataclass(frozen=True)
class Outputs:
    """Stretches by task, in time order. The task None is rest: windows that touch no task, and rest trials."""

    stretches: dict[str | None, list[Stretch]]

    @classmethod
    def of(cls, sets: Sequence[FrameSet], posteriors: Sequence[Array], classes: Sequence[str]) -> "Outputs":
        stretches: dict[str | None, list[Stretch]] = {name: [] for name in (*classes, None)}
        for frames, values in zip(sets, posteriors, strict=True):
            for label, name in enumerate(classes):
                stretches[name] += _stretches(frames.labels == label, values, frames)
            stretches[None] += _stretches(_resting(frames, classes), values, frames)
        stretches[None] = stretches[None] or [
            stretch for name in filter(is_rest, classes) for stretch in stretches[name]
        ]
        if lacking := [task or "rest" for task, own in stretches.items() if len(own) < 3]:
            raise CybciError(
                f"These runs have fewer than three stretches of {lacking[0]} to race on.",
                "Add cued runs, which have tasks and pauses.",
            )
        return cls(stretches)

    def split(self) -> tuple["Outputs", "Outputs"]:
        """(The first two thirds of each task's stretches, the last third)."""
        parts: tuple[dict[str | None, list[Stretch]], ...] = ({}, {})
        for task, own in self.stretches.items():
            cut = int(np.sum(trial_folds(np.zeros(len(own), dtype=np.int64), np.arange(len(own)), 3) < 2))
            parts[0][task], parts[1][task] = own[:cut], own[cut:]
        return Outputs(parts[0]), Outputs(parts[1])

    def stream(self, task: str | None, chance: random.Random) -> Iterator[tuple[list[float], bool]]:
        """Whole stretches, drawn at random, which keeps the way that outputs hang together in time."""
        while True:
            yield from chance.choice(self.stretches[task])


def _resting(frames: FrameSet, classes: Sequence[str]) -> BoolArray:
    resting, size = frames.labels == UNLABELLED, window_size(frames.recording.header.rate)
    for period in periods_of(frames.recording, classes):
        if not is_rest(period.task):
            resting &= (frames.ends <= period.start) | (frames.ends - size >= period.stop)
    return resting & (frames.recording.header.kind != "race")  # There, the pilot may be working on the third action.


def _stretches(member: BoolArray, posteriors: Array, frames: FrameSet) -> list[Stretch]:
    edges = np.flatnonzero(np.diff(member, prepend=False, append=False)).reshape(-1, 2)
    return [
        list(zip(posteriors[start:stop].tolist(), frames.blocked[start:stop].tolist(), strict=True))
        for start, stop in edges
        if stop - start >= _LEAST_FRAMES
    ]
