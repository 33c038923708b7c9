"""The byte layout of the header of an EDF or BDF file.

A header has a fixed part of 256 bytes, and then 256 bytes for each signal. That second part is ordered by field: all
the labels come first, then all the transducer types, and so on. Numbers are written as ASCII text.
"""

from typing import NamedTuple

FIXED_BYTES = 256
"""The size in bytes of the part of an EDF header that describes the whole file, and not one signal."""
BYTES_PER_SIGNAL = 256
"""The size that each signal adds to the header. An annotation signal counts like any other."""

EDF_VERSION = b"0       "
BDF_VERSION = b"\xffBIOSEMI"
EDF_SAMPLE_BYTES = 2
BDF_SAMPLE_BYTES = 3

# The positions of the fields in the fixed part.
VERSION = slice(0, 8)
RECORDING_ID = slice(88, 168)
START_DATE = slice(168, 176)
START_TIME = slice(176, 184)
HEADER_SIZE = slice(184, 192)
CONTINUITY = slice(196, 197)
"""The position of the last letter of `EDF+C` or `EDF+D`: C for a continuous recording, and D for one with gaps."""
RECORD_COUNT = slice(236, 244)
RECORD_DURATION = slice(244, 252)
SIGNAL_COUNT = slice(252, 256)


class SignalField(NamedTuple):
    """A field that the header holds once for each signal."""

    offset: int
    """The total width in bytes, for one signal, of the per-signal header fields that come before this field."""
    width: int

    def read(self, head: bytes, row: int, n_signals: int) -> bytes:
        """Returns this field of signal `row`, from the whole header of a file with `n_signals` signals."""
        start = FIXED_BYTES + self.offset * n_signals + self.width * row
        return head[start : start + self.width]


LABEL = SignalField(offset=0, width=16)
UNIT = SignalField(offset=96, width=8)
PHYSICAL_MIN = SignalField(offset=104, width=8)
PHYSICAL_MAX = SignalField(offset=112, width=8)
DIGITAL_MIN = SignalField(offset=120, width=8)
DIGITAL_MAX = SignalField(offset=128, width=8)
PREFILTERING = SignalField(offset=136, width=80)
SAMPLES_PER_RECORD = SignalField(offset=216, width=8)
RANGE_FIELDS = (PHYSICAL_MIN, PHYSICAL_MAX, DIGITAL_MIN, DIGITAL_MAX)


def header_bytes(n_signals: int) -> int:
    """Returns the size of the whole header of a file with this many signals, annotation signals included."""
    return FIXED_BYTES + BYTES_PER_SIGNAL * n_signals
