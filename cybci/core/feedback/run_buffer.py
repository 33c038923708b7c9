"""Turns a run's samples, as they arrive, into the labelled covariances that train a calibration's feedback model."""

from collections.abc import Sequence

import numpy as np

from cybci.core.decoders.decoder import Decoder
from cybci.core.decoders.model import TRAINING_STEP
from cybci.core.decoders.tangent import BANDS, ORDER
from cybci.core.labels import periods_of
from cybci.core.recording import ArraySamples, Event, Header, Recording
from cybci.core.signal.covariances import window_covariances
from cybci.core.signal.faults import ChannelWatch, Faults
from cybci.core.signal.filters import FilterBank
from cybci.core.signal.frames import Framer, window_size
from cybci.core.signal.gates import GateBank
from cybci.core.training.labelling import frame_set
from cybci.core.types import Array, IntArray

_BLOCK_SAMPLES = 2**13
"""The most samples that are filtered at once."""


class RunBuffer:
    """The covariances and labels of four 1 s windows a second, up to the end of a run's latest trial that was kept.

    Each sample is filtered only once, however often a model is fitted.
    """

    def __init__(self, header: Header, learner: Decoder, channels: Sequence[str]) -> None:
        """Starts an empty buffer for a run.

        Samples will come on the input channels of `learner`, the decoder that gives the feedback. The model is fitted
        to just `channels`.
        """
        self._header = header
        self._classes = learner.classes
        inputs = learner.inputs
        self._rows = [inputs.index(name) for name in channels]
        self._framer = Framer(header.rate, len(inputs))
        self._bank = FilterBank(header.rate, BANDS, ORDER)
        self._gates = GateBank(learner.gates, header.rate, inputs)
        self._watch = ChannelWatch(header.rate, inputs, channels)
        self._events: list[Event] = []
        self._unfiltered: Array = np.empty((len(inputs), 0))
        self._position = self._n_frames = 0
        self._gated: list[bool] = []
        self._faults: list[Faults] = []
        self.covariances: list[Array] = []
        """Each frame's covariances, as (n_bands, n_channels, n_channels) in single precision.

        After a trial is discarded, there may be more covariances than labels.
        """
        self.labels: IntArray = np.empty(0, dtype=np.int64)
        self.trials: IntArray = np.empty(0, dtype=np.int64)
        self.blocked = np.empty(0, dtype=bool)

    @property
    def faults(self) -> list[Faults]:
        """The faulty channels in each stored 1 s window that has an entry in `labels`."""
        return self._faults[: len(self.labels)]

    def add(self, blocks: Sequence[Array], events: Sequence[Event]) -> None:
        """Adds the samples and events that came since the last call, and processes the trials that have ended.

        The result does not depend on how the run is split into calls.
        """
        self._events += events
        for event in events:
            self._framer.notify(event)
        self._unfiltered = np.hstack((self._unfiltered, *blocks))
        n_samples = self._position + self._unfiltered.shape[1]
        trial_ends = [
            period.stop
            for period in periods_of(self._events_up_to(n_samples + 1), self._classes)
            if period.stop <= n_samples
        ]
        stop = max(trial_ends, default=0)
        while self._position < stop:
            block, self._unfiltered = np.hsplit(self._unfiltered, [min(stop - self._position, _BLOCK_SAMPLES)])
            self._filter(block)
        frames = frame_set(self._events_up_to(stop), self._classes)
        self.labels, self.trials = frames.labels[::TRAINING_STEP], frames.trials[::TRAINING_STEP]
        self.blocked = frames.blocked[::TRAINING_STEP] | np.array(self._gated[: len(self.labels)], dtype=bool)

    def _events_up_to(self, length: int) -> Recording:
        """Returns a recording of `length` samples that has only the events so far. Labelling needs no signals."""
        return Recording(self._header, ArraySamples(np.empty((0, length))), tuple(self._events))

    def _filter(self, block: Array) -> None:
        """Band-passes a block of samples, and stores every fourth window's covariances, artifact flag and faults."""
        self._position += block.shape[1]
        for batch in self._framer.push(block):
            kept = slice(-self._n_frames % TRAINING_STEP, None, TRAINING_STEP)
            self._n_frames += len(batch.ends)
            self._gated += self._gates.blocked(batch)[kept]
            self._faults += self._watch.faults(batch)[kept]
            filtered = self._bank.apply(batch.samples[self._rows], batch)
            covariances = window_covariances(filtered, batch.ends[kept], window_size(self._header.rate))
            self.covariances += list(covariances.astype(np.float32))
