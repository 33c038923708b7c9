"""The kinds of channel, as their names or a stream's types give them."""

import re
from enum import StrEnum


class Kind(StrEnum):
    EEG = "eeg"
    EOG = "eog"
    EMG = "emg"
    BODY = "body"
    """Another voltage from the body, such as the ECG or an ear's."""
    AUX = "aux"
    """An input that may or may not be a voltage."""
    TRIGGER = "trigger"
    COUNTER = "counter"
    """Of samples, or of time."""
    OTHER = "other"


ELECTRODES = (Kind.EEG, Kind.EOG, Kind.EMG)
"""The voltages that cybci has a use for."""
_PATTERNS = {
    Kind.EOG: re.compile("EOG"),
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
    """A name that marks nothing else is taken for EEG."""
    return next((kind for kind, pattern in _PATTERNS.items() if pattern.search(name.upper())), Kind.EEG)


def kind_of_type(text: str) -> Kind | None:
    """From a stream's word for a channel's type; None where it has none."""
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
    return Kind.AUX if kind is Kind.EEG else kind


def is_eeg(name: str) -> bool:
    return kind_of_name(name) is Kind.EEG


def is_ecg(name: str) -> bool:
    return bool(re.search("E[CK]G", name.upper()))


def is_electrode(name: str) -> bool:
    return kind_of_name(name) in ELECTRODES
