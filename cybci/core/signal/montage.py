"""Channel names: their standard spelling, and their place on the scalp."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from difflib import get_close_matches

from cybci.core.channels import Kind, is_eeg, kind_of_name
from cybci.core.errors import UsageError, listing, suggestion

GRID = ("Fz", "FC3", "FC1", "FCz", "FC2", "FC4", "C3", "C1", "Cz", "C2", "C4", "CP3", "CP1", "CPz", "CP2", "CP4")
"""The 16 channels over the sensorimotor cortex that Tortora 2022 and Perdikis 2018 record, in input order."""
MONTAGES = {
    "gtec16": GRID,
    "whi": tuple({"CP3": "Fp1", "CP4": "Fp2"}.get(name, name) for name in GRID),
    "tweakers": (*GRID, "EOG1", "EOG2", "EOG3"),
}
"""The channel names, in the order of the amplifier's inputs, of each montage that can be given by name."""
MONTAGE_PURPOSES = {
    "whi": "14 over the brain's motor areas, and 2 on the forehead that detect eye movements",
    "gtec16": "all over the motor areas, and none for the eyes",
    "tweakers": "those of gtec16, and 3 around the eyes, which need a second g.USBamp",
}
"""What the electrodes of each montage in `MONTAGES` are for, in the order in which `cybci init` offers them."""
LEAST_GRID_CHANNELS = 14
"""The number of the 16 sensorimotor channels (`GRID`) that a recording needs for a decoder to default to those."""

_ROWS = {
    "Fp": 4,
    "AF": 3,
    "F": 2,
    "FC": 1,
    "FT": 1,
    "C": 0,
    "T": 0,
    "CP": -1,
    "TP": -1,
    "P": -2,
    "PO": -3,
    "O": -4,
    "I": -5,
}
"""The position of each 10-10 row, in steps from the central row towards the nose."""
_OLD_NAMES = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}
_SITE = re.compile(rf"({'|'.join(_ROWS).upper()})(Z|10|[1-9])")
_DECORATION = re.compile(r"^EEG[\s:._-]*|^RAW_|[\s_-]+(REF|AVG|AV|CAR|LE|RE|[AM][12]|A1A2)$|[.\s]+$")
"""A pattern for what vendors add around a site's name: a prefix, a reference, or trailing dots."""
_PLACE = r"[A-Z]{1,3}(Z|\d{1,2}H?)['.]*"
_NUMBERED = r"([A-Z]{0,3}|CHAN|CHANNEL|ELECTRODE|INPUT|EXG CHANNEL)[\s:_#-]*\d+"
_ELECTRODE = re.compile(rf"(EEG.*|{_PLACE}([-_:/ ].*)?|{_NUMBERED})(#\d+)?")
_FINE_ROWS = {
    "N": 5,
    "AFp": 3.5,
    **dict.fromkeys(("AFF", "FAF"), 2.5),
    **dict.fromkeys(("FFC", "FFT"), 1.5),
    **dict.fromkeys(("FCC", "CFC", "FTT", "FTC"), 0.5),
    **dict.fromkeys(("CCP", "TTP", "TCP"), -0.5),
    **dict.fromkeys(("CPP", "PCP", "TPP"), -1.5),
    "PPO": -2.5,
    **dict.fromkeys(("POO", "OPO"), -3.5),
    "OI": -4.5,
    "CB": -5,
}
"""The position of each row of the 10-5 system, and of some caps, that lies between or beyond the 10-10 rows."""
_ALL_ROWS = {**_ROWS, **_FINE_ROWS}
_SPELLING = {row.upper(): row for row in _ALL_ROWS}
_FINE_SITE = re.compile(rf"({'|'.join(_SPELLING)})(Z|1[0-2]|[1-9])(H?)")
"""A pattern for a site of the 10-5 system, in which `h` means half a step nearer to the midline."""
_SCALP_SITE = re.compile(rf"{_FINE_SITE.pattern}[AP]?['.]*([-_:/ #].*)?")
_REFERENCED = re.compile(r"(?:EEG[\s:._-]*)?(.+?)\s*[-–:/]\s*(\w+(?:\+\w+)?)", re.IGNORECASE)
_NUMBERED_SENSOR = re.compile(r"(EOG|EMG)[\s:_-]*(\d+)")


def standard_name(label: str) -> str:
    """Returns the 10-10 spelling of a label such as `Fc5.`, `EEG C3-Ref` or `T3`.

    A numbered EOG or EMG label is spelt as in `EOG1`. Any other label is only stripped of surrounding spaces. That
    holds for a 10-5 site too, since stored decoders name such a channel as its amplifier does.
    """
    bare = _DECORATION.sub("", label.strip().upper())
    bare = _OLD_NAMES.get(bare, bare)
    if site := _SITE.fullmatch(bare):
        return _SPELLING[site[1]] + site[2].lower()
    if sensor := _NUMBERED_SENSOR.fullmatch(bare):
        return sensor[1] + sensor[2]
    return label.strip()


def is_electrode_name(name: str) -> bool:
    """Returns whether a channel's name is a place on the head, a pair of places or a numbered input.

    An ordinary word, such as `Status`, is none of these. The name must have its standard spelling.
    """
    return bool(_ELECTRODE.fullmatch(name.upper()))


def is_scalp_site(name: str) -> bool:
    """Returns whether a name is, or begins with, a site of the 10-10 or the 10-5 system."""
    return bool(_SCALP_SITE.fullmatch(_DECORATION.sub("", name.upper())))


