"""A pilot's own held-out decoder outputs, in stretches that can be strung together."""

import random
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from cybci.core.decoders.linear import trial_folds
from cybci.core.errors import CybciError
from cybci.core.signal.frames import FRAME_RATE
from cybci.core.tasks import is_rest
from cybci.core.training.self_paced import Step, steps_of
from cybci.core.training.validation import Decoded
from cybci.core.types import BoolArray

Stretch = list[Step]
"""Consecutive frames."""
_LEAST_FRAMES, _MOST_REST_FRAMES = FRAME_RATE // 2, 8 * FRAME_RATE


@dataclass(frozen=True)
class Outputs:
    """Stretches by task, in time order. The task None is rest: pauses, rest trials and rest runs."""

    stretches: dict[str | None, list[Stretch]]

    @classmethod
    def of(cls, runs: Sequence[Decoded], classes: Sequence[str]) -> "Outputs":
        stretches: dict[str | None, list[Stretch]] = {name: [] for name in (*classes, None)}
        for frames, posteriors, at_rest in runs:
            steps = steps_of(posteriors, frames.blocked, classes)
            for label, name in enumerate(classes):
                stretches[name] += [steps[start:stop] for start, stop in _spans(frames.labels == label)]
            resting = steps_of(at_rest, frames.blocked[frames.resting], classes)
            for start, stop in _spans(frames.resting):
                first = np.count_nonzero(frames.resting[:start])
                last = np.count_nonzero(frames.resting[:stop])
                edges = np.linspace(first, last, 2 + (last - first) // _MOST_REST_FRAMES).astype(int)
                stretches[None] += [resting[one:other] for one, other in pairwise(edges.tolist())]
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
            parts[0][task] = own[:cut]
            parts[1][task] = own[cut:]
        return Outputs(parts[0]), Outputs(parts[1])

    @property
    def fewest_trials(self) -> int:
        return min(len(own) for task, own in self.stretches.items() if task is not None)

    def resampled(self, draws: random.Random) -> "Outputs":
        """As many stretches of each task, drawn with replacement."""
        return Outputs({task: draws.choices(own, k=len(own)) for task, own in self.stretches.items()})

    def stream(self, task: str | None, draws: random.Random) -> Iterator[Step]:
        """Whole stretches, drawn at random, which keeps the way that outputs hang together in time."""
        while True:
            yield from draws.choice(self.stretches[task])


def _spans(member: BoolArray) -> list[tuple[int, int]]:
    edges = np.flatnonzero(np.diff(member, prepend=False, append=False)).reshape(-1, 2)
    return [(start, stop) for start, stop in edges.tolist() if stop - start >= _LEAST_FRAMES]
