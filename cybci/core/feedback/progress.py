"""The running score of a calibration with feedback, and when more trials no longer help."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from cybci.core.errors import counted
from cybci.core.skill import Skill, Trial, trial_accuracy

RUN_TRIALS = 10
"""Of each class in a run, where the length is open."""
MOST_RUNS = 5
_ENOUGH_TRIALS, _PATIENT_RUNS = 20, 3
_NEAR_PERFECT = 0.7
"""Of the way from guessing to certainty, which is 85% for two classes."""
_LEAST_GAIN = 0.02


@dataclass
class Progress:
    n_classes: int
    runs: list[list[Trial]] = field(default_factory=list)

    def text(self) -> str:
        """Returns the score so far. It has no verdict, which comes only at the end of a run."""
        trials = [trial for run in self.runs for trial in run]
        if not trials:
            return "no score yet"
        right = f"{trial_accuracy(trials, self.n_classes):.0%} right in {counted(len(trials), 'trial')}"
        return f"{right}, against {1 / self.n_classes:.0%} by chance"

    def reason_to_stop(
        self, skill: Skill, trial_counts: Sequence[int], gain: float | None, most_runs: int = MOST_RUNS
    ) -> str:
        """Returns why no other run should follow, or nothing. The counts and the gain are the learner's."""
        latest = trial_accuracy(self.runs[-1], self.n_classes)
        if skill.is_shown and min(trial_counts) >= _ENOUGH_TRIALS:
            if latest >= 1 / self.n_classes + _NEAR_PERFECT * (1 - 1 / self.n_classes):
                return f"The last run was {latest:.0%} right, so more trials have little to add."
            if gain is not None and gain < _LEAST_GAIN:
                return f"More trials no longer help: doubling them changed the last run by {100 * gain:+.0f} points."
        if skill.is_at_chance and len(self.runs) >= _PATIENT_RUNS:
            return f"After {len(self.runs)} runs the score is no better than chance, so more are unlikely to help."
        if len(self.runs) >= MOST_RUNS:
            return f"{MOST_RUNS} runs are enough for one day."
        return "There is no time for another run." if len(self.runs) >= most_runs else ""
