"""One run, as far as a learner has heard it."""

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

_STRETCH_SAMPLES = 2**13


class HeardRun:
    """Holds every fourth frame up to the end of the latest trial that was kept. Each sample is filtered once."""

    def __init__(self, header: Header, learner: Decoder, channels: Sequence[str]) -> None:
        """Samples come on the learner's inputs, of which the model may read `channels`."""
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
        self._position = self._frames = 0
        self._gated: list[bool] = []
        self._faults: list[Faults] = []
        self.covariances: list[Array] = []
        """Each (n_bands, n_channels, n_channels), in single precision. A discarded trial may leave some too many."""
        self.labels: IntArray = np.empty(0, dtype=np.int64)
        self.trials: IntArray = np.empty(0, dtype=np.int64)
        self.blocked = np.empty(0, dtype=bool)

    @property
    def faults(self) -> list[Faults]:
        return self._faults[: len(self.labels)]

    def hear(self, blocks: Sequence[Array], events: Sequence[Event]) -> None:
        """What came since the last call. What it then holds does not depend on how that was split into calls."""
        self._events += events
        for event in events:
            self._framer.notify(event)
        self._unfiltered = np.hstack((self._unfiltered, *blocks))
        heard = self._position + self._unfiltered.shape[1]
        ended = [period.stop for period in periods_of(self._up_to(heard + 1), self._classes) if period.stop <= heard]
        stop = max(ended, default=0)
        while self._position < stop:
            block, self._unfiltered = np.hsplit(self._unfiltered, [min(stop - self._position, _STRETCH_SAMPLES)])
            self._filter(block)
        frames = frame_set(self._up_to(stop), self._classes)
        self.labels, self.trials = frames.labels[::TRAINING_STEP], frames.trials[::TRAINING_STEP]
        self.blocked = frames.blocked[::TRAINING_STEP] | np.array(self._gated[: len(self.labels)], dtype=bool)

    def _up_to(self, length: int) -> Recording:
        """Its events, and no channels: labels need no more."""
        return Recording(self._header, ArraySamples(np.empty((0, length))), tuple(self._events))

    def _filter(self, block: Array) -> None:
        self._position += block.shape[1]
        for batch in self._framer.push(block):
            kept = slice(-self._frames % TRAINING_STEP, None, TRAINING_STEP)
            self._frames += len(batch.ends)
            self._gated += self._gates.blocked(batch)[kept]
            self._faults += self._watch.faults(batch)[kept]
            filtered = self._bank.apply(batch.samples[self._rows], batch)
            covariances = window_covariances(filtered, batch.ends[kept], window_size(self._header.rate))
            self.covariances += list(covariances.astype(np.float32))
