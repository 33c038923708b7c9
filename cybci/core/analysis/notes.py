"""The operator's remarks and the pilot's self-reports."""

from datetime import datetime
from typing import NamedTuple

RATINGS = ("effort", "tiredness")
"""The names of the fields of a note that the pilot rates, from 1 to `TOP_RATING`."""
TOP_RATING = 5


class Note(NamedTuple):
    """A remark by the operator, a self-report by the pilot, or both."""

    time: datetime
    text: str
    difficulty: bool | None
    """Whether the pilot reports difficulty in controlling the BCI, or None if the note does not say."""
    effort: int | None = None
    """The pilot's rating of how hard the last run was, from 1 to 5."""
    tiredness: int | None = None
    """The pilot's rating of how tired they are, from 1 to 5."""

    @property
    def self_report(self) -> str:
        """The self-report in words, as in "difficulty, effort 4 of 5", or "" if the note has none."""
        parts = []
        if self.difficulty is not None:
            parts.append("difficulty" if self.difficulty else "no difficulty")
        for name in RATINGS:
            rating = getattr(self, name)
            if rating:
                parts.append(f"{name} {rating} of {TOP_RATING}")
        return ", ".join(parts)
