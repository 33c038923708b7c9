"""Works out the names, kinds and units of an amplifier's inputs, in the same way for files and for live streams."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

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
from cybci.core.signal.units import microvolts_per, parse_unit, stream_unit

_ONLY_A_NUMBER = re.compile(r"(?:eeg|exg|ch|chan|channel|input|[\s:_#-])*\d*", re.IGNORECASE)
_GTEC_NUMBER = re.compile(r"eeg:\d+", re.IGNORECASE)
_EEG_LABEL = re.compile(r"eeg[\s:_#\d-]*", re.IGNORECASE)
_CAP_NUMBER = re.compile(rf"[A-Z]\d+|{_ONLY_A_NUMBER.pattern}", re.IGNORECASE)
_VOLTAGES = (*ELECTRODES, Kind.BODY)
_UNICORN_EEG = ("Fz", "C3", "Cz", "C4", "Pz", "PO7", "Oz", "PO8")
_UNICORN_OTHERS = ("AccX", "AccY", "AccZ", "GyroX", "GyroY", "GyroZ", "Battery", "Counter", "Validation")
"""The channels that follow the EEG in the stream of a g.tec Unicorn, which names none of its channels."""


@dataclass(frozen=True, kw_only=True)
class InputOptions:
    """What the operator says about an amplifier's inputs, with --montage and --unit."""

    montage: tuple[str, ...] = ()
    """The names to give the amplifier's inputs, in order."""
    montage_is_standing: bool = False
    """Whether the montage comes from a setting that holds for all commands, in cybci.toml or a variable.

    If so, the montage applies only where the EEG inputs have no labels.
    """
    unit: str | None = None
    """The unit of the amplifier's voltages, such as `uV`, which overrides the unit that the file or stream declares."""


@dataclass(frozen=True, kw_only=True)
class DeclaredInputs:
    """What a file or a stream says about its inputs, one entry for each channel. Types and units may be left out."""

    where: str
    """The name by which messages refer to the EEG file or stream."""
    labels: Sequence[str]
    types: Sequence[str] = ()
    units: Sequence[str] = ()
    triggers: Sequence[int] = ()
    """The indices of the amplifier's inputs that are known to be trigger channels, which hold event codes."""
    counters: Sequence[int] = ()
    """The indices of the amplifier's inputs that are known to count samples."""
    usual_names: Sequence[str] = ()
    """The names to give unlabelled EEG inputs when the operator gives no montage."""


@dataclass(frozen=True)
class Inputs:
    """The name, kind and scale of each of an amplifier's inputs, in the order of the rows of its samples."""

    names: tuple[str, ...]
    kinds: tuple[Kind, ...]
    factors: tuple[float | None, ...]
    """The factor from each amplifier input's unit to µV.

    It is 1 for an input that is not a voltage, and None for a voltage whose unit is unknown.
    """
    units: dict[str, str]
    """The unit of each amplifier input that is not a voltage, by the input's name."""
    notices: list[str]
    """Messages for the operator about amplifier inputs that were renamed, or whose names were assumed."""

    @property
    def types(self) -> dict[str, Kind]:
        """The kind of signal (such as EOG) of each input whose name suggests another kind, for a run's header."""
        return {name: kind for name, kind in zip(self.names, self.kinds, strict=True) if kind != kind_of_name(name)}

    def rows_of(self, *kinds: Kind) -> list[int]:
        """Returns the rows of the amplifier's voltage inputs that hold any of these kinds of signal, such as EEG."""
        return [row for row, kind in enumerate(self.kinds) if kind in kinds and self.names[row] not in self.units]


def stream_inputs(
    where: str, stream_type: str, *, labels: Sequence[str], types: Sequence[str], units: Sequence[str]
) -> DeclaredInputs:
    """Returns what an LSL stream declares about its inputs, whether the stream is live or in an XDF file.

    If no channel has a type of its own, all take the stream's.
    """
    units = [stream_unit(unit) for unit in units]
    if not any(map(microvolts_per, units)):
        # No unit is a voltage. If a unit such as `counts` were believed, the stream would have no electrodes.
        units = [""] * len(labels)
    if not any(types):
        types = [stream_type] * len(labels)
    return DeclaredInputs(where=where, labels=labels, types=types, units=units)


