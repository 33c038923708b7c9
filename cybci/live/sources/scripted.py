"""The base class of the EEG sources that respond to the pilot's screen, and may keep a simulated clock.

These are the simulated pilot (synthetic EEG) and the spliced pilot (a real person's recorded trials).
"""

from abc import abstractmethod
from datetime import datetime, timedelta
from typing import Protocol

from cybci.core.control.scene import Scene
from cybci.core.errors import UsageError
from cybci.core.signal.frames import FRAME_RATE
from cybci.core.types import Array
from cybci.live.sources.source import Block, Pacer, Source


class Pilot(Protocol):
    """A stand-in for a person, who sees the screen and gives EEG."""

    def see(self, scene: Scene) -> None:
        """Tells the pilot what is on the screen."""

    def samples(self, count: int) -> Array:
        """Returns the next (n_channels, count) samples, in µV."""


class ScriptedSource(Source):
    """A source whose samples come from a simulated or replayed stand-in for the pilot, 1/16 s at a time."""

    simulated = True
    is_amplifier = False

    def __init__(self, start: str | None, *, fast: bool) -> None:
        """Starts a simulated clock at the ISO date and time `start`. With None, the computer's clock is used."""
        self._clock = _start_time(start)
        self.has_own_clock = self._clock is not None
        self.paced = not fast
        self._position = 0

    @abstractmethod
    def _new_pilot(self, seed: int) -> Pilot:
        """Returns a new stand-in pilot for one run, with its random choices seeded by `seed`."""

    def start(self, seed: int) -> None:
        self._pilot = self._new_pilot(seed)
        self._pacer = Pacer(self.rate, fast=not self.paced)
        self._ticks = self._position = 0

    def read(self, timeout_s: float) -> Block | None:
        end = round(self.rate * (self._ticks + 1) / FRAME_RATE)
        if not self._pacer.wait_for(end, timeout_s):
            return None
        count = end - self._position
        self._position = end
        self._ticks += 1
        return Block(self._pilot.samples(count))

    def show(self, scene: Scene) -> None:
        self._pilot.see(scene)

    def stop(self) -> None:
        if self._clock:
            self._clock += timedelta(seconds=self._position / self.rate)

    def move_clock_to(self, moment: datetime) -> None:
        if self._clock:
            self._clock = max(self._clock, moment)

    def now(self) -> datetime:
        return self._clock or super().now()


def _start_time(text: str | None) -> datetime | None:
    if text is None:
        return None
    try:
        return datetime.fromisoformat(text).astimezone()
    except ValueError:
        raise UsageError(f"The simulated pilot's start is '{text}'.", "Write it as start=2026-03-01T10:00") from None
