"""Searches for the control settings that give the fastest race, for `cybci tune`.

The search simulates races from two thirds of a pilot's trials, and its winner is judged on the other third.
"""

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
"""The default number of random control settings in the search's first round. Later rounds scale in proportion."""
_NEIGHBOURS = 16
"""The number of variations on the best control settings so far that each round of the search after the first tries."""
_ROUNDS = 3
"""The number of rounds in which the search refines the best control settings, after a first round of random ones."""
_SURVIVORS = 4
"""The number of the fastest candidate control settings that go on to the next round of the search."""
_QUICK_TRACKS = 2
"""The number of simulated tracks on which the search first times every candidate for the control settings."""
_SEARCH_TRACKS = 8
"""The number of simulated tracks on which the search times the control settings that did best in a short test."""
_SEARCH_RANGES = {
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
"""The lowest and the highest value that the search for the fastest race may give each control setting."""
LEAST_GAIN = 0.02
"""The least share of the predicted race time that new control settings must save to replace the old ones."""

ShowProgress = Callable[[Iterable[int], str, int], Iterable[int]]
"""A function that yields the steps that it is given while it shows a progress bar, with a label and a total."""


@dataclass(frozen=True)
class Tuning:
    """The control settings that a search found, with the predicted races `before` and `after` the change to them."""

    control: ControlSettings
    before: Prediction
    after: Prediction

    @property
    def gain(self) -> float:
        """The share of the predicted race time that the new settings save."""
        return 1 - self.after.race_time_s / self.before.race_time_s

    @property
    def time_saved(self) -> Interval:
        """The seconds that the new settings save in a race, with their 95% interval."""
        return self.before.time_saved_by(self.after)

    @property
    def wins(self) -> bool:
        """Whether the new settings save at least 2% of the race time, and the saving's 95% interval lies above zero."""
        if self.gain < LEAST_GAIN:  # The gain is tested first, because the interval takes many more races.
            return False
        least_saved = self.time_saved.low
        return least_saved is not None and least_saved > 0


def fastest_control(
    simulation: RaceSimulation,
    start: ControlSettings,
    *,
    tracks: int,
    seed: int,
    progress: ShowProgress,
    candidates: int = CANDIDATES,
    allowed: Callable[[ControlSettings], ControlSettings] = lambda control: control,
    also_try: Sequence[ControlSettings] = (),
) -> Tuning:
    """Searches for the control settings with the fastest simulated race, and returns them with predicted times.

    The winner and `start` are each raced on `tracks` tracks, with trials that the search did not see. `allowed` turns
    any settings into the nearest ones that may be used, and `also_try` are further settings to start from.
    """
    seen, unseen = simulation.split()
    best = _search(seen, [start, *also_try], candidates / CANDIDATES, random.Random(seed), progress, allowed)
    return Tuning(best, unseen.prediction(start, tracks), unseen.prediction(best, tracks))


def _search(
    simulation: RaceSimulation,
    starts: Sequence[ControlSettings],
    effort: float,
    draws: random.Random,
    progress: ShowProgress,
    allowed: Callable[[ControlSettings], ControlSettings],
) -> ControlSettings:
    """Returns the control settings with the fastest simulated race that a random search finds.

    `effort` scales the numbers of candidates and tracks. In each round many candidates race a few tracks, and the best
    of them race more. The first round's candidates are drawn at random, and those of later rounds are variations on the
    best so far.
    """
    time_s = cache(lambda control, track: simulation.race(control, track).time_s)

    def fastest(candidates: Sequence[ControlSettings], tracks: range, count: int) -> list[ControlSettings]:
        """Returns the `count` candidate settings with the least total race time on these tracks, the fastest first."""
        ranked = sorted(dict.fromkeys(candidates), key=lambda control: sum(time_s(control, track) for track in tracks))
        return ranked[:count]

    best = list(map(allowed, starts))
    tracks = max(_QUICK_TRACKS, round(effort * _SEARCH_TRACKS))
    for round_number in progress(range(_ROUNDS + 1), "Searching", _ROUNDS + 1):
        if round_number == 0:
            fresh = [_random_control(starts[0], simulation, draws) for _ in range(round(effort * CANDIDATES))]
            n_promising = 3 * _SURVIVORS
        else:
            fresh = [_nearby_control(draws.choice(best), draws) for _ in range(math.ceil(effort * _NEIGHBOURS))]
            n_promising = _SURVIVORS
        promising = fastest(list(map(allowed, fresh)), range(_QUICK_TRACKS), n_promising)
        best = fastest([*best, *promising], range(tracks), _SURVIVORS)
    return fastest(best, range(3 * tracks), 1)[0]


def _random_control(start: ControlSettings, simulation: RaceSimulation, draws: random.Random) -> ControlSettings:
    """Returns random control settings, with thresholds scattered around those that `train` would fit for a race."""
    n_classes = len(start.thresholds)
    smoother = "separate" if start.integrator == "separate" else "exponential"
    if n_classes > 2:
        integrator = draws.choice((smoother, "average"))
    else:
        integrator = draws.choice(("dynamic", smoother, "average"))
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
    return _clipped_and_rounded(drawn.with_reaches(reaches), start)


def _nearby_control(control: ControlSettings, draws: random.Random) -> ControlSettings:
    """Returns a random variation on these settings, in which each searched setting has moved a little."""

    def scaled(value: float, spread: float = 0.2) -> float:
        """Returns the value times a log-normal random factor."""
        return value * math.exp(draws.gauss(0, spread))

    uniform = 1 / len(control.thresholds)
    moved = replace(
        control,
        rejection=max(control.rejection, uniform) + draws.gauss(0, 0.04),
        thresholds=tuple(control.start + scaled(threshold - control.start, 0.15) for threshold in control.thresholds),
        smoothing=1 - scaled(1 - control.smoothing),
    )
    others: Json = {
        name: scaled(getattr(control, name)) for name in _SEARCH_RANGES if name not in ("rejection", "smoothing")
    }
    return _clipped_and_rounded(replace(moved, **others), control)


def _clipped_and_rounded(control: ControlSettings, old: ControlSettings) -> ControlSettings:
    """Returns the control settings, rounded and clipped to the ranges that the search may try.

    Settings that their integrator and paradigm do not use keep their `old` values.
    """
    used = [name for name in control.in_use() if name in _SEARCH_RANGES]
    values: Json = {name: round(float(np.clip(getattr(control, name), *_SEARCH_RANGES[name])), 3) for name in used}
    thresholds = np.clip(control.thresholds, control.start + LEAST_REACH, 1.0).round(4)
    return replace(old, integrator=control.integrator, thresholds=tuple(thresholds.tolist()), **values)
