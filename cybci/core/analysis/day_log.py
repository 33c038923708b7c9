"""The entries in the log that `cybci session` keeps as it leads a pilot through the steps of a day's session."""

from datetime import datetime
from enum import StrEnum, auto
from typing import NamedTuple


class LogKind(StrEnum):
    """The kind of event that an entry in the log of `cybci session` records."""

    START = auto()
    STEP = auto()
    """The beginning of one step of the day's session, such as a calibration or a race."""
    FAILED = auto()
    SKIPPED = auto()
    LEFT_OUT = "left-out"
    VERDICT = auto()
    END = auto()


class LogLine(NamedTuple):
    """One entry in the log that `cybci session` keeps of a day's session."""

    time: datetime
    kind: LogKind
    name: str
    """The label of the session's step, the verdict that was given, or how the session ended, according to `kind`."""
    reason: str
    command: str = ""
