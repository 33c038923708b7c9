"""Fits the control settings to a pilot: the quickest that keep within a budget of false commands at rest."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import asdict, dataclass, replace

import numpy as np

from cybci.core.averages import mean_or_none
from cybci.core.control.steering import Leads
from cybci.core.decoders.control_settings import Control
from cybci.core.training.self_paced import Rest, SelfPaced, Trial
from cybci.core.types import Array, Json

DEFAULT_MAX_FALSE = 6.0
HEADROOM = 1.25
"""Rest that the fit has not seen gives about this many times the false commands of the rest that it has."""
RACE_HEADROOM = 2.5
"""The same for the rest in a race, which comes straight after a task."""
LEAST_HIT_RATE, GOOD_HIT_RATE = 0.5, 0.75
PACES: dict[str, list[Json]] = {
    "dynamic": [
        {"chi": chi, "psi": psi} for chi, psi in ((1.5, 0.3), (1.5, 1.2), (1, 1), (0.6, 0.6), (0.3, 1), (0.1, 1))
    ],
    "exponential": [{"smoothing": smoothing} for smoothing in (0.9, 0.95, 0.975, 0.99)],
    "average": [{"average_s": seconds} for seconds in (0.75, 1.0, 1.5, 2.25, 4.0)],
}
"""For each integrator, the settings that are tried, from quick to slow."""
NEUTRAL_SHARE = 0.85
"""Of rest, which the dead zone takes in."""
DEAD_ZONES = 0.3, 0.95
"""The least and the most. Under the least, a decoder that knows nothing would still steer."""
_BISECTIONS = 8
_MUCH_SLOWER = 1.1
_SECOND_COMMAND_SHARE = 0.95
_SWITCH_S = 0.5
_LONGEST_WINDOW_S = 8.0


@dataclass(frozen=True)
class Budget:
    """What the operator asks of the control."""

    max_false: float = DEFAULT_MAX_FALSE
    """Commands in a minute of rest."""
    fixed: Collection[str] = ()
    """The settings that stay as they are."""
    fixed_thresholds: Collection[int] = ()
    """The classes whose thresholds do."""

    @property
    def aim(self) -> float:
        """The false commands in a minute that the rest at hand may give."""
        return self.max_false / HEADROOM


@dataclass(frozen=True)
class ControlScore:
    """Self-paced, on the held-out outputs that the settings were fitted to."""

    max_false: float
    trials: int
    hit_rate: float | None
    miss_rate: float | None
    time_to_command_s: float | None
    false_commands_per_min: float | None
    """None where the runs hold too little rest to tell."""
    rest_s: float

    @classmethod
    def of(cls, control: Control, outputs: SelfPaced, max_false: float) -> "ControlScore":
        trials = outputs.trials(control)
        return cls(
            max_false=max_false,
            trials=len(trials),
            hit_rate=mean_or_none([trial.command == trial.label for trial in trials]),
            miss_rate=mean_or_none([trial.command not in (trial.label, None) for trial in trials]),
            time_to_command_s=mean_or_none(_times_to_hit(trials)),
            false_commands_per_min=outputs.false_commands_per_min(control),
            rest_s=60 * sum(rest.minutes for rest in outputs.rests),
        )

    @property
    def within_budget(self) -> bool:
        return self.false_commands_per_min is not None and self.false_commands_per_min <= self.max_false

    @property
    def meets_budget(self) -> bool:
        """Silence is within any budget, so most trials must also get their command."""
        return self.within_budget and (self.hit_rate or 0) >= LEAST_HIT_RATE

    def to_json(self) -> Json:
        return {**asdict(self), "meets_budget": self.meets_budget}


def fit_control(start: Control, outputs: SelfPaced, budget: Budget) -> Control:
    """`start` with its pace, thresholds and sequence window fitted; or as it is, without rest or trials to fit to."""
    if not outputs.rests or not any(run.periods for run in outputs.runs):
        return start
    free = ({key: value for key, value in pace.items() if key not in budget.fixed} for pace in PACES[start.integrator])
    ranks: dict[Control, tuple[float, float]] = {}
    for paced in dict.fromkeys(replace(start, **pace) for pace in free):
        lowest = _with_lowest_thresholds(paced, outputs.rests, budget)
        excess = max(0, (outputs.false_commands_per_min(lowest) or 0) - budget.max_false)
        control, delay = _raised_while_no_slower(lowest, outputs, budget)
        ranks[control] = excess, delay
        if not excess and delay > _MUCH_SLOWER * min(ranks.values())[1]:
            break  # The paces that follow are slower still.
    best = _with_room_for_races(min(ranks, key=lambda control: ranks[control]), outputs, budget)
    if (
        best.paradigm != "sequence"
        or "sequence_s" in budget.fixed
        or not (times := _times_to_hit(outputs.trials(best)))
    ):
        return best
    window_s = round(float(np.quantile(times, _SECOND_COMMAND_SHARE)) + _SWITCH_S, 1)
    return replace(best, sequence_s=max(best.sequence_s, min(window_s, _LONGEST_WINDOW_S)))


def fit_dead_zone(control: Control, classes: Sequence[str], outputs: SelfPaced, budget: Budget) -> Control:
    """The settings with a dead zone that keeps the axes neutral through most of each sort of rest."""
    reaches = []
    for rest in outputs.rests:
        leads = Leads(classes, control.axis_smoothing)
        largest = [max(leads.step(intent)) for _, blocked, intent in rest.steps if not blocked]
        reaches.append(np.quantile(largest, NEUTRAL_SHARE))
    if not reaches or "dead_zone" in budget.fixed:
        return control
    return replace(control, dead_zone=round(float(np.clip(max(reaches), *DEAD_ZONES)), 3))


def raised_into_budget(control: Control, rests: Sequence[Rest], budget: Budget) -> Control:
    """The settings with their thresholds raised as far as each of `rests` needs, and no further."""
    reaches = _reaches(control)
    if all(rest.is_within(control, budget.aim) for rest in rests):
        return control
    return _least_within(lambda share: _with_reaches(control, reaches + share * (1 - reaches), budget), rests, budget)


def _with_lowest_thresholds(control: Control, rests: Sequence[Rest], budget: Budget) -> Control:
    """The lowest that keep within the budget on each of `rests`, or else the highest that there are.

    Rest usually resembles one task more than another. The ratio between the classes' thresholds is halfway to the one
    at which they would fire equally often, because a few minutes of rest give that only roughly.
    """
    acting = np.array([slot is not None for slot in control.slots])

    def within_even_share(reaches: Array) -> Array:
        tried = _with_reaches(control, reaches, budget)
        return (
            np.max([rest.false_commands(tried) / rest.minutes for rest in rests], axis=0) <= budget.aim / acting.sum()
        )

    even = _bisected(within_even_share, len(acting))
    ratios = np.sqrt(np.where(acting, even, even[acting].mean()))
    return _least_within(lambda scale: _with_reaches(control, scale * ratios / ratios.min(), budget), rests, budget)


def _least_within(settings_at: Callable[[Array], Control], rests: Sequence[Rest], budget: Budget) -> Control:
    """Of settings that grow stricter from 0 to 1."""

    def is_within(strictness: Array) -> Array:
        return np.array([all(rest.is_within(settings_at(strictness), budget.aim) for rest in rests)])

    return settings_at(_bisected(is_within, 1))


def _bisected(is_enough: Callable[[Array], Array], count: int) -> Array:
    """The least values from 0 to 1 that are enough, so many at once; 1 where none is."""
    low = np.zeros(count)
    high = np.ones(count)
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        enough = is_enough(middle)
        low, high = np.where(enough, low, middle), np.where(enough, middle, high)
    return high


def _reaches(control: Control) -> Array:
    """A threshold's reach is 0 where the evidence starts, and 1 at certainty."""
    start = 1 / len(control.thresholds)
    return (np.array(control.thresholds) - start) / (1 - start)


