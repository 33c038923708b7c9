"""Gives foreign channels their names and units, and deals with samples that are no numbers."""

import re
from collections.abc import Sequence

import numpy as np

from cybci.core.channels import is_eeg, is_electrode
from cybci.core.errors import CybciError, UsageError, listing
from cybci.core.recording import Event
from cybci.core.signal.montage import GRID, grid_cell, standard_name, standard_names
from cybci.core.signal.units import amplitude_problem, microvolts_per, parse_unit, typical_amplitude
from cybci.core.types import Array
from cybci.files.storage import WIDEST_SPAN

_NUMBERED = re.compile(r"eeg:\d+", re.IGNORECASE)
_VOLT_SIZED = (1e-7, 2e-3)
_SHORT_HOLE = 0.1


def channel_names(
    labels: Sequence[str], triggers: Sequence[int], montage: tuple[str, ...], where: str, notices: list[str]
) -> tuple[str, ...]:
    """A montage names all channels, or else all but the triggers, or else the EEG ones."""
    numbered = [row for row, label in enumerate(labels) if _NUMBERED.fullmatch(label)]
    groups = [
        numbered,
        range(len(labels)),
        [row for row in range(len(labels)) if row not in triggers],
        [row for row, label in enumerate(labels) if is_eeg(label)],
    ]
    if not montage and len(numbered) == len(GRID):
        montage = GRID
        notices.append(
            f"{where} only numbers its channels, so the gtec16 montage is assumed. "
            "If inputs 12 and 16 were Fp1 and Fp2, use --montage whi."
        )
    rows = next((rows for rows in groups if len(rows) == len(montage)), None) if montage else []
    if rows is None:
        raise UsageError(
            f"--montage names {len(montage)} channels, but {where} has {len(groups[2])}: {listing(labels)}.",
            "Give one name for each, in order.",
        )
    given = dict(zip(rows, montage, strict=True))
    names = standard_names([given.get(row, label) for row, label in enumerate(labels)])
    if changed := [
        f"{labels[row]} → {name}"
        for row, name in given.items()
        if grid_cell(standard_name(labels[row])) not in (None, grid_cell(name))
    ]:
        notices.append(f"The montage renames channels that {where} had named: {listing(changed, most=5)}.")
    if copies := [name for row, name in enumerate(names) if "#" in name and "#" not in labels[row]]:
        notices.append(f"{where} repeats a label; the first keeps it, and the others are named {listing(copies)}.")
    return names


def to_microvolts(
    values: Array,
    names: Sequence[str],
    units: Sequence[str],
    rate: float,
    unit: str | None,
    where: str,
    notices: list[str],
) -> dict[str, str]:
    """Scales `values` in place, and returns the unit of each channel that is no voltage."""
    factors = [microvolts_per(text) for text in units]
    blank = [
        row
        for row, name in enumerate(names)
        if factors[row] is None and is_electrode(name) and not re.search(r"[^\W\d]", units[row].replace("a.u.", "x"))
    ]
    voltages = [row for row in range(len(names)) if factors[row] or row in blank]
    if unit:
        voltages = [row for row, name in enumerate(names) if is_electrode(name) and (row in voltages or not voltages)]
        factors = [parse_unit(unit) if row in voltages else None for row in range(len(names))]
    elif blank:
        size = typical_amplitude(values[blank], rate)
        in_volts = _VOLT_SIZED[0] < size < _VOLT_SIZED[1]
        notices.append(
            f"{where} names no unit; at a typical amplitude of {size:.3g}, "
            f"{'V' if in_volts else 'µV'} is assumed. --unit changes that."
        )
        factors = [(1e6 if in_volts else 1.0) if row in blank else factor for row, factor in enumerate(factors)]
    with np.errstate(over="ignore"):
        values *= np.array([factor or 1.0 for factor in factors])[:, None]
    size = typical_amplitude(values[[row for row in voltages if is_eeg(names[row])]], rate)
    if problem := amplitude_problem(size):
        if size < _VOLT_SIZED[1]:  # Storing it would lose it.
            raise CybciError(f"{where} has {problem}.", "If its unit is wrong, name the right one, as in: --unit V")
        notices.append(f"{where} has {problem}. If its unit is wrong, name the right one with --unit.")
    others = {name: units[row].strip() or "a.u." for row, name in enumerate(names) if row not in voltages}
    return others | _shrunk_to_fit(values, names, others, notices)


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


def fill_holes(values: Array, names: Sequence[str], rate: float, notices: list[str]) -> list[Event]:
    """Replaces each NaN in place by the value before it.

    Brief holes in the electrodes become gaps, which are returned. A channel that is missing for longer is only named,
    so that it costs the others nothing.
    """
    holes = ~np.isfinite(values)
    shares = holes[:, ~holes.all(axis=0)].mean(axis=1) if not holes.all() else np.ones(len(values))
    for row in np.flatnonzero(holes.any(axis=1)):
        latest = np.maximum.accumulate(np.where(holes[row], np.argmin(holes[row]), np.arange(values.shape[1])))
        values[row] = np.nan_to_num(values[row, latest], posinf=0, neginf=0)
    if dead := [name for name, share in zip(names, shares, strict=True) if share > _SHORT_HOLE]:
        notices.append(f"Not a number (NaN) for much of the run, and stored as flat there: {listing(dead)}.")
    brief = [row for row, name in enumerate(names) if shares[row] <= _SHORT_HOLE and is_electrode(name)]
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
