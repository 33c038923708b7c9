"""What every game has: a track of sections, three actions, and a racer that they speed up or slow down."""

import random
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import NamedTuple

IDLE = "idle"
"""A section that is crossed fastest with no command. So are `start` and `end`, which are not scored."""
TRACK_M = 500.0
LIMIT_S = 240.0


class Section(NamedTuple):
    kind: str
    """The action that it asks for, or `idle`, `start` or `end`."""
    length_m: float


class Racer(ABC):
    """One player on a track. Time moves only through `advance`, so the same commands give the same race."""

    def __init__(self, track: Sequence[Section]) -> None:
        self.track = tuple(track)
        self.ends_m = tuple(accumulate(section.length_m for section in track))
        self.time_s = 0.0
        """Since the start; it stops at the finish."""
        self.distance_m = 0.0
        self.index = 0
        self.finished = False
        self.held: str | None = None
        """The latest command, while it has an effect."""

    @property
    def section(self) -> Section:
        return self.track[self.index]

    @property
    def progress(self) -> float:
        """The share of this section that is behind the racer."""
        return 1 - (self.ends_m[self.index] - self.distance_m) / self.section.length_m

    @property
    def boosted(self) -> bool:
        return self.held == self.section.kind

    @abstractmethod
    def command(self, action: str) -> None:
        """Take a command now."""

    @abstractmethod
    def _pace(self, longest_s: float) -> tuple[float, float]:
        """(mean speed, seconds) of the next stretch of even motion, which lasts at most `longest_s`."""

    @abstractmethod
    def _passed(self, seconds: float) -> None:
        """Bring the game's own state up to date after a stretch of motion."""

    def advance(self, seconds: float) -> list[tuple[float, int]]:
        """Move on. Returns (race time, index) of each section entered; the index after the last is the finish."""
        entered = []
        while seconds > 1e-12 and not self.finished:
            speed, step = self._pace(seconds)
            left_m = self.ends_m[self.index] - self.distance_m
            crossing = speed * step >= left_m - 1e-9
            if crossing:
                step = left_m / speed
            self.time_s += step
            self.distance_m = self.ends_m[self.index] if crossing else self.distance_m + speed * step
            seconds -= step
            self._passed(step)
            if crossing:
                entered.append((self.time_s, self.index + 1))
                self._leave_section()
        return entered

    def _leave_section(self) -> None:
        self.held = None
        self.finished = self.index + 1 == len(self.track)
        self.index += not self.finished


@dataclass(frozen=True)
class Game:
    name: str
    actions: tuple[str, str, str]
    """First, second and third: the order in which classes and paradigms hand them out."""
    codes: Mapping[str, int]
    """Each action's number on the wire, to which 10 × the player is added."""
    lengths_m: Mapping[str, float]
    racer: Callable[[Sequence[Section]], Racer]

    def track(self, seed: int) -> tuple[Section, ...]:
        """Four sections of each kind, shuffled, between a start and an end."""
        kinds = [*self.actions, IDLE] * 4
        random.Random(seed).shuffle(kinds)
        return tuple(Section(kind, self.lengths_m[kind]) for kind in ("start", *kinds, "end"))