def unidentified_rows(declared: DeclaredInputs) -> list[int]:
    """Returns the rows of the inputs whose label and type leave open what they hold, such as a blank one or `X1`."""
    inputs = settle_inputs(declared, InputOptions())
    open_kinds = (Kind.EEG, Kind.AUX) if declared.triggers else (Kind.EEG, Kind.AUX, Kind.TRIGGER)
    return [row for row in _rows(inputs.kinds, *open_kinds) if not is_scalp_site(inputs.names[row])]


def settle_inputs(declared: DeclaredInputs, options: InputOptions) -> Inputs:
    """Returns the names, kinds and units of an amplifier's inputs, from its file or stream and the operator's options.

    Raises a UsageError if the montage does not fit the inputs, or the operator's unit is unknown.
    """
    notices: list[str] = []
    if _is_unicorn(declared):
        unicorn_labels = [""] * len(_UNICORN_EEG) + list(_UNICORN_OTHERS)
        declared = replace(declared, labels=unicorn_labels, usual_names=_UNICORN_EEG)
    labels = without_shared_reference(declared.labels)
    kinds = _declared_kinds(standard_names(labels), declared.types)
    for row in declared.counters:
        kinds[row] = Kind.COUNTER
    for row in declared.triggers:
        kinds[row] = Kind.TRIGGER
    unlabelled = all(_ONLY_A_NUMBER.fullmatch(labels[row].strip()) for row in _rows(kinds, Kind.EEG))
    montage = options.montage
    if options.montage_is_standing and not unlabelled:
        montage = ()
    if unlabelled and not montage:
        montage = _assumed_montage(declared, notices)
    montage_names = dict(zip(_rows_to_name(declared, kinds, len(montage)), montage, strict=True))
    clash = set(montage) & {standard_name(label) for row, label in enumerate(labels) if row not in montage_names}
    if clash:
        raise UsageError(
            f"--montage names {listing(clash)}, which {declared.where} has further on.", "Name all of its channels."
        )
    names = standard_names([montage_names.get(row, label) for row, label in enumerate(labels)])
    if unlabelled:
        spare = set(range(len(names)))
    else:
        spare = set(_off_the_scalp(names))
    for row, named_kind in enumerate(_named_kinds(names)):
        if row in montage_names and row not in declared.counters and kinds[row] is not Kind.TRIGGER:
            kinds[row] = named_kind
        elif montage_names and row in spare and kinds[row] is Kind.EEG:  # The montage left this input unnamed.
            kinds[row] = Kind.AUX
    notices += _naming_notices(declared.where, labels, names, montage_names)
    units = list(declared.units or [""] * len(labels))
    voltages = _voltage_factors(kinds, units, options.unit)
    other_units = {name: _other_unit(kinds[row], units[row]) for row, name in enumerate(names) if row not in voltages}
    factors = tuple(voltages.get(row, 1.0) for row in range(len(names)))
    return Inputs(names=names, kinds=tuple(kinds), factors=factors, units=other_units, notices=notices)


def _is_unicorn(declared: DeclaredInputs) -> bool:
    """Returns whether the inputs are a Unicorn's: 17 without names, of type Data or with a counter in its place."""
    layout = (*_UNICORN_EEG, *_UNICORN_OTHERS)
    if len(declared.labels) != len(layout) or not all(map(_ONLY_A_NUMBER.fullmatch, declared.labels)):
        return False
    is_data_stream = {text.lower() for text in declared.types} == {"data"} and not any(declared.labels)
    return is_data_stream or layout.index("Counter") in declared.counters


def _other_unit(kind: Kind, declared_unit: str) -> str:
    """Returns the unit to store for an input that is not a voltage. A blank unit becomes `a.u.`, arbitrary units."""
    if kind is Kind.TRIGGER:
        return "code"
    return declared_unit.strip() or "a.u."


def _rows(kinds: Sequence[Kind], *wanted: Kind) -> list[int]:
    """Returns the indices of the amplifier's inputs that hold any of the `wanted` kinds of signal, such as EEG."""
    return [row for row, kind in enumerate(kinds) if kind in wanted]


def _named_kinds(names: Sequence[str]) -> list[Kind]:
    """Returns the kind of signal, such as EEG or EOG, that each channel's name suggests."""
    kinds = [kind_of_name(name) for name in names]
    if "A3" in names:  # BioSemi numbers its scalp channels from A1, so there A1 and A2 are not the ears.
        kinds = [Kind.EEG if name in ("A1", "A2") else kind for name, kind in zip(names, kinds, strict=True)]
    return kinds


