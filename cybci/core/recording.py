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


class _JournalEnum(StrEnum):
    """A string enum whose members equal their text in a run's journal file, and have the `repr` of that text."""

    __repr__ = str.__repr__


class RunKind(_JournalEnum):
    """The kind of a run, which says what the pilot did in it."""

    REST = auto()
    CALIBRATION = auto()
    ONLINE = auto()
    RACE = auto()


class EventName(_JournalEnum):
    """The names of the events in a run's journal file. docs/formats.md gives the meaning and values of each."""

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
    BRIDGE = auto()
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


class Finish(_JournalEnum):
    """How a race or game ended, as the value of a `race_finish` or `game_finish` event."""

    FINISHED = auto()
    TIME_LIMIT = "time-limit"
    ABANDONED = auto()


class TrialResult(_JournalEnum):
    """How a cued trial with a decoder ended, as the value of a `result` event."""

    HIT = auto()
    MISS = auto()
    TIMEOUT = auto()


CUED_KINDS = (RunKind.CALIBRATION, RunKind.ONLINE)
DECODED_KINDS = (RunKind.ONLINE, RunKind.RACE)
SECTION_EDGES = (EventName.SECTION, EventName.SECTION_END, EventName.RACE_FINISH)
"""The events that end the track section that the racer is in."""
TRIAL_EDGES = (EventName.FIXATION, EventName.CUE, EventName.RESULT)
"""The events of a cued trial that start or end a task period."""
TRIAL_EVENTS = (*TRIAL_EDGES, EventName.FEEDBACK)


@dataclass(frozen=True, slots=True)
class Event:
    """Something that happened during a run, such as a cue, at `t` seconds as counted from the amplifier's samples."""

    t: float
    name: str
    """The kind of event. It is an `EventName`, unless a game from another package made the event."""
    value: str | None = None
    duration: float | None = None
    """How long the event lasts, in seconds, or None for an instant."""
    details: Mapping[str, Any] = field(default_factory=dict)


def events_named(events: Iterable[Event], *names: str) -> list[Event]:
    """Returns the events that have one of these names."""
    return [event for event in events if event.name in names]


def count_gaps(events: Iterable[Event]) -> int:
    """Returns the number of gaps in a run's signal.

    A `gap` event with the value "late" is not counted, since it marks delayed samples after a gap that has its own
    event.
    """
    return sum(event.name == EventName.GAP and event.value != "late" for event in events)


class Frame(NamedTuple):
    """One step of the decoder: its results for the 1 s window of EEG that ends `t` seconds into the run's samples."""

    t: float
    label: str | None
    """The class that the pilot was asked for throughout this 1 s window of EEG, or None."""
    p: Sequence[float]
    """The posterior probability of each class, in the order of the decoder's classes."""
    rejected: bool
    """Whether the highest posterior is under the rejection threshold."""
    artifact: bool
    """Whether this decoder output is blocked, as by an artifact gate or a faulty electrode, and so not integrated."""
    evidence: Sequence[float]
    """The integrator's output for each class, in the order of the decoder's classes."""
    command: str | None
    """The class whose accumulated evidence reached its threshold at this step of the decoder, or None."""
    action: str | None
    """The action or button press that is sent to the game at this step of the decoder, or None."""
    idle: float | None = None
    """The probability that the pilot is doing no task, or None if the decoder has no idle state."""
    faults: Mapping[str, str] = MappingProxyType({})
    """The name of the fault on each faulty channel."""
    axes: Sequence[float] | None = None
    """The positions of a continuous game's X and Y joystick axes, from −1 to 1, or None if an old run lacks them."""
    buttons: tuple[str, ...] = ()
    """The buttons of a continuous game that are held down."""
    mode: int | None = None
    """The index of a continuous game's input mode, which selects what each class sends, or None if it has only one."""
    error: str | None = None
    """The reason why a lab's own model failed on this window, or None.

    A failed window is kept from the integrator, and is scored as a guess.
    """


class SplicedFrom(NamedTuple):
    """The real run whose recorded trials were cut and rejoined (spliced) to make a simulated run."""

    name: str
    session: str
    """The day on which the run was recorded, as in 2026-12-20."""
    fingerprint: str


