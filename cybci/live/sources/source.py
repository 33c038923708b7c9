"""The interface between an amplifier and the live loop.

To add an amplifier, subclass `Source`, and register a function or class that takes a `SourceRequest` and returns that
source (see docs/own-decoder.md). A package outside cybci imports these names from `cybci.plugins`.

The module also has two aids for cybci's built-in sources: `StreamSource`, for libraries that deliver time-stamped
samples, and `Pacer`, for signals that are simulated or read from a file.
"""

import time
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cybci.core.channels import Kind
from cybci.core.control.scene import Scene
from cybci.core.control.task_mapping import TaskMapping
from cybci.core.errors import CybciError
from cybci.core.recording import Recording
from cybci.core.signal.bridging import Bridger, Stretch
from cybci.core.signal.inputs import DeclaredInputs, InputOptions, Inputs, settle_inputs
from cybci.core.types import Array, Json
from cybci.live.sources.stream_losses import LossFinder

_REST_OF_BURST_S = 0.25
"""The longest wait for more samples when a stream is behind, before they may be counted as lost."""


class Block(NamedTuple):
    """A piece of continuous signal, as `Source.read` returns it."""

    samples: Array
    """The samples, as an (n_channels, n_samples) array in µV, with rows in the order of `Source.channels`."""
    gap: str | None = None
    """The cause of a break in the signal just before these samples, such as `dropout`, or None if none is known.

    The cause is stored in the run's `gap` event. No decoder's window spans a gap.
    """
    lost_s: float | None = None
    """The seconds of signal that were lost in the gap before this block, or None if the source cannot tell."""
    bridges: Sequence[range] = ()
    """The indices of the samples that the source made up to bridge each short loss. The run's journal records them."""

    @classmethod
    def of(cls, stretch: Stretch) -> "Block":
        """Returns the block for a stretch of samples whose short losses have been bridged."""
        gap = None if stretch.lost_s is None else "dropout"
        return cls(stretch.samples, gap, stretch.lost_s, stretch.bridges)


class SourceLost(CybciError):
    """The error that `Source.read` raises when the amplifier has gone, as when its cable is pulled out.

    Give it a message and a hint for the operator: `SourceLost("The amplifier has gone.", "Check its cable.")`. The live
    loop then tries `Source.reconnect`, and ends the run with this message if the signal does not come back.
    """


class SourceEnded(Exception):
    """The exception that `Source.read` raises when a finite signal, such as a file, has no more samples.

    The run then ends without an error.
    """


@dataclass(frozen=True, kw_only=True)
class SourceRequest(InputOptions):
    """What the operator and the decoder ask of a source that is about to be opened.

    A source uses the fields that apply to it, and ignores the others. The inherited fields are `montage` (the channel
    names from `--montage`, or an empty tuple), `montage_is_standing` (whether those come from a setting for all
    commands) and `unit` (from `--unit`, or None).
    """

    argument: str = ""
    """The text after the first colon in `--source`, such as `NAME` in `--source lsl:NAME`."""
    rate: float | None = None
    """The sampling rate in Hz that `--rate` asks for, or None if it was not given."""
    notch_hz: int = 50
    """The mains frequency, 50 or 60 Hz, for a source that applies a notch filter."""
    fast: bool = False
    """Whether `--fast` was given, which asks a simulated or recorded signal not to wait for the wall clock."""
    calibrated_on: tuple[str, ...] = ()
    """The channels of the decoder's calibration runs, or an empty tuple if there is no decoder.

    A source that does not know its channels' names can use these when there is no `montage`.
    """
    calibrated_rate: float | None = None
    """The sampling rate in Hz of the decoder's calibration runs, or None if there is no decoder."""
    task_mapping: TaskMapping = field(default_factory=TaskMapping)
    """The mental tasks that produce each of the game's actions. Only a stand-in for the pilot needs this."""
    search_s: int | None = None
    """The longest that the source should search for its amplifier, in seconds, or None to leave that to the source.

    `cybci init` asks for a short search, because it only wants to know whether the amplifier is there.
    """


