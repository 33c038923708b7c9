"""This benchmark plays both Ski games of Cortical Peaks, against the stand-in that the tests use for its server.

Pilots with two tasks are spliced from real runs that their decoder was not trained on. No real data set has three
tasks, so those pilots are simulated.
"""

import random
import zlib
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from itertools import chain, cycle, islice, product

import numpy as np

from benchmarks.people import REST_PEOPLE, Split, splits
from benchmarks.racing import train_decoder
from benchmarks.simulating import calibrate_simulated
from benchmarks.splicing import days_split, imported_run
from cybci.core.analysis.performance import played_in
from cybci.core.control.racing import Race
from cybci.core.control.task_mapping import TaskMapping
from cybci.core.decoders.decoder import Decoder
from cybci.core.games import GAMES
from cybci.core.games.peaks.ski_course import COURSES
from cybci.core.recording import Event, Frame, RunKind
from cybci.core.types import Columns
from cybci.live.in_memory import record_in_memory
from cybci.live.sources.simulated import SimulatedSource
from cybci.live.sources.source import Source, SourceRequest
from cybci.live.sources.spliced import SplicedSource
from cybci.pilot.overrides import ControlOverrides
from cybci.views.tables import Format, print_rows
from tests.support.cable import Cable
from tests.support.peaks_stand_in import Peaks, Ski

SKI = GAMES["peaks-ski"]
GAME_TICKS = 9000
SHUFFLES = 5
SIMULATED_PILOTS = 4
AVERAGED = ("goals_reached", "silent_score", "shuffled_score", "no_control_score")


class OneGame(Race):
    """A race that ends with the game's final score."""

    def step(self, t: float, frame: Frame | None) -> list[Event]:
        events = super().step(t, frame)
        if any(event.name == "score" and event.value == "final" for event in events):
            self.outcome = "finished"
        return events


def score_of(commands: Sequence[bytes | None], *, moving: bool) -> float:
    """Returns the stand-in's score for one command, or None, in each tick. They are repeated to fill a game."""
    game = Ski(moving)
    for command in islice(cycle(commands), GAME_TICKS):
        game.step(command)
    return game.score


def play(source: Source, decoder: Decoder, mapping: TaskMapping, seed: int, *, moving: bool) -> Columns:
    """Returns cybci's figures for one game, and the stand-in's mean score for the same commands in random orders."""
    game = Ski(moving, countdown_s=10)
    link = Cable(SKI, Peaks(b"token-01", game), inputs=mapping.inputs)
    run, frames = record_in_memory(source, OneGame(SKI, link, mapping), seed, RunKind.RACE, decoder, game=SKI.name)
    orders = (random.Random(seed + number).sample(game.taken, len(game.taken)) for number in range(SHUFFLES))
    shuffled = np.mean([score_of(order, moving=moving) for order in orders])
    return SKI.figures(played_in(run.header, run.events, frames)) | {"shuffled_score": shuffled}


def for_ski(decoder: Decoder) -> tuple[Decoder, TaskMapping]:
    """Returns a decoder with the control that `race --rules peaks-ski` gives it, and what its tasks then send."""
    control = ControlOverrides().control_in_game(decoder, SKI)
    return replace(decoder, control=control), TaskMapping.of(SKI, decoder.classes, control)


def spliced_games(split: Split) -> list[Columns]:
    """Returns the figures of a game on each course for each test run of a split, under `riemann`."""
    decoder, mapping = for_ski(train_decoder(split, "riemann"))
    games = []
    for path, moving in product(split.tests, (False, True)):
        request = SourceRequest(argument=str(imported_run(path, split.data_set)), fast=True, task_mapping=mapping)
        seed = zlib.crc32(f"{path.name} {moving}".encode())
        games.append(play(SplicedSource(request), decoder, mapping, seed, moving=moving))
    return games


def simulated_games(seed: int) -> list[Columns]:
    """Returns the figures of a game on each course for a simulated pilot with three tasks, under `riemann`."""
    traits = f"pilot={seed}"
    trained = calibrate_simulated(traits, seed, rate=128, preset="riemann", classes=("left", "right", "feet"))
    decoder, mapping = for_ski(trained.decoder)
    request = SourceRequest(argument=traits, fast=True, rate=128, task_mapping=mapping)
    return [play(SimulatedSource(request), decoder, mapping, seed, moving=moving) for moving in (False, True)]


def rest_splits() -> list[Split]:
    """Returns the splits of the data set `rest`."""
    return [split for split in splits() if split.data_set == "hands-feet" and split.person in REST_PEOPLE]


def course_rows(games: Sequence[Columns]) -> Iterator[Columns]:
    """Yields the means of these games on each course, with the share of games that beat silence."""
    for course in COURSES:
        on_course = [game for game in games if game["ski_course"] == course]
        scores = [game["score"] for game in on_course]
        yield {
            "course": course,
            "games": len(on_course),
            "score": np.mean(scores),
            "standard_error": np.std(scores, ddof=1) / np.sqrt(len(scores)),
            **{name: np.mean([game[name] for game in on_course]) for name in AVERAGED},
            "beat_silence": np.mean([game["score"] > game["silent_score"] for game in on_course]),
        }


def main() -> None:
    with ProcessPoolExecutor() as pool:
        groups = {
            "days": pool.map(spliced_games, [days_split()]),
            "rest": pool.map(spliced_games, rest_splits()),
            "simulated, three tasks": pool.map(simulated_games, range(SIMULATED_PILOTS)),
        }
        rows = [{"set": name, **row} for name, games in groups.items() for row in course_rows(list(chain(*games)))]
    print_rows(rows, Format.table)


if __name__ == "__main__":
    main()