def _off_the_scalp(names: Sequence[str]) -> list[int]:
    """Returns the rows that hold no scalp EEG, such as an amplifier's bipolar, sensor or spare inputs.

    These are the rows that are not named after a scalp site, provided that at least two others are. A name such as `EEG
    5` counts as scalp EEG. So do the numbered names of a large cap, where only some look like sites, as BioSemi's C1 to
    C10 do.
    """
    others = [row for row, name in enumerate(names) if not is_scalp_site(name) and not _EEG_LABEL.fullmatch(name)]
    n_sites = sum(map(is_scalp_site, names))
    if n_sites < 2:
        return []
    numbered = {row for row in others if _CAP_NUMBER.fullmatch(names[row])}
    is_numbered_cap = len(numbered) >= max(n_sites, len(GRID))
    return [row for row in others if not (is_numbered_cap and row in numbered)]


def _declared_kinds(names: Sequence[str], types: Sequence[str]) -> list[Kind]:
    """Returns each input's kind of signal (EEG, EOG and so on), from its declared type or else from its name.

    A type that all inputs share is ignored, because it is the stream's type and says nothing about any one input.
    """
    kinds = _named_kinds(names)
    for row in _off_the_scalp(names):
        if kinds[row] is Kind.EEG:
            kinds[row] = Kind.AUX
    if len(set(types)) > 1:
        for row, kind in enumerate(map(kind_of_type, types)):
            # A vague type, such as `misc`, says only that the input is not EEG.
            if kind and (kind is not Kind.AUX or kinds[row] is Kind.EEG):
                kinds[row] = kind
    return kinds


def _assumed_montage(declared: DeclaredInputs, notices: list[str]) -> tuple[str, ...]:
    """Returns the names to assume for an amplifier's unlabelled EEG inputs, if any.

    A message that tells the operator what was assumed, or that the inputs have no names, is added to `notices`.
    """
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


def _rows_to_name(declared: DeclaredInputs, kinds: Sequence[Kind], count: int) -> Sequence[int]:
    """Returns the input rows that a montage of `count` names applies to, or raises a UsageError if inputs are too few.

    The montage names the first group that has exactly that many inputs: g.tec's numbered inputs, all inputs, all but
    the triggers, the EEG, or the electrodes. If there is no such group, it names the first EEG inputs, or else the
    first voltages.
    """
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


def _naming_notices(
    where: str, labels: Sequence[str], names: Sequence[str], montage_names: dict[int, str]
) -> list[str]:
    """Returns notices about scalp channels that --montage renamed, and about labels that the file or stream repeats."""
    notices = []
    changed = [
        f"{labels[row]} → {name}"
        for row, name in montage_names.items()
        if grid_cell(standard_name(labels[row])) not in (None, grid_cell(name))
    ]
    if changed:
        notices.append(f"The montage renames channels that {where} had named: {listing(changed, most=5)}.")
    repeated = [name for row, name in enumerate(names) if "#" in name and "#" not in labels[row]]
    if repeated:
        notices.append(f"{where} repeats a label; the first keeps it, and the others are named {listing(repeated)}.")
    return notices


def _voltage_factors(kinds: Sequence[Kind], units: Sequence[str], forced_unit: str | None) -> dict[int, float | None]:
    """Returns the factor to µV of each voltage input, by its row. The factor is None where the unit is unknown.

    `forced_unit` is the operator's --unit, which overrides the declared `units`.
    """
    factors: dict[int, float | None] = {}
    for row in _rows(kinds, *_VOLTAGES, Kind.AUX):
        is_blank = not re.search(r"[^\W\d]", units[row])
        factor = microvolts_per(units[row])
        is_assumed_voltage = is_blank and (forced_unit or kinds[row] is not Kind.AUX)
        if factor or is_assumed_voltage:
            factors[row] = factor
    if forced_unit is None:
        return factors
    # If no electrode was taken for a voltage, the declared units are wrong, and the forced unit corrects them.
    has_electrode_voltage = bool(factors.keys() & _rows(kinds, *ELECTRODES))
    if has_electrode_voltage:
        rows = list(factors)
    else:
        rows = _rows(kinds, *_VOLTAGES)
    return dict.fromkeys(rows, parse_unit(forced_unit))
