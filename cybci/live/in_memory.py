"""Plays runs through the real live loop as fast as the computer can, and keeps them in memory and not in a folder."""

from collections.abc import Iterable
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

import numpy as np

from cybci.core.analysis.performance import played_in
from cybci.core.control.pipeline import Pipeline
from cybci.core.control.protocol import RunProtocol
from cybci.core.control.racing import Race
from cybci.core.control.status import Status
from cybci.core.control.task_mapping import TaskMapping
from cybci.core.decoders.decoder import Decoder
from cybci.core.games.track.builtin import BuiltInGame
from cybci.core.games.track.game import TrackGame
from cybci.core.games.track.results import is_race_above_chance
from cybci.core.games.track.rules import LONGEST_RACE_S
from cybci.core.recording import ArraySamples, Event, Frame, Header, Recording, RunKind
from cybci.core.tasks import DEFAULT_CLASSES
from cybci.core.types import Array, Columns
from cybci.live.loop import LiveLoop, Surroundings
from cybci.live.sources.source import Source, SourceRequest
from cybci.live.sources.spliced import SplicedSource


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


def race_figures(run: Recording, frames: list[Frame], game: TrackGame) -> Columns:
    """Returns the game's figures for a finished race, with whether it kept to the time limit and earned praise."""
    played = played_in(run.header, run.events, frames)
    figures = game.figures(played)
    return figures | {"within_limit": not figures["over_limit"], "praised": is_race_above_chance(played, game)}


def spliced_race(path: Path, decoder: Decoder, game: TrackGame, seed: int) -> Columns:
    """Returns the figures of one race of a pilot who is spliced from the cued run in `path`, on the track of `seed`."""
    task_mapping = TaskMapping.of(game, decoder.classes, decoder.control)
    source = SplicedSource(SourceRequest(argument=str(path), fast=True, task_mapping=task_mapping))
    return race_in_memory(source, decoder, game, seed)


def race_in_memory(source: Source, decoder: Decoder, game: TrackGame, seed: int) -> Columns:
    """Returns the figures of one race of an unpaced source, on the track of `seed`.

    The race goes on past the competition's time limit, to the finish.
    """
    source.check_tasks(decoder.classes)
    task_mapping = TaskMapping.of(game, decoder.classes, decoder.control)
    race = Race(game, BuiltInGame(game, game.track(seed), limit_s=LONGEST_RACE_S), task_mapping)
    run, frames = record_in_memory(source, race, seed, RunKind.RACE, decoder, game=game.name)
    return race_figures(run, frames, game)
