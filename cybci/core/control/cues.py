"""Schedules the cued trials of a calibration or an online run."""

import random
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from cybci.core.chance import Hits
from cybci.core.control.protocol import RunProtocol
from cybci.core.control.scene import Scene
from cybci.core.control.timing import Seconds, TrialTiming
from cybci.core.decoders.control_settings import ControlSettings
from cybci.core.recording import Event, EventName, Frame, TrialResult
from cybci.core.tasks import REST, is_rest
from cybci.core.texts import Text, capitals, name_of

LEAD_IN_S = 2.0
"""The seconds before the first trial and after a pause, which give the decoder time to fill its 1 s window."""
_SLACK_S = 0.02
"""The seconds by which a stage of a trial, such as the cue, may end early, to allow for rounded times.

This is less than one decoder step of 1/16 s, and more than the error of rounding a time to a sample.
"""


def cue_counts(classes: Sequence[str], trials: int, rest_trials: int | None) -> dict[str, int]:
    """Returns the number of trials of each class in a run.

    `rest_trials` sets the number of rest trials, and adds a rest class if there is none.
    """
    counts = dict.fromkeys(classes, trials)
    if rest_trials is not None:
        counts[next(filter(is_rest, classes), REST)] = rest_trials
    return {name: count for name, count in counts.items() if count}


def longest_calibration_run_s(classes: Sequence[str], timing: TrialTiming, rest_trials: int | None = None) -> float:
    """Returns the longest that a calibration run can last, in seconds."""
    return LEAD_IN_S + sum(cue_counts(classes, timing.trials, rest_trials).values()) * timing.longest_open_loop_s


class CalibrationPlan(NamedTuple):
    """The timing of a calibration's trials, and its number of runs."""

    timing: TrialTiming
    runs: int


