"""The schedules of runs with no game: rest, and cued trials."""

import random
from collections import Counter
from collections.abc import Sequence
from typing import Protocol

from cybci.core.control.scene import Scene
from cybci.core.recording import Event, Frame

LEAD_IN_S = 2.0
FIXATION_S = 3.0
CUE_S = 1.0
RESULT_S = 1.0
PAUSE_S = 1.0
OPEN_LOOP_FEEDBACK_S = (4.5, 5.5)
TIMEOUT_S = 10.0
LONGEST_TRIAL_S = FIXATION_S + CUE_S + TIMEOUT_S + RESULT_S + PAUSE_S
_SLACK_S = 0.02
"""Less than a frame, and more than the rounding of a frame's end to a sample."""


class Task(Protocol):
    """What a live run asks of the pilot. It is stepped 16 times a second, on the sample clock."""

    @property
    def scene(self) -> Scene: ...

    @property
    def outcome(self) -> str | None:
        """Why the run is over; None while it goes on."""

    def step(self, t: float, frame: Frame | None) -> list[Event]:
        """The events at `t`. There is no frame in the first second, after a gap, or without a decoder."""

    def summary(self) -> str:
        """How it went, in a sentence; empty if there is nothing to say."""


class Rest:
    scene = Scene("rest", caption="Relax, with your eyes open")
    outcome = None

    def step(self, t: float, frame: Frame | None) -> list[Event]:
        return []

    def summary(self) -> str:
        return ""


class CuedTrials:
    """Fixation, cue, feedback, result and pause. With `thresholds` the loop is closed: a command ends the feedback."""

    def __init__(self, classes: Sequence[str], trials: int, seed: int, thresholds: Sequence[float] = ()) -> None:
        self._random = random.Random(seed)
        self._classes = tuple(classes)
        self._cues = self._random.sample(self._classes * trials, len(classes) * trials)
        self._thresholds = thresholds
        self._results: Counter[str | None] = Counter()
        self._trial = -1
        self._since = 0.0
        self._length = LEAD_IN_S
        self.scene = Scene("blank", self._classes)
        self.outcome: str | None = None

    def step(self, t: float, frame: Frame | None) -> list[Event]:
        phase = self.scene.phase
        due = t - self._since >= self._length - _SLACK_S
        if phase == "feedback":
            return self._feedback(t, frame, due)
        if not due:
            return []
        if phase == "fixation":
            self._enter(t, CUE_S, phase="cue", cue=self._cues[self._trial])
            return [Event(t, "cue", self.scene.cue)]
        if phase == "cue":
            self._enter(
                t, TIMEOUT_S if self._thresholds else self._random.uniform(*OPEN_LOOP_FEEDBACK_S), phase="feedback"
            )
            return [Event(t, "feedback")]
        if phase == "result":
            self._enter(t, PAUSE_S, phase="blank", cue=None, bars=(), result=None)
        elif self._trial + 1 == len(self._cues):
            self.outcome = "finished"
        else:
            self._trial += 1
            self._enter(t, FIXATION_S, phase="fixation", caption=f"Trial {self._trial + 1} of {len(self._cues)}")
            return [Event(t, "fixation")]
        return []

    def _enter(self, t: float, length: float, **changes: object) -> None:
        self._since = t
        self._length = length
        self.scene = self.scene._replace(**changes)  # type: ignore[arg-type]

    def _feedback(self, t: float, frame: Frame | None, due: bool) -> list[Event]:
        cue = self.scene.cue
        result = None
        if not self._thresholds:
            share = min(1.0, (t - self._since) / self._length)
            self.scene = self.scene._replace(bars=tuple(share if name == cue else 0.0 for name in self._classes))
        elif frame:
            self.scene = self.scene._replace(bars=evidence_bars(frame.evidence, self._thresholds))
            result = frame.command and ("hit" if frame.command == cue else "miss")
        if not (result or due):
            return []
        result = result or ("timeout" if self._thresholds else None)
        self._results[result] += 1
        self._enter(t, RESULT_S, phase="result", result=result)
        return [Event(t, "result", result)]

    def summary(self) -> str:
        done = f"{self._results.total()} of {len(self._cues)} trials"
        counts = ", ".join(f"{self._results[name]} {name}" for name in ("hit", "miss", "timeout"))
        return f"{done}: {counts}." if self._thresholds else f"{done}."


def evidence_bars(evidence: Sequence[float], thresholds: Sequence[float]) -> tuple[float, ...]:
    """Each class's way from uniform evidence (0) to its threshold (1)."""
    start = 1 / len(evidence)
    return tuple(min(1.0, max(0.0, (y - start) / (top - start))) for y, top in zip(evidence, thresholds, strict=True))
