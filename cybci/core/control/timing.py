"""The timing of cued trials in the published protocol of each Cybathlon team that cybci has a preset for."""

from dataclasses import dataclass

Seconds = tuple[float, float]
"""The shortest and longest duration of a trial's stage, in seconds. Each trial draws a duration from this range."""


@dataclass(frozen=True, kw_only=True)
class TrialTiming:
    """The duration of each stage of a cued trial, and the number of trials in a run.

    The stages are fixation, wait, cue, feedback, result and pause. The pilot does the task through the cue and the
    feedback.
    """

    trials: int = 15
    """The number of trials of each class in a run."""
    fixation_s: float = 3.0
    ready_tone_s: float = 0.0
    """The seconds before the end of the fixation at which a tone sounds, or 0 for no tone."""
    wait_s: float = 0.0
    """The seconds of blank screen between the fixation and the cue. A calibration labels them as rest."""
    cue_s: float = 1.0
    feedback_s: Seconds = (4.5, 5.5)
    """The range of the feedback's duration, in seconds, in a trial that does not wait for a command.

    That is a calibration trial, or a rest trial under a decoder with no rest class.
    """
    timeout_s: float = 10.0
    """The longest that closed-loop feedback waits for a command, in seconds."""
    result_s: float = 1.0
    pause_s: Seconds = (1.0, 1.0)

    @property
    def longest_open_loop_s(self) -> float:
        """The longest that a calibration trial can last, in seconds."""
        return self.fixation_s + self.wait_s + self.cue_s + self.feedback_s[1] + self.result_s + self.pause_s[1]

    @property
    def longest_s(self) -> float:
        """The longest that any trial can last, in seconds, including a closed-loop trial that times out."""
        return self.longest_open_loop_s + max(0.0, self.timeout_s - self.feedback_s[1])


TIMINGS = {
    # Statthaler 2017, Fig. 4: a cross at −3 s, a tone at −1 s, a 1.25 s cue, the task until 5 s, a break of 2–3 s.
    "mirage": TrialTiming(trials=10, ready_tone_s=1.0, cue_s=1.25, feedback_s=(3.75, 3.75), pause_s=(1.0, 2.0)),
    # Turi 2021, Fig. 4: a task of 5 s, then 12 s of no control, with a cross from its fifth to its seventh second.
    "nitro": TrialTiming(trials=10, fixation_s=2.0, wait_s=5.0, feedback_s=(4.0, 4.0), pause_s=(4.0, 4.0)),
}


WARM_UP = TrialTiming(trials=3, fixation_s=1.5, feedback_s=(5.0, 5.0), timeout_s=6.0, result_s=0.5, pause_s=(0.5, 0.5))
"""The trial timing of the warm-up run before a race, which lasts about a minute if it has three rest trials too."""


def timing_of(preset: str) -> TrialTiming:
    """Returns a preset's trial timing. A preset that is not in `TIMINGS` follows Tortora 2022 and Perdikis 2018."""
    return TIMINGS.get(preset, TrialTiming())
