"""The budget of false commands, and the thresholds that keep to it."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from cybci.core.decoders.control_settings import ControlSettings
from cybci.core.tuning.outputs import Outputs
from cybci.core.types import Array, Json

DEFAULT_MAX_FALSE = 6.0


class Margins(NamedTuple):
    headroom: float = 1.25
    """Rest that the fit has not seen gives up to this many times the false commands of the rest that it has."""
    good_hit_rate: float = 0.75
    """Hits beyond this share are spent on calm."""


def margins_of(control: ControlSettings) -> Margins:
    """As measured on real people: unseen rest surprises separate evidence less."""
    return Margins(1.1, 0.85) if control.integrator == "separate" else Margins()


PACES: dict[str, list[Json]] = {
    "dynamic": [
        {"chi": chi, "psi": psi} for chi, psi in ((1.5, 0.3), (1.5, 1.2), (1, 1), (0.6, 0.6), (0.3, 1), (0.1, 1))
    ],
    "exponential": [{"smoothing": smoothing} for smoothing in (0.9, 0.95, 0.975, 0.99)],
    "separate": [{"smoothing": smoothing} for smoothing in (0.95, 0.975)],
    "average": [{"average_s": seconds} for seconds in (0.75, 1.0, 1.5, 2.25, 4.0)],
}
"""For each integrator, the settings that are tried, from quick to slow."""
_BISECTIONS = 8


@dataclass(frozen=True)
class Budget:
    """What the operator asks of the control."""

    max_false: float = DEFAULT_MAX_FALSE
    """Commands in a minute of rest."""
    fixed: Collection[str] = ()
    """The settings that stay as they are."""
    fixed_thresholds: Collection[int] = ()
    """The classes whose thresholds do."""

    def aim(self, control: ControlSettings) -> float:
        """The false commands in a minute that the rest at hand may give."""
        return self.max_false / margins_of(control).headroom

    def with_fixed_thresholds(self, fitted: ControlSettings, given: ControlSettings) -> ControlSettings:
        """Returns the `fitted` settings, with the `given` thresholds for the classes whose thresholds are fixed."""
        thresholds = list(fitted.thresholds)
        for label in self.fixed_thresholds:
            thresholds[label] = given.thresholds[label]
        return replace(fitted, thresholds=tuple(thresholds))


def with_lowest_thresholds(control: ControlSettings, outputs: Outputs, budget: Budget) -> ControlSettings:
    """The settings with the lowest thresholds that keep within the budget, or else with the highest that there are.

    Rest usually resembles one task more than another. The ratio between the classes' thresholds is halfway to the one
    at which they would fire equally often, because a few minutes of rest give that only roughly.
    """
    acting = np.array([slot is not None for slot in control.slots])

    def within_even_share(reaches: Array) -> Array:
        tried = _with_reaches(control, reaches, budget)
        rates = np.max([rest.false_commands_per_min(tried) for rest in outputs.rests], axis=0)
        return rates <= budget.aim(control) / acting.sum()

    even = _least_that_is_enough(within_even_share, len(acting))
    ratios = np.sqrt(np.where(acting, even, even[acting].mean()))
    return _loosest_control_within_budget(
        control, lambda strictness: strictness * ratios / ratios.min(), outputs, budget
    )


def brought_within_budget(control: ControlSettings, outputs: Outputs, budget: Budget) -> ControlSettings:
    """The settings with thresholds raised as far as needed; where the highest will not do, at the slowest pace too."""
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
    return _with_reaches(control, factor * (control.reaches + 0.1) - 0.1, budget)


def _loosest_control_within_budget(
    control: ControlSettings, reaches_at: Callable[[Array], Array], outputs: Outputs, budget: Budget
) -> ControlSettings:
    """The settings at the least strictness, from 0 to 1, whose thresholds keep within the budget."""

    def is_within(strictness: Array) -> Array:
        return np.array(
            [outputs.is_within(_with_reaches(control, reaches_at(strictness), budget), budget.aim(control))]
        )

    return _with_reaches(control, reaches_at(_least_that_is_enough(is_within, 1)), budget)


def _least_that_is_enough(is_enough: Callable[[Array], Array], count: int) -> Array:
    """The least values from 0 to 1 that are enough, `count` at once, by bisection; 1 where none is."""
    low, high = np.zeros(count), np.ones(count)
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        enough = is_enough(middle)
        low, high = np.where(enough, low, middle), np.where(enough, middle, high)
    return high


def _with_reaches(control: ControlSettings, reaches: Array, budget: Budget) -> ControlSettings:
    return budget.with_fixed_thresholds(control.with_reaches(reaches), control)