def without_shared_reference(labels: Sequence[str]) -> list[str]:
    """Returns the labels without the reference electrode that most of them name.

    `EEG C3-Pz` becomes `C3` if most scalp sites are referenced to Pz. Bipolar pairs with no common reference keep their
    labels.
    """
    pairs = [_REFERENCED.fullmatch(label.strip()) for label in labels]
    references = Counter(pair[2].upper() for pair in pairs if pair and is_scalp_site(pair[1]))
    stripped = list(labels)
    for shared, count in references.most_common(1):
        if count > max(1, sum(map(is_scalp_site, labels)) / 2):
            for row, pair in enumerate(pairs):
                if pair and pair[2].upper() == shared and not pair[1].isdigit():
                    stripped[row] = pair[1]
    return stripped


def standard_names(labels: Sequence[str]) -> tuple[str, ...]:
    """Returns a standard and unique name for each channel label.

    A blank fifth label becomes `ch5`, and a second C3 `C3#2`.
    """
    names: list[str] = []
    for number, label in enumerate(labels, 1):
        name = base = standard_name(label) or f"ch{number}"
        copy = 1
        while name in names:
            copy += 1
            name = f"{base}#{copy}"
        names.append(name)
    return tuple(names)


def parse_montage(text: str) -> tuple[str, ...]:
    """Returns the channel names in a comma-separated list, in which a montage's name stands for its channels."""
    return expanded_channels(text.split(","))


def expanded_channels(entries: Sequence[str]) -> tuple[str, ...]:
    """Returns the standard names of these channels, with each montage's name replaced by its channels.

    Raises a UsageError if that gives no channel, or repeats one.
    """
    parts = [entry.strip() for entry in entries if entry.strip()]
    names = [name for part in parts for name in MONTAGES.get(part.lower(), (standard_name(part),))]
    repeated = sorted({name for name in names if names.count(name) > 1})
    if repeated or not names:
        problem = f"repeats {listing(repeated)}" if repeated else "is empty"
        raise UsageError(
            f"The channel list '{','.join(entries)}' {problem}.",
            f"Give each channel once, as in C3,Cz,C4, or name a montage: {listing(MONTAGES)}.",
        )
    return tuple(names)


def parse_input_names(text: str) -> tuple[str, ...]:
    """Returns the channel names that --montage gives, as a comma-separated list of channels or montages.

    A channel may have any name, so a mistyped montage could pass for a channel. To catch that, a UsageError is raised
    for an unknown word that is the whole of `text`, or that closely resembles a montage's name.
    """
    parts = [part.strip() for part in text.split(",") if part.strip()]
    for part in parts:
        word = part.lower()
        if word in MONTAGES or is_scalp_site(part) or not is_eeg(part):
            continue
        is_anagram = any(sorted(word) == sorted(name) for name in MONTAGES)
        is_misspelt = is_anagram or get_close_matches(word, MONTAGES, n=1, cutoff=0.8)
        if is_misspelt or "," not in text:
            raise UsageError(
                f"--montage names {part}, which is no montage or known channel.", suggestion(part, MONTAGES)
            )
    return parse_montage(text)


def is_near_eyes(name: str) -> bool:
    """Returns whether a channel sees more of the eyes than of the brain: EOG, and from AF or F7h and F8h outwards."""
    if kind_of_name(name) is Kind.EOG:
        return True
    cell = _steps_from_cz(name)
    if cell is None:
        return False
    row, column = cell
    return row >= _ROWS["AF"] or (row >= _ROWS["F"] and abs(column) >= 3.5)


def default_channels(eeg: Sequence[str]) -> tuple[str, ...]:
    """Returns the channels that a decoder reads by default, from a recording's `eeg` channels.

    These are the channels of the 16-channel sensorimotor grid if at least 14 are present, and otherwise all of `eeg`.
    """
    on_grid = tuple(name for name in GRID if name in eeg)
    if len(on_grid) >= LEAST_GRID_CHANNELS:
        return on_grid
    return tuple(eeg)


def grid_cell(name: str) -> tuple[int, int] | None:
    """Returns a 10-10 site's (row, column) in steps from Cz, or None for any other name.

    Rows are positive towards the nose, and columns to the right.
    """
    steps = _steps_from_cz(name)
    if steps is None or not _SITE.fullmatch(name.upper()):
        return None
    return int(steps[0]), int(steps[1])


def _steps_from_cz(name: str) -> tuple[float, float] | None:
    """Returns a 10-10 or 10-5 site's (row, column) as `grid_cell` counts them, or None for any other name."""
    site = _FINE_SITE.fullmatch(_DECORATION.sub("", name.upper()))
    if site is None:
        return None
    number = 0 if site[2] == "Z" else int(site[2])
    column = math.ceil(number / 2) - (0.5 if site[3] else 0)
    return _ALL_ROWS[_SPELLING[site[1]]], -column if number % 2 else column


def scalp_position(name: str) -> tuple[float, float] | None:
    """Returns a 10-10 or 10-5 site's approximate (x, y) on a flat map of the scalp, or None for any other name.

    The nose is up, and the ring through Fpz, T7 and Oz has radius 1.
    """
    cell = _steps_from_cz(name)
    if cell is None:
        return None
    row, column = cell
    is_outer_row = abs(row) >= 4  # In the Fp, O and I rows, the first column is already at the map's edge.
    across = max(-1, min(1, column)) if is_outer_row else column / 4
    edge = math.radians(90 - 18 * max(row, -4))
    return across * math.sin(edge), row / 4 + (math.cos(edge) - max(row, -4) / 4) * across**2
