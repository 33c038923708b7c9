"""Fits a decoder's control settings (integrator and thresholds) by rule, for `train` and `tune --thresholds`.

The quiet control gives the quickest commands that a budget of false commands allows. The race control is limited only
by what a false command costs in the game.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cybci.core.averages import mean_or_none
from cybci.core.control.steering import Leads
from cybci.core.decoders.control_settings import RANGES, ControlSettings
from cybci.core.decoders.decoder import Decoder
from cybci.core.games import TRACK_GAMES
from cybci.core.tuning.budget import (
    PACES,
    Budget,
    brought_within_budget,
    margins_of,
    with_lowest_thresholds,
    with_stricter_thresholds,
)
from cybci.core.tuning.outputs import Outputs, SelfPacedTrial, times_to_hit
from cybci.core.tuning.race_rule import race_control, with_race_thresholds

GAME_HEADROOM = 2.5
"""The factor by which false commands are more frequent in a game, straight after a task, than in recorded rest."""
NEUTRAL_SHARE = 0.85
"""The share of the time at rest for which the dead zone must keep the continuous, joystick-like axes at 0."""
DEAD_ZONES = 0.3, 0.95
"""The smallest and the largest dead zone that is fitted for the continuous, joystick-like axes.

Under the smallest, a decoder at chance would still steer.
"""
_COARSE_RISE, _FINE_RISE = 1.2, 1.02
"""The factors by which command thresholds are raised in one step of a fit.

The coarse steps seek the thresholds that give the right command soonest. The fine steps then lower the rate of false
commands, which is higher in a game than at rest.
"""
_MUCH_SLOWER = 1.1
"""The factor by which commands must take longer than under the best integrator speed so far, to end the search.

Speeds are tried from quick to slow, so the remaining ones would be worse still.
"""
_SECOND_COMMAND_SHARE = 0.95
"""The share of a pilot's right commands that must be quick enough to come second in the `sequence` paradigm's pair."""
_SWITCH_S = 0.5
"""The seconds that are allowed for switching tasks, between the two commands of a pair in the `sequence` paradigm."""
_LONGEST_WINDOW_S = 8.0
"""The most seconds that a fit allows between the two commands of a pair in the `sequence` paradigm."""


class QuietAndRaceControls(NamedTuple):
    """A decoder's control settings: `quiet` for few false commands, and `races` for speed in each track game."""

    quiet: ControlSettings
    races: dict[str, ControlSettings]


def quickest_controls(start: ControlSettings, outputs: Outputs, budget: Budget) -> QuietAndRaceControls:
    """Returns a new decoder's control settings: the quiet ones for few false commands, and those for each track game.

    `start` holds the preset's settings, and any that the operator gave.
    """
    quiet = quickest_control(start, outputs, budget)
    races = {name: race_control(quiet, outputs.task_frames, game, budget) for name, game in TRACK_GAMES.items()}
    return QuietAndRaceControls(quiet, races)


def refitted_controls(decoder: Decoder, outputs: Outputs, max_false: float) -> QuietAndRaceControls:
    """Returns a decoder's quiet and race control settings, with only their thresholds fitted anew to these outputs.

    A decoder with no settings for racing gains them. Race settings that `tune` found by search keep their ratio to the
    thresholds that `train` would fit, and stay within the limit on false commands that the search had.
    """
    record = decoder.record
    fixed_labels = [label for label, name in enumerate(decoder.classes) if name in record.given_thresholds]
    only_thresholds = Budget(max_false, fixed=RANGES, fixed_thresholds=fixed_labels)
    fitted = quickest_control(decoder.control, outputs, only_thresholds)
    quiet = only_thresholds.with_fixed_thresholds(_lowered_as_needed(decoder.control, fitted, outputs), decoder.control)
    races = {}
    for name, game in TRACK_GAMES.items():
        if name in decoder.race_controls:
            strictness = record.race_strictness.get(name, 1.0)
            old = decoder.race_controls[name]
            races[name] = with_race_thresholds(old, outputs.task_frames, game, only_thresholds, strictness)
        else:
            races[name] = race_control(quiet, outputs.task_frames, game, Budget(fixed_thresholds=fixed_labels))
    if record.tuning and record.tuning.max_false is not None:
        race_budget = replace(only_thresholds, max_false=record.tuning.max_false)
        races[decoder.game] = brought_within_budget(races[decoder.game], outputs, race_budget)
    return QuietAndRaceControls(quiet, races)


