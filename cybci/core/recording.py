"""A run in memory: its header, its events and its samples."""

import hashlib
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from enum import StrEnum, auto
from functools import cached_property
from types import MappingProxyType
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np

from cybci.core.channels import ELECTRODES, Kind, kind_of_name
from cybci.core.errors import CybciError, listing
from cybci.core.types import Array, Json

_Value = TypeVar("_Value")


class _Word(StrEnum):
    """Equal to its text in a journal, and shown as that."""

    __repr__ = str.__repr__


class RunKind(_Word):
    REST = auto()
    CALIBRATION = auto()
    ONLINE = auto()
    RACE = auto()


class EventName(_Word):
    """docs/formats.md gives the meaning of each, and its values."""

    FIXATION = auto()
    CUE = auto()
    FEEDBACK = auto()
    RESULT = auto()
    RACE_START = auto()
    SECTION = auto()
    SECTION_END = auto()
    COMMAND = auto()
    ACTION = auto()
    RACE_FINISH = auto()
    TARGET = auto()
    TARGET_END = auto()
    GAME_FINISH = auto()
    OBSTACLE = auto()
    BALL = auto()
    SCORE = auto()
    OTHER_GAME = auto()
    TASK_START = auto()
    TASK_STOP = auto()
    GAME_LINK = auto()
    GAP = auto()
    BAD_CHANNEL = auto()
    GOOD_CHANNEL = auto()
    CLIPPED = auto()
    PAUSE = auto()
    RESUME = auto()
    DISCARD = auto()
    WINDOW = auto()
    COMMANDS_NOT_SHOWN = auto()
    MODEL = auto()
    MARKER = auto()


class Finish(_Word):
    """The values of `race_finish` and `game_finish`."""

    FINISHED = auto()
    TIME_LIMIT = "time-limit"
    ABANDONED = auto()


class TrialResult(_Word):
    """The values of `result`."""

    HIT = auto()
    MISS = auto()
    TIMEOUT = auto()


CUED_KINDS = (RunKind.CALIBRATION, RunKind.ONLINE)
DECODED_KINDS = (RunKind.ONLINE, RunKind.RACE)
SECTION_EDGES = (EventName.SECTION, EventName.SECTION_END, EventName.RACE_FINISH)
"""Each ends the section that a racer is in."""
TRIAL_EDGES = (EventName.FIXATION, EventName.CUE, EventName.RESULT)
TRIAL_EVENTS = (*TRIAL_EDGES, EventName.FEEDBACK)


@dataclass(frozen=True, slots=True)
class Event:
    """Something that happened at `t` seconds on the sample clock."""

    t: float
    name: str
    """An `EventName`, unless a game from another package made it."""
    value: str | None = None
    duration: float | None = None
    details: Mapping[str, Any] = field(default_factory=dict)


def named(events: Iterable[Event], *names: str) -> list[Event]:
    return [event for event in events if event.name in names]


def count_gaps(events: Iterable[Event]) -> int:
    """A stream that was only late does not count."""
    return sum(event.name == EventName.GAP and event.value != "late" for event in events)


class Frame(NamedTuple):
    """What the pipeline made of the window that ends at `t`. `p` and `evidence` follow the order of the classes."""

    t: float
    label: str | None
    p: Sequence[float]
    rejected: bool
    artifact: bool
    evidence: Sequence[float]
    command: str | None
    action: str | None
    idle: float | None = None
    """The probability that the pilot does no task; None where the decoder has no such state."""
    faults: Mapping[str, str] = MappingProxyType({})
    """The channels that are out of order, each with its fault."""
    axes: Sequence[float] | None = None
    """The levels of X and Y for a continuous game, from −1 to 1. None only in journals of older decoders."""
    buttons: tuple[str, ...] = ()
    """Those that are down."""
    mode: int | None = None
    """Which of its inputs each class has now, from 0; None where each has only one."""
    error: str | None = None
    """Why a lab's own model gave no answer. Such a frame is blocked, and is scored as a guess."""


class SplicedFrom(NamedTuple):
    """The real run that a spliced one was cut from."""

    name: str
    session: str
    """The day on which the run was recorded, as in 2026-12-20."""
    fingerprint: str


