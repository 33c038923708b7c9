"""Tells what kind of signal a channel holds, from its name or from the type that a stream gives it."""

import re
from enum import StrEnum


class Kind(StrEnum):
    """The kind of signal that a channel holds."""

    EEG = "eeg"
    EOG = "eog"
    EMG = "emg"
    BODY = "body"
    """A voltage from the body that is not EEG, EOG or EMG, such as the ECG or an ear electrode."""
    AUX = "aux"
    """An auxiliary input, which may or may not be a voltage."""
    TRIGGER = "trigger"
    COUNTER = "counter"
    """A channel that counts samples or time."""
    OTHER = "other"


ELECTRODES = (Kind.EEG, Kind.EOG, Kind.EMG)
"""The kinds of channel that decoders and artifact gates can read."""
_PATTERNS = {
    Kind.EOG: re.compile(r"EOG|^[HV]EO[LRUD]?\b"),
    Kind.EMG: re.compile("EMG"),
    Kind.BODY: re.compile(r"ECG|EKG|^EXG?[1-8]$|^[AM][12]$"),
    Kind.TRIGGER: re.compile(r"STATUS|TRIG|STIM|^STI\b|MARKER|EVENT"),
    Kind.COUNTER: re.compile("TIME|COUNTER|INDEX"),
    Kind.AUX: re.compile(r"^AUX|\bAUX\b|ANALOG|RESP|GSR|PLETH"),
    Kind.OTHER: re.compile(
        "ANNOT|^ACC|ACCEL|GYRO|^MOT[._]|^MAG|TEMP|SPO2|PPG|BATTERY|DIGITAL|INTERPOL|VALIDATION|QUALITY|IMPEDANCE|CQ$|"
        "HEADBAND|"
        "^(CQ|EQ|HSI|POW|PM|MC|FE|DELTA|THETA|ALPHA|BETA|GAMMA)[._]"
    ),
}


def kind_of_name(name: str) -> Kind:
    """Returns the kind of channel that a name suggests. A name that suggests no other kind is taken for EEG."""
    return next((kind for kind, pattern in _PATTERNS.items() if pattern.search(name.upper())), Kind.EEG)


def kind_of_type(text: str) -> Kind | None:
    """Returns the kind of channel that a stream's type, such as "EEG" or "REF", means, or None if the type is vague."""
    word = text.strip().upper()
    if word in ("", "DATA", "EXG", "UNKNOWN"):
        return None
    if word in Kind.__members__:
        return Kind[word]
    if word.startswith("EEG"):
        return Kind.EEG
    if word in ("REF", "BIO"):
        return Kind.BODY
    kind = kind_of_name(word)
    if kind is Kind.EEG:  # An unknown name is taken for EEG, but an unknown type is not.
        return Kind.AUX
    return kind


def is_eeg(name: str) -> bool:
    return kind_of_name(name) is Kind.EEG


def is_ecg(name: str) -> bool:
    return bool(re.search("E[CK]G", name.upper()))


def is_electrode(name: str) -> bool:
    """Returns whether a channel's name suggests EEG, EOG or EMG."""
    return kind_of_name(name) in ELECTRODES
