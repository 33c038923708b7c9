"""What control settings make of a pilot's held-out outputs when nothing cues or resets them, as in a race."""

import math
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import compress
from typing import NamedTuple

import numpy as np

from cybci.core.averages import mean_or_none
from cybci.core.chance import beats_luck, luck_hit_rate
from cybci.core.control.controller import Controller, intents
from cybci.core.decoders.control_settings import ControlSettings
from cybci.core.decoders.decoding import Decoded
from cybci.core.decoders.model import FrameSet, Posteriors
from cybci.core.decoders.training_record import ControlScore
from cybci.core.signal.frames import FRAME_RATE
from cybci.core.tasks import is_rest
from cybci.core.types import Array, BoolArray

EARLIEST_S, GRACE_S = 0.5, 0.75
"""A trial goes to the first command from this long after its start to this long after its end."""
LEAST_REST_S = 20
MOST_REST_S, MOST_CUED_S = 360, 1200
"""The latest so many seconds are used, so that a long history takes no longer."""


class Output(NamedTuple):
    """A frame, as the controller takes it."""

    p: list[float]
    blocked: bool
    intent: list[float] | None = None


def outputs_of(posteriors: Posteriors, blocked: BoolArray, classes: Sequence[str]) -> list[Output]:
    meant = posteriors.p if posteriors.idle is None else intents(posteriors.p, posteriors.idle, classes)
    return list(map(Output, posteriors.p.tolist(), blocked.tolist(), meant.tolist()))


def commands(control: ControlSettings, frames: Sequence[Output]) -> Iterator[tuple[int, int]]:
    """(The frame's number, the class) of each command."""
    controller = Controller(control, len(control.thresholds))
    command = controller.command
    for number, (p, blocked, intent) in enumerate(frames):
        if not blocked and (fired := command(number / FRAME_RATE, p, intent)) is not None:
            controller.slot(number / FRAME_RATE, fired, blocked)  # It may open a pair, or close one.
            yield number, fired


class Trial(NamedTuple):
    label: int
    command: int | None
    seconds: float
    """From its start to its command, or else to the last moment for one."""
    allowed_s: float
    """From its start to that last moment."""

    @property
    def is_miss(self) -> bool:
        return self.command not in (self.label, None)


def times_to_hit(trials: Sequence[Trial]) -> list[float]:
    return [trial.seconds for trial in trials if trial.command == trial.label]


class Rest(NamedTuple):
    """Resting frames, end to end."""

    frames: list[Output]
    minutes: float

    def false_commands_per_min(self, control: ControlSettings) -> Array:
        """(n_classes,). The action that the `timeout` paradigm sends after silence is no command."""
        fired = np.array([label for _, label in commands(control, self.frames)], dtype=np.int64)
        return np.bincount(fired, minlength=len(control.thresholds)) / self.minutes

    def is_within(self, control: ControlSettings, per_minute: float) -> bool:
        """Whether these settings send no more false commands than that. It stops counting once they have."""
        counts = (count for count, _ in enumerate(commands(control, self.frames), 1))
        return all(count / self.minutes <= per_minute for count in counts)


