"""Recognises copies of a recording, even renamed, converted, requantised, resampled, re-referenced or cropped.

A recording's *sketch* is the sign of one band-passed bipolar derivation, 16 times a second. The signs of a copy
correlate with the sketch at one lag, far more than at any other.
"""

import base64
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cybci.core.fields import Fields
from cybci.core.recording import EventName, Header, Recording, events_named
from cybci.core.types import Array, Json

_BAND_HZ = (8, 20)
"""The band in which two recordings are compared, to find copies.

The band lies inside the pass band of any filter that suits motor imagery.
"""
_SIGN_RATE = 128
"""The rate, in Hz, to which two recordings are resampled before the signs (+ or −) of their samples are compared."""
_SKETCH_STEP = 8
"""The step between the 128 Hz samples whose signs a sketch (a compact signature of a recording) keeps."""
_PIECE_S = 16
_BACKUP_SAMPLES = 1024
"""The number of samples, from the start, that must be equal for one run to be a backup of another."""
_LEAST_OVERLAP_S = 4
_LEAST_Z = 7.0
"""The z-score over all lags that the peak cross-correlation of two recordings must exceed for one to be a copy.

Unrelated recordings reach 5 to 6.
"""


def _is_original(header: Header) -> bool:
    """Returns whether cybci recorded the run from an amplifier or the simulator, so that it cannot be a copy."""
    return not str(header.details.get("source", "file:")).startswith(("import:", "file:"))


def _derivation(channels: Sequence[str]) -> tuple[str, ...]:
    """Returns the channels of a bipolar derivation: C3 and C4, or else the first and the last of `channels`.

    A change of reference does not alter the difference of two channels. A lone channel is used as it is.
    """
    if {"C3", "C4"} <= set(channels):
        return ("C3", "C4")
    return tuple(dict.fromkeys((*channels[:1], *channels[-1:])))


def _signs(recording: Recording, derivation: tuple[str, ...]) -> Array:
    """Returns the sign, ±1, of each sample of a recording's band-passed bipolar derivation, at 128 Hz.

    The signal is differenced, band-passed and resampled in pieces of 16 s, through each piece's Fourier transform.
    """
    rate = recording.header.rate
    rows = recording.header.rows(derivation)
    low, high = (hz * _PIECE_S for hz in _BAND_HZ)
    pieces = [np.empty(0)]
    for start_s in np.arange(0, recording.duration_s, _PIECE_S):
        start, stop = round(start_s * rate), round((start_s + _PIECE_S) * rate)
        samples = recording.samples.read(start, stop, rows)
        signal = samples[0] - samples[1:].sum(axis=0)
        spectrum = np.fft.rfft(np.diff(signal, prepend=signal[:1]), stop - start)[:high]
        spectrum[:low] = 0
        pieces.append(np.where(np.fft.irfft(spectrum, _PIECE_S * _SIGN_RATE) > 0, 1.0, -1.0))
    return np.concatenate(pieces)[: int(recording.duration_s * _SIGN_RATE)]


