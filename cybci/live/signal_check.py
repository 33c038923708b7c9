"""A live run that stores nothing, and judges each channel."""

from collections import deque
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from cybci.core.control.status import Status
from cybci.core.control.task import Rest
from cybci.core.errors import CybciError
from cybci.core.recording import ArraySamples, Event, Frame, Header, Recording, count_gaps
from cybci.core.signal.quality import ChannelQuality, bridged_pairs, mending, steady_quality
from cybci.core.signal.wiring import DEAD, LISTEN_S, CapVerdict, Wiring
from cybci.core.texts import Text
from cybci.core.types import Array
from cybci.live.loop import LiveLoop, Surroundings
from cybci.live.sources.source import Source

JUDGED_S = 10.0
_TEST_TOLERANCE = 0.1


class _LastSeconds:
    """Only the end is judged: the operator mends electrodes while the check runs."""

    def __init__(self, most: float) -> None:
        self.blocks: deque[Array] = deque()
        self.count = 0
        self.total = 0
        self._most = most

    def centre_on(self, levels: Array) -> None:
        pass

    def stored(self, samples: Array) -> Array:
        return samples

    def write_samples(self, samples: Array) -> None:
        self.blocks.append(samples)
        self.count += samples.shape[1]
        self.total += samples.shape[1]
        while self.count - self.blocks[0].shape[1] >= self._most:
            self.count -= self.blocks.popleft().shape[1]

    def write_events(self, events: Iterable[Event]) -> None:
        pass

    def write_frame(self, frame: Frame) -> None:
        pass


class CheckedSignal(NamedTuple):
    channels: list[ChannelQuality]
    """Each electrode's verdict."""
    bridges: list[tuple[str, str]]
    gaps: int
    recording: Recording
    """Of all that was kept."""
    cap: CapVerdict | None = None
    """None where there is nothing to compare with, or too little signal."""

    @property
    def advice(self) -> list[Text]:
        return [*mending(self.channels, self.bridges), *self.wiring_advice]

    @property
    def wiring_advice(self) -> list[Text]:
        if not (self.cap and self.cap.swapped):
            return []
        return [Text("mend.mirrored") if self.cap.is_mirrored else Text("mend.swapped", electrodes=self.cap.leads)]

    @property
    def is_good(self) -> bool:
        return not self.gaps and not self.wiring_advice and all(own.status == "ok" for own in self.channels)


class SignalCheck:
    def __init__(self, source: Source, header: Header, keys: str, wiring: Wiring | None = None) -> None:
        self.needs_s = LISTEN_S if wiring else JUDGED_S
        self._wiring = wiring
        self._source = source
        self._header = header
        self._kept = _LastSeconds(self.needs_s * source.rate)
        self._status = Status(header, keys=keys)
        self._events: list[Event] = []

    @property
    def seconds(self) -> float:
        return self._kept.total / self._source.rate

    def run(self, around: Surroundings, seconds: float | None) -> str:
        """Returns why it ended."""
        loop = LiveLoop(self._source, self._kept, Rest(), None, self._status, around)
        self._events = loop.events
        self._source.start(self._header.details["seed"])
        try:
            ending = loop.run(seconds)
        finally:
            self._source.stop()
        if ending.error:
            raise ending.error
        return ending.reason

    def judged(self, *, every_gap: bool) -> CheckedSignal:
        """The electrodes by the last 10 s, and the wiring by the last 30. It may be asked while the check runs."""
        header, rate = self._header, self._source.rate
        if self._kept.count < rate:
            raise CybciError("The check ended before one second of signal had come.", "Let it run longer.")
        kept = np.hstack(list(self._kept.blocks))
        recording = Recording(header, ArraySamples(kept))
        signals = kept[:, -round(JUDGED_S * rate) :]
        gaps = count_gaps(event for event in self._events if every_gap or event.t > self.seconds - JUDGED_S)
        channels = steady_quality(signals[header.rows(header.electrodes)], rate, header.electrodes)
        if expected := self._source.test_peak_uv:
            channels = [
                found._replace(status="ok" if abs(found.peak_uv / expected - 1) < _TEST_TOLERANCE else "off-scale")
                for found in channels
            ]
            return CheckedSignal(channels, [], gaps, recording)
        bridges = bridged_pairs(signals[header.rows(header.eeg_channels)], rate, header.eeg_channels)
        faulty = [own.channel for own in channels if own.status in DEAD] + [name for pair in bridges for name in pair]
        return CheckedSignal(
            channels, bridges, gaps, recording, self._wiring.judge([recording], faulty) if self._wiring else None
        )
