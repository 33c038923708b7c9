"""Recognises a recording in its copies: renamed, converted, requantised, resampled, re-referenced or cropped.

A sketch is the sign of one band-passed derivation, 16 times a second. A copy agrees with it at one lag.
"""

import base64
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cybci.core.fields import Fields
from cybci.core.recording import EventName, Header, Recording, named
from cybci.core.types import Array, Json

_BAND_HZ = (8, 20)
"""Inside the pass band of any filter that leaves a recording fit for motor imagery."""
_RATE, _STEP = 128, 8
"""Signs are compared at this rate, and a sketch keeps every eighth."""
_PIECE_S = 16
_BACKUP_SAMPLES = 1024
_LEAST_OVERLAP_S = 4
_LEAST_Z = 7.0
"""Of the best lag among all lags. Unrelated recordings reach 5 to 6."""


def _is_original(header: Header) -> bool:
    """Whether cybci recorded it from an amplifier or the simulator, so that it is a copy of nothing."""
    return not str(header.details.get("source", "file:")).startswith(("import:", "file:"))


def _derivation(channels: Sequence[str]) -> tuple[str, ...]:
    """One channel less another, which no change of reference alters."""
    return ("C3", "C4") if {"C3", "C4"} <= set(channels) else tuple(dict.fromkeys((*channels[:1], *channels[-1:])))


def _signs(recording: Recording, derivation: tuple[str, ...]) -> Array:
    """±1 at 128 Hz. Each piece is band-passed and resampled through its Fourier transform."""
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
        pieces.append(np.where(np.fft.irfft(spectrum, _PIECE_S * _RATE) > 0, 1.0, -1.0))
    return np.concatenate(pieces)[: int(recording.duration_s * _RATE)]


@dataclass(frozen=True, eq=False)
class Sketch:
    derivation: tuple[str, ...]
    bits: bytes
    original: bool

    @classmethod
    def of(cls, recording: Recording, channels: Sequence[str]) -> "Sketch":
        """It will recognise recordings that have these channels."""
        derivation = _derivation(channels)
        kept = _signs(recording, derivation)[::_STEP] > 0
        return cls(derivation, np.packbits(kept[: len(kept) // 8 * 8]).tobytes(), _is_original(recording.header))

    @classmethod
    def from_json(cls, data: Fields) -> "Sketch":
        return cls(data.names("channels", least=1, most=2), data.base64("signs"), data.flag("original", False))

    def to_json(self) -> Json:
        signs = base64.b64encode(self.bits).decode()
        return {"channels": list(self.derivation), "original": self.original, "signs": signs}

    @cached_property
    def _spaced_signs(self) -> Array:
        """At 128 Hz, with zeros between the signs."""
        spaced = np.zeros(8 * len(self.bits) * _STEP)
        spaced[::_STEP] = 2.0 * np.unpackbits(np.frombuffer(self.bits, dtype=np.uint8)) - 1
        return spaced

    def agreement(self, signs: Array) -> float:
        """How far the correlation with these signs stands out at its best lag, in standard deviations of all lags."""
        own = self._spaced_signs
        lags = np.arange(1 - len(own), len(signs))
        overlap = np.minimum(lags + len(own), len(signs)) - np.maximum(lags, 0)
        enough = overlap >= _LEAST_OVERLAP_S * _RATE
        if not enough.any():
            return 0.0
        size = 2 ** len(lags).bit_length()
        products = np.fft.irfft(np.fft.rfft(signs, size) * np.fft.rfft(own, size).conj(), size)
        scores = products[lags[enough]] / np.sqrt(overlap[enough])
        return float(np.abs(scores).max() / (np.sqrt(np.mean(scores**2)) + 1e-12))


def find_copied(recording: Recording, sketches: Sequence[Sketch]) -> int | None:
    """The index of the first sketch that shares some 8 s of signal or more with this recording."""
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


def without_copies(recordings: Sequence[Recording]) -> tuple[list[Recording], list[str]]:
    """(The recordings that share no signal, in their order; notices). Of copies, the one with most cues stays."""
    kept: list[Recording] = []
    sketches: list[Sketch] = []
    notices = []
    for run in sorted(recordings, key=fullness, reverse=True):
        fingerprints = [other.fingerprint for other in kept]
        copied = fingerprints.index(run.fingerprint) if run.fingerprint in fingerprints else find_copied(run, sketches)
        if copied is None:
            kept.append(run)
            sketches.append(Sketch.of(run, run.header.eeg_channels or run.header.channels))
        else:
            notices.append(
                f"{run.header.name} has the same signal as {kept[copied].header.name}, and is left out: "
                "a copy is no held-out run."
            )
    return [run for run in recordings if run in kept], notices


def is_backup(one: Recording, other: Recording) -> bool:
    """For two runs of the same name and start: whether they begin alike. One may have been copied half recorded."""
    length = min(len(one.samples), len(other.samples), _BACKUP_SAMPLES)
    if not length:
        return one.events == other.events
    return np.array_equal(one.samples.read(0, length), other.samples.read(0, length))


def fullness(run: Recording) -> tuple[int, int, bool]:
    """Of copies, the one that ranks highest by this is kept."""
    cues = len(named(run.events, EventName.CUE, EventName.SECTION))
    return cues, round(run.duration_s), _is_original(run.header)