def _with_reaches(control: Control, reaches: Array, budget: Budget) -> Control:
    start = 1 / len(reaches)
    thresholds = (start + (1 - start) * np.minimum(reaches, 1)).tolist()
    kept = {label: control.thresholds[label] for label in budget.fixed_thresholds}
    return replace(control, thresholds=tuple(kept.get(label, round(own, 4)) for label, own in enumerate(thresholds)))


def _stricter(control: Control, factor: float, budget: Budget) -> Control:
    return _with_reaches(control, factor * (_reaches(control) + 0.1) - 0.1, budget)


def _raised_while_no_slower(control: Control, outputs: SelfPaced, budget: Budget) -> tuple[Control, float]:
    """(The settings, their delay). Under a wide budget the lowest thresholds miss so often that higher are quicker."""
    delay = _mean_delay(outputs.trials(control))
    while (stricter := _stricter(control, 1.2, budget)) != control:
        if (next_delay := _mean_delay(outputs.trials(stricter))) > delay:
            break
        control, delay = stricter, next_delay
    return control, delay


def _with_room_for_races(control: Control, outputs: SelfPaced, budget: Budget) -> Control:
    """Raises the thresholds until the budget should hold in a race too, as far as the pilot has hits to spare."""
    while not all(rest.is_within(control, budget.max_false / RACE_HEADROOM) for rest in outputs.rests):
        stricter = _stricter(control, 1.02, budget)
        if stricter == control or len(_times_to_hit(trials := outputs.trials(stricter))) < GOOD_HIT_RATE * len(trials):
            break
        control = stricter
    return control


def _mean_delay(trials: Sequence[Trial]) -> float:
    """The time to the right command. A trial with none counts for its whole length, and a miss for twice that."""
    missed = [trial.command not in (trial.label, None) for trial in trials]
    return float(
        np.where(missed, [2 * trial.allowed_s for trial in trials], [trial.seconds for trial in trials]).mean()
    )


def _times_to_hit(trials: Sequence[Trial]) -> list[float]:
    return [trial.seconds for trial in trials if trial.command == trial.label]
