"""Units of voltage, as files and streams spell them."""

import numpy as np

from cybci.core.errors import UsageError
from cybci.core.types import Array

_MICROVOLTS_PER = {"v": 1e6, "mv": 1e3, "uv": 1.0, "nv": 1e-3}
_WORDS = (
    ("micro", "u"),
    ("milli", "m"),
    ("nano", "n"),
    ("volts", "v"),
    ("volt", "v"),
    ("âµ", "u"),
    ("µ", "u"),
    ("μ", "u"),
)
PLAUSIBLE_UV = (0.2, 2000.0)
"""Bounds on the typical amplitude of scalp EEG."""


def microvolts_per(unit: str) -> float | None:
    """None for a unit that is blank or not a voltage."""
    text = unit.lower().replace(" ", "").replace("-", "").strip("\0")
    for word, letter in _WORDS:
        text = text.replace(word, letter)
    return _MICROVOLTS_PER.get(text)


def stream_unit(unit: str) -> str:
    """An LSL stream's unit, which MNE-LSL writes as a power of ten of volts."""
    return {"0": "V", "-3": "mV", "-6": "uV", "-9": "nV"}.get(unit.strip(), unit)


def parse_unit(text: str) -> float:
    if (factor := microvolts_per(text)) is None:
        raise UsageError(f"--unit is '{text}'.", "Choose from: V, mV, uV, nV.")
    return factor


def quarter_seconds(length: int, rate: float) -> list[tuple[int, int]]:
    """(start, stop) of 40 quarter seconds, spread over `length` samples."""
    size = max(2, min(round(rate / 4), length))
    return [(start, start + size) for start in np.linspace(0, max(0, length - size), 40).astype(int).tolist()]


def typical_amplitude(signals: Array, rate: float) -> float:
    """The median standard deviation of finite (n_channels, n) signals within a quarter second, flat ones aside."""
    if not signals.size:
        return 0.0
    stretches = quarter_seconds(signals.shape[1], rate)
    with np.errstate(all="ignore"):
        spreads = np.array([signals[:, start:stop].std(axis=1) for start, stop in stretches])
    varying = spreads[spreads > 1e-12 * np.abs(signals[:, :1]).T]
    return float(np.median(varying)) if varying.size else 0.0


def amplitude_problem(amplitude_uv: float) -> str | None:
    """A sentence's end, if this typical amplitude is unlike EEG."""
    if amplitude_uv == 0 or PLAUSIBLE_UV[0] <= amplitude_uv <= PLAUSIBLE_UV[1]:
        return None
    return (
        f"a typical amplitude of {amplitude_uv:.3g} µV, "
        f"which is implausibly {'small' if amplitude_uv < 1 else 'large'} for EEG"
    )