def calibration_fitting_into(
    seconds: float, classes: Sequence[str], timing: TrialTiming, rest_trials: int | None, runs: int, break_s: float
) -> CalibrationPlan:
    """Returns a calibration that is shortened to fit into `seconds`, including the breaks between its runs.

    Runs are dropped first. The trials in a run are reduced only if a single run would be too long.
    """
    while timing.trials > 1 and longest_calibration_run_s(classes, timing, rest_trials) > seconds:
        timing = replace(timing, trials=timing.trials - 1)
    fitting = int((seconds + break_s) // (longest_calibration_run_s(classes, timing, rest_trials) + break_s))
    return CalibrationPlan(timing, runs=max(1, min(runs, fitting)))


class _Outcome(NamedTuple):
    """A finished trial: its cue, the command that ended it, and its result (such as a hit; None in open loop)."""

    cue: str
    command: str | None
    result: TrialResult | None


class CuedTrials(RunProtocol):
    """A run of cued trials in a shuffled order.

    With a decoder's `control` settings the loop is closed: the feedback bars show the decoder's accumulated evidence,
    and a command ends the trial. Without them, the cued bar moves by itself. A trial that is discarded, or that a pause
    cuts short, is cued again later in the run.
    """

    def __init__(
        self,
        classes: Sequence[str],
        timing: TrialTiming,
        seed: int,
        control: ControlSettings | None = None,
        rest_trials: int | None = None,
    ) -> None:
        self._random = random.Random(seed)
        self._classes = tuple(classes)
        self._timing = timing
        self._control = control
        counts = cue_counts(classes, timing.trials, rest_trials)
        cues = [name for turn in range(max(counts.values())) for name, count in counts.items() if turn < count]
        self._cued_classes = tuple(counts)
        self._waiting = self._random.sample(cues, len(cues))
        """The cues that are still to come, in order."""
        self._total = len(cues)
        self._results: list[_Outcome] = []
        self._discarded = 0
        self._latest: str | None = None
        """The class of the latest cue, whose trial the operator could discard, or None if there is no such trial."""
        self._latest_is_trial = False
        """Whether the latest cue event began a real trial, and not a pre-cue wait that is merely labelled as rest."""
        self._scene = Scene("blank", self._classes)
        self._stage = "pause"
        self._since = 0.0
        self._length = LEAD_IN_S

    @property
    def scene(self) -> Scene:
        return self._scene

    def step(self, t: float, frame: Frame | None) -> list[Event]:
        """Moves to the trial's next stage (fixation, cue and so on) if one is due at `t`, and returns its events."""
        timing = self._timing
        left_s = self._since + self._length - t - _SLACK_S
        if self._stage == "feedback":
            return self._feedback(t, frame, is_due=left_s <= 0)
        if self._stage == "fixation" and timing.ready_tone_s and left_s <= timing.ready_tone_s:
            self._scene = self._scene._replace(tone="ready")
        if left_s > 0:
            return []
        if self._stage == "fixation" and timing.wait_s:
            return self._wait(t)
        if self._stage in ("fixation", "wait"):
            self._latest = self._waiting.pop(0)
            self._latest_is_trial = True
            self._enter(t, "cue", timing.cue_s, cue=self._latest, tone="cue")
            return [Event(t, EventName.CUE, self._latest)]
        if self._stage == "cue":
            if self._control and self._latest in self._classes:  # The feedback lasts until a command comes.
                self._enter(t, "feedback", timing.timeout_s)
            else:
                self._enter(t, "feedback", self._drawn(timing.feedback_s))
            return [Event(t, EventName.FEEDBACK)]
        if self._stage == "result":
            self._clear(t, self._drawn(timing.pause_s))
        elif self._waiting:
            caption = Text("trial.number", number=len(self._results) + 1, total=self._total)
            self._enter(t, "fixation", timing.fixation_s, caption=caption)
            return [Event(t, EventName.FIXATION)]
        else:
            self.outcome = "finished"
        return []

    def _drawn(self, seconds: Seconds) -> float:
        """Returns a random duration within this range. A fixed duration uses up no random number."""
        shortest, longest = seconds
        if shortest == longest:
            return shortest
        return self._random.uniform(shortest, longest)

    def _enter(self, t: float, stage: str, length: float, **changes: Any) -> None:
        """Starts a trial stage of `length` seconds, such as the cue, and applies `changes` to the pilot's screen."""
        self._stage = stage
        self._since = t
        self._length = length
        phase = "blank" if stage in ("pause", "wait") else stage
        self._scene = self._scene._replace(phase=phase, **changes)

    def _clear(self, t: float, length: float) -> None:
        """Blanks the screen for a pause of `length` seconds between trials."""
        self._enter(t, "pause", length, cue=None, bars=(), result=None, tone=None)

    def _wait(self, t: float) -> list[Event]:
        """Starts the blank wait before a cue. In an open-loop run, returns a cue event that labels the wait as rest."""
        self._enter(t, "wait", self._timing.wait_s)
        if self._control:
            return []
        self._latest = next(filter(is_rest, self._classes), REST)
        self._latest_is_trial = False
        return [Event(t, EventName.CUE, self._latest, self._timing.wait_s)]

    def _feedback(self, t: float, frame: Frame | None, *, is_due: bool) -> list[Event]:
        """Updates the feedback bars, and ends the trial if a command has fired or the trial's time is up (`is_due`)."""
        cue = self._scene.cue
        result = None
        if not self._control:
            self._scene = self._scene._replace(bars=self._open_loop_bars(t, frame))
        else:
            if frame:
                self._scene = self._scene._replace(bars=self._control.bars(frame.evidence))
            if frame and frame.command:
                result = TrialResult.HIT if frame.command == cue else TrialResult.MISS
            elif is_due and cue in self._classes:
                result = TrialResult.TIMEOUT
            elif is_due:  # Rest was cued, and the decoder has no class for it, so silence is the right answer.
                result = TrialResult.HIT
        if not (result or is_due):
            return []
        command = frame.command if frame else None
        self._results.append(_Outcome(cue or "", command, result))
        tone = None
        if result:
            tone = "hit" if result == TrialResult.HIT else "miss"
        self._enter(t, "result", self._timing.result_s, result=result, tone=tone)
        return [Event(t, EventName.RESULT, result)]

    def _open_loop_bars(self, t: float, frame: Frame | None) -> tuple[float, ...]:
        """Returns the feedback bars' lengths in an open-loop trial, in which the cued class's bar fills steadily.

        The decoder's output, `frame`, is used only by a subclass whose bars show real feedback.
        """
        share = min(1.0, (t - self._since) / self._length)
        return tuple(share if name == self._scene.cue else 0.0 for name in self._classes)

    def _is_under_way(self) -> bool:
        """Returns whether the pilot is in a period with a class label: a cue, its feedback, or an open-loop wait."""
        return self._stage in ("cue", "feedback") or (self._stage == "wait" and not self._control)

    def discard(self, t: float) -> bool:
        if self._latest is None:
            return False
        if self._latest_is_trial:
            if not self._is_under_way():
                self._results.pop()
            self._waiting.insert(self._random.randint(0, len(self._waiting)), self._latest)
            self._discarded += 1
        self._latest = None
        self._clear(t, LEAD_IN_S)
        return True

    def interrupt(self, t: float) -> bool:
        is_discarded = self._is_under_way() and self.discard(t)
        self._clear(t, LEAD_IN_S)
        return is_discarded

    def summary(self) -> str:
        text = f"{len(self._results)} of {self._total} trials"
        if self._control:
            counts = Counter(trial.result for trial in self._results)
            text += ": " + ", ".join(f"{counts[name]} {name}" for name in TrialResult)
        if self._control and self._results:
            text += f"; luck alone would hit {self._hits.expected_by_chance:.1f}"
        if self._discarded:
            text += f"; {self._discarded} discarded"
        return f"{text}."

    @property
    def _hits(self) -> Hits:
        """The cue and command of each finished trial. No command counts as rest, if the decoder has no rest class."""
        silent = next(filter(is_rest, set(self._cued_classes) - set(self._classes)), None)
        return Hits([trial.cue for trial in self._results], [trial.command or silent for trial in self._results])

    def result(self) -> tuple[str, ...]:
        if self._control and self._results:
            return (hits_text(self._hits),)
        return ()

    def instructions(self) -> tuple[str, ...]:
        tasks = tuple(capitals(name_of(task)) for task in self._cued_classes if not is_rest(task))
        lines = [Text("cued.tasks", tasks=tasks)]
        if self._control:
            lines.append(Text("cued.to-the-end"))
        else:
            lines.append(Text("cued.by-itself"))
        if len(tasks) < len(self._cued_classes):
            lines.append(Text("cued.rest"))
        return (*lines, Text("cued.blink"))


def hits_text(hits: Hits) -> Text:
    """Returns the line that tells the pilot the number of hits, and the number to expect by chance."""
    return Text("done.hits", hits=hits.count, trials=len(hits.cues), luck=round(hits.expected_by_chance))
