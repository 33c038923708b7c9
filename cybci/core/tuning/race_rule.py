"""The race control, as `train` fits it: a plain rule, since race time hardly changes over a wide range of settings.

A threshold is the evidence that the pilot's task usually gathers in a set time. So a weak task gets a low threshold,
and a command comes about as soon for every pilot. docs/methods.md explains each constant.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cybci.core.control.controller import Controller
from cybci.core.decoders.control_settings import ControlSettings
from cybci.core.games.track.rules import TrackRules
from cybci.core.signal.frames import FRAME_RATE
from cybci.core.tuning.budget import Budget
from cybci.core.tuning.outputs import Output
from cybci.core.types import Array, Json

RACE_PACES: dict[str, Json] = {
    "dynamic": {"chi": 0.6, "psi": 0.6},
    "exponential": {"smoothing": 0.98},
    "separate": {"smoothing": 0.98},
    "average": {"average_s": 4.0},
}
"""Each integrator forgets slowly, so that on a weak day a command comes later, and does not fail to come."""
RACE_PAIRS: Json = {"sequence_s": 6.0, "second_share": 0.75, "repeat_s": 2.0, "repeat_after_pair_s": 0.0}
"""A pair is easy to complete, and easy to undo for a pilot who only meant to correct a wrong command."""
LEAST_FALSE_COMMAND_S = 1.0
"""The least that a false command is taken to cost. The real BrainDriver's penalty is not published."""
LEAST_REACH = 0.005

TaskFrames = Sequence[Sequence[Output]]
"""Task frames are one list for each class: the decoder's outputs in its trials, in order, without blocked frames."""


def gathering_s(game: TrackRules) -> float:
    """Returns the time in which a task should gather the evidence for its command.

    Waiting for T seconds loses about T, and the false commands that come meanwhile lose about c / T, where one costs
    c seconds. Their sum is least at T = √c: 1 s in BrainDriver, and 1.7 s in BrainRunners.
    """
    return math.sqrt(max(game.false_command_s, LEAST_FALSE_COMMAND_S))


def race_control(quiet: ControlSettings, frames: TaskFrames, game: TrackRules, budget: Budget) -> ControlSettings:
    """Returns the race control for a game. It has the quiet one's integrator and paradigm, and what `budget` fixes."""
    pace = {} if budget.fixed_thresholds else RACE_PACES[quiet.integrator]  # A threshold holds only for its pace.
    settings = {name: value for name, value in (pace | RACE_PAIRS).items() if name not in budget.fixed}
    return with_race_thresholds(replace(quiet, **settings), frames, game, budget)


def with_race_thresholds(
    control: ControlSettings, frames: TaskFrames, game: TrackRules, budget: Budget, strictness: Array | float = 1.0
) -> ControlSettings:
    """Returns the settings with the rule's thresholds, whose reaches are multiplied by `strictness`."""
    fitted = control.with_reaches(strictness * race_reaches(control, frames, game))
    return budget.with_fixed_thresholds(fitted, control)


def race_reaches(control: ControlSettings, frames: TaskFrames, game: TrackRules) -> Array:
    """Returns the (n_classes,) reaches of the rule's thresholds.

    Each task's own reach r becomes √(r·g), for the geometric mean g of the tasks' reaches, because a few trials give
    the difference between tasks only roughly. A class that sends nothing, or has too few frames, gets g.
    """
    count = round(gathering_s(game) * FRAME_RATE)
    measured = {
        label: _usual_reach(control, label, task_frames, count)
        for label, task_frames in enumerate(frames)
        if control.slots[label] is not None and len(task_frames) >= count
    }
    if not measured:
        return control.reaches
    typical = math.exp(np.mean(np.log(list(measured.values()))))
    return np.sqrt([measured.get(label, typical) * typical for label in range(len(frames))])


def _usual_reach(control: ControlSettings, label: int, frames: Sequence[Output], count: int) -> float:
    """Returns the mean of the highest evidence for a class in each `count` frames after a reset, as a reach."""
    controller = Controller(control, len(control.thresholds))
    controller.armed = False
    peaks = []
    for first in range(0, len(frames) - count + 1, count):
        controller.reset()
        decisions = [controller.step(0.0, *frame) for frame in frames[first : first + count]]
        peaks.append(max(control.start, *(decision.evidence[label] for decision in decisions)))
    return max(LEAST_REACH, (float(np.mean(peaks)) - control.start) / (1 - control.start))
