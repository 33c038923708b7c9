"""The operator's remarks and the pilot's self-reports."""

from datetime import datetime
from typing import NamedTuple


class Note(NamedTuple):
    time: datetime
    text: str
    difficulty: bool | None
    """Whether the pilot reports difficulty in controlling the decoder; None for a mere remark."""
