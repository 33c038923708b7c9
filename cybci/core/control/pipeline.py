"""The pipeline that turns samples and events into decoder output frames, for `online`, `race` and `replay` alike."""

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
from cybci.core.labels import TaskTimeline
from cybci.core.recording import CUED_KINDS, TRIAL_EVENTS, Event, EventName, Frame, Header, Recording
from cybci.core.signal.faults import NO_FAULTS, ChannelWatch
from cybci.core.signal.frames import BREAKS, Batch, Framer, window_size
from cybci.core.signal.gates import GateBank
from cybci.core.tasks import is_rest
from cybci.core.types import Array

REPLAY_BLOCK = 2**14
"""The number of samples that a replay decodes at a time."""


class Pipeline:
    """Decodes one run: cuts its samples into windows, and applies the artifact gates, model and control settings.

    The output frames, one for each window, are the same however the samples are split into blocks. An event takes
    effect after the frame that ends on its sample, so a live loop can react to a frame with an event of the same time,
    and a replay will agree.
    """

    def __init__(self, decoder: Decoder, header: Header, failed: Mapping[float, str] | None = None) -> None:
        """Prepares to decode the run that `header` describes, with a decoder from `Decoder.suited_to`.

        For a replay, `failed` maps the time of each output frame on which the model failed during the recording to its
        error. Such a failure, as for lack of memory, need not happen again, so it is taken from the run's journal.
        """
        self._failed = failed or {}
        game = GAMES[header.game or decoder.game]
        self.channels = decoder.inputs
        """The names of the channels that `feed` expects, in the order of the rows of each block of samples."""
        self._rate = header.rate
        self._size = window_size(header.rate)
        self._classes = decoder.classes
        self._actions: dict[int | None, str] = dict(enumerate(game.actions))
        self._has_buttons = game.continuous
        self._framer = Framer(header.rate, len(self.channels))
        self._eye_gates = GateBank([gate for gate in decoder.gates if gate.watches_eyes], header.rate, self.channels)
        self._other_gates = GateBank(
            [gate for gate in decoder.gates if not gate.watches_eyes], header.rate, self.channels
        )
        self._watch: ChannelWatch | None = None
        if decoder.watches_channels:
            self._watch = ChannelWatch(header.rate, self.channels, decoder.model.inputs)
        self._model = decoder.model
        self._learner = decoder if decoder.model.kind == Untrained.kind else None
        """The decoder if it is being trained during this run (a calibration with feedback), and otherwise None.

        Such a decoder takes each new model from a `model` event, and sends no commands.
        """
        self._pending_models: deque[tuple[int, Event]] = deque()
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
        self._timeline = TaskTimeline(header, decoder.classes, decoder.control.slots)
        self._pending_events: deque[tuple[int, Event]] = deque()

    def notify(self, event: Event) -> None:
        """Queues an event. Events must be given in time order, and before the samples that follow them are fed."""
        self._framer.notify(event)
        sample = round(event.t * self._rate)
        if self._learner and event.name == EventName.MODEL:
            self._pending_models.append((sample, event))
        else:
            self._pending_events.append((sample, event))

    def copes_without(self, lost: Collection[str]) -> bool:
        """Returns whether the model can go on decoding while these channels are faulty."""
        return self._model.copes_without(lost)

    def copes_with_held(self, channels: set[str]) -> bool:
        """Returns whether decoding can go on while these channels repeat their last value for lack of samples."""
        return self.copes_without(channels) and not channels & self._gate_channels

    def feed(self, block: Array) -> list[Frame]:
        """Takes the next (n_channels, n_samples) block, and returns an output frame for each window that ends in it."""
        frames: list[Frame] = []
        while self._learner and self._pending_models and self._pending_models[0][0] < self._position + block.shape[1]:
            # The block is split where the new model takes over, and the part before goes to the old model.
            start, event = self._pending_models.popleft()
            before, block = np.hsplit(block, [max(0, start - self._position)])
            self._decode_block(before, frames)
            self._model = model_in(event, self._learner)
            self._posteriors = self._model.start(self._rate, self.channels)
            self._is_new_model = True
        self._decode_block(block, frames)
        return frames

    def _decode_block(self, block: Array, frames: list[Frame]) -> None:
        """Decodes a block of samples with the present model, and appends the resulting output frames to `frames`."""
        self._position += block.shape[1]
        for batch in self._framer.push(block):
            self._decode_batch(batch, frames)

    def _decode_batch(self, batch: Batch, frames: list[Frame]) -> None:
        """Applies the artifact gates, model and control settings to a batch of windows, and appends to `frames`."""
        blocked_except_blinks = self._other_gates.blocked(batch)
        faults = self._watch.faults(batch) if self._watch else [NO_FAULTS] * len(blocked_except_blinks)
        if any(faults):
            blocked_except_blinks = [
                gated or not self.copes_without(faulty)
                for gated, faulty in zip(blocked_except_blinks, faults, strict=True)
            ]
        blocked = [
            gated or blinks for gated, blinks in zip(blocked_except_blinks, self._eye_gates.blocked(batch), strict=True)
        ]
        if self._is_new_model:  # A new model's filters start a second before the frame, and settle within the cue.
            batch = batch._replace(first_new=0)
            self._is_new_model = False
        excluded_from_adaptation = blocked_except_blinks if self._model.ignores_blinks else blocked
        posteriors = self._posteriors(batch, excluded_from_adaptation, faults)
        if self._failed:
            posteriors = self._with_recorded_errors(posteriors, batch)
        idle = frame_intents = [None] * len(blocked)
        if posteriors.idle is not None:
            idle = posteriors.idle.tolist()
            frame_intents = intents(posteriors.p, posteriors.idle, self._classes).tolist()
        pending_events, step, steering = self._pending_events, self._controller.step, self._steering
        origin, ends, errors = batch.origin, batch.ends, posteriors.errors
        for index, p in enumerate(posteriors.p.tolist()):
            end = origin + ends[index]
            artifact = blocked[index] or index in errors
            while pending_events and pending_events[0][0] < end:
                self._apply(pending_events.popleft()[1])
            t = end / self._rate
            rejected, evidence, fired, slot = step(t, p, artifact, frame_intents[index])
            button_command = fired if self._has_buttons else None
            axes, buttons, pressed = steering.step(frame_intents[index] or p, artifact, button_command)
            task = self._timeline.task_in(end, self._size)
            frame = Frame(
                t=t,
                label=task if task in self._classes else None,
                p=p,
                rejected=rejected,
                artifact=artifact,
                evidence=evidence,
                command=None if fired is None else self._classes[fired],
                action=pressed or self._actions.get(slot),
                idle=idle[index],
                faults=faults[index],
                axes=axes,
                buttons=buttons,
                mode=steering.mode,
                error=errors.get(index),
            )
            frames.append(frame)

    def _with_recorded_errors(self, posteriors: Posteriors, batch: Batch) -> Posteriors:
        """Returns the posteriors with an error and equal probabilities wherever the model failed in the live run."""
        times = ((batch.origin + end) / self._rate for end in batch.ends)
        errors = {index: self._failed[t] for index, t in enumerate(times) if t in self._failed}
        posteriors.p[list(errors)] = 1 / len(self._classes)
        return posteriors._replace(errors={**posteriors.errors, **errors})

    def _apply(self, event: Event) -> None:
        """Applies a run's event: updates the cued task, and enables, disables or resets the firing of commands."""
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
    """Returns whether an event starts a trial's feedback.

    Besides a `feedback` event, a cue with a duration counts, because it stands for a whole trial of an imported file.
    """
    return event.name == EventName.FEEDBACK or (event.name == EventName.CUE and bool(event.duration))


def decode(
    recording: Recording, decoder: Decoder, block_size: int = REPLAY_BLOCK, failed: Mapping[float, str] | None = None
) -> Iterator[list[Frame]]:
    """Returns an iterator over the decoder's output frames for a recording, with one list for each block of samples.

    `failed` maps the time of each frame on which the model failed during the recording to its error.
    """
    pipeline = Pipeline(decoder, recording.header, failed)
    for event in recording.events:
        pipeline.notify(event)
    return map(pipeline.feed, recording.blocks(pipeline.channels, block_size))