@dataclass(frozen=True, kw_only=True)
class Header:
    """What a run is. `start` has a time zone."""

    name: str
    kind: RunKind
    start: datetime
    rate: float
    channels: tuple[str, ...] = ()
    classes: tuple[str, ...] = ()
    game: str | None = None
    simulated: bool = False
    units: Mapping[str, str] = field(default_factory=dict)
    """The unit of each channel that is not in µV."""
    types: Mapping[str, Kind] = field(default_factory=dict)
    """The kind of each channel whose name would suggest another."""
    decoder: Json | None = None
    """The whole decoder that made the frames, as in a decoder file, with the settings that were in force."""
    details: Mapping[str, Any] = field(default_factory=dict)
    """Provenance, such as the source, the seed or the imported file."""

    @property
    def imported(self) -> bool:
        return str(self.details.get("source")).startswith("import:")

    @property
    def spliced_from(self) -> SplicedFrom | None:
        """The run that this one was cut from, or None if it was not spliced."""
        origin = self.details.get("spliced_from")
        if not isinstance(origin, dict):
            return None
        return SplicedFrom(*(str(origin.get(key)) for key in SplicedFrom._fields))

    @property
    def decoder_id(self) -> str | None:
        return (self.decoder or {}).get("id")

    @property
    def control_name(self) -> str | None:
        """Which of its two controls the run's decoder had in force, or None if it had only one."""
        name = (self.decoder or {}).get("control_name")
        return name if isinstance(name, str) else None

    @property
    def learner(self) -> Json | None:
        """In a calibration with feedback: the decoder that made the frames, whose models are among the events."""
        return learner if isinstance(learner := self.details.get("learner"), dict) else None

    @property
    def decoded_by(self) -> Json:
        """Whichever of the two made its frames; empty if neither did."""
        return self.decoder or self.learner or {}

    @property
    def replayed(self) -> bool:
        """Whether its frames are a replay's, as against those of the day."""
        return bool(self.details.get("replayed"))

    @property
    def session(self) -> date:
        """The day of its session, which is the day before for a run that carried one on past midnight."""
        yesterday = self.start.date() - timedelta(days=1)
        return yesterday if self.details.get("session") == yesterday.isoformat() else self.start.date()

    def kind_of(self, channel: str) -> Kind:
        return self.types.get(channel) or kind_of_name(channel)

    @property
    def electrodes(self) -> tuple[str, ...]:
        """The EEG, EOG and EMG, as against triggers, counters and other sensors."""
        return tuple(name for name in self.channels if self.kind_of(name) in ELECTRODES and name not in self.units)

    @property
    def marked_bad(self) -> tuple[str, ...]:
        """The channels that an imported file marks as bad."""
        marked = self.details.get("bad_channels")
        return tuple(name for name in self.channels if name in marked) if isinstance(marked, list) else ()

    @property
    def eeg_channels(self) -> tuple[str, ...]:
        """Without those that are marked as bad."""
        return tuple(name for name in self.electrodes if self.kind_of(name) is Kind.EEG and name not in self.marked_bad)

    def rows(self, channels: Sequence[str]) -> list[int]:
        """Where these channels are in the samples."""
        if missing := [name for name in channels if name not in self.channels]:
            raise CybciError(
                f"{self.name} lacks channel {listing(missing)}; it has {listing(self.channels)}.",
                "Name the channels with --montage, or choose among these with --channels.",
            )
        return [self.channels.index(name) for name in channels]


class Samples(Protocol):
    """Signals that can be read a stretch at a time, so that a long run never has to fit in memory."""

    def __len__(self) -> int: ...

    def read(self, start: int, stop: int, rows: Sequence[int] | None = None) -> Array:
        """(n_rows, stop − start) in µV; `stop` is cut to the length."""


@dataclass(frozen=True)
class ArraySamples:
    """Samples that are in memory already, as (n_channels, n_samples)."""

    values: Array

    def __len__(self) -> int:
        return self.values.shape[1]

    def read(self, start: int, stop: int, rows: Sequence[int] | None = None) -> Array:
        return self.values[:, start:stop] if rows is None else self.values[list(rows), start:stop]


@dataclass(frozen=True, eq=False)
class Recording:
    header: Header
    samples: Samples
    events: tuple[Event, ...] = ()
    """In time order."""

    @property
    def duration_s(self) -> float:
        return len(self.samples) / self.header.rate

    def signals(self, channels: Sequence[str]) -> Array:
        """These channels in full, as (n_channels, n_samples)."""
        return self.samples.read(0, len(self.samples), self.header.rows(channels))

    def blocks(self, channels: Sequence[str], size: int) -> Iterator[Array]:
        """These channels, `size` samples at a time."""
        rows = self.header.rows(channels)
        for start in range(0, len(self.samples), size):
            yield self.samples.read(start, start + size, rows)

    def remembered(self, key: Hashable, compute: Callable[[], _Value]) -> _Value:
        """For a small result of a pass over the samples, which several steps ask for."""
        if key not in self._remembered:
            self._remembered[key] = compute()
        return self._remembered[key]

    @cached_property
    def _remembered(self) -> dict[Hashable, Any]:
        return {}

    @cached_property
    def fingerprint(self) -> str:
        """Names the signal by its length and its middle, so that a renamed or imported copy is still recognised."""
        middle = len(self.samples) // 2
        stretch = np.ascontiguousarray(self.samples.read(middle, middle + 1024), dtype="<f4")
        return hashlib.sha256(stretch.tobytes() + str(len(self.samples)).encode()).hexdigest()[:16]
