"""Keeps the running score of a calibration with feedback, and decides when more trials would not help."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from cybci.core.errors import counted
from cybci.core.skill import DecodedTrial, Skill, trial_accuracy

RUN_TRIALS = 10
"""The number of trials of each class in each run of a calibration with feedback that has no set length."""
MOST_RUNS = 5
"""The most runs in a calibration with feedback that has no set length, and stops once more trials would not help."""
_ENOUGH_TRIALS = 20
"""The trials of each class that are needed before a calibration that is decoded above chance may stop early."""
_RUNS_AT_CHANCE = 3
"""The number of runs after which a calibration stops if its accuracy is no better than chance."""
_NEAR_PERFECT = 0.7
"""The accuracy in its latest run at which a calibration may stop, as a share of the way from guessing to 100%.

For two classes, that is an accuracy of 85%.
"""
_LEAST_GAIN = 0.02
"""The least gain in accuracy, from doubling the training trials, that makes another calibration run worthwhile."""


@dataclass
class CalibrationProgress:
    """The trials that a model has classified so far, in each run of a calibration with feedback."""

    n_classes: int
    runs: list[list[DecodedTrial]] = field(default_factory=list)

    def text(self) -> str:
        """Returns the accuracy so far as text, such as "70% right in 20 trials, against 50% by chance".

        It does not say whether that is significant, since the test is made only after a run.
        """
        trials = [trial for run in self.runs for trial in run]
        if not trials:
            return "no score yet"
        right = f"{trial_accuracy(trials, self.n_classes):.0%} right in {counted(len(trials), 'trial')}"
        return f"{right}, against {1 / self.n_classes:.0%} by chance"

    def reason_to_stop(
        self, skill: Skill, trial_counts: Sequence[int], gain: float | None, most_runs: int = MOST_RUNS
    ) -> str:
        """Returns a sentence that says why no further calibration run should follow, or "" if one should.

        `trial_counts` are the artifact-free trials of each class. `gain` is the accuracy that the latest run gains when
        the training trials are doubled.
        """
        latest_accuracy = trial_accuracy(self.runs[-1], self.n_classes)
        if skill.is_shown and min(trial_counts) >= _ENOUGH_TRIALS:
            if latest_accuracy >= 1 / self.n_classes + _NEAR_PERFECT * (1 - 1 / self.n_classes):
                return f"The last run was {latest_accuracy:.0%} right, so more trials have little to add."
            if gain is not None and gain < _LEAST_GAIN:
                return f"More trials no longer help: doubling them changed the last run by {100 * gain:+.0f} points."
        if skill.is_at_chance and len(self.runs) >= _RUNS_AT_CHANCE:
            return f"After {len(self.runs)} runs the score is no better than chance, so more are unlikely to help."
        if len(self.runs) >= MOST_RUNS:
            return f"{MOST_RUNS} runs are enough for one day."
        if len(self.runs) >= most_runs:
            return "There is no time for another run."
        return ""
