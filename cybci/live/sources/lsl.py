"""`lsl[:NAME]`: a Lab Streaming Layer stream."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from cybci.core.channels import is_electrode
from cybci.core.errors import CybciError, listing
from cybci.core.limits import check_signal_size
from cybci.core.signal.montage import standard_names
from cybci.core.signal.units import microvolts_per, parse_unit, stream_unit
from cybci.live.sources.source import Block, Source, SourceLost, SourceRequest, renamed

_FIND_S = 6.0
_JUMP_S = 0.25
"""Timestamps jitter and come in bursts; only a longer step between two samples is taken for a dropout."""
_CHUNK = 4096


def _pylsl() -> Any:
    if (settings := os.environ.get("LSLAPICFG")) and not Path(settings).is_file():
        raise CybciError(
            f"LSLAPICFG names {settings}, which does not exist; LSL would then search the whole network.",
            "Correct the variable, or unset it.",
        )
    try:
        import pylsl
    except (ImportError, RuntimeError, OSError) as error:
        raise CybciError(f"LSL cannot be loaded: {error}", "Install it with: pip install --upgrade pylsl") from None
    return pylsl


def _find_stream(pylsl: Any, name: str) -> Any:
    found = (
        pylsl.resolve_byprop(*(("name", name) if name else ("type", "EEG")), timeout=_FIND_S) if "'" not in name else []
    )
    if not found or not name:
        visible = pylsl.resolve_streams(0.5)
        found = [
            stream for stream in visible if (stream.name() == name if name else stream.type().lower() == "eeg")
        ] or found
        if not found:
            raise CybciError(
                f"No LSL stream {f'named {name}' if name else 'of type EEG'} answered in {_FIND_S:g} s; "
                f"streams in sight: {listing(stream.name() for stream in visible)}.",
                "Start the amplifier's LSL app, check the firewall, or name a stream with --source lsl:NAME",
            )
    if len({stream.uid() for stream in found}) > 1:
        raise CybciError(
            f"Several LSL streams match: {listing(f'{stream.name()} on {stream.hostname()}' for stream in found)}.",
            "Give each a name of its own, and choose with --source lsl:NAME",
        )
    return found[0]


def _described_channels(info: Any) -> Iterator[tuple[str, str]]:
    channel = info.desc().child("channels").child("channel")
    for _ in range(info.channel_count()):
        yield channel.child_value("label") or channel.child_value("name"), channel.child_value("unit")
        channel = channel.next_sibling("channel")


class LslSource(Source):
    def __init__(self, request: SourceRequest) -> None:
        pylsl = _pylsl()
        self._errors = (pylsl.util.LostError, pylsl.util.TimeoutError)
        stream = _find_stream(pylsl, request.argument)
        self.description = f"lsl:{stream.name()}"
        self.rate = stream.nominal_srate()
        if self.rate <= 0 or stream.channel_format() == pylsl.cf_string:
            raise CybciError(f"LSL stream {stream.name()} has markers, and no regular samples.", "Name the EEG stream.")
        check_signal_size(f"LSL stream {stream.name()}", channels=stream.channel_count(), rate=self.rate)
        self._inlet = pylsl.StreamInlet(stream, max_buflen=120, recover=False)
        try:
            labels, units = zip(*_described_channels(self._inlet.info(_FIND_S)), strict=True)
            self._inlet.open_stream(_FIND_S)
        except self._errors:
            raise SourceLost(
                f"LSL stream {stream.name()} is in sight, but its data cannot be reached.",
                "Let TCP ports 16572–16604 through the firewall of the computer that sends it.",
            ) from None
        self.channels = renamed(standard_names(labels), request.montage, self.description)
        factors = [parse_unit(request.unit) if request.unit else microvolts_per(stream_unit(unit)) for unit in units]
        self._factors = np.array(
            [
                (factor or 1.0) if is_electrode(name) else 1.0
                for factor, name in zip(factors, self.channels, strict=True)
            ]
        )[:, None]
        self.notices = []
        if not any(factors):
            self.notices.append(f"{self.description} names no unit, so µV is assumed; --unit changes that.")
        if not any(labels) and not request.montage:
            self.notices.append(f"{self.description} does not name its channels; --montage does.")
        self._last_stamp: float | None = None
        self._samples = np.empty((0, len(labels)))
        self._stamps = np.empty(0)

    def start(self, seed: int) -> None:
        self._inlet.flush()
        self._last_stamp = None
        self._samples = self._samples[:0]
        self._stamps = self._stamps[:0]

    def read(self, timeout_s: float) -> Block | None:
        if not len(self._stamps) and not self._pull(timeout_s):
            return None
        step = self._stamps[0] - (self._stamps[0] if self._last_stamp is None else self._last_stamp)
        jumps = np.flatnonzero(np.diff(self._stamps) > _JUMP_S)
        count = jumps[0] + 1 if len(jumps) else len(self._stamps)
        samples = self._samples[:count].T * self._factors
        self._last_stamp = float(self._stamps[count - 1])
        self._samples = self._samples[count:]
        self._stamps = self._stamps[count:]
        return Block(samples, "dropout", float(step - 1 / self.rate)) if step > _JUMP_S else Block(samples)

    def _pull(self, timeout_s: float) -> bool:
        samples, stamps = [], []
        try:
            sample, stamp = self._inlet.pull_sample(timeout_s)
            more, more_stamps = ([], []) if sample is None else ([sample], [stamp])
            while more:
                samples += more
                stamps += more_stamps
                more, more_stamps = self._inlet.pull_chunk(0.0, _CHUNK)
        except self._errors:
            if not samples:
                raise SourceLost(f"{self.description} has gone.", "Check the amplifier and its LSL app.") from None
        if samples:
            self._samples = np.array(samples, dtype=np.float64)
            self._stamps = np.array(stamps)
        return bool(samples)

    def close(self) -> None:
        self._inlet.close_stream()


open_source = LslSource
