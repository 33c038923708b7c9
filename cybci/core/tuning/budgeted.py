"""Tunes within a budget of false commands, if there is one, and decides whether the result is taken."""

from dataclasses import dataclass, replace

from cybci.core.decoders.control_settings import Control
from cybci.core.training.control_fit import PACES, Budget, raised_into_budget
from cybci.core.training.self_paced import Rest
from cybci.core.tuning.prediction import Prediction, RaceSimulation
from cybci.core.tuning.search import LEAST_GAIN, Progress, Tuning, tune, unseen_tracks


@dataclass(frozen=True)
class Outcome:
    control: Control
    """The settings to use, which may be the ones that it started from."""
    before: Prediction
    after: Prediction
    verdict: str


@dataclass(frozen=True)
class RestBudget:
    """A budget, and the rest that it must hold on."""

    budget: Budget
    rests: list[Rest]

    def holds(self, control: Control) -> bool:
        return all(rest.is_within(control, self.budget.max_false) for rest in self.rests)

    def nearest(self, control: Control) -> Control:
        """With higher thresholds; where even the highest will not do, at the integrator's slowest pace too."""
        raised = raised_into_budget(control, self.rests, self.budget)
        if self.holds(raised):
            return raised
        return raised_into_budget(replace(control, **PACES[control.integrator][-1]), self.rests, self.budget)


def best_settings(
    simulation: RaceSimulation,
    start: Control,
    rest_budget: RestBudget | None,
    *,
    tracks: int,
    seed: int,
    progress: Progress,
) -> Outcome:
    """The search's winner, if it beats `start` on unseen trials or `start` is over the budget."""
    allowed = rest_budget.nearest if rest_budget else lambda control: control
    found = tune(simulation, start, tracks=tracks, seed=seed, progress=progress, allowed=allowed)
    if rest_budget:
        # The budget also holds on the rest that the prediction is made from, however little of it there is.
        unseen = replace(simulation, outputs=simulation.outputs.split()[1])
        rest_budget = replace(rest_budget, rests=[*rest_budget.rests, unseen.long_rest])
        if not rest_budget.holds(found.control):
            control = rest_budget.nearest(found.control)
            found = replace(found, control=control, after=unseen.prediction(control, unseen_tracks(tracks)))
        if not rest_budget.holds(start):
            verdict = f"The decoder's settings are over the budget. The new ones {_effect(found)}."
            return Outcome(found.control, found.before, found.after, verdict)
    if found.wins:
        return Outcome(found.control, found.before, found.after, f"The new settings {_effect(found)}.")
    verdict = "Nothing beat the decoder's settings on unseen trials, so they are kept."
    if found.gain >= LEAST_GAIN:
        verdict += f" The best found would {_effect(found)}, which may be luck: more trials would tell."
    return Outcome(start, found.before, found.before, verdict)


def _effect(found: Tuning) -> str:
    saved = found.time_saved
    if found.gain < 0:
        change = f"add {-found.gain:.0%} to the predicted race time"
    else:
        change = f"cut the predicted race time by {found.gain:.0%}"
    if saved.error is None:
        return f"{change} (from too few trials for an interval)"
    return (
        f"{change} (time saved {saved.estimate:.0f} s; 95% interval over trials {saved.low:.0f} to {saved.high:.0f} s)"
    )


def settings_at_chance(
    simulation: RaceSimulation, start: Control, rest_budget: RestBudget | None, *, tracks: int, accuracy: float
) -> Outcome:
    """There is no search, because random commands can be timed to look like control."""
    before = simulation.prediction(start, unseen_tracks(tracks))
    verdict = f"At {accuracy:.0%} the decoder is no better than chance"
    rest_budget = rest_budget and replace(rest_budget, rests=[*rest_budget.rests, simulation.long_rest])
    if rest_budget is None or rest_budget.holds(start):
        return Outcome(start, before, before, f"{verdict}, so its settings are kept.")
    control = rest_budget.nearest(start)
    after = simulation.prediction(control, unseen_tracks(tracks))
    return Outcome(control, before, after, f"{verdict}, so its settings are only brought within the budget.")
