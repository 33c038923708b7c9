"""A track of sections, three actions, and a racer that they speed up or slow down."""

import random
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from itertools import accumulate
from types import MappingProxyType
from typing import NamedTuple

from cybci.core.errors import UsageError, suggestion
from cybci.core.games.game import Game
from cybci.core.games.view import IDLE

PLAYERS = (1, 2, 3, 4)
LIMIT_S = 240.0
"""The competition's time limit."""
LONGEST_RACE_S = 900
"""A race with no limit is cut off here. Nobody needs so long, even with no command at all."""


class Section(NamedTuple):
    kind: str
    """The action that it asks for. `idle`, and the unscored `start` and `end`, are crossed fastest with no command."""
    length_m: float


class Racer(ABC):
    """One player on a track. Time moves only through `advance`, so the same commands give the same race."""

    penalty_s: float
    """How long a wrong command slows it."""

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
        self._penalty_left_s = 0.0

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

    def command(self, action: str) -> None:
        """Take a command now."""
        self.held = action
        self._penalty_left_s = self.penalty_s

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
                self.leave_section()
        return entered

    def drive(self, seconds: float) -> float:
        """The metres that it would cover in a section with no end. This retraces a race whose lengths are not known."""
        metres = 0.0
        while seconds > 1e-12:
            speed, step = self._pace(seconds)
            metres += speed * step
            seconds -= step
            self._passed(step)
        return metres

    def leave_section(self) -> None:
        self.held = None
        self.finished = self.index + 1 == len(self.track)
        self.index += not self.finished


class PlayerStatus(NamedTuple):
    time_s: float
    distance_m: float
    expected: str | None


class Trigger(NamedTuple):
    """A player has entered a section that asks for this action."""

    player: int
    action: str | None


class TrackRules(Game):
    """What a track game's own file gives. A command is one byte: 10 × the player + the action's code."""

    port = 5555
    codes: Mapping[str, int]
    lengths_m: Mapping[str, float]
    speeds: tuple[float, float] = (1.0, 1.0)
    """(Slow, fast) in m/s, for a game whose reports give the distance."""
    bends: Mapping[str, int] = MappingProxyType({})
    """The sections that curve: −1 to the left, and 1 to the right."""
    dark: str | None = None
    """The section that is dark until its action comes."""

    @abstractmethod
    def racer(self, track: Sequence[Section]) -> Racer: ...

    @abstractmethod
    def read_report(self, packet: bytes, player: int) -> PlayerStatus | Trigger | None:
        """None for a packet that is no report."""

    def section_report(self, player: int, section: str) -> bytes | None:
        """What the game sends as a player enters a section."""
        return None

    def status_report(self, time_s: float, racers: Sequence[tuple[float, str]]) -> bytes | None:
        """What it sends at each step, from each player's (distance, section)."""
        return None

    def code(self, player: int, action: str) -> int:
        return 10 * player + self.codes.get(action, 0)

    def action_of(self, code: int) -> str | None:
        return next((action for action, digit in self.codes.items() if digit == code % 10), None)

    def read_code(self, packet: bytes) -> Trigger | None:
        """From a byte or a 4-byte integer; None if it is neither."""
        code = int.from_bytes(packet, "little")
        if len(packet) in (1, 4) and code // 10 in PLAYERS and code % 10 <= 3:
            return Trigger(code // 10, self.action_of(code))
        return None

    def track(self, seed: int, drill: Sequence[str] = ()) -> tuple[Section, ...]:
        """Four sections of each kind, shuffled, between a start and an end. A drill has only some kinds."""
        kinds = list(drill or (*self.actions, IDLE)) * (8 if len(drill) == 1 else 4)
        random.Random(seed).shuffle(kinds)
        return tuple(Section(kind, self.lengths_m[kind]) for kind in ("start", *kinds, "end"))

    def drill_of(self, names: Sequence[str]) -> tuple[str, ...]:
        """The kinds of section that `--sections` names, in the game's order. All of them are a race, and no drill."""
        kinds = (*self.actions, IDLE)
        wanted = [name.strip().lower() for name in names]
        for name in wanted:
            if name not in kinds:
                raise UsageError(f"{self.name} has no section named '{name}'.", suggestion(name, kinds))
        return () if set(wanted) == set(kinds) else tuple(kind for kind in kinds if kind in wanted)

    def best_crossing_s(self, kind: str) -> float:
        """With the right command at once."""
        return self._crossing_s(kind, kind if kind in self.actions else None)

    @property
    def false_command_s(self) -> float:
        """The seconds that one command costs in a section that asks for none."""
        return self._crossing_s(IDLE, self.actions[0]) - self.best_crossing_s(IDLE)

    def _crossing_s(self, kind: str, action: str | None) -> float:
        racer = self.racer([Section(kind, self.lengths_m[kind])])
        if action:
            racer.command(action)
        racer.advance(LIMIT_S)
        return racer.time_s