class Source(ABC):
    """An amplifier, or a stand-in for one, from which the live loop reads samples.

    A subclass sets `description`, `inputs` and `rate` by the end of its constructor, and implements `start` and `read`.
    Everything else has a default that suits a real amplifier. cybci uses a source in this order:

    1. The constructor opens the device, once. It should raise an error if it cannot.
    2. `start` begins a stream, `read` is called in a loop, and `stop` ends the stream. This happens for each run, and
       also for the signal checks before a run, so a source must be able to start again after it has stopped.
    3. `close` releases the device.

    cybci makes all of these calls from one thread. If `read` raises `SourceLost` during a run, or gives no samples for
    10 s, the loop calls `reconnect` until samples come again or its time is up.
    """

    description: str
    """A short name for messages and for each run's header, such as `lsl:NAME`."""
    inputs: Inputs
    """The name, kind and unit of each channel. For samples in µV, `own_inputs` makes this from the names."""
    rate: float
    """The nominal sampling rate in Hz. All times within a run are counted in samples at this rate."""
    simulated = False
    """Whether the signal is synthetic, spliced from recorded trials, or a test signal.

    Its runs are then marked as simulated.
    """
    paced = True
    """Whether samples arrive in real time.

    If so, samples that arrive late are stored but not decoded. If not, the run goes as fast as `read` returns.
    """
    is_amplifier = True
    """Whether the signal flows whether or not a run is reading it, as a real amplifier's does.

    If so, the pre-flight check listens to it before a run, and `cybci session` keeps it open between its steps. Set
    this to False for a file or a simulation.
    """
    has_own_clock = False
    """Whether `now` returns a simulated time, which stands still between runs, and not the computer's time."""
    notices: Sequence[str] = ()
    """Warnings that the operator is shown when the source has been opened, such as an assumption about units."""
    filters: Json | None = None
    """The filters that the source applies before `read` returns the samples, or None if it applies none.

    They are stored in each run's header, in the form `{"band_hz": [0.1, 100.0], "notch_hz": 50}`.
    """
    sent_settings: Sequence[str] = ()
    """The user's own commands to the amplifier, such as one for its gain. They are stored in each run's header."""
    test_peak_uv: float | None = None
    """The peak amplitude in µV of the amplifier's built-in test signal, or None unless it is sending that signal.

    `cybci record --check` then compares each channel with this amplitude.
    """
    spliced_run: Recording | None = None
    """The real run whose trials are replayed to follow the cues (`--source splice`), or None for any other source."""

    @property
    def channels(self) -> tuple[str, ...]:
        """The channels' names, in the order of each block's rows."""
        return self.inputs.names

    @abstractmethod
    def start(self, seed: int) -> None:
        """Starts a stream at the present moment, and drops any older samples that are waiting.

        A simulated source seeds its random numbers with `seed`, so that the run can be repeated. An amplifier ignores
        it.
        """

    @abstractmethod
    def read(self, timeout_s: float) -> Block | None:
        """Returns the samples that have arrived since the last call, or None if none arrive within `timeout_s`.

        It should return as soon as there is a sample, because any wait delays the pilot's commands. Blocks may differ
        in size, but a paced source's blocks are decoded only if they span at most 0.75 s.

        Raises `SourceLost` if the amplifier has gone, and `SourceEnded` if a finite signal is over.
        """

    def reconnect(self) -> None:  # noqa: B027
        """Tries once to stream from the same amplifier again, after it was lost.

        A try should take at most a second or two, and raise `SourceLost` if it fails. After a success the loop calls
        `read` and not `start`, so this method must start the stream itself. The channels and the rate must not change.
        By default it does nothing, and the loop simply reads again.
        """

    def check_tasks(self, classes: Sequence[str]) -> None:  # noqa: B027
        """Raises an error if the source cannot give a signal for each of these mental tasks.

        A spliced pilot, for example, replays recorded trials, and so can do only the tasks of that recording. By
        default any task is accepted.
        """

    def show(self, scene: Scene) -> None:  # noqa: B027
        """Receives what is on the pilot's screen, 16 times a second, so that a simulated pilot can respond to it."""

    def stop(self) -> None:  # noqa: B027
        """Ends the stream that `start` began. The device stays open, and may be started again."""

    def close(self) -> None:  # noqa: B027
        """Releases the device, after its last run."""

    def now(self) -> datetime:
        """Returns the present date and time, with its time zone. A new run takes this as its start."""
        return datetime.now().astimezone()

    def move_clock_to(self, moment: datetime) -> None:  # noqa: B027
        """Moves a simulated clock forward to `moment`. A source ignores this unless it `has_own_clock`."""


