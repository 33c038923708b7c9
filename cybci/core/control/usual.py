"""A pilot's usual signal in each task and at rest, and whether a minute of today's is like it.

All of it is in *strength*: the probability that the decoder gives a class, with rest taken into account.
"""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from itertools import groupby
from typing import NamedTuple

import numpy as np

from cybci.core.chance import poisson_tail
from cybci.core.control.controller import intents
from cybci.core.decoders.control_settings import ControlName
from cybci.core.decoders.decoder import Decoder
from cybci.core.decoders.decoding import HeldOut
from cybci.core.errors import counted
from cybci.core.fields import Fields
from cybci.core.recording import Frame
from cybci.core.signal.frames import FRAME_RATE
from cybci.core.tasks import is_rest
from cybci.core.types import Array, Json

USUAL_FRAMES = 40
"""The usual is of each trial's start, which is all that an online trial has when its command comes quickly."""
_REST_FRAMES = 64
_LEAST_FRAMES = 8
_LEAST_USUAL = 5
_CLEAR_ERRORS = 2.0
_WEAKER = 0.4
"""Of the way from a task's strength at rest, which is all that a lost task has, to its usual."""
_LEAN = 0.25
_RARE = 0.01
_LEAST_FALSE_PER_MIN = 3.0
"""A few minutes of calibration cannot show a lower rate."""


class Verdict(StrEnum):
    USUAL = "as usual"
    WEAKER = "weaker than usual"
    RESTLESS = "more restless than usual"
    UNKNOWN = "cannot tell"


class Spread(NamedTuple):
    """Of the strength of one class, over trials or over pieces of rest."""

    mean: float
    deviation: float
    n: int

    @classmethod
    def of(cls, values: Sequence[float]) -> "Spread | None":
        return (
            cls(float(np.mean(values)), float(np.std(values, ddof=1)), len(values))
            if len(values) >= _LEAST_USUAL
            else None
        )

    def margin(self, n: int) -> float:
        """How far the mean of n new values may lie from this one's by luck."""
        return _CLEAR_ERRORS * self.deviation * math.sqrt(1 / n + 1 / self.n)


def strengths(p: Array, idle: Array | None, classes: Sequence[str]) -> Array:
    """(n_frames, n_classes)."""
    return p if idle is None else intents(p, idle, classes)


def _of_frames(frames: Sequence[Frame], classes: Sequence[str]) -> Array:
    """Of those that are not blocked."""
    clean = [frame for frame in frames if not frame.artifact]
    p = np.reshape([frame.p for frame in clean], (-1, len(classes)))
    return strengths(
        p, np.array([frame.idle for frame in clean]) if clean and clean[0].idle is not None else None, classes
    )


def trial_strengths(frames: Sequence[Frame], classes: Sequence[str], most: int | None = None) -> dict[str, list[float]]:
    """For each class, its strength in each of its trials, over at most so many frames."""
    found: dict[str, list[float]] = {name: [] for name in classes}
    for label, trial in groupby(frames, lambda frame: frame.label):
        if label in found and len(own := _of_frames(list(trial)[:most], classes)) >= _LEAST_FRAMES:
            found[label].append(float(own[:, classes.index(label)].mean()))
    return found


def _piece_means(values: Array) -> Array:
    count = len(values) // _REST_FRAMES
    return values[: count * _REST_FRAMES].reshape(count, _REST_FRAMES, values.shape[1]).mean(axis=1)


