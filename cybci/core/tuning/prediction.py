"""Predicts race times by playing recorded decoder outputs into the built-in game.

At each moment the simulated pilot's strategy chooses a task, and the game is fed decoder outputs that were recorded
while the pilot did that task. The prediction assumes that the pilot does in a race what they did in cued runs, and
adapts to nothing.
"""

import random
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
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
"""The seconds until a pilot's change of task shows in the decoder's outputs: a reaction time, and half a 1 s window."""
MAIN_FIGURES = ("race_time_s", "finish_rate", "command_accuracy", "time_to_command_s", "false_commands_per_min")
"""The first columns of a table of predicted races. Scripts may select them by position, so the order is fixed."""
_RESAMPLES = 40
"""The number of bootstrap resamples of the trials behind the confidence interval of a predicted race time."""
_FIRST_TEST_TRACK = 10_000
"""The number (random seed) of the first track on which race times are predicted.

The search for control settings uses the tracks from 0, so its winner is judged on tracks that it never raced.
"""
_LEAST_FRAMES = FRAME_RATE // 2
"""The fewest consecutive decoder outputs, in one task or at rest, that can be played in a simulated race."""
_MOST_REST_FRAMES = 8 * FRAME_RATE
"""The number of decoder frames (8 s) from which a period of rest is cut into equal pieces for simulated races."""
_LEAST_STRETCHES = 3
"""The fewest recorded periods of each task, and of rest, from which races are simulated.

Every third period is kept from the search for control settings, in order to test its winner.
"""
Stretches = dict[str | None, list[list[Output]]]
"""The stretches of consecutive decoder outputs in each task, in time order. The key None stands for rest."""


