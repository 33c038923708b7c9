"""Settles what an amplifier's inputs are: their names, kinds and units. Files and live streams both come here."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from cybci.core.channels import ELECTRODES, Kind, kind_of_name, kind_of_type
from cybci.core.errors import UsageError, listing
from cybci.core.signal.montage import (
    GRID,
    grid_cell,
    is_scalp_site,
    standard_name,
    standard_names,
    without_shared_reference,
)
from cybci.core.signal.units import microvolts_per, parse_unit

_ONLY_A_NUMBER = re.compile(r"(?:eeg|exg|ch|chan|channel|input|[\s:_#-])*\d*", re.IGNORECASE)
_GTEC_NUMBER = re.compile(r"eeg:\d+", re.IGNORECASE)
_SAID_TO_BE_EEG = re.compile(r"eeg[\s:_#\d-]*", re.IGNORECASE)
_CAP_NUMBER = re.compile(rf"[A-Z]\d+|{_ONLY_A_NUMBER.pattern}", re.IGNORECASE)
_VOLTAGES = (*ELECTRODES, Kind.BODY)


@dataclass(frozen=True, kw_only=True)
class InputOptions:
    """What the operator says of the inputs."""

    montage: tuple[str, ...] = ()
    montage_is_standing: bool = False
    """A montage that holds for all commands names only inputs that have no labels."""
    unit: str | None = None


@dataclass(frozen=True, kw_only=True)
class Declared:
    """What a file or a stream says of them. Types and units may be left out."""

    where: str
    labels: Sequence[str]
    types: Sequence[str] = ()
    units: Sequence[str] = ()
    triggers: Sequence[int] = ()
    """The rows that are known to hold event codes."""
    usual_names: Sequence[str] = ()
    """For EEG inputs with no labels, where the operator gives no montage."""


@dataclass(frozen=True)
class Inputs:
    names: tuple[str, ...]
    kinds: tuple[Kind, ...]
    factors: tuple[float | None, ...]
    """From each input's unit to µV; 1 for what is no voltage, and None for a voltage with no unit."""
    units: dict[str, str]
    """Of those that are no voltages."""
    notices: list[str]

    @property
    def types(self) -> dict[str, Kind]:
        """As in a run's header."""
        return {name: kind for name, kind in zip(self.names, self.kinds, strict=True) if kind != kind_of_name(name)}

    def rows_of(self, *kinds: Kind) -> list[int]:
        return [row for row, kind in enumerate(self.kinds) if kind in kinds and self.names[row] not in self.units]


def settle_inputs(declared: Declared, options: InputOptions) -> Inputs:
    notices: list[str] = []
    labels = without_shared_reference(declared.labels)
    kinds = _declared_kinds(standard_names(labels), declared.types)
    for row in declared.triggers:
        kinds[row] = Kind.TRIGGER
    unlabelled = all(_ONLY_A_NUMBER.fullmatch(labels[row].strip()) for row in _rows(kinds, Kind.EEG))
    montage = options.montage if unlabelled or not options.montage_is_standing else ()
    if unlabelled and not montage:
        montage = _assumed_montage(declared, notices)
    given = dict(zip(_rows_to_name(declared, kinds, len(montage)), montage, strict=True))
    if clash := set(montage) & {standard_name(label) for row, label in enumerate(labels) if row not in given}:
        raise UsageError(
            f"--montage names {listing(clash)}, which {declared.where} has further on.", "Name all of its channels."
        )
    names = standard_names([given.get(row, label) for row, label in enumerate(labels)])
    spare = set(range(len(names)) if unlabelled else _off_the_scalp(names))
    for row, named_kind in enumerate(_named_kinds(names)):
        if row in given and kinds[row] is not Kind.TRIGGER:
            kinds[row] = named_kind
        elif given and row in spare and kinds[row] is Kind.EEG:  # A spare input, which the montage left unnamed.
            kinds[row] = Kind.AUX
    notices += _naming_notices(declared.where, labels, names, given)
    units = list(declared.units or [""] * len(labels))
    voltages = _voltage_factors(kinds, units, options.unit)
    others = {
        name: "code" if kinds[row] is Kind.TRIGGER else units[row].strip() or "a.u."
        for row, name in enumerate(names)
        if row not in voltages
    }
    return Inputs(names, tuple(kinds), tuple(voltages.get(row, 1.0) for row in range(len(names))), others, notices)


def _rows(kinds: Sequence[Kind], *wanted: Kind) -> list[int]:
    return [row for row, kind in enumerate(kinds) if kind in wanted]


def _named_kinds(names: Sequence[str]) -> list[Kind]:
    kinds = [kind_of_name(name) for name in names]
    if "A3" in names:  # BioSemi's scalp channels, among which A1 and A2 are no ears.
        kinds = [Kind.EEG if name in ("A1", "A2") else kind for name, kind in zip(names, kinds, strict=True)]
    return kinds


