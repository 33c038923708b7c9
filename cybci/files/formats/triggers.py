"""Markers from trigger channels, and GDF's end codes."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cybci.core.recording import Event
from cybci.core.types import Array
from cybci.files.formats.foreign import marker

CODES = 2**16
_END = 0x8000
_MOST_A_SECOND = 20
_NAMED_CODES = {
    **{"start_of_trial": 768, "left": 769, "right": 770, "foot": 771, "tongue": 772, "down": 774, "up": 780},
    **{f"class{number}": 768 + number for number in range(1, 13)},
    **{"feedback_continuous": 781, "feedback_discrete": 782, "cue_unknown_undefined": 783, "beep": 785},
    **{"cross_on_screen": 786, "end_of_trial": 800, "correct": 897, "incorrect": 898, "end_of_session": 1010},
    **{"rejection": 1023, "start_of_new_segment": 32766},
}


def trigger_codes(values: Array, *, biosemi: bool) -> Array:
    """Whole codes. Above 16 bits, BioSemi's trigger describes the amplifier, and often makes the number negative."""
    codes = np.rint(np.nan_to_num(values, posinf=0, neginf=0).clip(-(2**31), 2**31))
    return np.where(biosemi | (codes < -CODES), codes % CODES, codes)


class CodeChanges:
    """Follows a channel of `length` event codes, a block at a time."""

    def __init__(self, rate: float, length: int) -> None:
        self._rate = rate
        self._length = length
        self._seen = 0
        self._starts: list[int] = []
        self._codes: list[float] = []

    @property
    def is_signal(self) -> bool:
        """Whether it changes too often to hold events."""
        return len(self._starts) > _MOST_A_SECOND * self._length / self._rate + 100

    def add(self, codes: Array) -> None:
        if not self.is_signal:
            starts = np.flatnonzero(np.diff(codes, prepend=self._codes[-1] if self._codes else np.nan))
            self._starts += (starts + self._seen).tolist()
            self._codes += codes[starts].tolist()
        self._seen += len(codes)

    @property
    def extremes(self) -> tuple[float, float]:
        return min(self._codes), max(self._codes)

    def markers(self) -> list[Event] | None:
        """One for each change to a code other than the idle one; None for a signal."""
        if self.is_signal:
            return None
        lengths = np.diff(self._starts, append=self._seen).tolist()
        held: Counter[float] = Counter()
        for code, length in zip(self._codes, lengths, strict=True):
            held[code] += length
        idle = next((code for code, length in held.items() if length >= 0.8 * self._seen and 0 not in held), 0)
        return [event for event in self._stretches() if event.value != str(int(idle))]

    def zeros(self) -> list[Event]:
        return [event for event in self._stretches() if event.value == "0"]

    def _stretches(self) -> list[Event]:
        lengths = np.diff(self._starts, append=self._seen).tolist()
        return [
            marker(start / self._rate, str(int(code)), length / self._rate if length > 1 else None)
            for start, code, length in zip(self._starts, self._codes, lengths, strict=True)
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


def named_code(text: str) -> int | None:
    """The GDF code that OpenViBE's name stands for."""
    name = text.rpartition("/")[2].strip().lower()
    return _NAMED_CODES.get(name.removeprefix("ovtk_gdf_")) if name.startswith("ovtk_gdf_") else None


def code_of(event: Event) -> int:
    """The number that a marker is: alone, as BrainVision's `Stimulus/S 12`, or by its name; −1 for other text."""
    text = (event.value or "").removeprefix("Stimulus/S").strip()
    return int(text) if text.isascii() and text.isdigit() and len(text) < 12 else named_code(text) or -1
