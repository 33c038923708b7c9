"""A Neuroscan CNT file does not say whether its samples have 16 bits or 32, and its count of them is often wrong."""

import struct
from pathlib import Path

import numpy as np

from cybci.core.errors import CybciError
from cybci.files.formats.foreign import FormatError, no_samples

_SETUP_BYTES, _CHANNEL_BYTES = 900, 75
_CHANNELS_AT, _COUNT_AT, _EVENTS_AT = 370, 864, 886
_SURVEYED_BYTES = 2**20
_LARGE_STEP = 2**15
"""EEG of 32 bits hardly ever steps by this much. Two samples of 16 bits that are read as one mostly do."""


def sample_layout(path: Path, bits: int | None, notices: list[str]) -> tuple[int, bool]:
    """(The bits of a sample, whether the header's count of samples can be right)."""
    size = path.stat().st_size
    with path.open("rb") as file:
        setup = file.read(_SETUP_BYTES).ljust(_SETUP_BYTES, b"\0")
        (channels,) = struct.unpack_from("<H", setup, _CHANNELS_AT)
        (count,) = struct.unpack_from("<I", setup, _COUNT_AT)
        (end,) = struct.unpack_from("<I", setup, _EVENTS_AT)
        start = _SETUP_BYTES + _CHANNEL_BYTES * channels
        if not channels or not start <= end <= size:
            raise FormatError(f"its header puts its events at byte {end}, and its samples lie from {start} to {size}")
        if end == start:
            raise no_samples(path)
        bits = bits or next((width for width in (16, 32) if count * channels * width == 8 * (end - start)), None)
        if bits is None:
            file.seek(start + (end - start) // 16 * 4)
            bits = _bits_by_content(path, file.read(min(_SURVEYED_BYTES, end - file.tell())), channels)
            notices.append(f"By their values, the samples of {path.name} have {bits} bits. --bits changes that.")
    return bits, 0 < count * channels * bits <= 8 * (end - start)


def _bits_by_content(path: Path, data: bytes, channels: int) -> int:
    words = np.frombuffer(data, "<i4", len(data) // 4).astype(np.int64)
    steps = np.abs(words[channels:] - words[:-channels])
    large, moving = np.sum(steps >= _LARGE_STEP), np.count_nonzero(steps)
    if large < 0.1 * moving:
        return 32
    if large > 0.5 * moving:
        return 16
    raise CybciError(f"The width of a sample in {path} is unknown.", "Give it with --bits 16 or --bits 32.")
