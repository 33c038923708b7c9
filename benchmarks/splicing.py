"""Races and cued runs of real people, spliced so that they follow the screen, through the real live loop."""

import tempfile
import zlib
from functools import cache
from pathlib import Path

from benchmarks.people import Split, recording, splits
from benchmarks.simulating import race_figures, recorded
from cybci.core.analysis.performance import journal_row
from cybci.core.control.cues import CuedTrials
from cybci.core.control.racing import Race
from cybci.core.control.task_mapping import TaskMapping
from cybci.core.control.timing import TrialTiming
from cybci.core.decoders.decoder import Decoder
from cybci.core.games.track.builtin import BuiltInGame
from cybci.core.games.track.game import TrackGame
from cybci.core.games.track.rules import LONGEST_RACE_S
from cybci.core.types import Columns
from cybci.files.run_writer import save_run
from cybci.live.sources.source import SourceRequest
from cybci.live.sources.spliced import SplicedSource

CALIBRATION_DAY = "2022-04-07"


def days_split() -> Split:
    """Returns the split of `days` that trains on its first full day, and tests on every run of the others."""
    return next(split for split in splits() if split.person == CALIBRATION_DAY)


@cache
def _scratch() -> tempfile.TemporaryDirectory:
    return tempfile.TemporaryDirectory()


@cache
def imported(path: Path, set_name: str) -> Path:
    """Returns the run that `cybci import` makes of a file, in a folder that lasts as long as this process."""
    return save_run(Path(_scratch().name), recording(path, set_name))


def _seed(path: Path, number: int) -> int:
    """Returns a seed that is the same for every decoder and control, so that they all meet the same tracks."""
    return zlib.crc32(f"{path.name} {number}".encode())


def spliced_race(path: Path, set_name: str, decoder: Decoder, game: TrackGame, number: int) -> Columns:
    """Returns the metrics of one race, which goes on past the competition's limit to the finish."""
    seed = _seed(path, number)
    task_mapping = TaskMapping.of(game, decoder.classes, decoder.control)
    source = SplicedSource(SourceRequest(argument=str(imported(path, set_name)), fast=True, task_mapping=task_mapping))
    race = Race(game, BuiltInGame(game, game.track(seed), limit_s=LONGEST_RACE_S), task_mapping)
    run, frames = recorded(source, race, seed, "race", decoder, game=game.name)
    return race_figures(run, frames, game)


def spliced_cued_run(path: Path, set_name: str, decoder: Decoder) -> Columns:
    """Returns the metrics of one online run, with ten trials of each task."""
    seed = _seed(path, 0)
    source = SplicedSource(SourceRequest(argument=str(imported(path, set_name)), fast=True))
    trials = CuedTrials(decoder.classes, TrialTiming(trials=10), seed, decoder.control)
    run, frames = recorded(source, trials, seed, "online", decoder)
    return journal_row(run.header, run.events, frames).columns()
