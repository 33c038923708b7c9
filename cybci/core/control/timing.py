"""How cued trials are timed: one row for each team's protocol."""

from dataclasses import dataclass

Seconds = tuple[float, float]
"""The least and the most; each trial draws its own."""


@dataclass(frozen=True, kw_only=True)
class TrialTiming:
    """A trial is fixation, wait, cue, feedback, result and pause. The task lasts through the cue and the feedback."""

    trials: int = 15
    """Of each class in a run."""
    fixation_s: float = 3.0
    ready_tone_s: float = 0.0
    """A tone this long before the fixation ends; 0 for none."""
    wait_s: float = 0.0
    """In calibration it is labelled as rest."""
    cue_s: float = 1.0
    feedback_s: Seconds = (4.5, 5.5)
    """In calibration, and in a rest trial of a decoder with no rest class."""
    timeout_s: float = 10.0
    """Of feedback in a closed loop."""
    result_s: float = 1.0
    pause_s: Seconds = (1.0, 1.0)

    @property
    def longest_open_loop_s(self) -> float:
        return self.fixation_s + self.wait_s + self.cue_s + self.feedback_s[1] + self.result_s + self.pause_s[1]

    @property
    def longest_s(self) -> float:
        return self.longest_open_loop_s + max(0.0, self.timeout_s - self.feedback_s[1])


TIMINGS = {
    # Statthaler 2017, Fig. 4: a cross at −3 s, a tone at −1 s, a 1.25 s cue, the task until 5 s, a break of 2–3 s.
    "mirage": TrialTiming(trials=10, ready_tone_s=1.0, cue_s=1.25, feedback_s=(3.75, 3.75), pause_s=(1.0, 2.0)),
    # Turi 2021, Fig. 4: a task of 5 s, then 12 s of no control, with a cross from its fifth to its seventh second.
    "nitro": TrialTiming(trials=10, fixation_s=2.0, wait_s=5.0, feedback_s=(4.0, 4.0), pause_s=(4.0, 4.0)),
}


WARM_UP = TrialTiming(trials=3, fixation_s=1.5, feedback_s=(5.0, 5.0), timeout_s=6.0, result_s=0.5, pause_s=(0.5, 0.5))
"""With as many trials of rest, about a minute."""


def timing_of(preset: str) -> TrialTiming:
    """The other presets share the protocol of Tortora 2022 and Perdikis 2018."""
    return TIMINGS.get(preset, TrialTiming())
