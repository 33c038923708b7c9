"""Tells the kinds of channel apart by their names."""

import re

_NOT_EEG = re.compile(
    r"EOG|EMG|ECG|EKG|STATUS|TRIG|STIM|^STI\b|MARKER|EVENT|ANNOT|^ACC|GYRO|^AUX|RESP|GSR|TEMP|PLETH|SPO2|TIME|"
    r"COUNTER|INDEX|BATTERY|ANALOG|DIGITAL|^EXG[1-8]$|^[AM][12]$"
)


def is_eeg(name: str) -> bool:
    """False for a name that marks a trigger, or a sensor of the eyes, the muscles or anything else."""
    return not _NOT_EEG.search(name.upper())


def is_electrode(name: str) -> bool:
    """Whether a channel is a voltage that cybci has a use for: EEG, EOG or EMG."""
    return is_eeg(name) or "EOG" in name.upper() or "EMG" in name.upper()
