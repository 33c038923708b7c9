"""The width of the samples in a Neuroscan CNT file.

Such a file does not say whether its samples have 16 bits or 32, and its count of them is often wrong.
"""

import struct
from pathlib import Path
from typing import NamedTuple

import numpy as np

from cybci.core.errors import CybciError
from cybci.files.formats.foreign import FormatError, no_samples

_SETUP_BYTES = 900
"""The size of the general header, which is followed by a header for each channel, the samples and the events."""
_CHANNEL_BYTES = 75
_CHANNEL_COUNT_OFFSET = 370
_SAMPLE_COUNT_OFFSET = 864
_EVENT_TABLE_POSITION_OFFSET = 886
_SURVEYED_BYTES = 2**20
_LARGE_STEP = 2**15
"""A step between samples that 32-bit EEG hardly ever makes, but that 16-bit samples mostly do when read as 32-bit."""


class SampleLayout(NamedTuple):
    """The number of bits in each sample of a CNT file, and whether the header's sample count fits in the file."""

    bits: int
    is_count_plausible: bool


def sample_layout(path: Path, bits: int | None, notices: list[str]) -> SampleLayout:
    """Returns the number of bits in each sample of a CNT file, and whether the header's sample count is plausible.

    `bits` is the user's choice, if any. Otherwise the number of bits follows from the header's sample count and the
    size of the data, or else from the samples' values.
    """
    size = path.stat().st_size
    with path.open("rb") as file:
        setup = file.read(_SETUP_BYTES).ljust(_SETUP_BYTES, b"\0")
        (channels,) = struct.unpack_from("<H", setup, _CHANNEL_COUNT_OFFSET)
        (count,) = struct.unpack_from("<I", setup, _SAMPLE_COUNT_OFFSET)
        (end,) = struct.unpack_from("<I", setup, _EVENT_TABLE_POSITION_OFFSET)
        start = _SETUP_BYTES + _CHANNEL_BYTES * channels
        if not channels or not start <= end <= size:
            raise FormatError(f"its header puts its events at byte {end}, and its samples lie from {start} to {size}")
        if end == start:
            raise no_samples(path)
        bits = bits or next((width for width in (16, 32) if count * channels * width == 8 * (end - start)), None)
        if bits is None:
            file.seek(start + (end - start) // 16 * 4)  # A quarter of the way in, at the start of a 32-bit word.
            bits = _bits_by_content(path, file.read(min(_SURVEYED_BYTES, end - file.tell())), channels)
            notices.append(f"By their values, the samples of {path.name} have {bits} bits. --bits changes that.")
    return SampleLayout(bits, is_count_plausible=0 < count * channels * bits <= 8 * (end - start))


def _bits_by_content(path: Path, data: bytes, channels: int) -> int:
    """Returns whether the samples in `data` have 16 or 32 bits, or raises `CybciError` if that is unclear.

    The bytes are read as 32-bit samples. True 32-bit EEG then makes few large steps from one sample to the next,
    whereas 16-bit data makes many.
    """
    words = np.frombuffer(data, "<i4", len(data) // 4).astype(np.int64)
    steps = np.abs(words[channels:] - words[:-channels])
    large, moving = np.sum(steps >= _LARGE_STEP), np.count_nonzero(steps)
    if large < 0.1 * moving:
        return 32
    if large > 0.5 * moving:
        return 16
    raise CybciError(f"The width of a sample in {path} is unknown.", "Give it with --bits 16 or --bits 32.")
