"""A live run that stores nothing, and judges each channel."""

from collections import deque
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from cybci.core.control.status import Status
from cybci.core.control.task import Rest
from cybci.core.errors import CybciError
from cybci.core.recording import Event, Frame, Header
from cybci.core.signal.quality import ChannelQuality, bridged_pairs, steady_quality
from cybci.core.types import Array
from cybci.live.loop import LiveLoop, Surroundings
from cybci.live.sources.source import Source

JUDGED_S = 10.0
_TEST_TOLERANCE = 0.1


class _LastSeconds:
    """Only the end is judged: the operator mends electrodes while the check runs."""

    def __init__(self, rate: float) -> None:
        self.blocks: deque[Array] = deque()
        self.count = 0
        self._most = JUDGED_S * rate

    def centre_on(self, levels: Array) -> None:
        pass

    def stored(self, samples: Array) -> Array:
        return samples

    def write_samples(self, samples: Array) -> None:
        self.blocks.append(samples)
        self.count += samples.shape[1]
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


def check_signal(
    source: Source, header: Header, around: Surroundings, seconds: float | None, keys: str
) -> CheckedSignal:
    kept = _LastSeconds(source.rate)
    status = Status(header, keys=keys)
    source.start(header.details["seed"])
    try:
        ending = LiveLoop(source, kept, Rest(), None, status, around).run(seconds)
    finally:
        source.stop()
    if ending.error:
        raise ending.error
    if kept.count < source.rate:
        raise CybciError("The check ended before one second of signal had come.", "Let it run longer.")
    signals = np.hstack(list(kept.blocks))
    channels = steady_quality(signals[header.rows(header.electrodes)], source.rate, header.electrodes)
    if expected := source.test_peak_uv:
        channels = [
            found._replace(status="ok" if abs(found.peak_uv / expected - 1) < _TEST_TOLERANCE else "off-scale")
            for found in channels
        ]
        return CheckedSignal(channels, [], status.gaps)
    bridges = bridged_pairs(signals[header.rows(header.eeg_channels)], source.rate, header.eeg_channels)
    return CheckedSignal(channels, bridges, status.gaps)
