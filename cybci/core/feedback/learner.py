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
"""The trials of each class that a calibration needs before its own model replaces an earlier decoder for feedback."""
_BAR_CONTROL = ControlSettings(integrator="exponential", rejection=0.0, smoothing=0.9, paradigm="direct")
_FULL_BAR_EVIDENCE = 0.9


def learnable_channels(header: Header) -> tuple[str, ...]:
    """Returns the default channels for a calibration with feedback: the usual EEG channels, but none near the eyes."""
    return tuple(name for name in default_channels(header.eeg_channels) if not is_near_eyes(name))


def untrained_decoder(
    header: Header, classes: Sequence[str], channels: Sequence[str], earlier: Decoder | None
) -> Decoder:
    """Returns the decoder that drives a calibration's feedback bar, into which each newly fitted model is loaded.

    Of the artifact gates only the muscle gate is on, so that no pilot learns to move the bar by clenching. The
    decoder's inputs include those of the `earlier` decoder, whose model gives the feedback until there are enough new
    trials.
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
    """Fits a model to a calibration's trials so far, from the samples and events that the live loop hands it.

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
        """The cause of each error that arose while a model was fitted. The calibration run goes on in spite of them."""

    def close(self) -> None:
        """Stops the background thread without waiting for it, and cancels the model fits that have not begun."""
        self._worker.shutdown(wait=False, cancel_futures=True)

    def begin_run(self, header: Header) -> None:
        """Starts to collect a new run, after storing the previous run's remaining samples and events for training."""
        if self._rows:
            self.update(fit=False)
        self._rows = header.rows(self.decoder.inputs)
        self._earlier_was_announced = False
        self._worker.submit(self._buffer.begin, RunBuffer(header, self.decoder, self._channels))

    def samples(self, block: Array) -> None:
        """Takes a block of samples, as (n_channels, n_samples) on all of the run's channels."""
        self._blocks.append(block[self._rows])

    def event(self, event: Event) -> None:
        """Takes an event of the run, such as a cue, to label the samples when the next model is fitted."""
        self._events.append(event)

    def frame(self, frame: Frame) -> None:
        """Ignores a decoder's output frame, since the learner computes its own features from the samples."""

    def halt(self) -> None:
        """Does nothing. Other receivers of the live loop's data stop their output here, but this one has none."""

    def update(self, *, fit: bool = True) -> None:
        """Starts to learn from the trials that have ended, and returns at once.

        With `fit` False, the trials are only stored, and no model is fitted.
        """
        self._latest_fit = self._worker.submit(self._learn, self._blocks, self._events, fit)
        self._blocks, self._events = [], []

    def _learn(self, blocks: Sequence[Array], events: Sequence[Event], fit: bool) -> Event | None:
        """Stores these samples and events, and fits a model if `fit` is set and there are enough trials.

        It returns the journal event that holds the new model, or None if no model was fitted.
        """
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
        """Whether the background thread has finished fitting the latest model."""
        return self._latest_fit.done()

    def next_model(self, t: float) -> Event | None:
        """Returns the journal event with the model that gives feedback from the cue at `t` seconds.

        It waits for the background thread to finish fitting, and returns None if there is no new model.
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
        """Whether there is a model to give feedback, newly fitted or from an earlier decoder.

        Reading this waits for the background thread to finish fitting.
        """
        return bool(self._latest_fit.result() or self._earlier)

    @property
    def trial_counts(self) -> list[int]:
        """The number of artifact-free trials of each class. Reading this waits for any model that is being fitted."""
        return self._worker.submit(lambda: self._buffer.trial_counts).result()

    def gain_from_doubling(self) -> float | None:
        """Returns how much more accurate the latest run is after training on all earlier trials than on half of them.

        It returns None if there are too few earlier trials, and waits for any model that is being fitted.
        """
        return self._worker.submit(self._buffer.gain_from_doubling).result()

    def learn_from_run(self, recording: Recording, *, trial_by_trial: bool = False) -> Recording:
        """Adds a recorded run's trials to the training data, and returns the run without its stored feedback models.

        With `trial_by_trial`, the returned run has an event for each model that this learner would have fitted live.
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
