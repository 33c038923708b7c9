"""Tries control settings on a decoder's held-out outputs, self-paced: as in a race, no cue resets the integrator."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import compress
from typing import NamedTuple

import numpy as np

from cybci.core.averages import mean_or_none
from cybci.core.chance import hit_rate_by_chance, is_above_chance_hit_rate
from cybci.core.control.controller import Controller, intents
from cybci.core.decoders.control_settings import ControlSettings
from cybci.core.decoders.decoding import Decoded
from cybci.core.decoders.model import FrameSet, Posteriors
from cybci.core.decoders.training_record import ControlScore
from cybci.core.signal.frames import FRAME_RATE
from cybci.core.tasks import is_rest
from cybci.core.types import Array, BoolArray

EARLIEST_S = 0.5
"""The seconds after a trial's start from which a command counts for that trial."""
GRACE_S = 0.75
"""The seconds after a trial's end until which a command still counts for that trial."""
LEAST_REST_S = 20
"""The fewest seconds of rest from which a rate of false commands is measured."""
MOST_REST_S = 360
"""The most seconds of pauses between trials, and again of rest runs, on which false commands are counted.

The limit keeps a pilot's long history from slowing the fit of the thresholds.
"""
MOST_CUED_S = 1200
"""The seconds of cued runs that are enough to fit control settings to.

Whole runs are taken, the latest first, until they last this long.
"""


class Output(NamedTuple):
    """A model's output for one 1 s window, in the form that the controller takes to turn it into commands."""

    p: list[float]
    """The posterior of each class."""
    blocked: bool
    intent: list[float] | None = None
    """Each class's posterior after the probability that the pilot is idle has been allowed for."""


def outputs_of(posteriors: Posteriors, blocked: BoolArray, classes: Sequence[str]) -> list[Output]:
    """Returns the posteriors as one `Output` for each frame. `blocked` marks the artifacts, as (n_frames,)."""
    intent = posteriors.p
    if posteriors.idle is not None:
        intent = intents(posteriors.p, posteriors.idle, classes)
    return list(map(Output, posteriors.p.tolist(), blocked.tolist(), intent.tolist()))


def commands(control: ControlSettings, frames: Sequence[Output]) -> Iterator[tuple[int, int]]:
    """Yields the frame's index and the class's index of each command that `control` gives on these model outputs."""
    controller = Controller(control, len(control.thresholds))
    command = controller.command
    for number, (p, blocked, intent) in enumerate(frames):
        if blocked:
            continue
        fired = command(number / FRAME_RATE, p, intent)
        if fired is not None:
            controller.slot(number / FRAME_RATE, fired, blocked)  # The paradigm may open or close a pair of commands.
            yield number, fired


class SelfPacedTrial(NamedTuple):
    """A cued trial with its first command, from a replay in which no cue resets the accumulated evidence."""

    label: int
    """The index of the cued class."""
    command: int | None
    """The index of the class whose command came first, or None if none came in time."""
    seconds: float
    """The time from the trial's start to its first command, or `allowed_s` if no command came."""
    allowed_s: float
    """The time from the trial's start to the last moment at which a command counts for it."""

    @property
    def is_miss(self) -> bool:
        """Whether a command came, and was for another class than the cued one."""
        return self.command not in (self.label, None)


def times_to_hit(trials: Sequence[SelfPacedTrial]) -> list[float]:
    """Returns the seconds until the command, for each trial that got the right one."""
    return [trial.seconds for trial in trials if trial.command == trial.label]


class RestOutputs(NamedTuple):
    """A model's outputs while the pilot rested, put end to end, with the minutes of rest that they stand for."""

    frames: list[Output]
    minutes: float

    def false_commands_per_min(self, control: ControlSettings) -> Array:
        """Returns each class's commands per minute of this rest, as (n_classes,).

        The action that the `timeout` paradigm sends after a time with no command is not a command, and is not counted.
        """
        fired = np.array([label for _, label in commands(control, self.frames)], dtype=np.int64)
        return np.bincount(fired, minlength=len(control.thresholds)) / self.minutes

    def is_within(self, control: ControlSettings, per_minute: float) -> bool:
        """Returns whether these control settings give at most `per_minute` false commands per minute of this rest."""
        counts = (count for count, _ in enumerate(commands(control, self.frames), 1))
        return all(count / self.minutes <= per_minute for count in counts)


