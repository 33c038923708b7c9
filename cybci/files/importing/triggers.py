"""Markers from trigger channels, and GDF's end codes."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cybci.core.recording import Event
from cybci.core.types import Array
from cybci.files.formats.foreign import marker

_END = 0x8000
_MOST_A_SECOND = 20


def trigger_codes(values: Array, *, biosemi: bool) -> Array:
    """Whole codes. Above 16 bits, BioSemi's Status channel describes the amplifier."""
    codes = np.rint(np.nan_to_num(values, posinf=0, neginf=0).clip(-(2**31), 2**31))
    return codes % 2**16 if biosemi else codes


def trigger_markers(codes: Array, rate: float) -> list[Event] | None:
    """A marker for each change to a code other than the idle one; None for a channel that changes like a signal."""
    starts = np.flatnonzero(np.diff(codes, prepend=np.nan))
    if len(starts) > _MOST_A_SECOND * len(codes) / rate + 100:
        return None
    values, counts = np.unique(codes, return_counts=True)
    idle = 0 if 0 in values or counts.max() < 0.8 * len(codes) else values[counts.argmax()]
    lengths = np.diff(starts, append=len(codes))
    return [
        marker(start / rate, f"{codes[start]:.0f}", length / rate if length > 1 else None)
        for start, length in zip(starts, lengths, strict=True)
        if codes[start] != idle
    ]


def with_ends_folded(markers: Sequence[Event]) -> list[Event]:
    """In time order. A code + 0x8000 that ends an open event becomes its duration; any other stays a marker."""
    folded: list[Event] = []
    open_at: dict[int, int] = {}
    for event in sorted(markers, key=lambda event: (event.t, code_of(event) < _END)):
        code = code_of(event)
        if (index := open_at.pop(code - _END, None)) is not None:
            folded[index] = replace(folded[index], duration=event.t - folded[index].t or None)
            continue
        if 0 <= code < _END:
            open_at[code] = len(folded)
        folded.append(event)
    return folded


def code_of(event: Event) -> int:
    """The number that a marker is, alone or as BrainVision's `Stimulus/S 12`; −1 for text."""
    text = (event.value or "").removeprefix("Stimulus/S").strip()
    return int(text) if text.isascii() and text.isdigit() and len(text) < 12 else -1
