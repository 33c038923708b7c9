"""The lines of a day's log."""

from datetime import datetime
from enum import StrEnum, auto
from typing import NamedTuple


class LogKind(StrEnum):
    START = auto()
    STEP = auto()
    """A step begins."""
    FAILED = auto()
    SKIPPED = auto()
    LEFT_OUT = "left-out"
    VERDICT = auto()
    END = auto()


class LogLine(NamedTuple):
    time: datetime
    kind: LogKind
    name: str
    """The step's label, the verdict, or how the day ended."""
    reason: str
    command: str = ""