class Outputs:
    """A decoder's outputs on a pilot's runs, on which control settings can be tried for hits and false commands."""

    def __init__(self, runs: Sequence[Decoded], classes: Sequence[str]) -> None:
        self.runs = runs = [run._replace(frames=run.frames.fully_gated()) for run in runs]
        self.classes = tuple(classes)
        cued = [run for run in runs if run.frames.usable.any()]
        rest_runs = [run for run in runs if not run.frames.usable.any()]
        pauses, self._rest_runs = self._rest_in(cued), self._rest_in(rest_runs)
        self.rests = [rest for rest in (pauses, self._rest_runs) if 60 * rest.minutes >= LEAST_REST_S]
        """The model's outputs in the pauses between trials, and those in rest runs, each only if they cover 20 s."""
        self._cued: list[tuple[FrameSet, list[Output]]] = []
        while cued and sum(len(frames.ends) for frames, _ in self._cued) < MOST_CUED_S * FRAME_RATE:
            run = cued.pop()
            self._cued.insert(0, (run.frames, outputs_of(run.posteriors, run.frames.blocked, classes)))

    def resting_outputs(self, run: Decoded) -> list[Output]:
        """Returns the model's outputs while the pilot rested in a run, decoded as if no task had come in between."""
        return outputs_of(run.at_rest, run.frames.blocked[run.frames.resting], self.classes)

    def _rest_in(self, runs: Sequence[Decoded]) -> RestOutputs:
        """Returns the model's outputs in the latest six minutes of rest in these runs, with their length in minutes.

        Pilots save their blinks for the pauses, so artifact gates block more of the rest than of a whole run. The
        minutes are therefore counted as if the gates had blocked only the share that they block over the whole runs.
        """
        if not runs:
            return RestOutputs([], 0.0)
        frames = [frame for run in runs for frame in self.resting_outputs(run)][-MOST_REST_S * FRAME_RATE :]
        unblocked_share = 1 - np.mean(np.concatenate([run.frames.blocked for run in runs]))
        n_unblocked = sum(not frame.blocked for frame in frames)
        if not n_unblocked:
            return RestOutputs(frames, 0.0)
        return RestOutputs(frames, float(n_unblocked / unblocked_share / FRAME_RATE / 60))

    def _tasks(self, control: ControlSettings) -> list[str]:
        """Returns the classes, other than rest, that send an action under these settings."""
        slots = zip(self.classes, control.slots, strict=True)
        return [name for name, slot in slots if slot is not None and not is_rest(name)]

    @cached_property
    def task_frames(self) -> list[list[Output]]:
        """The model's outputs in each class's latest trials, in time order and without those blocked as artifacts."""
        return [
            [
                output
                for frames, outputs in self._cued
                for output in compress(outputs, frames.usable & (frames.labels == label))
            ]
            for label in range(len(self.classes))
        ]

    def trials(self, control: ControlSettings) -> list[SelfPacedTrial]:
        """Returns each task trial with its first command, from a self-paced replay of the cued runs under `control`."""
        trials = []
        for frames, outputs in self._cued:
            rate = frames.recording.header.rate
            sent = [(int(frames.ends[number]) / rate, fired) for number, fired in commands(control, outputs)]
            for period in (period for period in frames.periods if period.task in self._tasks(control)):
                start = period.start / rate
                allowed_s = period.stop / rate + GRACE_S - start
                first = bisect_left(sent, (start + EARLIEST_S,))
                command, seconds = None, allowed_s
                if first < len(sent):
                    t, fired = sent[first]
                    if t - start <= allowed_s:
                        command, seconds = fired, t - start
                trials.append(SelfPacedTrial(self.classes.index(period.task), command, seconds, allowed_s))
        return trials

    def false_commands_per_min(self, control: ControlSettings) -> float | None:
        """Returns the false commands per minute in the pauses between trials or in the rest runs, whichever is more.

        It returns None if neither gives 20 s of rest.
        """
        return max((float(rest.false_commands_per_min(control).sum()) for rest in self.rests), default=None)

    def is_within(self, control: ControlSettings, per_minute: float) -> bool:
        """Returns whether `control` gives at most `per_minute` false commands, both between trials and in rest runs."""
        return all(rest.is_within(control, per_minute) for rest in self.rests)

    def score(self, control: ControlSettings, max_false: float) -> ControlScore:
        """Returns the hits, misses, delays and false commands under these settings, with the hit rate by chance."""
        trials = self.trials(control)
        false_per_min = self.false_commands_per_min(control)
        hit_rate = mean_or_none([trial.command == trial.label for trial in trials])
        chance_hit_rate = is_above_chance = None
        if hit_rate is not None and false_per_min is not None:
            windows_s = np.array([trial.allowed_s - EARLIEST_S for trial in trials])
            chance_hit_rate = hit_rate_by_chance(false_per_min, windows_s, len(self._tasks(control)))
            rest_s = 60 * self.rests[-1].minutes
            is_above_chance = is_above_chance_hit_rate(
                hit_rate, len(trials), chance_hit_rate, rest_s / float(windows_s.mean())
            )
        sustained_rest_s = 0.0
        if self._rest_runs in self.rests:
            sustained_rest_s = 60 * self._rest_runs.minutes
        return ControlScore(
            max_false=max_false,
            trials=len(trials),
            hit_rate=hit_rate,
            luck_hit_rate=chance_hit_rate,
            above_luck=is_above_chance,
            miss_rate=mean_or_none([trial.is_miss for trial in trials]),
            time_to_command_s=mean_or_none(times_to_hit(trials)),
            false_commands_per_min=false_per_min,
            rest_s=60 * sum(rest.minutes for rest in self.rests),
            sustained_rest_s=sustained_rest_s,
        )
