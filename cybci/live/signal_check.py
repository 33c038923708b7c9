"""The signal check, which streams like a run but stores nothing, and judges the electrodes and their wiring."""

import time
from collections import deque
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from cybci.core.control.protocol import RestProtocol
from cybci.core.control.status import Status
from cybci.core.errors import CybciError
from cybci.core.recording import ArraySamples, Event, Frame, Header, Recording, count_gaps
from cybci.core.signal.losses import Losses
from cybci.core.signal.quality import ChannelQuality, bridged_pairs, electrode_advice, steady_quality
from cybci.core.signal.rates import RateComparison
from cybci.core.signal.wiring import UNUSABLE_STATUSES, WIRING_CHECK_S, CapVerdict, Wiring
from cybci.core.texts import Text
from cybci.core.types import Array
from cybci.live.arrivals import Arrivals
from cybci.live.loop import LiveLoop, Surroundings
from cybci.live.sources.source import Source

JUDGED_S = 10.0
"""The length of the latest signal from which the electrodes are judged."""
_TEST_TOLERANCE = 0.1
"""The share by which a channel's peak may differ from that of the amplifier's test signal."""


class _RecentSamples:
    """A sink for the live loop that keeps just enough of the latest blocks to hold `capacity` samples.

    Only the end of a signal check is judged, because the operator mends electrodes during the check.
    """

    def __init__(self, capacity: float) -> None:
        self.blocks: deque[Array] = deque()
        self.count = 0
        """The number of samples that this buffer holds at present."""
        self.total = 0
        """The number of samples that have been received in all, including those since dropped."""
        self.arrivals = Arrivals()
        self._capacity = capacity

    def centre_on(self, levels: Array) -> None:
        pass

    def stored(self, samples: Array) -> Array:
        return samples

    def write_samples(self, samples: Array) -> None:
        self.arrivals.add(time.monotonic(), samples.shape[1])
        self.blocks.append(samples)
        self.count += samples.shape[1]
        self.total += samples.shape[1]
        while self.count - self.blocks[0].shape[1] >= self._capacity:
            self.count -= self.blocks.popleft().shape[1]

    def write_events(self, events: Iterable[Event]) -> None:
        pass

    def write_frame(self, frame: Frame) -> None:
        pass


class CheckedStream(NamedTuple):
    """The findings of a signal check on the stream of samples, whatever the electrodes show."""

    seconds: float
    """The length of the signal that was judged."""
    gaps: int
    """The number of breaks in the signal."""
    losses: Losses
    rates: RateComparison | None
    """The claimed and the measured sampling rate, or None unless the source is an amplifier that could be timed."""

    @property
    def has_wrong_rate(self) -> bool:
        """Whether the samples arrive at a rate far from the one that the amplifier claims."""
        return self.rates is not None and self.rates.is_grave

    @property
    def has_bad_link(self) -> bool:
        """Whether the signal has a gap, or lost more samples than bridges should stand in for."""
        return bool(self.gaps) or self.losses.is_too_much(self.seconds)

    @property
    def advice(self) -> list[Text]:
        """The sentence that tells a carer what to do about a wrong rate or a bad link, or an empty list."""
        if self.rates and self.has_wrong_rate:
            return [Text("mend.rate", measured=round(self.rates.measured), claimed=round(self.rates.claimed))]
        if self.has_bad_link:
            return [Text("mend.link")]
        return []


class CheckedSignal(NamedTuple):
    """The findings of a signal check."""

    channels: list[ChannelQuality]
    """The signal quality of each electrode, with its status, such as `ok`."""
    bridges: list[tuple[str, str]]
    """The pairs of electrodes that seem to be bridged by gel."""
    stream: CheckedStream
    recording: Recording
    """The last 10 s or so of the checked signal, or the last 30 s if the cap's wiring was checked too."""
    cap: CapVerdict | None = None
    """The verdict on whether leads are swapped, or None with no calibration to compare with or too little signal."""

    @property
    def advice(self) -> list[Text]:
        """The sentences that tell the operator what to mend: faulty electrodes, swapped leads, and the link."""
        return [*electrode_advice(self.channels, self.bridges), *self.wiring_advice, *self.stream.advice]

    @property
    def wiring_advice(self) -> list[Text]:
        """The sentence on swapped or mirrored leads, or an empty list if there is no sign of either."""
        if not (self.cap and self.cap.swapped):
            return []
        if self.cap.is_mirrored:
            return [Text("mend.mirrored")]
        return [Text("mend.swapped", electrodes=self.cap.leads)]

    @property
    def is_good(self) -> bool:
        """Whether every electrode and the stream are good, with no swapped leads. Electrodes may be joined by gel."""
        has_good_electrodes = all(quality.status == "ok" for quality in self.channels)
        return has_good_electrodes and not self.wiring_advice and not self.stream.advice


