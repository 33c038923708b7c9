"""Finds the thresholds that keep the false commands at rest within a budget.

Thresholds are handled as reaches: a reach is a threshold on a scale from 0, where the evidence starts, to 1.
"""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from cybci.core.decoders.control_settings import ControlSettings
from cybci.core.tuning.outputs import Outputs
from cybci.core.types import Array, Json

DEFAULT_MAX_FALSE = 6.0
"""The default budget, in false commands per minute of rest."""


class Margins(NamedTuple):
    """The safety margins with which thresholds are fitted."""

    headroom: float = 1.25
    """The factor by which false commands may be more frequent in new rest than in the rest that was fitted to."""
    good_hit_rate: float = 0.75
    """The hit rate that is good enough. Above it, thresholds are raised to give fewer false commands."""


def margins_of(control: ControlSettings) -> Margins:
    """Returns the safety margins for the integrator of these settings.

    In real people's recordings, new rest raises the false commands less under `separate` than under the others.
    """
    if control.integrator == "separate":
        return Margins(headroom=1.1, good_hit_rate=0.85)
    return Margins()


PACES: dict[str, list[Json]] = {
    "dynamic": [
        {"chi": chi, "psi": psi} for chi, psi in ((1.5, 0.3), (1.5, 1.2), (1, 1), (0.6, 0.6), (0.3, 1), (0.1, 1))
    ],
    "exponential": [{"smoothing": smoothing} for smoothing in (0.9, 0.95, 0.975, 0.99)],
    "separate": [{"smoothing": smoothing} for smoothing in (0.95, 0.975)],
    "average": [{"average_s": seconds} for seconds in (0.75, 1.0, 1.5, 2.25, 4.0)],
}
"""The paces that are tried for each integrator, from quick to slow. A pace sets how fast evidence gathers."""
_BISECTIONS = 8
"""The number of halvings with which a threshold is found, which gives it to 1/256 of its range."""


@dataclass(frozen=True)
class Budget:
    """The operator's limits on a fit of the control settings: the false commands allowed, and what must not change."""

    max_false: float = DEFAULT_MAX_FALSE
    """The most false commands that are allowed in a minute of rest."""
    fixed: Collection[str] = ()
    """The names of the settings that the fit must not change."""
    fixed_thresholds: Collection[int] = ()
    """The indices of the classes whose thresholds the fit must not change."""

    def aim(self, control: ControlSettings) -> float:
        """Returns the false commands per minute to aim for on the recorded rest, which leaves headroom for new rest."""
        return self.max_false / margins_of(control).headroom

    def with_fixed_thresholds(self, fitted: ControlSettings, original: ControlSettings) -> ControlSettings:
        """Returns the `fitted` settings, with the `original` thresholds for the classes whose thresholds are fixed."""
        thresholds = list(fitted.thresholds)
        for label in self.fixed_thresholds:
            thresholds[label] = original.thresholds[label]
        return replace(fitted, thresholds=tuple(thresholds))


def with_lowest_thresholds(control: ControlSettings, outputs: Outputs, budget: Budget) -> ControlSettings:
    """Returns the settings with the lowest thresholds that keep within the budget, or the highest if none do.

    Rest usually resembles one task more than another, so the classes get different thresholds. Their ratio is the
    square root of the one at which they would fire equally often, because a few minutes of rest give that only roughly.
    """
    sends_action = np.array([slot is not None for slot in control.slots])

    def within_even_share(reaches: Array) -> Array:
        """Returns whether each class keeps within an equal share of the budget at these reaches, as (n_classes,)."""
        candidate = _with_reaches(control, reaches, budget)
        rates = np.max([rest.false_commands_per_min(candidate) for rest in outputs.rests], axis=0)
        return rates <= budget.aim(control) / sends_action.sum()

    even_reaches = _least_that_is_enough(within_even_share, len(sends_action))
    ratios = np.sqrt(np.where(sends_action, even_reaches, even_reaches[sends_action].mean()))
    return _loosest_control_within_budget(
        control, lambda strictness: strictness * ratios / ratios.min(), outputs, budget
    )


def brought_within_budget(control: ControlSettings, outputs: Outputs, budget: Budget) -> ControlSettings:
    """Returns the settings with their thresholds raised as far as the budget needs.

    If even the highest thresholds give too many false commands, the integrator is also set to its slowest pace.
    """
    if outputs.is_within(control, budget.aim(control)):
        return control
    reaches = control.reaches
    slowest = {name: value for name, value in PACES[control.integrator][-1].items() if name not in budget.fixed}
    for paced in (control, replace(control, **slowest)):
        raised = _loosest_control_within_budget(paced, lambda share: reaches + share * (1 - reaches), outputs, budget)
        if outputs.is_within(raised, budget.max_false):
            break
    return raised


def with_stricter_thresholds(control: ControlSettings, factor: float, budget: Budget) -> ControlSettings:
    """Returns the settings with each reach r raised to factor · (r + 0.1) − 0.1, so that a reach of 0 rises too."""
    return _with_reaches(control, factor * (control.reaches + 0.1) - 0.1, budget)


def _loosest_control_within_budget(
    control: ControlSettings, reaches_at: Callable[[Array], Array], outputs: Outputs, budget: Budget
) -> ControlSettings:
    """Returns the settings at the least strictness, from 0 to 1, whose thresholds keep within the budget.

    `reaches_at` gives the (n_classes,) reaches for a strictness.
    """

    def is_within(strictness: Array) -> Array:
        return np.array(
            [outputs.is_within(_with_reaches(control, reaches_at(strictness), budget), budget.aim(control))]
        )

    return _with_reaches(control, reaches_at(_least_that_is_enough(is_within, 1)), budget)


def _least_that_is_enough(is_enough: Callable[[Array], Array], count: int) -> Array:
    """Returns the least values from 0 to 1 for which `is_enough` holds, or 1 where it never does, as (count,).

    The `count` values are found together, by bisection.
    """
    low, high = np.zeros(count), np.ones(count)
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        enough = is_enough(middle)
        low, high = np.where(enough, low, middle), np.where(enough, middle, high)
    return high


def _with_reaches(control: ControlSettings, reaches: Array, budget: Budget) -> ControlSettings:
    """Returns the settings with thresholds at these reaches, apart from those that the budget fixes."""
    return budget.with_fixed_thresholds(control.with_reaches(reaches), control)
