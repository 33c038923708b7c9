"""Cued trials of fixed length, whose feedback bar shows the output of a model fitted to the trials so far."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cybci.core.analysis.scores import answers
from cybci.core.control.cues import CuedTrials
from cybci.core.control.scene import Scene
from cybci.core.control.timing import TrialTiming
from cybci.core.feedback.learner import Learner
from cybci.core.feedback.progress import CalibrationProgress
from cybci.core.recording import Event, EventName, Frame, Header
from cybci.core.skill import DecodedTrial
from cybci.core.texts import Text
from cybci.core.training.training_set import LEAST_TRIALS

MOVES_BY_ITSELF, SHOWS_TRUE_FEEDBACK = Text("bar.by-itself"), Text("bar.true")
"""The captions that tell the pilot whether the feedback bar moves by itself, or follows their own EEG."""


class FeedbackTrials(CuedTrials):
    """Cued trials after each of which a model is fitted, and whose feedback bar shows the latest model's output.

    If a fit has not finished, the blank screen before the next trial lasts longer. Nothing else waits for it.
    """

    def __init__(
        self,
        learner: Learner,
        progress: CalibrationProgress,
        header: Header,
        timing: TrialTiming,
        seed: int,
        rest_trials: int | None = None,
        *,
        paced: bool,
    ) -> None:
        """Starts a run of trials. `paced` says whether the source delivers its samples in real time.

        If it does not, reading stops while each model is fitted and no pause between trials is lengthened, so that a
        seed always gives the same run.
        """
        timing = replace(timing, fixation_s=timing.fixation_s + timing.wait_s, wait_s=0.0)
        super().__init__(learner.decoder.classes, timing, seed, rest_trials=rest_trials)
        self._learner = learner
        self._progress = progress
        self._paced = paced
        self._answers: list[DecodedTrial] = []
        progress.runs.append(self._answers)
        learner.begin_run(header)
        learner.update()
        self._has_true_feedback = learner.has_model
        self._must_learn = False
        self._posteriors: list[Sequence[float]] = []
        self._latest_is_scored = False
        self._score = progress.text()
        if not self._has_true_feedback:
            # Three trials of each class come first, so that feedback can start early.
            first = [name for name in self._classes for _ in range(min(LEAST_TRIALS, self._waiting.count(name)))]
            for name in first:
                self._waiting.remove(name)
            self._random.shuffle(self._waiting)
            self._waiting[:0] = self._random.sample(first, len(first))

    @property
    def scene(self) -> Scene:
        caption = SHOWS_TRUE_FEEDBACK if self._has_true_feedback else MOVES_BY_ITSELF
        return self._scene._replace(lines=(caption,), score=self._score)

    def step(self, t: float, frame: Frame | None) -> list[Event]:
        """Advances the trials to time `t`, and returns the events that arise.

        A newly fitted model takes over, by an event of its own, just before a cue.
        """
        if self._must_learn:  # The learner gets the event that ended a trial only after the step that made it.
            self._must_learn = False
            self._learner.update()
        if self._stage == "pause" and self._waiting:
            if self._paced and not self._learner.is_ready:
                return []
            self._has_true_feedback = self._learner.has_model
        if frame and frame.label and not frame.artifact:
            self._posteriors.append(frame.p)
        events = super().step(t, frame)
        if events and events[0].name == EventName.CUE:
            self._begin_trial()
            new_model = self._learner.next_model(t)
            if new_model:
                return [new_model, *events]
            return events
        if events and events[0].name == EventName.RESULT:
            self._end_trial()
        return events

    def _begin_trial(self) -> None:
        self._posteriors = []
        self._latest_is_scored = False

    def _end_trial(self) -> None:
        self._must_learn = True
        if self._has_true_feedback and self._posteriors and self._latest in self._classes:
            shares = answers(np.array(self._posteriors)).mean(axis=0)
            self._answers.append(DecodedTrial(self._classes.index(self._latest), shares.tolist()))
            self._latest_is_scored = True
            self._score = self._progress.text()

    def _open_loop_bars(self, t: float, frame: Frame | None) -> tuple[float, ...]:
        if not self._has_true_feedback:
            return super()._open_loop_bars(t, frame)
        if frame:
            return self._learner.decoder.control.bars(frame.evidence)
        return self._scene.bars

    def discard(self, t: float) -> bool:
        """Discards the latest trial and takes it out of the running accuracy. Returns False if there is none."""
        if not super().discard(t):
            return False
        self._must_learn = True
        if self._latest_is_scored:
            self._answers.pop()
            self._score = self._progress.text()
        return True

    def summary(self) -> str:
        return f"{super().summary()} With true feedback so far: {self._score}."

    def instructions(self) -> tuple[str, ...]:
        about_tasks, _, *others = super().instructions()
        about_bar = Text("cued.true") if self._has_true_feedback else Text("cued.at-first")
        return about_tasks, about_bar, *others
