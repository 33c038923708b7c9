"""What an artifact gate is, and how its detections become blocked frames."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, replace
from typing import ClassVar, Self

import numpy as np

from cybci.core.fields import Fields
from cybci.core.recording import Recording
from cybci.core.signal.frames import Batch, batches_of, frame_ends
from cybci.core.types import Array, BoolArray, Json

Meter = Callable[[Batch], Sequence[float] | Array]
"""Gives one level for each frame of a batch. It may keep state from batch to batch."""
MOST_BLOCKED = 1 / 3


@dataclass(frozen=True)
class Gate(ABC):
    """Blocks commands for `hold_s` from each frame whose level is above `threshold`."""

    kind: ClassVar[str]
    needs: ClassVar[str]
    """Its channels, in words."""
    unit: ClassVar[str] = "µV"
    channel_count: ClassVar[int | None] = None
    wants_baseline: ClassVar[bool] = False
    watches_eyes: ClassVar[bool] = False
    needs_every_channel: ClassVar[bool] = True
    """False if it still sees its artifact while one of its channels is dead."""

    channels: tuple[str, ...]
    threshold: float
    hold_s: float

    @classmethod
    @abstractmethod
    def default(cls, available: Sequence[str], eeg: Sequence[str]) -> Self | None:
        """The gate before any fit, on its channels among `available`; None without them. `eeg` is the decoder's."""

    @abstractmethod
    def meter(self, rate: float, rows: list[int]) -> Meter:
        """`rows` are the places of this gate's channels in the batches."""

    @abstractmethod
    def threshold_for(self, levels: Array) -> float:
        """The threshold that suits a pilot whose frames had these levels."""

    def brief(self) -> "Gate":
        """Its form in the `riemann` preset, as against its paper's."""
        return self

    def levels(self, recording: Recording) -> Array:
        def measured() -> Array:
            meter = self.meter(recording.header.rate, list(range(len(self.channels))))
            return np.concatenate([np.empty(0), *map(meter, batches_of(recording, self.channels))])

        return recording.remembered(("gate", self.kind, *self.channels), measured)

    def fitted(self, runs: Sequence[Recording], baseline: Recording | None) -> tuple[Self, bool]:
        """(The gate for this pilot, whether its threshold was raised to block at most a third of the time)."""

        def share(threshold: float) -> float:
            tried = [replace(self, threshold=threshold)]
            return float(np.mean(np.concatenate([blocked_frames(run, tried) for run in runs])))

        usual = [baseline] if baseline and self.wants_baseline else runs
        natural = threshold = self.threshold_for(np.concatenate([self.levels(run) for run in usual]))
        while share(threshold) > MOST_BLOCKED:
            threshold *= 1.03
        return replace(self, threshold=float(f"{threshold:.4g}")), threshold > natural

    def to_json(self) -> Json:
        return {"kind": self.kind, **asdict(self), "channels": list(self.channels)}

    @classmethod
    def from_json(cls, data: Fields) -> Self:
        channels = data.names("channels", least=cls.channel_count or 1, most=cls.channel_count or 512)
        return cls(channels, data.number("threshold", low=1e-9), data.number("hold_s", low=0.01, high=60))


def robust_limit(levels: Array, deviations: float) -> float:
    """The median plus so many standard deviations, estimated so that the artifacts themselves do not count."""
    median = np.median(levels)
    return float(median + deviations * 1.4826 * np.median(np.abs(levels - median)))


class GateBank:
    """Several gates at work on one run."""

    def __init__(self, gates: Sequence[Gate], rate: float, channels: Sequence[str]) -> None:
        self._meters = [
            (
                gate.meter(rate, [channels.index(name) for name in gate.channels]),
                gate.threshold,
                gate.hold_s * rate - 1e-6,
            )
            for gate in gates
        ]
        self._open_at = 0.0

    def blocked(self, batch: Batch) -> list[bool]:
        blocked = [end + batch.origin < self._open_at for end in batch.ends]
        for meter, threshold, hold in self._meters:
            open_at = 0.0
            for index, level in enumerate(meter(batch)):
                end = batch.ends[index] + batch.origin
                if level > threshold:
                    open_at = end + hold
                if end < open_at:
                    blocked[index] = True
            self._open_at = max(self._open_at, open_at)
        return blocked


def blocked_frames(recording: Recording, gates: Sequence[Gate]) -> BoolArray:
    """For each frame of a recording, whether any of these gates blocks it."""
    times = frame_ends(recording) / recording.header.rate
    blocked = np.zeros(len(times), dtype=bool)
    for gate in gates:
        last_detected = np.maximum.accumulate(np.where(gate.levels(recording) > gate.threshold, times, -np.inf))
        blocked |= times - last_detected < gate.hold_s - 1e-9
    return blocked
