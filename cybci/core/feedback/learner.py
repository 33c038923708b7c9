"""Fits a model after each trial, on a thread beside the live loop, for `calibrate --feedback` and `replay --learn`."""

from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace

from cybci.core.decoders.control_settings import ControlSettings
from cybci.core.decoders.decoder import Decoder, model_event
from cybci.core.decoders.presets import HOST_PRESET, PRESETS
from cybci.core.decoders.tangent import TangentModel
from cybci.core.decoders.untrained import Untrained
from cybci.core.errors import CybciError, cause_of
from cybci.core.feedback.run_buffer import RunBuffer
from cybci.core.feedback.training_buffer import TrainingBuffer
from cybci.core.recording import Event, EventName, Frame, Header, Recording
from cybci.core.signal.gates import default_gates
from cybci.core.signal.gates.muscles import MuscleGate
from cybci.core.signal.montage import default_channels, is_near_eyes
from cybci.core.tasks import default_slots
from cybci.core.training.training_set import LEAST_RATE, LEAST_TRIALS
from cybci.core.types import Array

TAKE_OVER_TRIALS = 10
"""The trials of each class that the learner needs before its model replaces an earlier decoder's."""
_BAR_CONTROL = ControlSettings(integrator="exponential", rejection=0.0, smoothing=0.9, paradigm="direct")
_FULL_BAR_EVIDENCE = 0.9


def learnable_channels(header: Header) -> tuple[str, ...]:
    """Returns the channels that a learner reads by default: the usual EEG channels, without those near the eyes."""
    return tuple(name for name in default_channels(header.eeg_channels) if not is_near_eyes(name))


def untrained_decoder(
    header: Header, classes: Sequence[str], channels: Sequence[str], earlier: Decoder | None
) -> Decoder:
    """Returns the decoder that drives the feedback bar, and into which the learner's models are loaded.

    Only the muscle gate is on, so that no pilot learns to move the bar by clenching. The decoder's inputs include those
    of the `earlier` decoder, whose model answers until the learner has enough trials.
    """
    if header.rate < LEAST_RATE or not 0 < len(channels) <= TangentModel.most_channels:
        raise CybciError(
            f"{header.name} has {len(channels)} EEG channels away from the eyes, at {header.rate:g} Hz.",
            f"Learning takes 1 to {TangentModel.most_channels} of them, at {LEAST_RATE:g} Hz or more. "
            "Name the inputs with --montage, or choose with --channels.",
        )
    header.rows(channels)  # This raises an error if the run lacks one of the channels.
    earlier_inputs = earlier.model.inputs if earlier else ()
    inputs = tuple(dict.fromkeys((*channels, *earlier_inputs)))
    gates = default_gates([MuscleGate.kind], header.channels, channels)
    return Decoder(
        id="learner",
        preset=HOST_PRESET,
        classes=tuple(classes),
        channels=inputs,
        rate=header.rate,
        game=PRESETS[HOST_PRESET].game,
        control=replace(_BAR_CONTROL, thresholds=(_FULL_BAR_EVIDENCE,) * len(classes), slots=default_slots(classes)),
        gates=tuple(gates.values()),
        model=Untrained(inputs, len(classes)),
        simulated=header.simulated,
    )


