"""The fitter of `tune`: the fastest race. It searches on part of a pilot's trials, and is judged on the others."""

import math
import random
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from cybci.core.analysis.statistics import Interval
from cybci.core.decoders.control_settings import ControlSettings
from cybci.core.tuning.prediction import Prediction, RaceSimulation
from cybci.core.tuning.race_rule import LEAST_REACH, race_reaches
from cybci.core.types import Json

CANDIDATES = 90
"""Drawn at random in the first round. The later rounds, and their tracks, are in proportion."""
_NEIGHBOURS = 16
_ROUNDS = 3
_SURVIVORS = 4
_QUICK_TRACKS, _SEARCH_TRACKS = 2, 8
_SEARCHED = {
    "rejection": (0.0, 0.95),
    "chi": (0.1, 10.0),
    "phi": (0.0, 0.9),
    "psi": (0.0, 3.0),
    "smoothing": (0.5, 0.995),
    "average_s": (0.25, 5.0),
    "sequence_s": (1.25, 8.0),
    "second_share": (0.5, 1.0),
    "timeout_s": (1.5, 15.0),
}
LEAST_GAIN = 0.02

Progress = Callable[[Iterable[int], str, int], Iterable[int]]


@dataclass(frozen=True)
class Tuning:
    control: ControlSettings
    before: Prediction
    after: Prediction

    @property
    def gain(self) -> float:
        return 1 - self.after.race_time_s / self.before.race_time_s

    @property
    def time_saved(self) -> Interval:
        return self.before.time_saved_by(self.after)

    @property
    def wins(self) -> bool:
        """By 2% or more, and by more than the luck of so few trials would explain."""
        least_saved = self.time_saved.low
        return self.gain >= LEAST_GAIN and least_saved is not None and least_saved > 0


def fastest_control(
    simulation: RaceSimulation,
    start: ControlSettings,
    *,
    tracks: int,
    seed: int,
    progress: Progress,
    candidates: int = CANDIDATES,
    allowed: Callable[[ControlSettings], ControlSettings] = lambda control: control,
    also_try: Sequence[ControlSettings] = (),
) -> Tuning:
    """Returns the search's winner, with what it and `start` do on the trials that the search did not see.

    `allowed` turns any settings into the nearest ones that may be used.
    """
    seen, unseen = simulation.split()
    best = _search(seen, [start, *also_try], candidates / CANDIDATES, random.Random(seed), progress, allowed)
    return Tuning(best, unseen.prediction(start, tracks), unseen.prediction(best, tracks))


def _search(
    simulation: RaceSimulation,
    starts: Sequence[ControlSettings],
    effort: float,
    draws: random.Random,
    progress: Progress,
    allowed: Callable[[ControlSettings], ControlSettings],
) -> ControlSettings:
    """Many candidates race a few tracks; the best race more, and their neighbours make the next round."""
    time_s = cache(lambda control, track: simulation.race(control, track).time_s)

    def fastest(candidates: Sequence[ControlSettings], tracks: range, count: int) -> list[ControlSettings]:
        ranked = sorted(dict.fromkeys(candidates), key=lambda control: sum(time_s(control, track) for track in tracks))
        return ranked[:count]

    best = list(map(allowed, starts))
    tracks = max(_QUICK_TRACKS, round(effort * _SEARCH_TRACKS))
    for round_ in progress(range(_ROUNDS + 1), "Searching", _ROUNDS + 1):
        if round_:
            fresh = [_nearby(draws.choice(best), draws) for _ in range(math.ceil(effort * _NEIGHBOURS))]
        else:
            fresh = [_drawn(starts[0], simulation, draws) for _ in range(round(effort * CANDIDATES))]
        promising = fastest(list(map(allowed, fresh)), range(_QUICK_TRACKS), _SURVIVORS * (1 if round_ else 3))
        best = fastest([*best, *promising], range(tracks), _SURVIVORS)
    return fastest(best, range(3 * tracks), 1)[0]


def _drawn(start: ControlSettings, simulation: RaceSimulation, draws: random.Random) -> ControlSettings:
    """Returns settings that are drawn at random, with thresholds around those that the rule would give them."""
    n_classes = len(start.thresholds)
    smoother = "separate" if start.integrator == "separate" else "exponential"
    integrator = draws.choice((smoother, "average") if n_classes > 2 else ("dynamic", smoother, "average"))
    drawn = replace(
        start,
        integrator=integrator,
        rejection=draws.choice((0.0, draws.uniform(1 / n_classes, 0.9))),
        chi=math.exp(draws.uniform(-1, 1.3)),
        phi=draws.uniform(0.1, 0.7),
        psi=draws.uniform(0, 1),
        smoothing=1 - math.exp(draws.uniform(-4.6, -2)),
        average_s=draws.uniform(0.4, 4),
        sequence_s=draws.uniform(3, 8),
        timeout_s=draws.uniform(2, 8),
    )
    strictness = math.exp(draws.uniform(-0.4, 0.9)) * np.array([draws.uniform(0.8, 1.2) for _ in range(n_classes)])
    reaches = strictness * race_reaches(drawn, simulation.task_frames, simulation.game)
    return _tidied(drawn.with_reaches(reaches), start)


def _nearby(control: ControlSettings, draws: random.Random) -> ControlSettings:
    def scaled(value: float, spread: float = 0.2) -> float:
        return value * math.exp(draws.gauss(0, spread))

    uniform = 1 / len(control.thresholds)
    moved = replace(
        control,
        rejection=max(control.rejection, uniform) + draws.gauss(0, 0.04),
        thresholds=tuple(control.start + scaled(threshold - control.start, 0.15) for threshold in control.thresholds),
        smoothing=1 - scaled(1 - control.smoothing),
    )
    others: Json = {
        name: scaled(getattr(control, name)) for name in _SEARCHED if name not in ("rejection", "smoothing")
    }
    return _tidied(replace(moved, **others), control)


def _tidied(control: ControlSettings, old: ControlSettings) -> ControlSettings:
    """In range and rounded, with the settings that it does not use as they were."""
    used = [name for name in control.in_use() if name in _SEARCHED]
    values: Json = {name: round(float(np.clip(getattr(control, name), *_SEARCHED[name])), 3) for name in used}
    thresholds = np.clip(control.thresholds, control.start + LEAST_REACH, 1.0).round(4)
    return replace(old, integrator=control.integrator, thresholds=tuple(thresholds.tolist()), **values)