def stretches_by_task(outputs: Outputs) -> Stretches:
    """Cuts a decoder's outputs into unbroken stretches of each task and of rest, to be played in simulated races.

    Rest comes from the pauses between trials, the rest trials and the rest runs. It raises an error if a task, or rest,
    has fewer than three stretches.
    """
    stretches: Stretches = {name: [] for name in (*outputs.classes, None)}
    for run in outputs.runs:
        frames, resting = run.frames, outputs.resting_outputs(run)
        run_outputs = outputs_of(run.posteriors, frames.blocked, outputs.classes)
        for label, name in enumerate(outputs.classes):
            stretches[name] += [run_outputs[start:stop] for start, stop in _spans(frames.labels == label)]
        for start, stop in _spans(frames.resting):
            first = np.count_nonzero(frames.resting[:start])
            edges = np.linspace(first, first + stop - start, 2 + (stop - start) // _MOST_REST_FRAMES).astype(int)
            stretches[None] += [resting[left:right] for left, right in pairwise(edges.tolist())]
    if not stretches[None]:
        stretches[None] = [stretch for name in filter(is_rest, outputs.classes) for stretch in stretches[name]]
    lacking = [task or "rest" for task in stretches if len(stretches[task]) < _LEAST_STRETCHES]
    if lacking:
        raise CybciError(
            f"These runs have fewer than three stretches of {lacking[0]} to race on.",
            "Add cued runs, which have tasks and pauses.",
        )
    return stretches


def _spans(mask: BoolArray) -> list[tuple[int, int]]:
    """Returns the start and stop index of each unbroken series of True in `mask` that lasts at least half a second."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)
    return [(start, stop) for start, stop in edges.tolist() if stop - start >= _LEAST_FRAMES]


class SimulatedRace(NamedTuple):
    """One simulated race: its time, the events at which its sections began, and the actions that were sent."""

    time_s: float
    """The race time in seconds. The race is not stopped at the competition's time limit."""
    sections: list[Event]
    actions: Actions


@dataclass(frozen=True)
class RaceSimulation:
    """Simulates races in a game, by playing it stretches of a pilot's recorded decoder outputs in each task."""

    stretches: Stretches
    classes: tuple[str, ...]
    game: TrackGame
    _predictions: dict[tuple[ControlSettings, int], "Prediction"] = field(
        default_factory=dict, init=False, repr=False, compare=False
    )
    """The cache of race predictions, by their control settings and number of tracks."""

    def split(self) -> tuple["RaceSimulation", "RaceSimulation"]:
        """Returns a simulation for the search for settings, and another for testing the search's winner.

        The first has two of every three recorded stretches of each task, and the second has the third. Interleaving
        them gives both simulations trials from every run and day.
        """
        return self._seen_and_unseen

    @cached_property
    def _seen_and_unseen(self) -> tuple["RaceSimulation", "RaceSimulation"]:
        """The two simulations that `split` returns. They are kept so that its callers share their predictions."""
        seen = {
            task: [stretch for number, stretch in enumerate(stretches) if number % 3 != 2]
            for task, stretches in self.stretches.items()
        }
        unseen = {task: stretches[2::3] for task, stretches in self.stretches.items()}
        return replace(self, stretches=seen), replace(self, stretches=unseen)

    @cached_property
    def task_frames(self) -> TaskFrames:
        """The decoder's outputs in each class's trials, in time order and without those blocked as artifacts."""
        return [
            [frame for stretch in self.stretches[name] for frame in stretch if not frame.blocked]
            for name in self.classes
        ]

    def _stream(self, task: str | None, draws: random.Random) -> Iterator[Output]:
        """Yields a task's recorded decoder outputs without end.

        It draws whole stretches of consecutive outputs at random, to keep their autocorrelation.
        """
        while True:
            yield from draws.choice(self.stretches[task])

    def race(self, control: ControlSettings, track: int) -> SimulatedRace:
        """Simulates one race under these settings. `track` seeds both the track and the draw of recorded outputs."""
        game = self.game
        draws = random.Random(track)
        racer = game.racer(game.track(track))
        controller = Controller(control, len(self.classes))
        mind = Mind(TaskMapping.of(game, self.classes, control), LATENCY_S)
        task = last_seen = None
        stream = self._stream(task, draws)
        sections, actions = [], []
        for number in range(1, LONGEST_RACE_S * FRAME_RATE):
            t = number / FRAME_RATE
            wanted = mind.task(t)
            if wanted != task:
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
            if (racer.index, racer.held) != last_seen:
                last_seen = racer.index, racer.held
                mind.see(t, Scene("race", game=view_of(game, racer, "racing", t)))
        return SimulatedRace(racer.time_s, sections, actions)

    def figures(self, control: ControlSettings, tracks: int) -> Columns:
        """Returns the race time, command accuracy and other results under `control`, as means over `tracks` races.

        A race that passes the time limit is run to its end.
        """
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

    def resampled_times(self, control: ControlSettings, tracks: int) -> Array:
        """Returns the mean race time in seconds in each bootstrap resample of the trials, as (n_resamples,).

        Each resample races a tenth of `tracks` tracks. All control settings get the same resamples and tracks, so that
        their times can be compared in pairs.
        """
        tracks_per_resample = max(1, tracks // 10)
        times = []
        for number in range(_RESAMPLES):
            draws = random.Random(number)
            drawn = {task: draws.choices(stretches, k=len(stretches)) for task, stretches in self.stretches.items()}
            first = _FIRST_TEST_TRACK + tracks + number * tracks_per_resample
            resampled = replace(self, stretches=drawn)
            times.append(
                np.mean([resampled.race(control, track).time_s for track in range(first, first + tracks_per_resample)])
            )
        return np.array(times)

    def prediction(self, control: ControlSettings, tracks: int) -> "Prediction":
        """Returns the predicted race results for these settings on `tracks` tracks. The result is cached."""
        return self._predictions.setdefault((control, tracks), Prediction(self, control, tracks))


@dataclass(frozen=True)
class Prediction:
    """The predicted race figures under some control settings, with an interval on the race time.

    Races are simulated only when their results are first needed, since an interval takes many more than the figures.
    """

    simulation: RaceSimulation
    control: ControlSettings
    tracks: int
    """The number of simulated races, each on its own track, over which the predicted results are averaged."""

    @cached_property
    def figures(self) -> Columns:
        """The predicted race figures, by column name."""
        return self.simulation.figures(self.control, self.tracks)

    @cached_property
    def resampled_times(self) -> Array:
        """The mean race time in seconds under each bootstrap resample of the trials, as (n_resamples,)."""
        return self.simulation.resampled_times(self.control, self.tracks)

    @property
    def trials(self) -> int:
        """The number of recorded trials behind this prediction, in the class that has fewest."""
        return min(len(self.simulation.stretches[name]) for name in self.simulation.classes)

    @property
    def race_time_s(self) -> float:
        return self.figures["race_time_s"]

    @property
    def columns(self) -> Columns:
        """The predicted race results as a table's row, with the race time's standard error and 95% interval."""
        interval = bootstrap_interval(self.race_time_s, self.resampled_times, self.trials)
        return {"race_time_s": self.race_time_s, **interval.columns("race_time"), **self.figures}

    def time_saved_by(self, other: "Prediction") -> Interval:
        """Returns the seconds by which the `other` prediction is faster, with a paired bootstrap interval."""
        saved = self.resampled_times - other.resampled_times
        return bootstrap_interval(self.race_time_s - other.race_time_s, saved, self.trials)


def _delays(race: SimulatedRace) -> Iterator[float]:
    """Yields the seconds from entering a track section to sending its right action, wherever that was sent."""
    for entered, left in pairwise(race.sections):
        right = [t for t, action in race.actions if entered.t <= t < left.t and action == entered.value]
        if right:
            yield right[0] - entered.t