@dataclass(frozen=True)
class Usual:
    in_task: dict[str, Spread]
    at_rest: dict[str, Spread]
    false_per_min: float | None = None

    @classmethod
    def of_training(cls, held_out: HeldOut, classes: Sequence[str]) -> "Usual":
        trials: dict[str, list[float]] = {name: [] for name in classes}
        rests = []
        for frames, answers, resting in held_out.runs:
            values = strengths(answers.p, answers.idle, classes)
            for trial in np.unique(frames.trials[frames.usable]):
                first = np.flatnonzero((frames.trials == trial) & (frames.labels >= 0))[:USUAL_FRAMES]
                if len(clean := first[~frames.blocked[first]]) >= _LEAST_FRAMES:
                    label = frames.labels[clean[0]]
                    trials[classes[label]].append(float(values[clean, label].mean()))
            rests.append(strengths(resting.p, resting.idle, classes)[~frames.blocked[frames.resting]])
        pieces = _piece_means(np.concatenate(rests))
        at_rest = {name: pieces[:, index].tolist() for index, name in enumerate(classes) if not is_rest(name)}
        return cls(spreads(trials), spreads(at_rest))

    @classmethod
    def of_decoder(cls, decoder: Decoder) -> "Usual":
        """Empty for one that does not say."""
        data = Fields(decoder.calibration, f"decoder {decoder.id}", "calibration.").child("usual", {})
        parts = [data.child(key, {}) for key in ("in_task", "at_rest")]
        in_task, at_rest = (
            {name: _spread_in(part.child(name)) for name in decoder.classes if part.has(name)} for part in parts
        )
        fitted = decoder.record.control
        if fitted is None or decoder.control_name == ControlName.RACE:  # That sends many commands at rest, by design.
            return cls(in_task, at_rest)
        return cls(in_task, at_rest, fitted.false_commands_per_min)

    def to_json(self) -> Json:
        parts = {"in_task": self.in_task, "at_rest": self.at_rest}
        return {key: {name: spread._asdict() for name, spread in part.items()} for key, part in parts.items()}

    def judge_task(self, name: str, values: Sequence[float]) -> Verdict:
        """It is as usual only where these trials also rule out that the task is lost."""
        if (usual := self.in_task.get(name)) is None or len(values) < 2:
            return Verdict.UNKNOWN
        lost = self.at_rest[name].mean if name in self.at_rest else usual.mean / 2
        mean, margin = float(np.mean(values)), usual.margin(len(values))
        if mean < min(usual.mean - margin, lost + _WEAKER * (usual.mean - lost)):
            return Verdict.WEAKER
        return Verdict.USUAL if mean > lost + margin else Verdict.UNKNOWN

    def judge_rest(self, frames: Sequence[Frame], classes: Sequence[str]) -> tuple[Verdict, str]:
        """(The verdict, what was seen) for frames in which the pilot was to do nothing."""
        seconds = len(frames) / FRAME_RATE
        false = sum(frame.command is not None and not is_rest(frame.command) for frame in frames)
        seen = f"{counted(false, 'false command')} in {seconds:.0f} s"
        values = _of_frames(frames, classes)
        pieces = len(values) // _REST_FRAMES
        for name, usual in self.at_rest.items():
            if pieces and values[:, classes.index(name)].mean() > usual.mean + max(usual.margin(pieces), _LEAN):
                return Verdict.RESTLESS, f"leans to {name}; {seen}"
        if self.false_per_min is not None:
            seen += f", where {self.false_per_min * seconds / 60:.1f} is usual"
            if poisson_tail(false, max(self.false_per_min, _LEAST_FALSE_PER_MIN) * seconds / 60) < _RARE:
                return Verdict.RESTLESS, seen
        return (Verdict.USUAL, f"no lean; {seen}") if pieces >= 2 and self.at_rest else (Verdict.UNKNOWN, seen)


def spreads(values: dict[str, list[float]]) -> dict[str, Spread]:
    return {name: spread for name, own in values.items() if (spread := Spread.of(own))}


def _spread_in(data: Fields) -> Spread:
    return Spread(data.number("mean", low=0, high=1), data.number("deviation", low=0, high=1), data.integer("n", low=1))


def calming(decoder: Decoder) -> str:
    """What the operator can do about a restless signal."""
    if decoder.model.wants_baseline or decoder.model.adapts:
        return 'For a new baseline, start again with --baseline "$(cybci record --seconds 30)"'
    return "This decoder takes no baseline. To calm it, start again with a higher --rejection."


class RestWatch:
    """Judges the last half minute of a pilot who waits, once a second."""

    def __init__(self, decoder: Decoder) -> None:
        self._decoder = decoder
        self._usual = Usual.of_decoder(decoder)
        self._frames: deque[Frame] = deque(maxlen=30 * FRAME_RATE)
        self._heard = 0
        self.lines: tuple[str, ...] = ()
        """The verdict; and where it is bad, the remedy."""

    def hear(self, frame: Frame) -> None:
        self._frames.append(frame)
        self._heard += 1
        if self._heard % FRAME_RATE == 0:
            verdict, seen = self._usual.judge_rest(self._frames, self._decoder.classes)
            self.lines = (f"{verdict}: {seen}", *([calming(self._decoder)] if verdict == Verdict.RESTLESS else []))
