"""Races the built-in game on recorded decoder outputs.

The pilot is the simulated one's mind. A change of task shows in the outputs 0.8 s later: a reaction time, and half a
window. The prediction assumes that the pilot does in a race what they did in cued runs, and adapts to nothing.
"""

import random
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from cybci.core.analysis.statistics import Interval, bootstrap_interval
from cybci.core.averages import mean_or_none
from cybci.core.control.controller import Controller
from cybci.core.control.scene import Scene
from cybci.core.control.task_mapping import TaskMapping
from cybci.core.decoders.control_settings import ControlSettings
from cybci.core.errors import CybciError
from cybci.core.games.game import Actions
from cybci.core.games.track.builtin import section_event, view_of
from cybci.core.games.track.figures import CommandStream, no_control_columns, race_columns
from cybci.core.games.track.game import TrackGame
from cybci.core.games.track.rules import LIMIT_S, LONGEST_RACE_S
from cybci.core.recording import Event
from cybci.core.signal.frames import FRAME_RATE
from cybci.core.simulation.mind import Mind
from cybci.core.tasks import is_rest
from cybci.core.tuning.outputs import Output, Outputs, outputs_of
from cybci.core.tuning.race_rule import TaskFrames
from cybci.core.types import Array, BoolArray, Columns

LATENCY_S = 0.8
MAIN_FIGURES = ("race_time_s", "finish_rate", "command_accuracy", "time_to_command_s", "false_commands_per_min")
"""They lead a table of predictions, where scripts may cut them by their place."""
_RESAMPLES = 40
_FIRST_TEST_TRACK = 10_000
"""The search races on the tracks from 0."""
_LEAST_FRAMES, _MOST_REST_FRAMES = FRAME_RATE // 2, 8 * FRAME_RATE
Stretches = dict[str | None, list[list[Output]]]
"""For each task, its stretches of consecutive frames, in time order. The task None is rest."""


def stretches_by_task(outputs: Outputs) -> Stretches:
    """Rest is the pauses, the rest trials and the rest runs."""
    stretches: Stretches = {name: [] for name in (*outputs.classes, None)}
    for run in outputs.runs:
        frames, resting = run.frames, outputs.resting_outputs(run)
        every = outputs_of(run.posteriors, frames.blocked, outputs.classes)
        for label, name in enumerate(outputs.classes):
            stretches[name] += [every[start:stop] for start, stop in _spans(frames.labels == label)]
        for start, stop in _spans(frames.resting):
            first = np.count_nonzero(frames.resting[:start])
            edges = np.linspace(first, first + stop - start, 2 + (stop - start) // _MOST_REST_FRAMES).astype(int)
            stretches[None] += [resting[one:other] for one, other in pairwise(edges.tolist())]
    stretches[None] = stretches[None] or [one for name in filter(is_rest, outputs.classes) for one in stretches[name]]
    if lacking := [task or "rest" for task, found in stretches.items() if len(found) < 3]:
        raise CybciError(
            f"These runs have fewer than three stretches of {lacking[0]} to race on.",
            "Add cued runs, which have tasks and pauses.",
        )
    return stretches


def _spans(member: BoolArray) -> list[tuple[int, int]]:
    edges = np.flatnonzero(np.diff(member, prepend=False, append=False)).reshape(-1, 2)
    return [(start, stop) for start, stop in edges.tolist() if stop - start >= _LEAST_FRAMES]


class SimulatedRace(NamedTuple):
    time_s: float
    """With no limit."""
    sections: list[Event]
    actions: Actions


@dataclass(frozen=True)
class RaceSimulation:
    stretches: Stretches
    classes: tuple[str, ...]
    game: TrackGame

    def split(self) -> tuple["RaceSimulation", "RaceSimulation"]:
        """Returns one simulation on two of every three stretches of each task, and one on each third stretch.

        So both have trials of every run and day.
        """
        seen = {
            task: [stretch for number, stretch in enumerate(found) if number % 3 != 2]
            for task, found in self.stretches.items()
        }
        unseen = {task: found[2::3] for task, found in self.stretches.items()}
        return replace(self, stretches=seen), replace(self, stretches=unseen)

    @cached_property
    def task_frames(self) -> TaskFrames:
        return [
            [frame for stretch in self.stretches[name] for frame in stretch if not frame.blocked]
            for name in self.classes
        ]

    def _stream(self, task: str | None, draws: random.Random) -> Iterator[Output]:
        """Whole stretches, drawn at random, which keeps the way that outputs hang together in time."""
        while True:
            yield from draws.choice(self.stretches[task])

    def race(self, control: ControlSettings, track: int) -> SimulatedRace:
        """The track's number also picks the stretches."""
        game = self.game
        draws = random.Random(track)
        racer = game.racer(game.track(track))
        controller = Controller(control, len(self.classes))
        mind = Mind(TaskMapping.of(game, self.classes, control), LATENCY_S)
        task = seen = None
        stream = self._stream(task, draws)
        sections, actions = [], []
        for number in range(1, LONGEST_RACE_S * FRAME_RATE):
            t = number / FRAME_RATE
            if (wanted := mind.task(t)) != task:
                task = wanted
                stream = self._stream(task, draws)
            frame = next(stream)
            slot = controller.step(t, frame.p, frame.blocked, frame.intent).slot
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

    def figures(self, control: ControlSettings, tracks: int) -> Columns:
        """Means over so many tracks. Races that pass the limit are run to their end."""
        races = [self.race(control, _FIRST_TEST_TRACK + track) for track in range(tracks)]
        times = np.array([race.time_s for race in races])
        rows = [race_columns(race.sections, race.actions, self.game) for race in races]
        precisions = [row["command_precision"] for row in rows if row["command_precision"] is not None]
        return {
            "race_time_s": float(times.mean()),
            "finish_rate": float(np.mean(times <= LIMIT_S)),
            "command_accuracy": float(np.mean([row["command_accuracy"] for row in rows])),
            "command_precision": mean_or_none(precisions),
            "time_to_command_s": mean_or_none([delay for race in races for delay in _delays(race)]),
            **no_control_columns([CommandStream(race.actions, race.time_s) for race in races], self.game),
        }

    def prediction(self, control: ControlSettings, tracks: int) -> "Prediction":
        """The figures, and the mean time under each bootstrap resample of the trials. All settings get the same."""
        count = max(1, tracks // 10)
        times = []
        for number in range(_RESAMPLES):
            draws = random.Random(number)
            drawn = {task: draws.choices(found, k=len(found)) for task, found in self.stretches.items()}
            first = _FIRST_TEST_TRACK + tracks + number * count
            resampled = replace(self, stretches=drawn)
            times.append(np.mean([resampled.race(control, track).time_s for track in range(first, first + count)]))
        fewest = min(len(self.stretches[name]) for name in self.classes)
        return Prediction(self.figures(control, tracks), np.array(times), fewest)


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
