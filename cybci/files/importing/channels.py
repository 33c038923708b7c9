"""Brings foreign samples to µV, and deals with samples that are no numbers."""

from collections.abc import Sequence

import numpy as np

from cybci.core.channels import ELECTRODES, Kind
from cybci.core.errors import CybciError, listing
from cybci.core.recording import Event
from cybci.core.signal.inputs import Inputs
from cybci.core.signal.units import amplitude_problem, typical_amplitude
from cybci.core.types import Array
from cybci.files.storage import WIDEST_SPAN

_VOLT_SIZED = (1e-7, 2e-3)
_SHORT_HOLE = 0.1


def to_microvolts(values: Array, inputs: Inputs, rate: float, where: str, notices: list[str]) -> dict[str, str]:
    """Scales `values` in place, and returns the unit of each channel that is not in µV."""
    assumed = 1.0
    if blank := [row for row, factor in enumerate(inputs.factors) if factor is None]:
        size = typical_amplitude(values[blank], rate)
        in_volts = _VOLT_SIZED[0] < size < _VOLT_SIZED[1]
        notices.append(
            f"{where} names no unit; at a typical amplitude of {size:.3g}, "
            f"{'V' if in_volts else 'µV'} is assumed. --unit changes that."
        )
        assumed = 1e6 if in_volts else 1.0
    with np.errstate(over="ignore"):
        values *= np.array([factor or assumed for factor in inputs.factors])[:, None]
    size = typical_amplitude(values[inputs.rows_of(Kind.EEG)], rate)
    if problem := amplitude_problem(size):
        if size < _VOLT_SIZED[1]:  # Storing it would lose it.
            raise CybciError(f"{where} has {problem}.", "If its unit is wrong, name the right one, as in: --unit V")
        notices.append(f"{where} has {problem}. If its unit is wrong, name the right one with --unit.")
    return inputs.units | _shrunk_to_fit(values, inputs.names, inputs.units, notices)


def _shrunk_to_fit(values: Array, names: Sequence[str], units: dict[str, str], notices: list[str]) -> dict[str, str]:
    """A channel that is too large for the BDF header is stored in a larger unit, and is no longer taken for EEG."""
    changed = {}
    values[~np.isfinite(values)] = np.finfo(float).max
    for row, peak in enumerate(np.maximum(values.max(axis=1), -values.min(axis=1))):
        if peak > WIDEST_SPAN - 2:
            power = 3 * int(np.ceil(np.log10(peak / (WIDEST_SPAN - 2)) / 3))
            values[row] /= 10.0**power
            changed[names[row]] = f"1e{power} {units.get(names[row], 'uV')}"
    if changed:
        notices.append(
            "Too large to store as it is, and so not used as EEG: "
            f"{listing(f'{name} (in {unit})' for name, unit in changed.items())}."
        )
    return changed


def fill_holes(values: Array, inputs: Inputs, rate: float, notices: list[str]) -> list[Event]:
    """Replaces each NaN in place by the value before it.

    Brief holes in the electrodes become gaps, which are returned. A channel that is missing for longer is only named,
    so that it costs the others nothing.
    """
    names = inputs.names
    holes = ~np.isfinite(values)
    shares = holes[:, ~holes.all(axis=0)].mean(axis=1) if not holes.all() else np.ones(len(values))
    for row in np.flatnonzero(holes.any(axis=1)):
        latest = np.maximum.accumulate(np.where(holes[row], np.argmin(holes[row]), np.arange(values.shape[1])))
        values[row] = np.nan_to_num(values[row, latest], posinf=0, neginf=0)
    if dead := [name for name, share in zip(names, shares, strict=True) if share > _SHORT_HOLE]:
        notices.append(f"Not a number (NaN) for much of the run, and stored as flat there: {listing(dead)}.")
    brief = [row for row in inputs.rows_of(*ELECTRODES) if shares[row] <= _SHORT_HOLE]
    edges = np.flatnonzero(np.diff(holes[brief].any(axis=0), prepend=False, append=False))
    if len(edges):
        notices.append(
            "Samples that are not numbers (NaN) in "
            f"{listing(names[row] for row in brief if holes[row].any())} are marked as gaps."
        )
    return [
        Event(start / rate, "gap", "not-a-number", (stop - start) / rate)
        for start, stop in edges.reshape(-1, 2).tolist()
    ]
