"""Races the built-in game on recorded decoder outputs.

The pilot is the simulated one's mind. A change of task shows in the outputs 0.8 s later: a reaction time, and half a
window. The prediction assumes that the pilot does in a race what they did in cued runs, and adapts to nothing.
"""

import random
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice, pairwise

import numpy as np

from cybci.core.analysis.performance import race_columns
from cybci.core.analysis.scores import mean_or_none
from cybci.core.control.controller import Controller
from cybci.core.control.scene import Scene
from cybci.core.decoders.control_settings import Control
from cybci.core.games.builtin import view_of
from cybci.core.games.rules import IDLE, LIMIT_S, Game
from cybci.core.labels import section_classes
from cybci.core.recording import Event
from cybci.core.signal.frames import FRAME_RATE
from cybci.core.simulation.mind import Briefing, Mind
from cybci.core.training.self_paced import Rest
from cybci.core.tuning.outputs import Outputs

LATENCY_S = 0.8
_LONGEST_RACE_S = 900
_IDLE_TEST_S = 600


@dataclass(frozen=True)
class RaceSimulation:
    outputs: Outputs
    classes: tuple[str, ...]
    game: Game

    def race(self, control: Control, track: int) -> tuple[float, list[Event], list[tuple[float, str]]]:
        """(The time, with no limit; the sections; the actions). The track's number also picks the stretches."""
        game, outputs, draws = self.game, self.outputs, random.Random(track)
        racer, step = game.racer(game.track(track)), Controller(control, len(self.classes)).step
        mind = Mind(Briefing(section_classes(self.classes, control.slots, game), control.paradigm), LATENCY_S)
        task, stream, seen = None, outputs.stream(None, draws), None
        events, actions = [], []
        for frame in range(1, _LONGEST_RACE_S * FRAME_RATE):
            t = frame / FRAME_RATE
            if (wanted := mind.task(t)) != task:
                task, stream = wanted, outputs.stream(wanted, draws)
            slot = step(t, *next(stream))[3]
            for _, index in racer.advance(1 / FRAME_RATE):
                events.append(
                    Event(t, "section", racer.section.kind) if index < len(racer.track) - 1 else Event(t, "section_end")
                )
            if racer.finished:
                break
            if slot is not None:
                racer.command(game.actions[slot])
                actions.append((t, game.actions[slot]))
            if (racer.index, racer.held) != seen:
                seen = racer.index, racer.held
                mind.see(t, Scene("race", race=view_of(game, racer, "racing", t)))
        return racer.time_s, events, actions

    def times(self, control: Control, tracks: Sequence[int]) -> list[float]:
        return [self.race(control, track)[0] for track in tracks]

    @property
    def long_rest(self) -> Rest:
        return Rest(
            list(islice(self.outputs.stream(None, random.Random(0)), _IDLE_TEST_S * FRAME_RATE)), _IDLE_TEST_S / 60
        )

    def false_commands_per_minute(self, control: Control) -> float:
        step, rest = Controller(control, len(self.classes)).step, self.long_rest
        return sum(step(frame / FRAME_RATE, *own)[3] is not None for frame, own in enumerate(rest.steps)) / rest.minutes

    def prediction(self, control: Control, tracks: Sequence[int]) -> "Prediction":
        races = [self.race(control, track) for track in tracks]
        times = [time_s for time_s, _, _ in races]
        accuracies = [race_columns(events, actions, self.game.name)["command_accuracy"] for _, events, actions in races]
        return Prediction(
            race_time_s=float(np.mean(times)),
            finish_rate=float(np.mean(np.array(times) <= LIMIT_S)),
            command_accuracy=float(np.mean(accuracies)),
            time_to_command_s=mean_or_none(
                [delay for _, events, actions in races for delay in _delays(events, actions)]
            ),
            false_commands_per_min=self.false_commands_per_minute(control),
            times=times,
        )


@dataclass(frozen=True)
class Prediction:
    race_time_s: float
    """The mean, with races that pass the limit run to their end."""
    finish_rate: float
    command_accuracy: float
    time_to_command_s: float | None
    """From entering a section to its right action, where that came."""
    false_commands_per_min: float
    times: list[float]

    @property
    def columns(self) -> dict[str, float | None]:
        return {name: value for name, value in vars(self).items() if name != "times"}


def _delays(events: Sequence[Event], actions: Sequence[tuple[float, str]]) -> list[float]:
    delays: list[float] = []
    for entered, left in pairwise(events):
        if entered.value != IDLE:
            delays += [t - entered.t for t, action in actions if entered.t <= t < left.t and action == entered.value][
                :1
            ]
    return delays
