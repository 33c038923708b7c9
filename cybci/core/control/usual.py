"""Describes a pilot's usual signal in each task and at rest, and judges whether today's signal is like it.

The signal is measured by its strength: the probability that the decoder gives a class, allowing for the probability
that the pilot is doing no task.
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
"""The number of 1/16 s frames at the start of each trial over which a task's usual decoder probability is averaged.

Later frames are left out because an online trial ends at its command, and so may have no more than these.
"""
_REST_PIECE_FRAMES = 64
"""The length, in 1/16 s frames, of the pieces into which rest is cut to measure how the decoder's output varies."""
_LEAST_TRIAL_FRAMES = 8
_LEAST_VALUES = 5
"""The fewest trials of a class, or 4 s pieces of rest, from which its usual decoder probability is estimated."""
_MARGIN_STANDARD_ERRORS = 2.0
_WEAK_SHARE = 0.4
"""How low a task's strength (decoder probability) must be for the task to be called weaker than usual.

It is a share of the way from the task's strength at rest to its usual strength during the task.
"""
_LEAST_LEAN = 0.25
"""How far a task's decoder probability at rest must exceed its usual resting value to count as a bias to that task."""
_FALSE_COMMAND_P = 0.01
"""The p-value under which a number of false commands is too many, by a Poisson test."""
_LEAST_FALSE_PER_MIN = 3.0
"""The lowest rate of false commands that is taken as usual. A few minutes of calibration cannot show a lower one."""


class SignalVerdict(StrEnum):
    """The result of comparing today's signal, in a task or at rest, with the pilot's usual signal."""

    USUAL = "as usual"
    WEAKER = "weaker than usual"
    RESTLESS = "more restless than usual"
    UNKNOWN = "cannot tell"


class Spread(NamedTuple):
    """The mean and standard deviation of a class's strength (decoder probability) over `n` trials or pieces of rest."""

    mean: float
    deviation: float
    n: int

    @classmethod
    def of(cls, values: Sequence[float]) -> "Spread | None":
        """Returns the mean, standard deviation and number of these values, or None if there are fewer than five."""
        if len(values) < _LEAST_VALUES:
            return None
        return cls(float(np.mean(values)), float(np.std(values, ddof=1)), len(values))

    def margin(self, n: int) -> float:
        """Returns how far the mean of `n` new values may lie from this mean by chance.

        That is two standard errors of the difference: 2 · deviation · sqrt(1 / n + 1 / self.n).
        """
        return _MARGIN_STANDARD_ERRORS * self.deviation * math.sqrt(1 / n + 1 / self.n)


def strengths(p: Array, idle: Array | None, classes: Sequence[str]) -> Array:
    """Returns each class's strength, as (n_frames, n_classes): its posterior, allowing for any `idle` probability."""
    return p if idle is None else intents(p, idle, classes)


def _unblocked_strengths(frames: Sequence[Frame], classes: Sequence[str]) -> Array:
    """Returns each class's strength (probability) in the artifact-free output frames, as (n_frames, n_classes)."""
    clean = [frame for frame in frames if not frame.artifact]
    p = np.reshape([frame.p for frame in clean], (-1, len(classes)))
    idle = None
    if clean and clean[0].idle is not None:
        idle = np.array([frame.idle for frame in clean])
    return strengths(p, idle, classes)


def trial_strengths(frames: Sequence[Frame], classes: Sequence[str], most: int | None = None) -> dict[str, list[float]]:
    """Returns, for each class, its mean strength (decoder probability) in each trial in which it was cued.

    The mean is over the trial's first `most` output frames, or over all of them if `most` is None.
    """
    by_class: dict[str, list[float]] = {name: [] for name in classes}
    for label, trial in groupby(frames, lambda frame: frame.label):
        if label not in by_class:
            continue
        values = _unblocked_strengths(list(trial)[:most], classes)
        if len(values) >= _LEAST_TRIAL_FRAMES:
            by_class[label].append(float(values[:, classes.index(label)].mean()))
    return by_class


def _piece_means(values: Array) -> Array:
    """Returns the mean over each whole 4 s piece of (n_frames, n_classes) probabilities, as (n_pieces, n_classes)."""
    count = len(values) // _REST_PIECE_FRAMES
    return values[: count * _REST_PIECE_FRAMES].reshape(count, _REST_PIECE_FRAMES, values.shape[1]).mean(axis=1)


class RestJudgement(NamedTuple):
    """Whether the signal in a period of rest was as usual, and a phrase for the operator on what was observed."""

    verdict: SignalVerdict
    observed: str