@dataclass(frozen=True, kw_only=True)
class Header:
    """The description of a run: its name, kind, start, channels and decoder."""

    name: str
    kind: RunKind
    start: datetime
    """The date and time at which the run began, with its time zone."""
    rate: float
    """The sampling rate, in Hz."""
    channels: tuple[str, ...] = ()
    classes: tuple[str, ...] = ()
    game: str | None = None
    simulated: bool = False
    units: Mapping[str, str] = field(default_factory=dict)
    """The unit of each channel that is not in µV."""
    types: Mapping[str, Kind] = field(default_factory=dict)
    """The kind of signal (EEG, EOG and so on) of each channel whose name alone would suggest a wrong kind."""
    decoder: Json | None = None
    """The whole decoder with which the run was decoded, as JSON, with the control settings that were in force."""
    details: Mapping[str, Any] = field(default_factory=dict)
    """Further facts about where the run came from, such as its source, its seed or the imported file."""

    @property
    def imported(self) -> bool:
        """Whether the run was imported from another program's file."""
        return str(self.details.get("source")).startswith("import:")

    @property
    def spliced_from(self) -> SplicedFrom | None:
        """The real run whose trials were cut and rejoined (spliced) to make this run, or None if it was not made so."""
        origin = self.details.get("spliced_from")
        if not isinstance(origin, dict):
            return None
        return SplicedFrom(*(str(origin.get(key)) for key in SplicedFrom._fields))

    @property
    def decoder_id(self) -> str | None:
        return (self.decoder or {}).get("id")

    @property
    def control_name(self) -> str | None:
        """The run's control settings: "quiet" (few false commands), "race", or None if there was one set."""
        name = (self.decoder or {}).get("control_name")
        return name if isinstance(name, str) else None

    @property
    def learner(self) -> Json | None:
        """The decoder that learnt during a calibration with feedback, or None in any other run.

        The models that it fitted along the way are stored in the run's `model` events.
        """
        learner = self.details.get("learner")
        return learner if isinstance(learner, dict) else None

    @property
    def decoded_by(self) -> Json:
        """The decoder that decoded this run, as JSON, even one trained during the run. Empty if there was none."""
        return self.decoder or self.learner or {}

    @property
    def replayed(self) -> bool:
        """Whether the run's decoder outputs were computed by a later replay, and not while the run was recorded."""
        return bool(self.details.get("replayed"))

    @property
    def session(self) -> date:
        """The date of the session (day of runs) that this run belongs to.

        That is the day before the run's start if the session went on past midnight.
        """
        yesterday = self.start.date() - timedelta(days=1)
        if self.details.get("session") == yesterday.isoformat():
            return yesterday
        return self.start.date()

    def kind_of(self, channel: str) -> Kind:
        """Returns the kind of signal that a channel holds, as recorded in `types` or else as its name suggests."""
        return self.types.get(channel) or kind_of_name(channel)

    @property
    def electrodes(self) -> tuple[str, ...]:
        """The names of the EEG, EOG and EMG channels, without triggers, counters and other sensors."""
        return tuple(name for name in self.channels if self.kind_of(name) in ELECTRODES and name not in self.units)

    @property
    def marked_bad(self) -> tuple[str, ...]:
        """The channels that an imported file marks as bad."""
        marked = self.details.get("bad_channels")
        if not isinstance(marked, list):
            return ()
        return tuple(name for name in self.channels if name in marked)

    @property
    def eeg_channels(self) -> tuple[str, ...]:
        """The names of the EEG channels, without any that an imported file marks as bad."""
        return tuple(name for name in self.electrodes if self.kind_of(name) is Kind.EEG and name not in self.marked_bad)

    def rows(self, channels: Sequence[str]) -> list[int]:
        """Returns the row of each of these channels in the samples. Raises a `CybciError` if the run lacks one."""
        missing = [name for name in channels if name not in self.channels]
        if missing:
            raise CybciError(
                f"{self.name} lacks channel {listing(missing)}; it has {listing(self.channels)}.",
                "Name the channels with --montage, or choose among these with --channels.",
            )
        return [self.channels.index(name) for name in channels]


class Samples(Protocol):
    """Signals that can be read a part at a time, so that a long run never has to fit in memory."""

    def __len__(self) -> int: ...

    def read(self, start: int, stop: int, rows: Sequence[int] | None = None) -> Array:
        """Returns samples `start` to `stop` of these rows, or of all rows, as (n_rows, n_samples) in µV.

        The result is shorter if `stop` is past the end.
        """


@dataclass(frozen=True)
class ArraySamples:
    """Samples that are held in memory, as an (n_channels, n_samples) array."""

    values: Array

    def __len__(self) -> int:
        return self.values.shape[1]

    def read(self, start: int, stop: int, rows: Sequence[int] | None = None) -> Array:
        if rows is None:
            return self.values[:, start:stop]
        return self.values[list(rows), start:stop]


@dataclass(frozen=True, eq=False)
class Recording:
    """A run's header, samples and events."""

    header: Header
    samples: Samples
    events: tuple[Event, ...] = ()
    """The run's events, in time order."""

    @property
    def duration_s(self) -> float:
        return len(self.samples) / self.header.rate

    def signals(self, channels: Sequence[str]) -> Array:
        """Returns all samples of these channels, as (n_channels, n_samples) in µV."""
        return self.samples.read(0, len(self.samples), self.header.rows(channels))

    def blocks(self, channels: Sequence[str], size: int) -> Iterator[Array]:
        """Yields the samples of these channels in consecutive blocks of (n_channels, size). The last may be shorter."""
        rows = self.header.rows(channels)
        for start in range(0, len(self.samples), size):
            yield self.samples.read(start, start + size, rows)

    def remembered(self, key: Hashable, compute: Callable[[], _Value]) -> _Value:
        """Returns the result of `compute`, which is called only once for each key.

        This caches small results that take a pass over all samples, and that several steps need.
        """
        if key not in self._remembered:
            self._remembered[key] = compute()
        return self._remembered[key]

    @cached_property
    def _remembered(self) -> dict[Hashable, Any]:
        return {}

    @cached_property
    def fingerprint(self) -> str:
        """A hash of the signal's length and 1024 samples from its middle, which identifies even a renamed copy."""
        middle = len(self.samples) // 2
        stretch = np.ascontiguousarray(self.samples.read(middle, middle + 1024), dtype="<f4")
        return hashlib.sha256(stretch.tobytes() + str(len(self.samples)).encode()).hexdigest()[:16]
