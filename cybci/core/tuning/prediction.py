"""Races the built-in game on recorded decoder outputs.

The pilot is the simulated one's mind. A change of task shows in the outputs 0.8 s later: a reaction time, and half a
window. The prediction assumes that the pilot does in a race what they did in cued runs, and adapts to nothing.
"""

import random
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice, pairwise
from typing import NamedTuple

import numpy as np

from cybci.core.analysis.statistics import Interval, bootstrap_interval
from cybci.core.averages import mean_or_none
from cybci.core.control.briefing import Briefing
from cybci.core.control.controller import Controller
from cybci.core.control.scene import Scene
from cybci.core.decoders.control_settings import Control
from cybci.core.games.game import Actions
from cybci.core.games.track.builtin import section_event, view_of
from cybci.core.games.track.figures import LONGEST_RACE_S, CommandStream, no_control_columns, race_columns
from cybci.core.games.track.game import TrackGame
from cybci.core.games.track.rules import LIMIT_S
from cybci.core.recording import Event
from cybci.core.signal.frames import FRAME_RATE
from cybci.core.simulation.mind import Mind
from cybci.core.training.self_paced import Rest
from cybci.core.tuning.outputs import Outputs
from cybci.core.types import Array, Columns

LATENCY_S = 0.8
MAIN_FIGURES = ("race_time_s", "finish_rate", "command_accuracy", "time_to_command_s", "false_commands_per_min")
"""They lead a table of predictions, where scripts may cut them by their place."""
_IDLE_TEST_S = 600
_RESAMPLES = 40


class SimulatedRace(NamedTuple):
    time_s: float
    """With no limit."""
    sections: list[Event]
    actions: Actions


@dataclass(frozen=True)
class RaceSimulation:
    outputs: Outputs
    classes: tuple[str, ...]
    game: TrackGame

    def race(self, control: Control, track: int) -> SimulatedRace:
        """The track's number also picks the stretches."""
        game = self.game
        draws = random.Random(track)
        racer = game.racer(game.track(track))
        step = Controller(control, len(self.classes)).step
        mind = Mind(Briefing.of(game, self.classes, control), LATENCY_S)
        task = seen = None
        stream = self.outputs.stream(task, draws)
        sections, actions = [], []
        for frame in range(1, LONGEST_RACE_S * FRAME_RATE):
            t = frame / FRAME_RATE
            if (wanted := mind.task(t)) != task:
                task = wanted
                stream = self.outputs.stream(task, draws)
            slot = step(t, *next(stream))[3]
            for _, index in racer.advance(1 / FRAME_RATE):
                sections.append(section_event(racer, t, index))
            if racer.finished:
                break
            if slot is not None:
                racer.command(game.actions[slot])
                actions.append((t, game.actions[slot]))
            if (racer.index, racer.held) != seen:
                seen = racer.index, racer.held
                mind.see(t, Scene("race", game=view_of(game, racer, "racing", t)))
        return SimulatedRace(racer.time_s, sections, actions)

    @cached_property
    def long_rest(self) -> Rest:
        steps = islice(self.outputs.stream(None, random.Random(0)), _IDLE_TEST_S * FRAME_RATE)
        return Rest(list(steps), _IDLE_TEST_S / 60)

    def false_commands_per_minute(self, control: Control) -> float:
        """Of actions, which include those that a time-out sends."""
        step, rest = Controller(control, len(self.classes)).step, self.long_rest
        return sum(step(frame / FRAME_RATE, *own)[3] is not None for frame, own in enumerate(rest.steps)) / rest.minutes

    def figures(self, control: Control, tracks: Sequence[int]) -> Columns:
        """Means over the tracks. Races that pass the limit are run to their end."""
        races = [self.race(control, track) for track in tracks]
        times = np.array([race.time_s for race in races])
        rows = [race_columns(race.sections, race.actions, self.game) for race in races]
        precisions = [row["command_precision"] for row in rows if row["command_precision"] is not None]
        return {
            "race_time_s": float(times.mean()),
            "finish_rate": float(np.mean(times <= LIMIT_S)),
            "command_accuracy": float(np.mean([row["command_accuracy"] for row in rows])),
            "command_precision": mean_or_none(precisions),
            "time_to_command_s": mean_or_none([delay for race in races for delay in _delays(race)]),
            "false_commands_per_min": self.false_commands_per_minute(control),
            **no_control_columns([CommandStream(race.actions, race.time_s) for race in races], self.game),
        }

    def prediction(self, control: Control, tracks: Sequence[int]) -> "Prediction":
        """The figures, and the mean time under each bootstrap resample of the trials. All settings get the same."""
        count = max(1, len(tracks) // 10)
        times = []
        for number in range(_RESAMPLES):
            resampled = replace(self, outputs=self.outputs.resampled(random.Random(number)))
            first = tracks[-1] + 1 + number * count
            times.append(np.mean([resampled.race(control, track).time_s for track in range(first, first + count)]))
        return Prediction(self.figures(control, tracks), np.array(times), self.outputs.fewest_trials)


@dataclass(frozen=True)
class Prediction:
    figures: Columns
    resampled_times: Array
    trials: int
    """Of the task that has fewest."""

    @property
    def race_time_s(self) -> float:
        return self.figures["race_time_s"]

    @property
    def columns(self) -> Columns:
        interval = bootstrap_interval(self.race_time_s, self.resampled_times, self.trials)
        return {"race_time_s": self.race_time_s, **interval.columns("race_time"), **self.figures}

    def time_saved_by(self, other: "Prediction") -> Interval:
        saved = self.resampled_times - other.resampled_times
        return bootstrap_interval(self.race_time_s - other.race_time_s, saved, self.trials)


def _delays(race: SimulatedRace) -> Iterator[float]:
    """From entering each section to its right action, where that came."""
    for entered, left in pairwise(race.sections):
        right = [t for t, action in race.actions if entered.t <= t < left.t and action == entered.value]
        if right:
            yield right[0] - entered.t