def _judged_as_test_signal(quality: ChannelQuality, expected_peak_uv: float) -> ChannelQuality:
    """Returns a channel's quality with the status `ok` if its peak matches the test signal's, or else `off-scale`."""
    is_on_scale = abs(quality.peak_uv / expected_peak_uv - 1) < _TEST_TOLERANCE
    return quality._replace(status="ok" if is_on_scale else "off-scale")


class SignalCheck:
    """Streams from a source without storing anything, and judges the latest signal on request.

    With the `wiring` of a decoder's calibration, it also looks for swapped leads.
    """

    def __init__(self, source: Source, header: Header, wiring: Wiring | None = None) -> None:
        self.needed_s = WIRING_CHECK_S if wiring else JUDGED_S
        """The seconds of signal needed to judge the electrodes and, if it is checked, the cap's wiring."""
        self._wiring = wiring
        self._source = source
        self._header = header
        self._kept = _RecentSamples(self.needed_s * source.rate)
        self._status = Status(header)
        self._events: list[Event] = []

    @property
    def seconds(self) -> float:
        """The length of the signal that has been received so far."""
        return self._kept.total / self._source.rate

    def run(self, around: Surroundings, seconds: float | None) -> str:
        """Reads the EEG source for `seconds` or until the check is stopped, and returns why the check ended.

        Raises an error if the check fails, as when the source is lost.
        """
        loop = LiveLoop(self._source, self._kept, RestProtocol(), None, self._status, around)
        self._events = loop.events
        self._source.start(self._header.details["seed"])
        try:
            ending = loop.run(seconds)
        finally:
            self._source.stop()
        if ending.error:
            raise ending.error
        return ending.reason

    def judge(self, *, every_gap: bool) -> CheckedSignal:
        """Returns the verdict on the electrodes over the last 10 s, and on the wiring over the last 30 s.

        It may be called while the check runs. Losses count over the last 10 s, or with `every_gap` from the start.
        """
        header, rate = self._header, self._source.rate
        if self._kept.count < rate:
            raise CybciError("The check ended before one second of signal had come.", "Let it run longer.")
        kept = np.hstack(list(self._kept.blocks))
        recording = Recording(header, ArraySamples(kept))
        signals = kept[:, -round(JUDGED_S * rate) :]
        stream = self._judge_stream(self.seconds if every_gap else min(self.seconds, JUDGED_S))
        channels = steady_quality(signals[header.rows(header.electrodes)], rate, header.electrodes)
        test_peak_uv = self._source.test_peak_uv
        if test_peak_uv:
            channels = [_judged_as_test_signal(quality, test_peak_uv) for quality in channels]
            return CheckedSignal(channels, bridges=[], stream=stream, recording=recording)
        bridges = bridged_pairs(signals[header.rows(header.eeg_channels)], rate, header.eeg_channels)
        dead = [quality.channel for quality in channels if quality.status in UNUSABLE_STATUSES]
        bridged = [name for pair in bridges for name in pair]
        cap = self._wiring.judge([recording], dead + bridged) if self._wiring else None
        return CheckedSignal(channels, bridges, stream, recording, cap)

    def _judge_stream(self, seconds: float) -> CheckedStream:
        """Returns the findings on the stream's rate, and on the losses in its last `seconds`."""
        events = [event for event in self._events if event.t >= self.seconds - seconds]
        rates = None
        if self._source.is_amplifier and self._source.paced:
            rates = self._kept.arrivals.compared_with(self._source.rate)
        return CheckedStream(seconds, count_gaps(events), Losses.among(events), rates)