class Learner:
    """Fits a model to the trials so far, from the samples and events that the live loop hands it.

    All fitting is done on one background thread, in the order of the calls, so the live loop is not held up.
    """

    def __init__(self, decoder: Decoder, channels: Sequence[str], earlier: Decoder | None = None) -> None:
        self.decoder = decoder
        self._channels = channels
        self._earlier = earlier
        self._buffer = TrainingBuffer(channels, len(decoder.classes))
        self._worker = ThreadPoolExecutor(1)
        self._latest_fit: Future[Event | None] = self._worker.submit(lambda: None)
        self._rows: list[int] = []
        self._blocks: list[Array] = []
        self._events: list[Event] = []
        self._earlier_was_announced = False
        self.failures: list[str] = []
        """The cause of each error in a fit. The run goes on in spite of them."""

    def close(self) -> None:
        """Stops the background thread without waiting for it, and cancels the fits that have not begun."""
        self._worker.shutdown(wait=False, cancel_futures=True)

    def begin_run(self, header: Header) -> None:
        """Starts a new run, after storing what is left of the one before."""
        if self._rows:
            self.update(fit=False)
        self._rows = header.rows(self.decoder.inputs)
        self._earlier_was_announced = False
        self._worker.submit(self._buffer.begin, RunBuffer(header, self.decoder, self._channels))

    def samples(self, block: Array) -> None:
        """Takes a block of samples, as (n_channels, n_samples) on all of the run's channels."""
        self._blocks.append(block[self._rows])

    def event(self, event: Event) -> None:
        """Takes an event of the run, to be used in the next fit."""
        self._events.append(event)

    def frame(self, frame: Frame) -> None:
        """Ignores a frame. The learner makes its own frames from the samples."""

    def halt(self) -> None:
        """Does nothing, since a learner has no output to stop."""

    def update(self, *, fit: bool = True) -> None:
        """Starts to learn from the trials that have ended, and returns at once.

        With `fit` False, the trials are only stored, and no model is fitted.
        """
        self._latest_fit = self._worker.submit(self._learn, self._blocks, self._events, fit)
        self._blocks, self._events = [], []

    def _learn(self, blocks: Sequence[Array], events: Sequence[Event], fit: bool) -> Event | None:
        """Stores these samples and events, and returns the event of a newly fitted model, or None if there is none."""
        try:
            self._buffer.runs[-1].add(blocks, events)
            counts = self._buffer.trial_counts
            if self._earlier:
                needed_trials = TAKE_OVER_TRIALS
            else:
                needed_trials = LEAST_TRIALS
            if fit and min(counts) >= needed_trials:
                model = self._buffer.model()
                if model:
                    return model_event(0, model, model.channels, sum(counts))
        except Exception as error:  # A failed fit must not end the run: the trials matter more than feedback.
            self.failures.append(cause_of(error))
        return None

    @property
    def is_ready(self) -> bool:
        """Whether the latest fit has finished."""
        return self._latest_fit.done()

    def next_model(self, t: float) -> Event | None:
        """Returns the event of the model that takes over at a cue at `t` seconds, or None if no new one does.

        It waits for the latest fit to finish.
        """
        event = self._latest_fit.result()
        if event:
            return replace(event, t=t)
        if self._earlier and not self._earlier_was_announced:
            self._earlier_was_announced = True
            return model_event(t, self._earlier.model, self._earlier.channels, 0)
        return None

    @property
    def has_model(self) -> bool:
        """Whether a fitted or an earlier model can answer. Reading this waits for the latest fit to finish."""
        return bool(self._latest_fit.result() or self._earlier)

    @property
    def trial_counts(self) -> list[int]:
        """The number of usable trials of each class. Reading this waits for the latest fit to finish."""
        return self._worker.submit(lambda: self._buffer.trial_counts).result()

    def gain_from_doubling(self) -> float | None:
        """Returns the accuracy that the latest run gains when the trials learnt from are doubled, or None if unknown.

        It waits for the latest fit to finish.
        """
        return self._worker.submit(self._buffer.gain_from_doubling).result()

    def learn_from_run(self, recording: Recording, *, trial_by_trial: bool = False) -> Recording:
        """Learns from a recorded run, and returns the run without the model events that it was recorded with.

        With `trial_by_trial`, the run that is returned has the models that this learner would have given it live.
        """
        self.begin_run(recording.header)
        events: list[Event] = []
        position = 0
        for event in (event for event in recording.events if event.name != EventName.MODEL):
            self.event(event)
            if trial_by_trial and event.name == EventName.CUE:
                start, position = position, max(position, round(event.t * recording.header.rate))
                self._blocks.append(recording.samples.read(start, position, self._rows))
                self.update()
                new_model = self.next_model(event.t)
                if new_model:
                    events.append(new_model)
            events.append(event)
        self._blocks.append(recording.samples.read(position, len(recording.samples), self._rows))
        self.update(fit=False)
        self._latest_fit.result()
        return replace(recording, events=tuple(events))
