"""What control settings make of decoded runs when nothing cues or resets them, as in a race."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

import numpy as np

from cybci.core.control.controller import Controller, intents
from cybci.core.decoders.control_settings import Control
from cybci.core.decoders.model import Posteriors
from cybci.core.signal.frames import FRAME_RATE
from cybci.core.tasks import is_rest
from cybci.core.training.validation import Decoded
from cybci.core.types import BoolArray, IntArray

EARLIEST_S, GRACE_S = 0.5, 0.75
"""A trial goes to the first command from this long after its start to this long after its end."""
LEAST_REST_S = 20
MOST_REST_S, MOST_CUED_S = 360, 1200
"""The latest so many seconds are used, so that a long history takes no longer."""

Step = tuple[list[float], bool, list[float]]
"""A frame as `Controller.step` takes it: (posteriors, whether it is blocked, intent)."""


def steps_of(posteriors: Posteriors, blocked: BoolArray, classes: Sequence[str]) -> list[Step]:
    p, idle, _ = posteriors
    meant = p if idle is None else intents(p, idle, classes)
    return list(zip(p.tolist(), blocked.tolist(), meant.tolist(), strict=True))


def commands(control: Control, steps: Sequence[Step]) -> Iterator[tuple[int, int]]:
    """(The frame, the class) of each command."""
    step = Controller(control, len(control.thresholds)).step
    for frame, (p, blocked, intent) in enumerate(steps):
        if not blocked and (fired := step(frame / FRAME_RATE, p, blocked, intent)[2]) is not None:
            yield frame, fired


class Trial(NamedTuple):
    label: int
    command: int | None
    seconds: float
    """From its start to its command, or else to the last moment for one."""
    allowed_s: float
    """From its start to that last moment."""


@dataclass(frozen=True)
class CuedRun:
    steps: list[Step]
    times: list[float]
    periods: list[tuple[float, float, int]]
    """(start, stop, class) of each trial of a class that sends something."""

    @classmethod
    def of(cls, run: Decoded, classes: Sequence[str], acting: Sequence[int]) -> "CuedRun":
        frames, rate = run.frames, run.frames.recording.header.rate
        label_of = {classes[label]: label for label in acting}
        periods = [
            (period.start / rate, period.stop / rate, label_of[period.task])
            for period in frames.periods
            if period.task in label_of
        ]
        return cls(steps_of(run.posteriors, frames.blocked, classes), (frames.ends / rate).tolist(), periods)

    def trials(self, control: Control) -> Iterator[Trial]:
        sent = [(self.times[frame], fired) for frame, fired in commands(control, self.steps)]
        for start, stop, label in self.periods:
            first = bisect_left(sent, (start + EARLIEST_S,))
            allowed_s = stop + GRACE_S - start
            if first < len(sent) and sent[first][0] - start <= allowed_s:
                yield Trial(label, sent[first][1], sent[first][0] - start, allowed_s)
            else:
                yield Trial(label, None, allowed_s, allowed_s)


@dataclass(frozen=True)
class Rest:
    """Resting frames, end to end."""

    steps: list[Step]
    minutes: float

    def false_commands(self, control: Control) -> IntArray:
        """How many of each class."""
        fired = [label for _, label in commands(control, self.steps)]
        return np.bincount(np.array(fired, dtype=np.int64), minlength=len(control.thresholds))

    def is_within(self, control: Control, per_minute: float) -> bool:
        """It stops at the first command too many."""
        return next(islice(commands(control, self.steps), int(per_minute * self.minutes), None), None) is None


@dataclass(frozen=True)
class SelfPaced:
    """A pilot's held-out outputs, ready to try control settings on."""

    runs: list[CuedRun]
    rests: list[Rest]
    """The pauses, and the rest runs: each if there is enough of it."""

    @classmethod
    def of(cls, runs: Sequence[Decoded], classes: Sequence[str], slots: Sequence[int | None]) -> "SelfPaced":
        acting = [label for label, slot in enumerate(slots) if slot is not None and not is_rest(classes[label])]
        cued = [run for run in runs if run.frames.usable.any()]
        frames_after = np.cumsum([0, *(len(run.frames.ends) for run in cued[:0:-1])])[::-1]
        latest = [run for run, later in zip(cued, frames_after, strict=False) if later < MOST_CUED_S * FRAME_RATE]
        rest_runs = [run for run in runs if not run.frames.usable.any()]
        rests = (_rest_in(group, classes) for group in (cued, rest_runs) if group)
        return cls(
            [CuedRun.of(run, classes, acting) for run in latest],
            [rest for rest in rests if 60 * rest.minutes >= LEAST_REST_S],
        )

    def trials(self, control: Control) -> list[Trial]:
        return [trial for run in self.runs for trial in run.trials(control)]

    def false_commands_per_min(self, control: Control) -> float | None:
        """In the pauses or in the rest runs, whichever has more."""
        return max((float(rest.false_commands(control).sum() / rest.minutes) for rest in self.rests), default=None)


def _rest_in(runs: Sequence[Decoded], classes: Sequence[str]) -> Rest:
    """Pilots save their blinks for the pauses, so rest is timed as if the gate had blocked its usual share."""
    steps = [step for run in runs for step in steps_of(run.at_rest, run.frames.blocked[run.frames.resting], classes)]
    steps = steps[-MOST_REST_S * FRAME_RATE :]
    open_share = 1 - np.mean(np.concatenate([run.frames.blocked for run in runs]))
    open_frames = sum(not blocked for _, blocked, _ in steps)
    return Rest(steps, float(open_frames / open_share / FRAME_RATE / 60) if open_frames else 0.0)
