"""Channel names: their standard spelling, and their place on the scalp."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from difflib import get_close_matches

from cybci.core.channels import is_eeg
from cybci.core.errors import UsageError, listing, suggestion

GRID = ("Fz", "FC3", "FC1", "FCz", "FC2", "FC4", "C3", "C1", "Cz", "C2", "C4", "CP3", "CP1", "CPz", "CP2", "CP4")
MONTAGES = {
    "gtec16": GRID,
    "whi": tuple({"CP3": "Fp1", "CP4": "Fp2"}.get(name, name) for name in GRID),
    "tweakers": (*GRID, "EOG1", "EOG2", "EOG3"),
}
LEAST_GRID_CHANNELS = 14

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
_SPELLING = {row.upper(): row for row in _ROWS}
_OLD_NAMES = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}
_SITE = re.compile(rf"({'|'.join(_SPELLING)})(Z|10|[1-9])")
_DECORATION = re.compile(r"^EEG[\s:._-]*|^RAW_|[\s_-]+(REF|AVG|AV|CAR|LE|RE|[AM][12]|A1A2)$|[.\s]+$")
_PLACE = r"[A-Z]{1,3}(Z|\d{1,2}H?)['.]*"
_NUMBERED = r"([A-Z]{0,3}|CHAN|CHANNEL|ELECTRODE|INPUT|EXG CHANNEL)[\s:_#-]*\d+"
_ELECTRODE = re.compile(rf"(EEG.*|{_PLACE}([-_:/ ].*)?|{_NUMBERED})(#\d+)?")
_FINE_ROWS = "N AFP AFF FAF FFC FFT CFC FCC FTT FTC CCP TTP TCP CPP PCP TPP PPO POO OPO OI CB"
"""Of the 10-5 system and of some caps, between and below the 10-10 rows."""
_SCALP_SITE = re.compile(rf"({'|'.join([*_SPELLING, *_FINE_ROWS.split()])})(Z|10|[1-9])[HAP]?['.]*([-_:/ #].*)?")
_REFERENCED = re.compile(r"(?:EEG[\s:._-]*)?(.+?)\s*[-–:/]\s*(\w+(?:\+\w+)?)", re.IGNORECASE)
_NUMBERED_SENSOR = re.compile(r"(EOG|EMG)[\s:_-]*(\d+)")


def standard_name(label: str) -> str:
    """The 10-10 spelling of a label such as `Fc5.`, `EEG C3-Ref` or `T3`; any other label, trimmed."""
    bare = _DECORATION.sub("", label.strip().upper())
    bare = _OLD_NAMES.get(bare, bare)
    if site := _SITE.fullmatch(bare):
        return _SPELLING[site[1]] + site[2].lower()
    if sensor := _NUMBERED_SENSOR.fullmatch(bare):
        return sensor[1] + sensor[2]
    return label.strip()


def is_electrode_name(name: str) -> bool:
    """Whether a standard name is a place on the head, a pair of places or a numbered input, as against some word."""
    return bool(_ELECTRODE.fullmatch(name.upper()))


def is_scalp_site(name: str) -> bool:
    """Whether a name is, or begins with, a site of the 10-10 or the 10-5 system."""
    return bool(_SCALP_SITE.fullmatch(_DECORATION.sub("", name.upper())))


def without_shared_reference(labels: Sequence[str]) -> list[str]:
    """`EEG C3-Pz` is C3 where most sites are against Pz. Pairs with no reference in common stay pairs."""
    pairs = [_REFERENCED.fullmatch(label.strip()) for label in labels]
    references = Counter(pair[2].upper() for pair in pairs if pair and is_scalp_site(pair[1]))
    for shared, count in references.most_common(1):
        if count > max(1, sum(map(is_scalp_site, labels)) / 2):
            return [
                pair[1] if pair and pair[2].upper() == shared and not pair[1].isdigit() else label
                for pair, label in zip(pairs, labels, strict=True)
            ]
    return list(labels)


def standard_names(labels: Sequence[str]) -> tuple[str, ...]:
    """Standard and distinct names: a blank label becomes `ch5`, and a second `C3` becomes `C3#2`."""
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
    """Channel names from a comma-separated list, in which a montage's name stands for its channels."""
    parts = [part.strip() for part in text.split(",") if part.strip()]
    names = [name for part in parts for name in MONTAGES.get(part.lower(), (standard_name(part),))]
    repeated = sorted({name for name in names if names.count(name) > 1})
    if repeated or not names:
        raise UsageError(
            f"The channel list '{text}' " + (f"repeats {listing(repeated)}." if repeated else "is empty."),
            f"Give each channel once, as in C3,Cz,C4, or name a montage: {listing(MONTAGES)}.",
        )
    return tuple(names)


def parse_input_names(text: str) -> tuple[str, ...]:
    """The same for `--montage`, where any word could pass for a channel: a montage's misspelt name is refused."""
    parts = [part.strip() for part in text.split(",") if part.strip()]
    for part in parts:
        word = part.lower()
        if word in MONTAGES or grid_cell(standard_name(part)) or not is_eeg(part):
            continue
        is_close = any(sorted(word) == sorted(name) for name in MONTAGES) or get_close_matches(word, MONTAGES, 1, 0.8)
        if is_close or "," not in text:
            raise UsageError(
                f"--montage names {part}, which is no montage or known channel.", suggestion(part, MONTAGES)
            )
    return parse_montage(text)


def is_near_eyes(name: str) -> bool:
    """Whether a channel sees more of the eyes than of the brain."""
    cell = grid_cell(name)
    return "EOG" in name.upper() or (cell is not None and (cell[0] >= 3 or (cell[0] == 2 and abs(cell[1]) >= 4)))


def default_channels(eeg: Sequence[str]) -> tuple[str, ...]:
    """What a decoder reads: the grid where at least 14 of its channels are there, and otherwise all EEG channels."""
    on_grid = tuple(name for name in GRID if name in eeg)
    return on_grid if len(on_grid) >= LEAST_GRID_CHANNELS else tuple(eeg)


def grid_cell(name: str) -> tuple[int, int] | None:
    """(row, column) in 10-10 steps from Cz, positive to the front and to the right; None for other names."""
    site = _SITE.fullmatch(name.upper())
    if site is None:
        return None
    number = 0 if site[2] == "Z" else int(site[2])
    return _ROWS[_SPELLING[site[1]]], (-(number + 1) // 2 if number % 2 else number // 2)


def scalp_position(name: str) -> tuple[float, float] | None:
    """Approximate (x, y) on a flat scalp map with the nose up; the ring through Fpz, T7 and Oz has radius 1."""
    cell = grid_cell(name)
    if cell is None:
        return None
    row, column = cell
    across = column / 4 if abs(row) < 4 else max(-1, min(1, column))
    edge = math.radians(90 - 18 * max(row, -4))
    return across * math.sin(edge), row / 4 + (math.cos(edge) - max(row, -4) / 4) * across**2
