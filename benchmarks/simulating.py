"""Simulated runs through the real live loop, kept in memory."""

from collections.abc import Iterable
from datetime import datetime

import numpy as np

from cybci.core.analysis.performance import journal_row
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
from cybci.core.recording import ArraySamples, Event, Frame, Header, Recording
from cybci.core.tasks import DEFAULT_CLASSES
from cybci.core.training.fitting import Trained, recipe_for, train
from cybci.core.training.training_set import TrainingOptions, prepare
from cybci.core.tuning.budget import Budget
from cybci.core.types import Array, Columns
from cybci.live.loop import LiveLoop, Surroundings
from cybci.live.sources.simulated import SimulatedSource
from cybci.live.sources.source import SourceRequest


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
    header = Header(
        name=f"{kind}-{seed}",
        kind=kind,
        start=datetime.now().astimezone(),
        rate=rate,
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
    game = GAMES[rules or decoder.game]
    task_mapping = TaskMapping.of(game, decoder.classes, decoder.control)
    recording, frames = simulate(
        traits,
        Race(game, game.built_in(seed, task_mapping.inputs), task_mapping),
        seed,
        "race",
        decoder,
        task_mapping,
        decoder.rate,
        game=game.name,
    )
    return journal_row(recording.header, recording.events, frames).columns()