@dataclass(frozen=True, eq=False)
class Sketch:
    """A compact signature of a recording's signal, by which copies of the recording are recognised."""

    derivation: tuple[str, ...]
    """The channels whose difference is the bipolar derivation behind this sketch (a recording's signature)."""
    bits: bytes
    """The signs (+ or −) of the recording's band-passed bipolar derivation, 16 a second, packed eight to a byte."""
    original: bool
    """Whether cybci itself recorded the run, from an amplifier or the simulator."""

    @classmethod
    def of(cls, recording: Recording, channels: Sequence[str]) -> "Sketch":
        """Returns a recording's sketch (a compact signature), which recognises any copy that still has `channels`."""
        derivation = _derivation(channels)
        kept = _signs(recording, derivation)[::_SKETCH_STEP] > 0
        return cls(derivation, np.packbits(kept[: len(kept) // 8 * 8]).tobytes(), _is_original(recording.header))

    @classmethod
    def from_json(cls, data: Fields) -> "Sketch":
        return cls(data.names("channels", least=1, most=2), data.base64("signs"), data.flag("original", False))

    def to_json(self) -> Json:
        signs = base64.b64encode(self.bits).decode()
        return {"channels": list(self.derivation), "original": self.original, "signs": signs}

    @cached_property
    def _spaced_signs(self) -> Array:
        """The stored signs of the recording's signal, as ±1 at 128 Hz, with zeros for the samples in between."""
        spaced = np.zeros(8 * len(self.bits) * _SKETCH_STEP)
        spaced[::_SKETCH_STEP] = 2.0 * np.unpackbits(np.frombuffer(self.bits, dtype=np.uint8)) - 1
        return spaced

    def agreement(self, signs: Array) -> float:
        """Returns the peak cross-correlation of this sketch (signature) with `signs`, as a z-score over all lags.

        `signs` holds the sign, ±1, of each sample of another recording at 128 Hz.

        Lags at which the two overlap by under 4 s are left out. If no lag is left, the result is 0.
        """
        sketched = self._spaced_signs
        lags = np.arange(1 - len(sketched), len(signs))
        overlap = np.minimum(lags + len(sketched), len(signs)) - np.maximum(lags, 0)
        enough = overlap >= _LEAST_OVERLAP_S * _SIGN_RATE
        if not enough.any():
            return 0.0
        size = 2 ** len(lags).bit_length()
        products = np.fft.irfft(np.fft.rfft(signs, size) * np.fft.rfft(sketched, size).conj(), size)
        scores = products[lags[enough]] / np.sqrt(overlap[enough])
        return float(np.abs(scores).max() / (np.sqrt(np.mean(scores**2)) + 1e-12))


def find_copied(recording: Recording, sketches: Sequence[Sketch]) -> int | None:
    """Returns the index of the first sketch (another recording's signature) that shares signal with `recording`.

    About 8 s of shared signal are enough for a match. The result is None if no sketch matches.
    """
    signs: dict[tuple[str, ...], Array] = {}
    for index, sketch in enumerate(sketches):
        both_original = sketch.original and _is_original(recording.header)
        if both_original or not set(sketch.derivation) <= set(recording.header.channels):
            continue
        if sketch.derivation not in signs:
            signs[sketch.derivation] = _signs(recording, sketch.derivation)
        if sketch.agreement(signs[sketch.derivation]) > _LEAST_Z:
            return index
    return None


class DistinctRecordings(NamedTuple):
    """Recordings that share no signal, and a notice about each copy that was left out."""

    recordings: list[Recording]
    notices: list[str]


def without_copies(recordings: Sequence[Recording]) -> DistinctRecordings:
    """Returns the recordings in their order, without copies. Among copies, the one with the most cues is kept."""
    kept: list[Recording] = []
    sketches: list[Sketch] = []
    notices = []
    for run in sorted(recordings, key=copy_preference, reverse=True):
        fingerprints = [other.fingerprint for other in kept]
        if run.fingerprint in fingerprints:
            copied: int | None = fingerprints.index(run.fingerprint)
        else:
            copied = find_copied(run, sketches)
        if copied is None:
            kept.append(run)
            sketches.append(Sketch.of(run, run.header.eeg_channels or run.header.channels))
        else:
            notices.append(
                f"{run.header.name} has the same signal as {kept[copied].header.name}, and is left out: "
                "a copy is no held-out run."
            )
    return DistinctRecordings([run for run in recordings if run in kept], notices)


def is_backup(one: Recording, other: Recording) -> bool:
    """Returns whether two runs that have the same name and start time also begin with the same samples.

    Only the beginning is compared, because a backup may have been made while the run was still being recorded. If
    either run has no samples, their events are compared.
    """
    length = min(len(one.samples), len(other.samples), _BACKUP_SAMPLES)
    if not length:
        return one.events == other.events
    return np.array_equal(one.samples.read(0, length), other.samples.read(0, length))


def copy_preference(run: Recording) -> tuple[int, int, bool]:
    """Returns a sort key that is highest for the copy of a run that should be kept.

    The key is the number of cues and race-track sections, then the length in seconds, then whether cybci recorded the
    run.
    """
    cues = len(events_named(run.events, EventName.CUE, EventName.SECTION))
    return cues, round(run.duration_s), _is_original(run.header)
