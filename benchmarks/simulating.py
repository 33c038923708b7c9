"""Simulated runs through the real live loop, kept in memory."""

from collections.abc import Iterable
from datetime import datetime

import numpy as np

from cybci.core.analysis.performance import journal_row, played_in
from cybci.core.control.cues import CuedTrials
from cybci.core.control.pipeline import Pipeline
from cybci.core.control.racing import Race
from cybci.core.control.status import Status
from cybci.core.control.task import Task
from cybci.core.control.task_mapping import TaskMapping
from cybci.core.control.timing import TrialTiming
from cybci.core.decoders.decoder import Decoder
from cybci.core.decoders.presets import PRESETS
from cybci.core.games import GAMES
from cybci.core.games.track.builtin import BuiltInGame
from cybci.core.games.track.game import TrackGame
from cybci.core.games.track.results import beats_luck
from cybci.core.games.track.rules import LONGEST_RACE_S
from cybci.core.recording import ArraySamples, Event, Frame, Header, Recording
from cybci.core.tasks import DEFAULT_CLASSES
from cybci.core.training.fitting import Trained, recipe_for, train
from cybci.core.training.training_set import TrainingOptions, prepare
from cybci.core.tuning.budget import Budget
from cybci.core.types import Array, Columns
from cybci.live.loop import LiveLoop, Surroundings
from cybci.live.sources.simulated import SimulatedSource
from cybci.live.sources.source import Source, SourceRequest


class Memory:
    def __init__(self) -> None:
        self.blocks: list[Array] = []
        self.events: list[Event] = []
        self.frames: list[Frame] = []

    def centre_on(self, levels: Array) -> None:
        pass

    def stored(self, samples: Array) -> Array:
        return samples

    def write_samples(self, samples: Array) -> None:
        self.blocks.append(samples)

    def write_events(self, events: Iterable[Event]) -> None:
        self.events += events

    def write_frame(self, frame: Frame) -> None:
        self.frames.append(frame)


def simulate(
    traits: str,
    task: Task,
    seed: int,
    kind: str,
    decoder: Decoder | None = None,
    task_mapping: TaskMapping | None = None,
    rate: float = 512,
    classes: tuple[str, ...] = DEFAULT_CLASSES,
    game: str | None = None,
) -> tuple[Recording, list[Frame]]:
    source = SimulatedSource(
        SourceRequest(argument=traits, fast=True, rate=rate, task_mapping=task_mapping or TaskMapping())
    )
    return recorded(source, task, seed, kind, decoder, classes, game)


def recorded(
    source: Source,
    task: Task,
    seed: int,
    kind: str,
    decoder: Decoder | None,
    classes: tuple[str, ...] = DEFAULT_CLASSES,
    game: str | None = None,
) -> tuple[Recording, list[Frame]]:
    """Returns one run of a task on an unpaced source, and its frames."""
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
    memory = Memory()
    source.start(seed)
    LiveLoop(source, memory, task, decoder and Pipeline(decoder, header), Status(header), Surroundings()).run(None)
    return Recording(header, ArraySamples(np.hstack(memory.blocks)), tuple(memory.events)), memory.frames


def calibrated(
    traits: str, seed: int, rate: float = 512, preset: str = "whi", classes: tuple[str, ...] = DEFAULT_CLASSES
) -> Trained:
    """As `train` makes it, from three calibration runs."""
    seeds = range(10**6 + 3 * seed, 10**6 + 3 * seed + 3)
    runs = [
        simulate(traits, CuedTrials(classes, TrialTiming(), own), own, "calibration", rate=rate, classes=classes)[0]
        for own in seeds
    ]
    training_set = prepare(runs, TrainingOptions(gates=PRESETS[preset].gates, brief_gates=PRESETS[preset].brief_gates))
    return train(
        training_set,
        PRESETS[preset],
        recipe_for(PRESETS[preset], training_set),
        PRESETS[preset].control_for(training_set.classes),
        Budget(),
    )


def raced(traits: str, decoder: Decoder, seed: int, rules: str | None = None) -> Columns:
    """Returns the metrics of one game. A race on a track goes on past the competition's limit to the finish."""
    game = GAMES[rules or decoder.game]
    task_mapping = TaskMapping.of(game, decoder.classes, decoder.control)
    if isinstance(game, TrackGame):
        link = BuiltInGame(game, game.track(seed), limit_s=LONGEST_RACE_S)
    else:
        link = game.built_in(seed, task_mapping.inputs)
    recording, frames = simulate(
        traits, Race(game, link, task_mapping), seed, "race", decoder, task_mapping, decoder.rate, game=game.name
    )
    columns = journal_row(recording.header, recording.events, frames).columns()
    return columns | race_figures(recording, frames, game) if isinstance(game, TrackGame) else columns


def race_figures(run: Recording, frames: list[Frame], game: TrackGame) -> Columns:
    """Returns a finished race's figures under these rules, and whether it would let the pilot be praised."""
    played = played_in(run.header, run.events, frames)
    figures = game.figures(played)
    return figures | {"within_limit": not figures["over_limit"], "praised": beats_luck(played, game)}