def _lowered_as_needed(old: ControlSettings, fitted: ControlSettings, outputs: Outputs) -> ControlSettings:
    """Returns the fitted settings, with thresholds below the old ones only as far as timed-out trials call for.

    Lower thresholds bring wrong commands, and a run or two give the rate of false commands only roughly. So a threshold
    falls the whole way only if half of the trials get no command under the old settings. A rise is always taken in
    full.
    """
    timed_out = mean_or_none([trial.command is None for trial in outputs.trials(old)]) or 0.0
    share = min(1.0, 2 * timed_out)
    lowered = old.reaches + share * (fitted.reaches - old.reaches)
    return fitted.with_reaches(np.maximum(fitted.reaches, lowered))


def quickest_control(start: ControlSettings, outputs: Outputs, budget: Budget) -> ControlSettings:
    """Returns the quiet control: the settings that give the quickest commands within the budget of false commands.

    It is `start` with four things fitted: the dead zone of the continuous axes, the integrator's speed, the thresholds,
    and the time allowed for a pair of commands.
    """
    if outputs.rests and "dead_zone" not in budget.fixed:
        start = replace(start, dead_zone=_dead_zone(start, outputs))
    if not outputs.rests or not outputs.trials(start):
        return start
    free_paces = (
        {key: value for key, value in pace.items() if key not in budget.fixed} for pace in PACES[start.integrator]
    )
    # Settings are ranked by their false commands over the budget, and then by their delay.
    ranks: dict[ControlSettings, tuple[float, float]] = {}
    for paced in dict.fromkeys(replace(start, **pace) for pace in free_paces):
        lowest = with_lowest_thresholds(paced, outputs, budget)
        excess = max(0, (outputs.false_commands_per_min(lowest) or 0) - budget.max_false)
        control, delay = _raised_while_no_slower(lowest, outputs, budget)
        ranks[control] = excess, delay
        if not excess and delay > _MUCH_SLOWER * min(ranks.values())[1]:
            break  # The paces that follow are slower still.
    best = _with_room_for_games(min(ranks, key=lambda control: ranks[control]), outputs, budget)
    times = times_to_hit(outputs.trials(best))
    if best.paradigm != "sequence" or "sequence_s" in budget.fixed or not times:
        return best
    window_s = round(float(np.quantile(times, _SECOND_COMMAND_SHARE)) + _SWITCH_S, 1)
    return replace(best, sequence_s=max(best.sequence_s, min(window_s, _LONGEST_WINDOW_S)))


def _dead_zone(control: ControlSettings, outputs: Outputs) -> float:
    """Returns the dead zone that keeps the joystick-like axes at 0 for 85% of the pauses, and 85% of the rest runs."""
    dead_zones = []
    for rest in outputs.rests:
        leads = Leads(outputs.classes, control.axis_smoothing)
        largest_leads = [max(leads.step(frame.intent)) for frame in rest.frames if not frame.blocked]
        dead_zones.append(np.quantile(largest_leads, NEUTRAL_SHARE))
    return round(float(np.clip(max(dead_zones), *DEAD_ZONES)), 3)


def _raised_while_no_slower(
    control: ControlSettings, outputs: Outputs, budget: Budget
) -> tuple[ControlSettings, float]:
    """Raises the thresholds for as long as right commands come no later, and returns the settings and their mean delay.

    If many false commands are allowed, the lowest thresholds give so many wrong commands that higher ones reach the
    right command sooner.
    """
    delay = _mean_delay(outputs.trials(control))
    while True:
        stricter = with_stricter_thresholds(control, _COARSE_RISE, budget)
        if stricter == control:
            break
        next_delay = _mean_delay(outputs.trials(stricter))
        if next_delay > delay:
            break
        control, delay = stricter, next_delay
    return control, delay


def _with_room_for_games(control: ControlSettings, outputs: Outputs, budget: Budget) -> ControlSettings:
    """Returns the settings with thresholds raised until the budget of false commands should hold in a game too.

    A game brings more false commands than recorded rest does. The rise stops early where it would take the hit rate
    under `Margins.good_hit_rate`.
    """
    while not outputs.is_within(control, budget.max_false / GAME_HEADROOM):
        stricter = with_stricter_thresholds(control, _FINE_RISE, budget)
        trials = outputs.trials(stricter)
        if stricter == control or len(times_to_hit(trials)) < margins_of(control).good_hit_rate * len(trials):
            break
        control = stricter
    return control


def _mean_delay(trials: Sequence[SelfPacedTrial]) -> float:
    """Returns the mean seconds to the right command.

    A trial with no command counts as the time that it allowed, and one with a wrong command as twice that.
    """
    return float(np.mean([2 * trial.allowed_s if trial.is_miss else trial.seconds for trial in trials]))
