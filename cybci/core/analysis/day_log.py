"""The entries in the log that `cybci session` keeps of a day."""

from datetime import datetime
from enum import StrEnum, auto
from typing import NamedTuple


class LogKind(StrEnum):
    """What an entry in a day's log records."""

    START = auto()
    STEP = auto()
    """The beginning of a step."""
    FAILED = auto()
    SKIPPED = auto()
    LEFT_OUT = "left-out"
    VERDICT = auto()
    END = auto()


class LogLine(NamedTuple):
    """One entry in a day's log."""

    time: datetime
    kind: LogKind
    name: str
    """The step's label, the verdict, or how the day ended, according to `kind`."""
    reason: str
    command: str = ""