class Outputs:
    """A pilot's decoded runs, ready to try control settings on."""

    def __init__(self, runs: Sequence[Decoded], classes: Sequence[str]) -> None:
        self.runs = runs = [run._replace(frames=run.frames.fully_gated()) for run in runs]
        self.classes = tuple(classes)
        cued = [run for run in runs if run.frames.usable.any()]
        rest_runs = [run for run in runs if not run.frames.usable.any()]
        pauses, self._sustained = self._rest_in(cued), self._rest_in(rest_runs)
        self.rests = [rest for rest in (pauses, self._sustained) if 60 * rest.minutes >= LEAST_REST_S]
        """The pauses, and the rest runs: each if there is enough of it."""
        self._cued: list[tuple[FrameSet, list[Output]]] = []
        while cued and sum(len(frames.ends) for frames, _ in self._cued) < MOST_CUED_S * FRAME_RATE:
            run = cued.pop()
            self._cued.insert(0, (run.frames, outputs_of(run.posteriors, run.frames.blocked, classes)))

    def resting_outputs(self, run: Decoded) -> list[Output]:
        return outputs_of(run.at_rest, run.frames.blocked[run.frames.resting], self.classes)

    def _rest_in(self, runs: Sequence[Decoded]) -> Rest:
        """Pilots save their blinks for the pauses, so rest is timed as if the gate had blocked its usual share."""
        if not runs:
            return Rest([], 0.0)
        frames = [frame for run in runs for frame in self.resting_outputs(run)][-MOST_REST_S * FRAME_RATE :]
        open_share = 1 - np.mean(np.concatenate([run.frames.blocked for run in runs]))
        open_frames = sum(not frame.blocked for frame in frames)
        return Rest(frames, float(open_frames / open_share / FRAME_RATE / 60) if open_frames else 0.0)

    def _tasks(self, control: ControlSettings) -> list[str]:
        """The classes that send something."""
        slots = zip(self.classes, control.slots, strict=True)
        return [name for name, slot in slots if slot is not None and not is_rest(name)]

    @cached_property
    def task_frames(self) -> list[list[Output]]:
        """Returns, for each class, the frames of its latest trials in order, without those that were blocked."""
        return [
            [
                output
                for frames, outputs in self._cued
                for output in compress(outputs, frames.usable & (frames.labels == label))
            ]
            for label in range(len(self.classes))
        ]

    def trials(self, control: ControlSettings) -> list[Trial]:
        trials = []
        for frames, outputs in self._cued:
            rate = frames.recording.header.rate
            sent = [(int(frames.ends[number]) / rate, fired) for number, fired in commands(control, outputs)]
            for period in (period for period in frames.periods if period.task in self._tasks(control)):
                start = period.start / rate
                allowed_s = period.stop / rate + GRACE_S - start
                first = bisect_left(sent, (start + EARLIEST_S,))
                t, command = sent[first] if first < len(sent) else (math.inf, None)
                command = command if t - start <= allowed_s else None
                trials.append(Trial(self.classes.index(period.task), command, min(t - start, allowed_s), allowed_s))
        return trials

    def false_commands_per_min(self, control: ControlSettings) -> float | None:
        """In the pauses or in the rest runs, whichever has more. None where there is too little of both."""
        return max((float(rest.false_commands_per_min(control).sum()) for rest in self.rests), default=None)

    def is_within(self, control: ControlSettings, per_minute: float) -> bool:
        return all(rest.is_within(control, per_minute) for rest in self.rests)

    def score(self, control: ControlSettings, max_false: float) -> ControlScore:
        trials = self.trials(control)
        false_per_min = self.false_commands_per_min(control)
        hit_rate = mean_or_none([trial.command == trial.label for trial in trials])
        luck = above_luck = None
        if hit_rate is not None and false_per_min is not None:
            windows_s = np.array([trial.allowed_s - EARLIEST_S for trial in trials])
            luck = luck_hit_rate(false_per_min, windows_s, len(self._tasks(control)))
            rest_s = 60 * self.rests[-1].minutes
            above_luck = beats_luck(hit_rate, len(trials), luck, rest_s / float(windows_s.mean()))
        return ControlScore(
            max_false=max_false,
            trials=len(trials),
            hit_rate=hit_rate,
            luck_hit_rate=luck,
            above_luck=above_luck,
            miss_rate=mean_or_none([trial.is_miss for trial in trials]),
            time_to_command_s=mean_or_none(times_to_hit(trials)),
            false_commands_per_min=false_per_min,
            rest_s=60 * sum(rest.minutes for rest in self.rests),
            sustained_rest_s=60 * self._sustained.minutes if self._sustained in self.rests else 0.0,
        )
