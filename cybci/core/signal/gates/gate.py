"""The base class of artifact gates, and the rule that turns their detections into blocked (unused) EEG windows."""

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
"""A function that returns an artifact gate's level (the number that it thresholds) for each EEG window in a batch.

It may keep state from batch to batch.
"""
MOST_BLOCKED = 1 / 3
"""The largest share of the EEG windows for training that an artifact gate may block before its threshold is raised."""

_THRESHOLD_GROWTH = 1.03
"""The factor by which an artifact gate's threshold is raised at each step, while it blocks too much training data."""
_SD_PER_MAD = 1.4826
"""The standard deviation of a normal distribution, in median absolute deviations."""


@dataclass(frozen=True)
class Gate(ABC):
    """An artifact detector, which measures one number, its *level*, for each frame (1 s window of EEG).

    A level above `threshold` blocks that frame and all frames in the next `hold_s` seconds, so that they add nothing to
    the evidence for a command.
    """

    kind: ClassVar[str]
    """The artifact gate's name, such as `eog`, in options and in decoder files."""
    needs: ClassVar[str]
    """The channels that the artifact gate needs, in words for a message."""
    unit: ClassVar[str] = "µV"
    """The unit of the artifact gate's threshold, and of the level that is compared with it."""
    channel_count: ClassVar[int | None] = None
    """The number of channels that the artifact gate reads, or None if it takes any number."""
    wants_baseline: ClassVar[bool] = False
    """Whether the artifact gate's threshold should be fitted to a rest run, and not to the cued runs."""
    watches_eyes: ClassVar[bool] = False
    """Whether the artifact gate detects blinks and eye movements, as opposed to other artifacts."""
    needs_every_channel: ClassVar[bool] = True
    """Whether the artifact gate may fail to detect an artifact while any one of its channels is faulty."""

    channels: tuple[str, ...]
    threshold: float
    hold_s: float

    @classmethod
    @abstractmethod
    def default(cls, available: Sequence[str], eeg: Sequence[str]) -> Self | None:
        """Returns this artifact gate with its default threshold and hold time, or None if its channels are missing.

        `available` names all of the recording's channels, and `eeg` those that the decoder reads.
        """

    @abstractmethod
    def meter(self, rate: float, rows: list[int]) -> Meter:
        """Returns a new function that measures this artifact gate's level (the number that it thresholds) in one run.

        `rows` are the indices of the gate's channels in the run's batches of samples.
        """

    @abstractmethod
    def threshold_for(self, levels: Array) -> float:
        """Returns the artifact threshold that suits a pilot, from the (n_frames,) `levels` measured in their EEG.

        A level is the number that the gate compares with its threshold, and there is one for each 1 s window.
        """

    def brief(self) -> "Gate":
        """Returns the variant of this artifact gate that blocks more briefly, which the `riemann` preset uses.

        Only the EOG gate has such a variant. Any other gate returns itself.
        """
        return self

    def levels(self, recording: Recording) -> Array:
        """Returns the level that this artifact gate thresholds, for each 1 s window of a recording, as (n_frames,)."""

        def measured() -> Array:
            meter = self.meter(recording.header.rate, list(range(len(self.channels))))
            return np.concatenate([np.empty(0), *map(meter, batches_of(recording, self.channels))])

        return recording.remembered(("gate", self.kind, *self.channels), measured)

    def fitted(self, runs: Sequence[Recording], baseline: Recording | None) -> tuple[Self, bool]:
        """Returns this artifact gate with a threshold fitted to a pilot's runs, and whether it had to be raised.

        The threshold comes from the levels that the gate measures in `runs`, or in the rest run `baseline` if the gate
        wants one. It is then raised until the gate blocks at most a third of the 1 s windows of `runs`.
        """

        def blocked_share(threshold: float) -> float:
            tried = [replace(self, threshold=threshold)]
            return float(np.mean(np.concatenate([blocked_frames(run, tried) for run in runs])))

        reference_runs = runs
        if baseline and self.wants_baseline:
            reference_runs = [baseline]
        unraised = threshold = self.threshold_for(np.concatenate([self.levels(run) for run in reference_runs]))
        while blocked_share(threshold) > MOST_BLOCKED:
            threshold *= _THRESHOLD_GROWTH
        return replace(self, threshold=float(f"{threshold:.4g}")), threshold > unraised

    def to_json(self) -> Json:
        return {"kind": self.kind, **asdict(self), "channels": list(self.channels)}

    @classmethod
    def from_json(cls, data: Fields) -> Self:
        channels = data.names("channels", least=cls.channel_count or 1, most=cls.channel_count or 512)
        return cls(channels, data.number("threshold", low=1e-9), data.number("hold_s", low=0.01, high=60))


def robust_limit(levels: Array, deviations: float) -> float:
    """Returns the median of an artifact gate's measured `levels`, plus `deviations` robust standard deviations.

    The standard deviation is estimated as 1.4826 times the median absolute deviation, so that the artifacts among the
    levels hardly affect it.
    """
    median = np.median(levels)
    return float(median + deviations * _SD_PER_MAD * np.median(np.abs(levels - median)))


class GateBank:
    """Applies several artifact gates to a run as it goes on.

    It must be given all of the run's batches of samples, in order.
    """

    def __init__(self, gates: Sequence[Gate], rate: float, channels: Sequence[str]) -> None:
        self._meters = [
            (
                gate.meter(rate, [channels.index(name) for name in gate.channels]),
                gate.threshold,
                gate.hold_s * rate - 1e-6,
            )
            for gate in gates
        ]
        """Each artifact gate's (function that measures its level, threshold, hold time in samples)."""
        self._blocked_until = 0.0
        """The index of the sample up to which decoding stays blocked by artifacts in earlier batches of samples."""

    def blocked(self, batch: Batch) -> list[bool]:
        """Returns, for each frame (1 s window) of the batch, whether any artifact gate blocks it."""
        blocked = [end + batch.origin < self._blocked_until for end in batch.ends]
        for meter, threshold, hold_samples in self._meters:
            blocked_until = 0.0
            for index, level in enumerate(meter(batch)):
                end = batch.ends[index] + batch.origin
                if level > threshold:
                    blocked_until = end + hold_samples
                if end < blocked_until:
                    blocked[index] = True
            self._blocked_until = max(self._blocked_until, blocked_until)
        return blocked


def blocked_frames(recording: Recording, gates: Sequence[Gate]) -> BoolArray:
    """Returns, for each frame (1 s window) of a recording, whether any of these artifact gates blocks it."""
    times = frame_ends(recording) / recording.header.rate
    blocked = np.zeros(len(times), dtype=bool)
    for gate in gates:
        last_detected = np.maximum.accumulate(np.where(gate.levels(recording) > gate.threshold, times, -np.inf))
        blocked |= times - last_detected < gate.hold_s - 1e-9
    return blocked
