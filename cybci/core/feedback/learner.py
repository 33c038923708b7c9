"""Learns from each trial as it ends, beside the live loop. `calibrate --feedback` and `replay --learn` share it."""

from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace

from cybci.core.decoders.control_settings import ControlSettings
from cybci.core.decoders.decoder import Decoder, model_event
from cybci.core.decoders.presets import HOST_PRESET, PRESETS
from cybci.core.decoders.tangent import TangentModel
from cybci.core.decoders.untrained import Untrained
from cybci.core.errors import CybciError, cause_of
from cybci.core.feedback.hearing import HeardRun
from cybci.core.feedback.training_buffer import TrainingBuffer
from cybci.core.recording import Event, EventName, Frame, Header, Recording
from cybci.core.signal.gates.muscles import MuscleGate
from cybci.core.signal.montage import default_channels, is_near_eyes
from cybci.core.tasks import default_slots
from cybci.core.training.training_set import LEAST_RATE, LEAST_TRIALS
from cybci.core.types import Array

TAKE_OVER_TRIALS = 10
"""Of each class, before its own model takes the place of an earlier decoder's."""
_BAR = ControlSettings(integrator="exponential", rejection=0.0, smoothing=0.9, paradigm="direct")
_FULL_BAR = 0.9


def learnable_channels(header: Header) -> tuple[str, ...]:
    return tuple(name for name in default_channels(header.eeg_channels) if not is_near_eyes(name))


def untrained_decoder(
    header: Header, classes: Sequence[str], channels: Sequence[str], earlier: Decoder | None
) -> Decoder:
    """What shows the bar. Only the muscle gate is on: no pilot may learn that a clench moves it."""
    if header.rate < LEAST_RATE or not 0 < len(channels) <= TangentModel.most_channels:
        raise CybciError(
            f"{header.name} has {len(channels)} EEG channels away from the eyes, at {header.rate:g} Hz.",
            f"Learning takes 1 to {TangentModel.most_channels} of them, at {LEAST_RATE:g} Hz or more. "
            "Name the inputs with --montage, or choose with --channels.",
        )
    header.rows(channels)
    inputs = tuple(dict.fromkeys((*channels, *(earlier.model.inputs if earlier else ()))))
    gate = MuscleGate.default(header.channels, channels)
    return Decoder(
        id="learner",
        preset=HOST_PRESET,
        classes=tuple(classes),
        channels=inputs,
        rate=header.rate,
        game=PRESETS[HOST_PRESET].game,
        control=replace(_BAR, thresholds=(_FULL_BAR,) * len(classes), slots=default_slots(classes)),
        gates=(gate,) if gate else (),
        model=Untrained(inputs, len(classes)),
        simulated=header.simulated,
    )


class Learner:
    """The live loop only hands it samples and events. All work is on a thread of its own, in the order of the calls."""

    def __init__(self, decoder: Decoder, channels: Sequence[str], earlier: Decoder | None = None) -> None:
        self.decoder = decoder
        self._channels = channels
        self._earlier = earlier
        self._buffer = TrainingBuffer(channels, len(decoder.classes))
        self._worker = ThreadPoolExecutor(1)
        self._latest: Future[Event | None] = self._worker.submit(lambda: None)
        self._rows: list[int] = []
        self._blocks: list[Array] = []
        self._events: list[Event] = []
        self._earlier_answers = False
        self.failures: list[str] = []

    def close(self) -> None:
        self._worker.shutdown(wait=False, cancel_futures=True)

    def begin_run(self, header: Header) -> None:
        if self._rows:
            self.update(fit=False)
        self._rows = header.rows(self.decoder.inputs)
        self._earlier_answers = False
        self._worker.submit(self._buffer.begin, HeardRun(header, self.decoder, self._channels))

    def samples(self, block: Array) -> None:
        """On all of the run's channels."""
        self._blocks.append(block[self._rows])

    def event(self, event: Event) -> None:
        self._events.append(event)

    def frame(self, frame: Frame) -> None:
        pass

    def halt(self) -> None:
        pass

    def update(self, *, fit: bool = True) -> None:
        """Starts to learn from the trials that have ended, and returns at once."""
        self._latest = self._worker.submit(self._learnt, self._blocks, self._events, fit)
        self._blocks, self._events = [], []

    def _learnt(self, blocks: Sequence[Array], events: Sequence[Event], fit: bool) -> Event | None:
        try:
            self._buffer.runs[-1].hear(blocks, events)
            counts = self._buffer.trial_counts
            if fit and min(counts) >= (TAKE_OVER_TRIALS if self._earlier else LEAST_TRIALS):
                model = self._buffer.model()
                return model_event(0, model, model.channels, sum(counts)) if model else None
        except Exception as error:  # The trials matter more than their feedback.
            self.failures.append(cause_of(error))
        return None

    @property
    def is_ready(self) -> bool:
        return self._latest.done()

    def next_model(self, t: float) -> Event | None:
        """For a cue at `t`; None if no new one takes over. It waits until the learner is ready."""
        if event := self._latest.result():
            return replace(event, t=t)
        if self._earlier and not self._earlier_answers:
            self._earlier_answers = True
            return model_event(t, self._earlier.model, self._earlier.channels, 0)
        return None

    @property
    def has_model(self) -> bool:
        """It waits until the learner is ready, as do the next two."""
        return bool(self._latest.result() or self._earlier)

    @property
    def trial_counts(self) -> list[int]:
        return self._worker.submit(lambda: self._buffer.trial_counts).result()

    def gain_from_doubling(self) -> float | None:
        return self._worker.submit(self._buffer.gain_from_doubling).result()

    def study(self, recording: Recording, *, trial_by_trial: bool = False) -> Recording:
        """Learns from a recorded run. Trial by trial, it gives the run with the models that it would have had live."""
        self.begin_run(recording.header)
        events: list[Event] = []
        position = 0
        for event in (event for event in recording.events if event.name != EventName.MODEL):
            self.event(event)
            if trial_by_trial and event.name == EventName.CUE:
                start, position = position, max(position, round(event.t * recording.header.rate))
                self._blocks.append(recording.samples.read(start, position, self._rows))
                self.update()
                events += filter(None, [self.next_model(event.t)])
            events.append(event)
        self._blocks.append(recording.samples.read(position, len(recording.samples), self._rows))
        self.update(fit=False)
        self._latest.result()
        return replace(recording, events=tuple(events))
