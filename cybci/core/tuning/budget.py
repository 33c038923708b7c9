"""Finds the command thresholds that keep the false commands per minute of rest within a budget.

Thresholds are handled as reaches. A reach is a threshold on a scale from 0, where the accumulated evidence starts, to
1.
"""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from cybci.core.decoders.control_settings import ControlSettings
from cybci.core.tuning.outputs import Outputs
from cybci.core.types import Array, Json

DEFAULT_MAX_FALSE = 6.0
"""The most false commands that are allowed in a minute of rest, unless the operator gives another limit."""


class Margins(NamedTuple):
    """The safety margins with which command thresholds are fitted to a limit on false commands."""

    headroom: float = 1.25
    """The factor by which false commands may be more frequent in future rest than in the rest used for the fit."""
    good_hit_rate: float = 0.75
    """The share of trials with the right command above which thresholds may be raised to give fewer false commands."""


def margins_of(control: ControlSettings) -> Margins:
    """Returns the safety margins for fitting thresholds, which depend on the evidence integrator in these settings.

    In real people's recordings, false commands rise less from the fitted rest to new rest under the `separate`
    integrator than under the others.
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
"""The paces that are tried for each integrator, from quick to slow. A pace sets how fast posteriors accumulate."""
_BISECTIONS = 8
"""The number of bisection steps in the search for a command threshold, which find it to 1/256 of its range."""


@dataclass(frozen=True)
class Budget:
    """The operator's limits on a fit of the control settings: the false commands allowed, and what must not change."""

    max_false: float = DEFAULT_MAX_FALSE
    """The most false commands that are allowed in a minute of rest."""
    fixed: Collection[str] = ()
    """The names of the control settings that the operator has fixed, so that fitting must not change them."""
    fixed_thresholds: Collection[int] = ()
    """The indices of the classes whose command thresholds are fixed, so that fitting must not change them."""

    def aim(self, control: ControlSettings) -> float:
        """Returns the false commands per minute to aim for on the recorded rest.

        The aim is below `max_false`, since future rest may give more false commands than the recorded rest.
        """
        return self.max_false / margins_of(control).headroom

    def with_fixed_thresholds(self, fitted: ControlSettings, original: ControlSettings) -> ControlSettings:
        """Returns the `fitted` settings, with the `original` thresholds for the classes whose thresholds are fixed."""
        thresholds = list(fitted.thresholds)
        for label in self.fixed_thresholds:
            thresholds[label] = original.thresholds[label]
        return replace(fitted, thresholds=tuple(thresholds))


def with_lowest_thresholds(control: ControlSettings, outputs: Outputs, budget: Budget) -> ControlSettings:
    """Returns the settings with the lowest thresholds that meet the budget of false commands, or else the highest.

    Rest usually resembles one task more than another, so the classes get different thresholds. Their ratio is the
    square root of the ratio at which the classes would fire equally often at rest, because a few minutes of rest give
    that ratio only roughly.
    """
    sends_action = np.array([slot is not None for slot in control.slots])

    def within_even_share(reaches: Array) -> Array:
        """Returns whether each class keeps within an equal share of the allowed false commands, as (n_classes,).

        `reaches` are the classes' thresholds, on a scale from 0 to 1.
        """
        candidate = _with_reaches(control, reaches, budget)
        rates = np.max([rest.false_commands_per_min(candidate) for rest in outputs.rests], axis=0)
        return rates <= budget.aim(control) / sends_action.sum()

    even_reaches = _least_that_is_enough(within_even_share, len(sends_action))
    ratios = np.sqrt(np.where(sends_action, even_reaches, even_reaches[sends_action].mean()))
    return _loosest_control_within_budget(
        control, lambda strictness: strictness * ratios / ratios.min(), outputs, budget
    )


def brought_within_budget(control: ControlSettings, outputs: Outputs, budget: Budget) -> ControlSettings:
    """Returns the settings with their thresholds raised as far as is needed to meet the budget of false commands.

    If even the highest thresholds give too many, the integrator is also set to accumulate evidence at its slowest.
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
    """Returns the control settings with each command threshold raised by about `factor`.

    A threshold r, on a scale from 0 where the evidence starts to 1, becomes factor · (r + 0.1) − 0.1, so that a
    threshold of 0 rises too.
    """
    return _with_reaches(control, factor * (control.reaches + 0.1) - 0.1, budget)


def _loosest_control_within_budget(
    control: ControlSettings, reaches_at: Callable[[Array], Array], outputs: Outputs, budget: Budget
) -> ControlSettings:
    """Returns the control settings with the lowest thresholds from `reaches_at` that meet the budget of false commands.

    `reaches_at` maps a strictness from 0 to 1 to the (n_classes,) thresholds, on a scale from 0 where the evidence
    starts to 1.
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
    """Returns the control settings with new command thresholds, apart from those that `budget` fixes.

    `reaches` are the thresholds on a scale from 0, where the evidence starts, to 1.
    """
    return budget.with_fixed_thresholds(control.with_reaches(reaches), control)
