"""This module makes simulated runs with the real live loop, and keeps them in memory."""

from collections.abc import Iterable
from datetime import datetime
from typing import NamedTuple

import numpy as np

from cybci.core.analysis.performance import journal_row, played_in
from cybci.core.control.cues import CuedTrials
from cybci.core.control.pipeline import Pipeline
from cybci.core.control.protocol import RunProtocol
from cybci.core.control.racing import Race
from cybci.core.control.status import Status
from cybci.core.control.task_mapping import TaskMapping
from cybci.core.control.timing import TrialTiming
from cybci.core.decoders.decoder import Decoder
from cybci.core.decoders.presets import PRESETS, Preset
from cybci.core.games import GAMES
from cybci.core.games.game import GameLink
from cybci.core.games.track.builtin import BuiltInGame
from cybci.core.games.track.game import TrackGame
from cybci.core.games.track.results import is_race_above_chance
from cybci.core.games.track.rules import LONGEST_RACE_S
from cybci.core.recording import ArraySamples, Event, Frame, Header, Recording, RunKind
from cybci.core.tasks import DEFAULT_CLASSES
from cybci.core.training.fitting import Trained, recipe_for, train
from cybci.core.training.training_set import TrainingOptions, TrainingSet, prepare_training_set
from cybci.core.tuning.budget import Budget
from cybci.core.types import Array, Columns
from cybci.live.loop import LiveLoop, Surroundings
from cybci.live.sources.simulated import SimulatedSource
from cybci.live.sources.source import Source, SourceRequest


class RunWithFrames(NamedTuple):
    """A run, and the frames that its decoder produced."""

    run: Recording
    frames: list[Frame]


class MemoryWriter:
    """A stand-in for a run's files, which keeps all that the live loop writes in lists."""

    def __init__(self) -> None:
        self.blocks: list[Array] = []
        self.events: list[Event] = []
        self.frames: list[Frame] = []

    def centre_on(self, levels: Array) -> None:
        """Does nothing, since samples in memory have no limited range that must be centred."""

    def stored(self, samples: Array) -> Array:
        """Returns the samples unchanged, since keeping them in memory does not round them."""
        return samples

    def write_samples(self, samples: Array) -> None:
        self.blocks.append(samples)

    def write_events(self, events: Iterable[Event]) -> None:
        self.events += events

    def write_frame(self, frame: Frame) -> None:
        self.frames.append(frame)


def simulate(
    traits: str,
    task: RunProtocol,
    seed: int,
    kind: RunKind,
    decoder: Decoder | None = None,
    task_mapping: TaskMapping | None = None,
    rate: float = 512,
    classes: tuple[str, ...] = DEFAULT_CLASSES,
    game: str | None = None,
) -> RunWithFrames:
    """Returns one run of a simulated pilot. `traits` is the text that would follow `--source sim:`."""
    source = SimulatedSource(
        SourceRequest(argument=traits, fast=True, rate=rate, task_mapping=task_mapping or TaskMapping())
    )
    return record_in_memory(source, task, seed, kind, decoder, classes, game)


def record_in_memory(
    source: Source,
    task: RunProtocol,
    seed: int,
    kind: RunKind,
    decoder: Decoder | None,
    classes: tuple[str, ...] = DEFAULT_CLASSES,
    game: str | None = None,
) -> RunWithFrames:
    """Runs the live loop on an unpaced source until `task` ends, and returns the run with its frames."""
    header = Header(
        name=f"{kind}-{seed}",
        kind=kind,
        start=datetime.now().astimezone(),
        rate=source.rate,
        channels=source.channels,
        classes=decoder.classes if decoder else classes,
        game=game,
        simulated=True,
    )
    writer = MemoryWriter()
    source.start(seed)
    pipeline = Pipeline(decoder, header) if decoder else None
    LiveLoop(source, writer, task, pipeline, Status(header), Surroundings()).run(None)
    run = Recording(header, ArraySamples(np.hstack(writer.blocks)), tuple(writer.events))
    return RunWithFrames(run, writer.frames)


def train_with_preset(training_set: TrainingSet, preset: Preset) -> Trained:
    """Trains a decoder with the preset's model and control settings, and the default budget of false commands."""
    recipe = recipe_for(preset, training_set)
    return train(training_set, preset, recipe, preset.control_for(training_set.classes), Budget())


def calibrate_simulated(
    traits: str, seed: int, rate: float = 512, preset: str = "whi", classes: tuple[str, ...] = DEFAULT_CLASSES
) -> Trained:
    """Simulates three calibration runs of a pilot, and trains a decoder on them as `cybci train` does."""
    first_seed = 10**6 + 3 * seed
    runs = []
    for run_seed in range(first_seed, first_seed + 3):
        trials = CuedTrials(classes, TrialTiming(), run_seed)
        runs.append(simulate(traits, trials, run_seed, RunKind.CALIBRATION, rate=rate, classes=classes).run)
    training_set = prepare_training_set(
        runs, TrainingOptions(gates=PRESETS[preset].gates, brief_gates=PRESETS[preset].brief_gates)
    )
    return train_with_preset(training_set, PRESETS[preset])


def play_simulated(traits: str, decoder: Decoder, seed: int, rules: str | None = None) -> Columns:
    """Has a simulated pilot play the game that `rules` names, or else the decoder's game, and returns the metrics.

    A race on a track goes on past the competition's time limit, to the finish.
    """
    game = GAMES[rules or decoder.game]
    task_mapping = TaskMapping.of(game, decoder.classes, decoder.control)
    link: GameLink
    if isinstance(game, TrackGame):
        link = BuiltInGame(game, game.track(seed), limit_s=LONGEST_RACE_S)
    else:
        link = game.built_in(seed, task_mapping.inputs)
    race = Race(game, link, task_mapping)
    run, frames = simulate(
        traits, race, seed, RunKind.RACE, decoder, task_mapping=task_mapping, rate=decoder.rate, game=game.name
    )
    columns = journal_row(run.header, run.events, frames).columns()
    if isinstance(game, TrackGame):
        return columns | race_figures(run, frames, game)
    return columns


def race_figures(run: Recording, frames: list[Frame], game: TrackGame) -> Columns:
    """Returns the game's figures for a finished race, with whether it kept to the time limit and earned praise."""
    played = played_in(run.header, run.events, frames)
    figures = game.figures(played)
    return figures | {"within_limit": not figures["over_limit"], "praised": is_race_above_chance(played, game)}
