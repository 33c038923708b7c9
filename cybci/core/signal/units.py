"""Reads units of voltage as files and streams spell them, and checks that a signal's amplitude suits its unit."""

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
"""The lowest and the highest typical amplitude (median standard deviation) that scalp EEG can have."""


def microvolts_per(unit: str) -> float | None:
    """Returns the number of microvolts in one `unit`, or None if the unit is blank or not a voltage."""
    text = unit.lower().replace(" ", "").replace("-", "").strip("\0")
    for word, letter in _WORDS:
        text = text.replace(word, letter)
    return _MICROVOLTS_PER.get(text)


def stream_unit(unit: str) -> str:
    """Returns an LSL stream's unit as a symbol. MNE-LSL writes it as a power of ten of volts, such as -6 for µV."""
    return {"0": "V", "-3": "mV", "-6": "uV", "-9": "nV"}.get(unit.strip(), unit)


def parse_unit(text: str) -> float:
    """Returns the number of microvolts in the unit that --unit names. Raises a UsageError if it is not a voltage."""
    factor = microvolts_per(text)
    if factor is None:
        raise UsageError(f"--unit is '{text}'.", "Choose from: V, mV, uV, nV.")
    return factor


def quarter_seconds(length: int, rate: float) -> list[tuple[int, int]]:
    """Returns the (start, stop) samples of 40 quarter seconds, spread evenly over `length` samples."""
    size = max(2, min(round(rate / 4), length))
    return [(start, start + size) for start in np.linspace(0, max(0, length - size), 40).astype(int).tolist()]


def typical_amplitude(signals: Array, rate: float) -> float:
    """Returns the median standard deviation within a quarter second of finite (n_channels, n) signals.

    Flat quarter seconds are left out, and the result is 0 if all are flat.
    """
    if not signals.size:
        return 0.0
    stretches = quarter_seconds(signals.shape[1], rate)
    with np.errstate(all="ignore"):
        spreads = np.array([signals[:, start:stop].std(axis=1) for start, stop in stretches])
    varying = spreads[spreads > 1e-12 * np.abs(signals[:, :1]).T]
    return float(np.median(varying)) if varying.size else 0.0


def amplitude_problem(amplitude_uv: float) -> str | None:
    """Returns a phrase that says how a typical amplitude is implausible for EEG, or None if it is plausible or 0."""
    if amplitude_uv == 0 or PLAUSIBLE_UV[0] <= amplitude_uv <= PLAUSIBLE_UV[1]:
        return None
    size = "small" if amplitude_uv < 1 else "large"
    return f"a typical amplitude of {amplitude_uv:.3g} µV, which is implausibly {size} for EEG"
