"""The source `lsl[:NAME]`, which reads a Lab Streaming Layer stream."""

import time
from typing import Any

import numpy as np

from cybci.core.errors import CybciError, listing
from cybci.core.limits import check_signal_size
from cybci.core.signal.counters import counter_row
from cybci.core.signal.inputs import DeclaredInputs, stream_inputs
from cybci.live.liblsl import load_pylsl
from cybci.live.sources.source import SourceLost, SourceRequest, StampedSamples, StreamSource

_FIND_TIMEOUT_S = 6.0
_RESOLVE_S = 1.2
"""The length of one search for LSL streams, in seconds.

liblsl asks its known peers only after half a second, so a shorter search could miss a second stream.
"""
_CHUNK_SAMPLES = 4096


def _find_stream(pylsl: Any, name: str, timeout_s: float) -> Any:
    """Returns the stream of this name, and raises an error unless there is exactly one.

    With an empty name it looks for a stream of type EEG, and failing that for one of type Data, which is what a g.tec
    Unicorn sends.
    """
    deadline = time.monotonic() + timeout_s
    matches: list[Any] = []
    visible = []
    while not matches and time.monotonic() < deadline:
        visible = pylsl.resolve_streams(_RESOLVE_S)
        if name:
            matches = [stream for stream in visible if stream.name() == name]
        else:
            eeg_streams = [stream for stream in visible if stream.type().lower() == "eeg"]
            data_streams = [stream for stream in visible if stream.type().lower() == "data"]
            matches = eeg_streams or data_streams
    if not matches:
        wanted = f"named {name}" if name else "of type EEG"
        raise CybciError(
            f"No LSL stream {wanted} answered in {timeout_s:g} s; "
            f"streams in sight: {listing(stream.name() for stream in visible)}.",
            "Start the amplifier's LSL app, check the firewall, or name a stream with --source lsl:NAME",
        )
    if len({stream.uid() for stream in matches}) > 1:
        raise CybciError(
            f"Several LSL streams match: {listing(f'{stream.name()} on {stream.hostname()}' for stream in matches)}.",
            "Give each a name of its own, and choose with --source lsl:NAME",
        )
    return matches[0]


def visible_streams() -> dict[str, str]:
    """Returns a short description of each visible LSL stream that has a regular sampling rate, by its name."""
    return {
        stream.name(): f"{stream.channel_count()} channels at {stream.nominal_srate():g} Hz, from {stream.hostname()}"
        for stream in load_pylsl().resolve_streams(_RESOLVE_S)
        if stream.nominal_srate() > 0
    }


def _declared_inputs(info: Any) -> DeclaredInputs:
    """Returns the labels, types and units that a stream's metadata gives for its channels."""
    labels, types, units = [], [], []
    channel = info.desc().child("channels").child("channel")
    for _ in range(info.channel_count()):
        labels.append(channel.child_value("label") or channel.child_value("name"))
        types.append(channel.child_value("type"))
        units.append(channel.child_value("unit"))
        channel = channel.next_sibling("channel")
    return stream_inputs(f"lsl:{info.name()}", info.type(), labels=labels, types=types, units=units)


class LslSource(StreamSource):
    """An amplifier whose own app publishes its samples on LSL."""

    def __init__(self, request: SourceRequest) -> None:
        self._pylsl = load_pylsl()
        self._errors = (self._pylsl.util.LostError, self._pylsl.util.TimeoutError)
        stream = _find_stream(self._pylsl, request.argument, request.search_s or _FIND_TIMEOUT_S)
        self._name = stream.name()
        self._source_id = stream.source_id()
        self._host = stream.hostname()
        self.description = f"lsl:{self._name}"
        self.rate = stream.nominal_srate()
        if self.rate <= 0 or stream.channel_format() == self._pylsl.cf_string:
            raise CybciError(f"LSL stream {self._name} has markers, and no regular samples.", "Name the EEG stream.")
        check_signal_size(f"LSL stream {self._name}", channels=stream.channel_count(), rate=self.rate)
        self._inlet, self._declared = self._connect(stream, _FIND_TIMEOUT_S)
        super().__init__(self._declared, request)
        self._counter_row = counter_row(self.channels)

    def _connect(self, stream: Any, timeout_s: float) -> tuple[Any, DeclaredInputs]:
        """Opens an inlet on a stream, and returns it with what the stream declares about its channels."""
        inlet = self._pylsl.StreamInlet(stream, max_buflen=120, recover=False)
        try:
            declared = _declared_inputs(inlet.info(timeout_s))
            inlet.open_stream(timeout_s)
        except self._errors:
            raise SourceLost(
                f"LSL stream {self._name} is in sight, but its data cannot be reached.",
                "Let TCP ports 16572–16604 through the firewall of the computer that sends it.",
            ) from None
        return inlet, declared

    def reconnect(self) -> None:
        """Opens the stream again, provided that it has the same name, channels, units and rate as before.

        Another team's stream may have the same name, so it must also come from the same device or the same computer.
        """
        stream = _find_stream(self._pylsl, self._name, _RESOLVE_S)
        is_same_device = bool(self._source_id) and stream.source_id() == self._source_id
        if stream.hostname() != self._host and not is_same_device:
            raise SourceLost(f"A stream named {self._name} is in sight, but it is from {stream.hostname()}.")
        inlet, declared = self._connect(stream, _RESOLVE_S)
        if declared != self._declared or stream.nominal_srate() != self.rate:
            inlet.close_stream()
            raise SourceLost(f"{self.description} is back, but with other channels, units or rate.")
        self.close()
        self._inlet = inlet
        self.start(0)

    def _flush(self) -> None:
        self._inlet.flush()

    def _pull(self, timeout_s: float) -> StampedSamples | None:
        samples, stamps = [], []
        try:
            sample, stamp = self._inlet.pull_sample(timeout_s)
            if sample is None:
                return None
            chunk, chunk_stamps = [sample], [stamp]
            while chunk:
                samples += chunk
                stamps += chunk_stamps
                chunk, chunk_stamps = self._inlet.pull_chunk(0.0, _CHUNK_SAMPLES)
        except self._errors:
            if not samples:
                raise SourceLost(f"{self.description} has gone.", "Check the amplifier and its LSL app.") from None
        values = np.array(samples, dtype=np.float64).T
        counts = None if self._counter_row is None else values[self._counter_row]
        return StampedSamples(values, np.array(stamps), counts)

    def close(self) -> None:
        self._inlet.close_stream()


open_source = LslSource
