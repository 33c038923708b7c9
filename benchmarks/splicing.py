"""This module plays races and cued runs with a spliced pilot, through the real live loop.

A spliced pilot is a real person's recorded trials, cut so that they follow the screen.
"""

import tempfile
import zlib
from functools import cache
from pathlib import Path

from benchmarks.people import Split, read_recording, splits
from cybci.core.analysis.performance import journal_row
from cybci.core.control.cues import CuedTrials
from cybci.core.control.timing import TrialTiming
from cybci.core.decoders.decoder import Decoder
from cybci.core.games.track.game import TrackGame
from cybci.core.recording import RunKind
from cybci.core.types import Columns
from cybci.files.run_writer import save_run
from cybci.live import in_memory
from cybci.live.sources.source import SourceRequest
from cybci.live.sources.spliced import SplicedSource

CALIBRATION_DAY = "2022-04-07"


def days_split() -> Split:
    """Returns the split of `days` that trains on its first full day, and tests on every run of the others."""
    return next(split for split in splits() if split.person == CALIBRATION_DAY)


@cache
def _scratch_folder() -> tempfile.TemporaryDirectory[str]:
    """Returns this process's temporary folder. The cache keeps it from being deleted before the process ends."""
    return tempfile.TemporaryDirectory()


@cache
def imported_run(path: Path, data_set: str) -> Path:
    """Imports a file into a temporary folder as `cybci import` would, and returns the path of the run."""
    return save_run(Path(_scratch_folder().name), read_recording(path, data_set))


def seed_of(path: Path, number: int) -> int:
    """Returns the seed of a file's race with this number.

    The seed depends on nothing else, so all decoders and control settings are compared on the same tracks.
    """
    return zlib.crc32(f"{path.name} {number}".encode())


def spliced_race(path: Path, data_set: str, decoder: Decoder, game: TrackGame, number: int) -> Columns:
    """Returns the metrics of one race that is spliced from a file. Each `number` gives another track."""
    return in_memory.spliced_race(imported_run(path, data_set), decoder, game, seed_of(path, number))


def spliced_cued_run(path: Path, data_set: str, decoder: Decoder) -> Columns:
    """Returns the metrics of one online run that is spliced from a file, with ten trials of each task."""
    seed = seed_of(path, 0)
    source = SplicedSource(SourceRequest(argument=str(imported_run(path, data_set)), fast=True))
    trials = CuedTrials(decoder.classes, TrialTiming(trials=10), seed, decoder.control)
    run, frames = in_memory.record_in_memory(source, trials, seed, RunKind.ONLINE, decoder)
    return journal_row(run.header, run.events, frames).columns()