class StampedSamples(NamedTuple):
    """Samples as a streaming library delivers them, before they are scaled to µV and checked for losses."""

    samples: Array
    """The samples, as an (n_channels, n_samples) array in the stream's units."""
    stamps: Array
    """The time stamp of each sample, in seconds or a smaller unit on the sender's clock."""
    counts: Array | None
    """The value of the device's packet counter at each sample, or None if it has no counter."""


class StreamSource(Source):
    """A base class for sources that pull time-stamped samples from a library, such as LSL or BrainFlow.

    A subclass sets `description` and `rate`, and implements `_flush` and `_pull`. This class scales the samples to µV.
    It bridges short losses of samples, and starts a new block with a `dropout` gap after any other loss.
    """

    def __init__(self, declared: DeclaredInputs, request: SourceRequest) -> None:
        """Works out each channel's name, kind and unit from what the stream declares and what the operator asks for."""
        self.inputs = settle_inputs(declared, request)
        eeg_factors = [factor for row in self.inputs.rows_of(Kind.EEG) if (factor := self.inputs.factors[row])]
        if not eeg_factors:
            self.notices = [f"{declared.where} names no unit, so µV is assumed; --unit changes that."]
        assumed_factor = eeg_factors[0] if eeg_factors else 1.0
        self._factors = np.array([factor or assumed_factor for factor in self.inputs.factors])[:, None]
        self._blocks: deque[Block] = deque()

    @cached_property
    def _loss_finder(self) -> LossFinder:
        """The detector of lost samples, which keeps what it has learnt of the stream from one run to the next."""
        return LossFinder(self.rate)

    @abstractmethod
    def _flush(self) -> None:
        """Drops the samples that are waiting in the library's buffer."""

    @abstractmethod
    def _pull(self, timeout_s: float) -> StampedSamples | None:
        """Returns the waiting samples as soon as there is one, or None if none arrive within `timeout_s`."""

    def start(self, seed: int) -> None:
        self._blocks.clear()
        self._loss_finder.restart()
        self._bridger = Bridger(self.rate)
        self._flush()

    def read(self, timeout_s: float) -> Block | None:
        if not self._blocks:
            self._queue_blocks(self._pull_burst(timeout_s))
        return self._blocks.popleft() if self._blocks else None

    def _queue_blocks(self, parts: Sequence[StampedSamples]) -> None:
        """Scales the pulled samples to µV, bridges their short losses, and queues a block for each unbroken stretch."""
        if not parts:
            return
        samples = np.hstack([part.samples for part in parts]) * self._factors
        self._blocks.extend(map(Block.of, self._bridger.stretches(samples, self._loss_finder.settle())))

    def _pull_burst(self, timeout_s: float) -> list[StampedSamples]:
        """Returns the waiting samples, and if the stream is behind, those that follow within a moment.

        The first samples of a burst look like the first samples after a loss, so the two can be told apart only once
        the rest of the burst has had time to arrive.
        """
        parts = []
        part = self._pull(timeout_s)
        deadline = time.monotonic() + _REST_OF_BURST_S
        with suppress(SourceLost):  # The next read raises it again, after these samples have been delivered.
            while part:
                parts.append(part)
                now = time.monotonic()
                self._loss_finder.add(part.stamps, part.counts, now)
                if not self._loss_finder.is_behind or now >= deadline:
                    break
                part = self._pull(deadline - now)
        return parts


def own_inputs(where: str, names: Sequence[str]) -> Inputs:
    """Returns the `Source.inputs` of a source whose samples are already in µV, on channels with these names.

    `where` names the source in any message about its channels. Each channel's kind, such as EEG or EOG, is inferred
    from its name.
    """
    return settle_inputs(DeclaredInputs(where=where, labels=names, units=["uV"] * len(names)), InputOptions())


class Pacer:
    """A timer that releases simulated or recorded samples at the rate of a real amplifier.

    It counts from the moment when it is made. With `fast`, every sample is due at once.
    """

    def __init__(self, rate: float, *, fast: bool) -> None:
        self._rate = rate
        self._fast = fast
        self._began = time.monotonic()

    def wait_for(self, samples: int, timeout_s: float) -> bool:
        """Sleeps until this many samples in all are due, for at most `timeout_s`, and returns whether they are due."""
        if self._fast:
            return True
        delay = self._began + samples / self._rate - time.monotonic()
        if delay > 0:
            time.sleep(min(delay, timeout_s))
        return delay <= timeout_s