def _off_the_scalp(names: Sequence[str]) -> list[int]:
    """Beside named sites, the rows of whatever else is there: an amplifier's bipolar, sensor or spare inputs.

    `EEG 5` says what it is. So do the numbers of a large cap, some of which pass for sites, as BioSemi's C1 to C10 do.
    """
    others = [row for row, name in enumerate(names) if not is_scalp_site(name) and not _SAID_TO_BE_EEG.fullmatch(name)]
    sites = sum(map(is_scalp_site, names))
    if sites < 2:
        return []
    numbered = {row for row in others if _CAP_NUMBER.fullmatch(names[row])}
    is_numbered_cap = len(numbered) >= max(sites, len(GRID))
    return [row for row in others if not (is_numbered_cap and row in numbered)]


def _declared_kinds(names: Sequence[str], types: Sequence[str]) -> list[Kind]:
    """A type beats a name, unless all channels have the same one: that is the stream's type, and says nothing."""
    kinds = _named_kinds(names)
    for row in _off_the_scalp(names):
        kinds[row] = Kind.AUX if kinds[row] is Kind.EEG else kinds[row]
    if len(set(types)) > 1:
        for row, kind in enumerate(map(kind_of_type, types)):
            # A vague type, such as `misc`, only says that it is no EEG.
            if kind and (kind is not Kind.AUX or kinds[row] is Kind.EEG):
                kinds[row] = kind
    return kinds


def _assumed_montage(declared: Declared, notices: list[str]) -> tuple[str, ...]:
    if sum(bool(_GTEC_NUMBER.fullmatch(label)) for label in declared.labels) == len(GRID):
        notices.append(
            f"{declared.where} only numbers its channels, so the gtec16 montage is assumed. "
            "If inputs 12 and 16 were Fp1 and Fp2, use --montage whi."
        )
        return GRID
    if declared.usual_names:
        notices.append(f"The inputs are taken to be {listing(declared.usual_names, most=32)}; --montage changes that.")
    elif not any(declared.labels):
        notices.append(f"{declared.where} does not name its channels; --montage does.")
    return tuple(declared.usual_names)


def _rows_to_name(declared: Declared, kinds: Sequence[Kind], count: int) -> Sequence[int]:
    """A montage names all inputs, or all but the triggers, or the EEG, or the electrodes; or else the first ones."""
    numbered = [row for row, label in enumerate(declared.labels) if _GTEC_NUMBER.fullmatch(label)]
    signals = [row for row, kind in enumerate(kinds) if kind is not Kind.TRIGGER]
    eeg = _rows(kinds, Kind.EEG)
    for rows in ([], numbered, range(len(kinds)), signals, eeg, _rows(kinds, *ELECTRODES)):
        if len(rows) == count:
            return rows
    for rows in (eeg, _rows(kinds, *_VOLTAGES, Kind.AUX)):
        if len(rows) > count:
            return rows[:count]
    inputs = standard_names(declared.labels)
    raise UsageError(
        f"--montage names {count} channels, but {declared.where} has {len(signals)}: {listing(inputs)}.",
        "Give one name for each, in order.",
    )


def _naming_notices(where: str, labels: Sequence[str], names: Sequence[str], given: dict[int, str]) -> list[str]:
    notices = []
    changed = [
        f"{labels[row]} → {name}"
        for row, name in given.items()
        if grid_cell(standard_name(labels[row])) not in (None, grid_cell(name))
    ]
    if changed:
        notices.append(f"The montage renames channels that {where} had named: {listing(changed, most=5)}.")
    if copies := [name for row, name in enumerate(names) if "#" in name and "#" not in labels[row]]:
        notices.append(f"{where} repeats a label; the first keeps it, and the others are named {listing(copies)}.")
    return notices


def _voltage_factors(kinds: Sequence[Kind], units: Sequence[str], forced_unit: str | None) -> dict[int, float | None]:
    """For the row of each voltage, its factor to µV; None where it has no unit."""
    factors: dict[int, float | None] = {}
    for row in _rows(kinds, *_VOLTAGES, Kind.AUX):
        is_blank = not re.search(r"[^\W\d]", units[row])
        if (factor := microvolts_per(units[row])) or (is_blank and (forced_unit or kinds[row] is not Kind.AUX)):
            factors[row] = factor
    if forced_unit is None:
        return factors
    # Where no electrode has a unit of voltage, the operator is correcting that.
    rows = list(factors) if factors.keys() & _rows(kinds, *ELECTRODES) else _rows(kinds, *_VOLTAGES)
    return dict.fromkeys(rows, parse_unit(forced_unit))
