"""What the live loop asks of an amplifier."""

import time
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple

from cybci.core.control.scene import Scene
from cybci.core.errors import CybciError, UsageError, listing
from cybci.core.simulation.mind import Briefing
from cybci.core.types import Array


class Block(NamedTuple):
    samples: Array
    """(n_channels, n) in µV."""
    gap: str | None = None
    """Why the signal broke just before these samples, if the source knows that it did."""
    lost_s: float | None = None


class SourceLost(CybciError):
    """The amplifier is gone."""


class SourceEnded(Exception):
    """A file has been played to its end."""


@dataclass(frozen=True, kw_only=True)
class SourceRequest:
    argument: str = ""
    """What follows the colon in `--source`."""
    montage: tuple[str, ...] = ()
    rate: float | None = None
    notch_hz: int = 50
    unit: str | None = None
    fast: bool = False
    calibrated_on: tuple[str, ...] = ()
    """The channels of the decoder's calibration runs, for a source that has no names of its own."""
    calibrated_rate: float | None = None
    briefing: Briefing = field(default_factory=Briefing)


class Source(ABC):
    """Open once, then started and stopped for each run."""

    description: str
    channels: tuple[str, ...]
    rate: float
    simulated = False
    paced = True
    """Whether samples come by the clock, so that late ones are stale."""
    is_amplifier = True
    """False where the signal waits for the run, so that there is nothing to listen to before it."""
    notices: Sequence[str] = ()
    test_peak_uv: float | None = None
    """The amplitude of the amplifier's own test signal, when that is what it sends."""

    @abstractmethod
    def start(self, seed: int) -> None:
        """Begin with the present: anything older is dropped."""

    @abstractmethod
    def read(self, timeout_s: float) -> Block | None:
        """Every sample that has arrived, as soon as there is one; None if none came in time."""

    def show(self, scene: Scene) -> None:  # noqa: B027
        """Only a simulated pilot looks."""

    def stop(self) -> None:  # noqa: B027
        pass

    def close(self) -> None:  # noqa: B027
        pass

    def now(self) -> datetime:
        return datetime.now().astimezone()


def renamed(labels: Sequence[str], montage: tuple[str, ...], where: str) -> tuple[str, ...]:
    """The source's channels, the first of them under the montage's names."""
    if len(montage) > len(labels):
        raise UsageError(
            f"--montage names {len(montage)} channels, but {where} has {len(labels)}: {listing(labels)}.",
            "Give one name for each channel, in order.",
        )
    if clash := set(montage) & set(labels[len(montage) :]):
        raise UsageError(
            f"--montage names {listing(clash)}, which {where} has further on.", "Name all of its channels."
        )
    return (*montage, *labels[len(montage) :])


class Pacer:
    """Lets made-up or recorded samples out at the rate of real ones."""

    def __init__(self, rate: float, *, fast: bool) -> None:
        self._rate = rate
        self._fast = fast
        self._began = time.monotonic()

    def wait_for(self, samples: int, timeout_s: float) -> bool:
        """Sleep until this many samples are due, and say whether they are."""
        delay = 0.0 if self._fast else self._began + samples / self._rate - time.monotonic()
        if delay > 0:
            time.sleep(min(delay, timeout_s))
        return delay <= timeout_s
