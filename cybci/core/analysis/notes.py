"""The operator's remarks and the pilot's self-reports."""

from datetime import datetime
from typing import NamedTuple

RATINGS = ("effort", "tiredness")
TOP_RATING = 5


class Note(NamedTuple):
    time: datetime
    text: str
    difficulty: bool | None
    """Whether the pilot reports difficulty in controlling the decoder; None for a mere remark."""
    effort: int | None = None
    """How hard the last run was, from 1 to 5."""
    tiredness: int | None = None

    @property
    def self_report(self) -> str:
        parts = [{True: "difficulty", False: "no difficulty", None: ""}[self.difficulty]]
        parts += [f"{name} {rating} of {TOP_RATING}" for name in RATINGS if (rating := getattr(self, name))]
        return ", ".join(filter(None, parts))
