"""What the live loop asks of an amplifier."""

import time
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from cybci.core.channels import Kind
from cybci.core.control.scene import Scene
from cybci.core.control.task_mapping import TaskMapping
from cybci.core.errors import CybciError
from cybci.core.recording import Recording
from cybci.core.signal.counters import PacketCounter
from cybci.core.signal.inputs import Declared, InputOptions, Inputs, settle_inputs
from cybci.core.types import Array, Json
from cybci.live.sources.delays import Delays

_REST_OF_BURST_S = 0.25
"""How long a stream that is behind is given to catch up."""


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
class SourceRequest(InputOptions):
    argument: str = ""
    """What follows the colon in `--source`."""
    rate: float | None = None
    notch_hz: int = 50
    fast: bool = False
    calibrated_on: tuple[str, ...] = ()
    """The channels of the decoder's calibration runs, for a source that has no names of its own."""
    calibrated_rate: float | None = None
    task_mapping: TaskMapping = field(default_factory=TaskMapping)


class Source(ABC):
    """Open once, then started and stopped for each run."""

    description: str
    inputs: Inputs
    rate: float
    simulated = False
    paced = True
    """Whether samples come by the clock, so that late ones are stale."""
    is_amplifier = True
    """False where the signal waits for the run, so that there is nothing to listen to before it."""
    has_own_clock = False
    """Whether `now` is made up, and stands still between runs."""
    notices: Sequence[str] = ()
    filters: Json | None = None
    """Those that cybci applies before it stores the samples: `band_hz` and `notch_hz`."""
    test_peak_uv: float | None = None
    """The amplitude of the amplifier's own test signal, when that is what it sends."""
    spliced_run: Recording | None = None
    """The real run that a spliced pilot is cut from."""

    @property
    def channels(self) -> tuple[str, ...]:
        return self.inputs.names

    @abstractmethod
    def start(self, seed: int) -> None:
        """Begin with the present: anything older is dropped."""

    @abstractmethod
    def read(self, timeout_s: float) -> Block | None:
        """Every sample that has arrived, as soon as there is one; None if none came in time."""

    def reconnect(self) -> None:  # noqa: B027
        """One try, of a second or two, at streaming from the same amplifier again; or else a `CybciError`."""

    def check_tasks(self, classes: Sequence[str]) -> None:  # noqa: B027
        """Raises an error if the source cannot do these tasks, as a spliced run cannot do those that it lacks."""

    def show(self, scene: Scene) -> None:  # noqa: B027
        """Only a simulated pilot looks."""

    def stop(self) -> None:  # noqa: B027
        pass

    def close(self) -> None:  # noqa: B027
        pass

    def now(self) -> datetime:
        return datetime.now().astimezone()

    def move_clock_to(self, moment: datetime) -> None:  # noqa: B027
        """For a source that `has_own_clock`."""


class Pulled(NamedTuple):
    samples: Array
    """(n_channels, n) in the stream's own units."""
    stamps: Array
    counts: Array | None
    """The packet counter, where there is one."""


class StreamSource(Source):
    """A source that pulls stamped samples from a library, and finds what was lost between them."""

    def __init__(self, declared: Declared, request: SourceRequest) -> None:
        self.inputs = settle_inputs(declared, request)
        known = [factor for row in self.inputs.rows_of(Kind.EEG) if (factor := self.inputs.factors[row])]
        if not known:
            self.notices = [f"{declared.where} names no unit, so µV is assumed; --unit changes that."]
        assumed = known[0] if known else 1.0
        self._factors = np.array([factor or assumed for factor in self.inputs.factors])[:, None]
        self._blocks: deque[Block] = deque()
        self._counter = PacketCounter()

    @abstractmethod
    def _flush(self) -> None:
        """Drops what has queued up."""

    @abstractmethod
    def _pull(self, timeout_s: float) -> Pulled | None:
        """The samples that have arrived, as soon as there is one."""

    def start(self, seed: int) -> None:
        self._blocks.clear()
        self._counter.restart()
        self._stamped, self._arrived = Delays(self.rate), Delays(self.rate)
        self._flush()

    def read(self, timeout_s: float) -> Block | None:
        if not self._blocks and (parts := self._pull_burst(timeout_s)):
            samples = np.hstack([part.samples for part in parts])
            losses = self._losses(parts)
            for start, stop in pairwise(sorted({0, *losses, samples.shape[1]})):
                gap = "dropout" if start in losses else None
                self._blocks.append(Block(samples[:, start:stop] * self._factors, gap, losses.get(start)))
        return self._blocks.popleft() if self._blocks else None

    def _pull_burst(self, timeout_s: float) -> list[Pulled]:
        """The first samples of a burst look like the first after a loss, so this waits a moment for the rest."""
        parts = []
        part = self._pull(timeout_s)
        deadline = time.monotonic() + _REST_OF_BURST_S
        with suppress(SourceLost):  # The next read says so.
            while part:
                parts.append(part)
                now = time.monotonic()
                self._stamped.add(part.stamps)
                self._arrived.add(np.full(len(part.stamps), now))
                is_behind = self._stamped.is_behind or self._arrived.is_behind
                part = self._pull(deadline - now) if is_behind and now < deadline else None
        return parts

    def _losses(self, parts: Sequence[Pulled]) -> dict[int, float]:
        """For the index of each sample that follows a loss, the seconds lost."""
        counts = [part.counts for part in parts if part.counts is not None]
        packets = self._counter.losses(np.concatenate(counts)) if counts else {}
        losses = {index: lost * self._counter.samples_per_packet / self.rate for index, lost in packets.items()}
        if uncounted := self._stamped.settle(sum(losses.values())):
            index, seconds = uncounted
            losses[index] = losses.get(index, 0.0) + seconds
        self._arrived.settle()  # What is only late is for the live loop to judge.
        return losses


def own_inputs(where: str, names: Sequence[str]) -> Inputs:
    """For a source whose samples are in µV, on the channels that it was asked for."""
    return settle_inputs(Declared(where=where, labels=names, units=["uV"] * len(names)), InputOptions())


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
