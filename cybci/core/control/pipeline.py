"""The one frame pipeline of `online`, `race` and `replay`: samples and events in, frames out."""

from collections import deque
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace

import numpy as np

from cybci.core.control.controller import Controller, intents
from cybci.core.control.steering import Steering
from cybci.core.decoders.decoder import Decoder, model_in
from cybci.core.decoders.model import Posteriors
from cybci.core.decoders.untrained import Untrained
from cybci.core.games import GAMES
from cybci.core.labels import Timeline
from cybci.core.recording import CUED_KINDS, TRIAL_EVENTS, Event, EventName, Frame, Header, Recording
from cybci.core.signal.faults import NO_FAULTS, ChannelWatch
from cybci.core.signal.frames import BREAKS, Batch, Framer, window_size
from cybci.core.signal.gates import GateBank
from cybci.core.tasks import is_rest
from cybci.core.types import Array

REPLAY_BLOCK = 2**14


class Pipeline:
    """Gives the same frames however the samples are split into blocks.

    An event takes effect after the frame that ends on its sample, so a live loop can react to a frame with an event
    of the same time, and a replay will agree.
    """

    def __init__(self, decoder: Decoder, header: Header, failed: Mapping[float, str] | None = None) -> None:
        """`decoder` must suit the header: see `Decoder.suited_to`.

        `failed` has the error of each frame, by its time, on which the model failed when the run was recorded. Such a
        failure, as for want of memory, need not come again, and like a stall it is taken from the journal.
        """
        self._failed = failed or {}
        game = GAMES[header.game or decoder.game]
        self.channels = decoder.inputs
        """The rows that `feed` takes."""
        self._rate = header.rate
        self._size = window_size(header.rate)
        self._classes = decoder.classes
        self._actions: dict[int | None, str] = dict(enumerate(game.actions))
        self._has_buttons = game.continuous
        self._framer = Framer(header.rate, len(self.channels))
        self._eye_gates = GateBank([gate for gate in decoder.gates if gate.watches_eyes], header.rate, self.channels)
        self._gates = GateBank([gate for gate in decoder.gates if not gate.watches_eyes], header.rate, self.channels)
        self._watch = (
            ChannelWatch(header.rate, self.channels, decoder.model.inputs) if decoder.watches_channels else None
        )
        self._model = decoder.model
        self._learner = decoder if decoder.model.kind == Untrained.kind else None
        """It takes its models from the run's events, and sends no commands."""
        self._models: deque[tuple[int, Event]] = deque()
        self._is_new_model = False
        self._position = 0
        self._gate_channels = {name for gate in decoder.gates if gate.needs_every_channel for name in gate.channels}
        self._posteriors = decoder.model.start(header.rate, self.channels)
        control = decoder.control
        self._steering = Steering(control, decoder.classes)
        if game.continuous:  # Any task may have a button, also one that has no action in a track game.
            control = replace(control, slots=tuple(None if is_rest(name) else 0 for name in decoder.classes))
        self._controller = Controller(control, len(decoder.classes))
        if header.kind in CUED_KINDS:  # An imported run may have no cues at all to arm it.
            self._controller.cued = True
            self._controller.armed = header.imported and not self._learner
        self._timeline = Timeline(header, decoder.classes, decoder.control.slots)
        self._waiting: deque[tuple[int, Event]] = deque()

    def notify(self, event: Event) -> None:
        """Events come in time order, and no later than the samples that follow them."""
        self._framer.notify(event)
        is_model = self._learner and event.name == EventName.MODEL
        (self._models if is_model else self._waiting).append((round(event.t * self._rate), event))

    def copes_without(self, lost: Collection[str]) -> bool:
        return self._model.copes_without(lost)

    def copes_with_held(self, channels: set[str]) -> bool:
        """Whether it can go on while these channels hold their last value, in place of samples that are no numbers."""
        return self.copes_without(channels) and not channels & self._gate_channels

    def feed(self, block: Array) -> list[Frame]:
        """The frames that these (n_channels, n) samples complete."""
        frames: list[Frame] = []
        while self._learner and self._models and self._models[0][0] < self._position + block.shape[1]:
            start, event = self._models.popleft()
            before, block = np.hsplit(block, [max(0, start - self._position)])
            self._take(before, frames)
            self._model = model_in(event, self._learner)
            self._posteriors = self._model.start(self._rate, self.channels)
            self._is_new_model = True
        self._take(block, frames)
        return frames

    def _take(self, block: Array, frames: list[Frame]) -> None:
        self._position += block.shape[1]
        for batch in self._framer.push(block):
            self._decide(batch, frames)

    def _decide(self, batch: Batch, frames: list[Frame]) -> None:
        invalid = self._gates.blocked(batch)
        faults = self._watch.faults(batch) if self._watch else [NO_FAULTS] * len(invalid)
        if any(faults):
            invalid = [gated or not self.copes_without(found) for gated, found in zip(invalid, faults, strict=True)]
        blocked = [gated or blinks for gated, blinks in zip(invalid, self._eye_gates.blocked(batch), strict=True)]
        if self._is_new_model:  # Its filters start anew, a second before the frame, and settle within the cue.
            batch, self._is_new_model = batch._replace(fresh=0), False
        answers = self._posteriors(batch, invalid if self._model.ignores_blinks else blocked, faults)
        if self._failed:
            answers = self._with_recorded_errors(answers, batch)
        idle = meant = [None] * len(blocked)
        if answers.idle is not None:
            idle = answers.idle.tolist()
            meant = intents(answers.p, answers.idle, self._classes).tolist()
        waiting, step, steering = self._waiting, self._controller.step, self._steering
        for index, p in enumerate(answers.p.tolist()):
            end = batch.origin + batch.ends[index]
            artifact = blocked[index] or index in answers.errors
            while waiting and waiting[0][0] < end:
                self._apply(waiting.popleft()[1])
            t = end / self._rate
            decision = step(t, p, artifact, meant[index])
            pressing = decision.command if self._has_buttons else None
            axes, buttons, pressed = steering.step(meant[index] or p, artifact, pressing)
            frame = Frame(
                t=t,
                label=self._label(end),
                p=p,
                rejected=decision.rejected,
                artifact=artifact,
                evidence=decision.evidence,
                command=None if decision.command is None else self._classes[decision.command],
                action=pressed or self._actions.get(decision.slot),
                idle=idle[index],
                faults=faults[index],
                axes=axes,
                buttons=buttons,
                mode=steering.mode,
                error=answers.errors.get(index),
            )
            frames.append(frame)

    def _with_recorded_errors(self, answers: Posteriors, batch: Batch) -> Posteriors:
        times = ((batch.origin + end) / self._rate for end in batch.ends)
        errors = {index: self._failed[t] for index, t in enumerate(times) if t in self._failed}
        answers.p[list(errors)] = 1 / len(self._classes)
        return answers._replace(errors={**answers.errors, **errors})

    def _label(self, end: int) -> str | None:
        task = self._timeline.task_in(end, self._size)
        return task if task in self._classes else None

    def _apply(self, event: Event) -> None:
        self._timeline.apply(event)
        controller = self._controller
        if event.name in TRIAL_EVENTS:
            controller.cued = True
            controller.armed = starts_feedback(event) and not self._learner
        elif event.name in (EventName.RACE_START, EventName.SECTION):
            controller.cued = False
            controller.armed = True
        elif event.name == EventName.DISCARD:
            controller.armed = False
        if event.name in (*BREAKS, EventName.RACE_START) or starts_feedback(event):
            controller.reset()
        if event.name in BREAKS:
            self._steering.reset()


def starts_feedback(event: Event) -> bool:
    """A cue with a duration is a whole imported trial, so its feedback starts with it."""
    return event.name == EventName.FEEDBACK or (event.name == EventName.CUE and bool(event.duration))


def decode(
    recording: Recording, decoder: Decoder, block_size: int = REPLAY_BLOCK, failed: Mapping[float, str] | None = None
) -> Iterator[list[Frame]]:
    """A recording's frames, a block at a time."""
    pipeline = Pipeline(decoder, recording.header, failed)
    for event in recording.events:
        pipeline.notify(event)
    return map(pipeline.feed, recording.blocks(pipeline.channels, block_size))
