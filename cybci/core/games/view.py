"""A race as the pilot sees it."""

from typing import NamedTuple


class RaceView(NamedTuple):
    game: str
    state: str
    """`waiting`, `racing` or `over`."""
    section: str | None = None
    """None where the game does not say."""
    next_section: str | None = None
    progress: float = 0.0
    """The share of this section that is behind the racer."""
    distance_m: float | None = None
    time_s: float | None = None
    """Negative during a countdown."""
    held: str | None = None
    """The latest action, while it has an effect."""
