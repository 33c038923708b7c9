"""The rule by which `train` fits a race control: the integrator settings and command thresholds for racing.

Each threshold is the evidence that its task usually gathers in a set time. So a weak task gets a low threshold, and a
command comes about as soon for every pilot. No search is needed, since race time hardly changes over a wide range of
settings. The manual's methods explain each constant, under "The race control".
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
"""Each evidence integrator's settings in a race.

Evidence fades slowly, so on a day of weak signals a command is late but still comes.
"""
RACE_PAIRS: Json = {"sequence_s": 6.0, "second_share": 0.75, "repeat_s": 2.0, "repeat_after_pair_s": 0.0}
"""The race settings for a pair: two different commands in quick succession, which send a game's third action.

They make a pair easy to complete, and easy to undo for a pilot who only meant to correct a wrong command.
"""
LEAST_FALSE_COMMAND_S = 1.0
"""The fewest seconds of race time that a false command is taken to cost.

The penalty in the Cybathlon's own BrainDriver game is not published.
"""
LEAST_REACH = 0.005
"""The lowest command threshold, on a scale from 0, where the accumulated evidence starts, to 1 at certainty."""

TaskFrames = Sequence[Sequence[Output]]
"""The decoder's outputs in each class's trials, in time order and without those blocked as artifacts."""


def gathering_s(game: TrackRules) -> float:
    """Returns the seconds that a task's accumulated evidence should take to reach its command threshold in this game.

    Waiting for T seconds loses about T, and the false commands that come meanwhile lose about c / T, where one costs c
    seconds. Their sum is least at T = √c: 1 s in BrainDriver, and 1.7 s in BrainRunners.
    """
    return math.sqrt(max(game.false_command_s, LEAST_FALSE_COMMAND_S))


def race_control(quiet: ControlSettings, frames: TaskFrames, game: TrackRules, budget: Budget) -> ControlSettings:
    """Returns the race control: the integrator settings and command thresholds for racing in this game.

    It keeps the kind of integrator and the paradigm of `quiet`, the settings for few false commands, and any setting
    that `budget` fixes.
    """
    pace = RACE_PACES[quiet.integrator]
    if budget.fixed_thresholds:  # A threshold that the operator gave suits only the pace that it was given for.
        pace = {}
    settings = {name: value for name, value in (pace | RACE_PAIRS).items() if name not in budget.fixed}
    return with_race_thresholds(replace(quiet, **settings), frames, game, budget)


def with_race_thresholds(
    control: ControlSettings, frames: TaskFrames, game: TrackRules, budget: Budget, strictness: Array | float = 1.0
) -> ControlSettings:
    """Returns the control settings with the thresholds for racing that `race_reaches` gives, times `strictness`."""
    fitted = control.with_reaches(strictness * race_reaches(control, frames, game))
    return budget.with_fixed_thresholds(fitted, control)


def race_reaches(control: ControlSettings, frames: TaskFrames, game: TrackRules) -> Array:
    """Returns the thresholds for racing as (n_classes,) reaches, on a scale from 0, where the evidence starts, to 1.

    A task's measured reach r is the evidence that it usually accumulates in `gathering_s` seconds. It becomes √(r·g),
    for the geometric mean g of the tasks' reaches, because a few trials give the difference between tasks only roughly.
    A class that sends no action, or has too few frames, gets g.
    """
    n_frames = round(gathering_s(game) * FRAME_RATE)
    measured = {
        label: _usual_reach(control, label, task_frames, n_frames)
        for label, task_frames in enumerate(frames)
        if control.slots[label] is not None and len(task_frames) >= n_frames
    }
    if not measured:
        return control.reaches
    geometric_mean = math.exp(np.mean(np.log(list(measured.values()))))
    return np.sqrt([measured.get(label, geometric_mean) * geometric_mean for label in range(len(frames))])


def _usual_reach(control: ControlSettings, label: int, frames: Sequence[Output], count: int) -> float:
    """Returns the evidence that the integrator usually gathers for a class in `count` frames, scaled from 0 to 1.

    The frames are cut into stretches of that length. The integrator starts anew for each, and its peaks are averaged.
    """
    controller = Controller(control, len(control.thresholds))
    controller.armed = False
    peaks = []
    for first in range(0, len(frames) - count + 1, count):
        controller.reset()
        decisions = [controller.step(0.0, *frame) for frame in frames[first : first + count]]
        peaks.append(max(control.start, *(decision.evidence[label] for decision in decisions)))
    return max(LEAST_REACH, (float(np.mean(peaks)) - control.start) / (1 - control.start))