@dataclass(frozen=True)
class UsualSignal:
    """A pilot's usual strength (decoder probability) of each class, both during its own task and at rest.

    It also holds the usual rate of false commands, if that is known.
    """

    in_task: dict[str, Spread]
    at_rest: dict[str, Spread]
    false_per_min: float | None = None

    @classmethod
    def of_training(cls, held_out: HeldOut, classes: Sequence[str]) -> "UsualSignal":
        """Returns the pilot's usual probability of each class, from the held-out outputs of the training runs."""
        trials: dict[str, list[float]] = {name: [] for name in classes}
        rests = []
        for frames, posteriors, resting in held_out.runs:
            values = strengths(posteriors.p, posteriors.idle, classes)
            for trial in np.unique(frames.trials[frames.usable]):
                first = np.flatnonzero((frames.trials == trial) & (frames.labels >= 0))[:USUAL_FRAMES]
                clean = first[~frames.blocked[first]]
                if len(clean) >= _LEAST_TRIAL_FRAMES:
                    label = frames.labels[clean[0]]
                    trials[classes[label]].append(float(values[clean, label].mean()))
            rests.append(strengths(resting.p, resting.idle, classes)[~frames.blocked[frames.resting]])
        pieces = _piece_means(np.concatenate(rests))
        at_rest = {name: pieces[:, index].tolist() for index, name in enumerate(classes) if not is_rest(name)}
        return cls(spreads(trials), spreads(at_rest))

    @classmethod
    def of_decoder(cls, decoder: Decoder) -> "UsualSignal":
        """Returns the pilot's usual class probabilities as a decoder stores them, or empty ones if it stores none."""
        data = Fields(decoder.calibration, f"decoder {decoder.id}", "calibration.").child("usual", {})
        parts = [data.child(key, {}) for key in ("in_task", "at_rest")]
        in_task, at_rest = (
            {name: _read_spread(part.child(name)) for name in decoder.classes if part.has(name)} for part in parts
        )
        fitted = decoder.record.control
        # The race control sends many commands at rest by design, so it has no usual rate of false commands.
        if fitted is None or decoder.control_name == ControlName.RACE:
            return cls(in_task, at_rest)
        return cls(in_task, at_rest, fitted.false_commands_per_min)

    def to_json(self) -> Json:
        parts = {"in_task": self.in_task, "at_rest": self.at_rest}
        return {key: {name: spread._asdict() for name, spread in part.items()} for key, part in parts.items()}

    def judge_task(self, name: str, values: Sequence[float]) -> SignalVerdict:
        """Returns whether a task is as strong as usual, given its mean decoder probability in each of today's trials.

        The task is called usual only if it is also clearly stronger than it would be if the pilot merely rested.
        """
        usual = self.in_task.get(name)
        if usual is None or len(values) < 2:
            return SignalVerdict.UNKNOWN
        resting = usual.mean / 2  # This estimate serves if the task's strength at rest is not known.
        if name in self.at_rest:
            resting = self.at_rest[name].mean
        mean = float(np.mean(values))
        margin = usual.margin(len(values))
        if mean < min(usual.mean - margin, resting + _WEAK_SHARE * (usual.mean - resting)):
            return SignalVerdict.WEAKER
        if mean > resting + margin:
            return SignalVerdict.USUAL
        return SignalVerdict.UNKNOWN

    def judge_rest(self, frames: Sequence[Frame], classes: Sequence[str]) -> RestJudgement:
        """Returns whether the decoder's output `frames`, while the pilot was asked to rest, are as calm as usual.

        They are restless if the decoder leans towards one task, or if they hold too many false commands.
        """
        seconds = len(frames) / FRAME_RATE
        false_commands = sum(frame.command is not None and not is_rest(frame.command) for frame in frames)
        observed = f"{counted(false_commands, 'false command')} in {seconds:.0f} s"
        values = _unblocked_strengths(frames, classes)
        pieces = len(values) // _REST_PIECE_FRAMES
        for name, usual in self.at_rest.items():
            if pieces and values[:, classes.index(name)].mean() > usual.mean + max(usual.margin(pieces), _LEAST_LEAN):
                return RestJudgement(SignalVerdict.RESTLESS, f"leans to {name}; {observed}")
        if self.false_per_min is not None:
            observed += f", where {self.false_per_min * seconds / 60:.1f} is usual"
            expected = max(self.false_per_min, _LEAST_FALSE_PER_MIN) * seconds / 60
            if poisson_tail(false_commands, expected) < _FALSE_COMMAND_P:
                return RestJudgement(SignalVerdict.RESTLESS, observed)
        if pieces >= 2 and self.at_rest:
            return RestJudgement(SignalVerdict.USUAL, f"no lean; {observed}")
        return RestJudgement(SignalVerdict.UNKNOWN, observed)


def spreads(values: dict[str, list[float]]) -> dict[str, Spread]:
    """Returns the mean and standard deviation of each class's probabilities, omitting any with under five values."""
    return {name: spread for name, class_values in values.items() if (spread := Spread.of(class_values))}


def _read_spread(data: Fields) -> Spread:
    return Spread(data.number("mean", low=0, high=1), data.number("deviation", low=0, high=1), data.integer("n", low=1))


def advice_for_restless_signal(decoder: Decoder) -> str:
    """Returns what the operator should do if this decoder favours a task, or fires too often, while the pilot rests."""
    if decoder.model.wants_baseline or decoder.model.adapts:
        return 'For a new baseline, start again with --baseline "$(cybci record --seconds 30)"'
    return "This decoder takes no baseline. To calm it, start again with a higher --rejection."


class RestWatch:
    """Checks once a second, before a race starts, whether the decoder's last 30 s of output at rest are as usual."""

    def __init__(self, decoder: Decoder) -> None:
        self._decoder = decoder
        self._usual = UsualSignal.of_decoder(decoder)
        self._frames: deque[Frame] = deque(maxlen=30 * FRAME_RATE)
        self._frame_count = 0
        self.lines: tuple[str, ...] = ()
        """The latest verdict on the resting signal for the operator, and a line of advice if the signal is restless."""
        self.is_restless = False

    def add(self, frame: Frame) -> None:
        """Takes the decoder's next output frame, and judges the resting signal again if another second has passed."""
        self._frames.append(frame)
        self._frame_count += 1
        if self._frame_count % FRAME_RATE == 0:
            verdict, observed = self._usual.judge_rest(self._frames, self._decoder.classes)
            self.is_restless = verdict == SignalVerdict.RESTLESS
            lines = [f"{verdict}: {observed}"]
            if self.is_restless:
                lines.append(advice_for_restless_signal(self._decoder))
            self.lines = tuple(lines)
