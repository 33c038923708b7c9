"""Event codes: the markers in trigger channels, GDF's end codes, and OpenViBE's names for codes."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cybci.core.recording import Event
from cybci.core.types import Array
from cybci.files.formats.foreign import marker

N_TRIGGER_CODES = 2**16
"""The number of different codes in a 16-bit trigger."""
_END_FLAG = 0x8000
"""The number that GDF adds to an event's code to mark the end of that event."""
_MOST_CHANGES_PER_S = 20
_IDLE_SHARE = 0.8
"""The share of the time for which a trigger channel that is never 0 must hold one code for it to mean no event."""
_NAMED_CODES = {
    **{"start_of_trial": 768, "left": 769, "right": 770, "foot": 771, "tongue": 772, "down": 774, "up": 780},
    **{f"class{number}": 768 + number for number in range(1, 13)},
    **{"feedback_continuous": 781, "feedback_discrete": 782, "cue_unknown_undefined": 783, "beep": 785},
    **{"cross_on_screen": 786, "end_of_trial": 800, "correct": 897, "incorrect": 898, "end_of_session": 1010},
    **{"rejection": 1023, "start_of_new_segment": 32766},
}


def trigger_codes(values: Array, *, biosemi: bool) -> Array:
    """Returns a trigger channel's values as whole codes, with 0 for any that is not finite.

    Of a BioSemi trigger only the low 16 bits are kept, since the higher bits describe the amplifier. The higher bits
    often make the number negative, so any large negative value is treated in the same way.
    """
    codes = np.rint(np.nan_to_num(values, posinf=0, neginf=0).clip(-(2**31), 2**31))
    return np.where(biosemi | (codes < -N_TRIGGER_CODES), codes % N_TRIGGER_CODES, codes)


class CodeChanges:
    """A record of where a trigger channel of `length` samples changes its code, built up a block at a time."""

    def __init__(self, rate: float, length: int) -> None:
        self._rate = rate
        self._length = length
        self._n_seen = 0
        self._starts: list[int] = []
        self._codes: list[float] = []

    @property
    def is_signal(self) -> bool:
        """Returns whether the trigger channel changes too often to hold event codes, and so is taken for a signal."""
        return len(self._starts) > _MOST_CHANGES_PER_S * self._length / self._rate + 100

    def add(self, codes: Array) -> None:
        """Records the changes in the channel's next block of codes."""
        if not self.is_signal:
            previous_code = self._codes[-1] if self._codes else np.nan
            starts = np.flatnonzero(np.diff(codes, prepend=previous_code))
            self._starts += (starts + self._n_seen).tolist()
            self._codes += codes[starts].tolist()
        self._n_seen += len(codes)

    @property
    def extremes(self) -> tuple[float, float]:
        """Returns the lowest and the highest code that has been seen."""
        return min(self._codes), max(self._codes)

    def markers(self) -> list[Event] | None:
        """Returns a marker for each period of a constant trigger code, except the code that means no event.

        The result is None if the channel changes too often to hold event codes.
        """
        if self.is_signal:
            return None
        lengths = np.diff(self._starts, append=self._n_seen).tolist()
        samples_by_code: Counter[float] = Counter()
        for code, length in zip(self._codes, lengths, strict=True):
            samples_by_code[code] += length
        idle_code = next(
            (
                code
                for code, length in samples_by_code.items()
                if length >= _IDLE_SHARE * self._n_seen and 0 not in samples_by_code
            ),
            0,
        )
        return [event for event in self._stretches() if event.value != str(int(idle_code))]

    def zeros(self) -> list[Event]:
        """Returns a marker for each period in which the trigger channel is 0."""
        return [event for event in self._stretches() if event.value == "0"]

    def _stretches(self) -> list[Event]:
        """Returns a marker for each period of a constant trigger code. A period of one sample has no duration."""
        lengths = np.diff(self._starts, append=self._n_seen).tolist()
        return [
            marker(start / self._rate, str(int(code)), length / self._rate if length > 1 else None)
            for start, code, length in zip(self._starts, self._codes, lengths, strict=True)
        ]


def fold_end_codes(markers: Sequence[Event]) -> list[Event]:
    """Returns the markers in time order, with each GDF end code turned into the duration of the event that it ends.

    An end code is the event's code plus 0x8000. An end code that matches no earlier event stays a marker.
    """
    folded: list[Event] = []
    open_at: dict[int, int] = {}
    for event in sorted(markers, key=lambda event: (event.t, code_of(event) < _END_FLAG)):
        code = code_of(event)
        index = open_at.pop(code - _END_FLAG, None)
        if index is not None:
            folded[index] = replace(folded[index], duration=event.t - folded[index].t or None)
            continue
        if 0 <= code < _END_FLAG:
            open_at[code] = len(folded)
        folded.append(event)
    return folded


def named_code(text: str) -> int | None:
    """Returns the GDF code for one of OpenViBE's names, such as 769 for `OVTK_GDF_Left`, or None for other text."""
    name = text.rpartition("/")[2].strip().lower()
    if not name.startswith("ovtk_gdf_"):
        return None
    return _NAMED_CODES.get(name.removeprefix("ovtk_gdf_"))


def code_of(event: Event) -> int:
    """Returns a marker's numeric code, or −1 if it has none.

    The code may be written as a plain number, as BrainVision's `Stimulus/S 12`, or as one of OpenViBE's names.
    """
    text = (event.value or "").removeprefix("Stimulus/S").strip()
    if text.isascii() and text.isdigit() and len(text) < 12:
        return int(text)
    return named_code(text) or -1
