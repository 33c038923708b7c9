"""The loop behind `record`, `calibrate`, `online` and `race`."""

import errno
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from cybci.core.control.cues import Task
from cybci.core.control.pipeline import Pipeline
from cybci.core.control.status import Screen, Status
from cybci.core.errors import CybciError
from cybci.core.limits import MAX_DURATION_S
from cybci.core.recording import Event, Frame
from cybci.core.signal.faults import BlockWatch, Faults, fault_events
from cybci.core.signal.frames import FRAME_RATE
from cybci.core.types import Array
from cybci.live.pacing import LONGEST_BLOCK_S, Pace
from cybci.live.sources.source import Block, Source, SourceEnded, SourceLost

SILENCE_S = 10.0
_READ_S = 0.1
_LONGEST_STALE_S = 5.0
_DISK_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


class Sink(Protocol):
    """Where a run goes: `RunWriter`, or nowhere for a signal check."""

    def stored(self, samples: Array) -> Array: ...

    def write_samples(self, samples: Array) -> None: ...

    def write_events(self, events: Iterable[Event]) -> None: ...

    def write_frame(self, frame: Frame) -> None: ...


@dataclass(frozen=True)
class Ending:
    reason: str
    error: CybciError | None = None


class LiveLoop:
    """Stores each block before anything else sees it. Then, at every 1/16 s of samples, decodes and steps the task."""

    def __init__(
        self,
        source: Source,
        sink: Sink,
        task: Task,
        pipeline: Pipeline | None,
        status: Status,
        screens: Sequence[Screen],
    ) -> None:
        self._source = source
        self._sink = sink
        self._task = task
        self._pipeline = pipeline
        self._status = status
        self._screens = screens
        self._rate = source.rate
        self._rows = np.array(status.header.rows(pipeline.channels if pipeline else ()), dtype=np.intp)
        self._watch = None if pipeline else BlockWatch(source.rate, source.channels)
        self.pace = Pace(source.rate)
        self._received = self._position = self._ticks = 0
        self._limit = 0
        self._since_tick: list[Array] = []
        self._stale: list[Array] = []
        self._last_sample: Array = np.zeros((len(source.channels), 1))
        self._named_channels: set[str] = set()
        self._in_gap = False

    def run(self, seconds: float | None, stop_reason: Callable[[], str | None]) -> Ending:
        """Until the task is over, the time is up, `stop_reason` gives one, or something fails."""
        self._limit = round(min(seconds or MAX_DURATION_S, MAX_DURATION_S) * self._rate)
        try:
            try:
                return Ending(self._read_until_over(stop_reason))
            finally:
                self._flush_stale(None)
        except SourceEnded:
            return Ending("source-ended")
        except SourceLost as error:
            return Ending("source-lost", error)
        except OSError as error:
            reason = "disk-full" if error.errno in _DISK_FULL else "write-failed"
            return Ending(
                reason,
                CybciError(f"The run could not be written: {error.strerror}.", "Make room, or choose another --dir."),
            )

    def _read_until_over(self, stop_reason: Callable[[], str | None]) -> str:
        silent_s = 0.0
        while not (
            reason := stop_reason() or self._task.outcome or ("finished" if self._received >= self._limit else None)
        ):
            if block := self._source.read(_READ_S):
                silent_s = 0.0
                self._receive(block)
                continue
            silent_s += _READ_S
            if silent_s > SILENCE_S:
                raise SourceLost(
                    f"{self._source.description} sent nothing for {SILENCE_S:g} s.", "Check the amplifier and its link."
                )
            if silent_s > LONGEST_BLOCK_S:
                self._flush_stale(None)
                self._mark_gap("stall")
                self._status.alert = f"No samples for {silent_s:.0f} s"
                self._show()
        return reason

    def _receive(self, block: Block) -> None:
        samples, broken = self._finite(block.samples[:, : self._limit - self._received])
        samples = self._sink.stored(samples)
        self._received += samples.shape[1]
        fresh = not self._source.paced or self.pace.fresh(time.monotonic(), self._received, samples.shape[1])
        if block.gap or broken or fresh or sum(part.shape[1] for part in self._stale) > _LONGEST_STALE_S * self._rate:
            self._flush_stale(self.pace.lost_s if fresh else None)
        if block.gap or broken:
            self._in_gap = False
            self._mark_gap(block.gap or "not-a-number", samples.shape[1] * broken, block.lost_s)
        elif not fresh and not self._stale:
            self._mark_gap("stall")
        self._sink.write_samples(samples)
        if fresh:
            self._advance(samples)
        else:
            self._stale.append(samples)
        self._status.lag_s = self.pace.lag_s

    def _finite(self, samples: Array) -> tuple[Array, bool]:
        """(The block with each NaN replaced by the last good value, whether that spoils it)."""
        good = np.isfinite(samples)
        if good.all():
            self._last_sample = samples[:, -1:]
            return samples, False
        bad = np.sum(~good, axis=1) > 0
        names = {self._source.channels[row] for row in np.flatnonzero(bad)}
        for name in names - self._named_channels:
            self._named_channels.add(name)
            self._emit([Event(self._position / self._rate, "bad_channel", name)])
        pipeline = self._pipeline
        spoilt = bad.all() or (pipeline is not None and not pipeline.copes_with_held(names))
        return np.where(good, samples, self._last_sample), bool(spoilt)

    def _flush_stale(self, lost_s: float | None) -> None:
        """Late samples are stored already. They become a gap, so that no command comes of them, now or in a replay."""
        if self._stale:
            samples = np.hstack(self._stale)
            self._stale = []
            self._in_gap = False
            self._mark_gap("late", samples.shape[1], lost_s)
            self._advance(samples)

    def _mark_gap(self, cause: str, void: int = 0, lost_s: float | None = None) -> None:
        if not self._in_gap:
            details = {"lost_s": round(lost_s, 3)} if lost_s else {}
            self._emit([Event(self._position / self._rate, "gap", cause, void / self._rate or None, details)])
            self._in_gap = True
            self._status.frame = None
            self._status.gaps += cause != "late"

    def _advance(self, samples: Array) -> None:
        """A block is cut at the ticks, so that its size changes nothing."""
        self._in_gap = False
        self._status.alert = ""
        while samples.shape[1]:
            tick = round(self._rate * (self._ticks + 1) / FRAME_RATE)
            part = samples[:, : tick - self._position]
            samples = samples[:, tick - self._position :]
            self._position += part.shape[1]
            self._since_tick.append(part)
            if self._position == tick:
                self._ticks += 1
                self._tick(part if len(self._since_tick) == 1 else np.hstack(self._since_tick))
                self._since_tick = []

    def _tick(self, samples: Array) -> None:
        status = self._status
        frames = self._pipeline.feed(samples.take(self._rows, axis=0)) if self._pipeline else []
        status.t = self._position / self._rate
        status.frame = frames[-1] if frames else None
        for frame in frames:  # Journalled before it is sent: the game never gets a command that the run lacks.
            self._sink.write_frame(frame)
            if frame.command or frame.action:
                status.commands = (*status.commands[-5:], frame)
        self._note_faults(self._watch.feed(samples) if self._watch else status.frame and status.frame.faults)
        self._emit(self._task.step(status.t, status.frame))
        status.scene = self._task.scene
        status.recent.append(samples)
        self._source.show(status.scene)
        self._show()

    def _note_faults(self, faults: Faults | None) -> None:
        status = self._status
        if faults is not None and faults != status.faults:
            self._emit(fault_events(status.t, status.faults, faults))
            status.copes = self._pipeline is None or self._pipeline.copes_without(faults)
            status.faults = faults
        for fault in status.faults.items():
            status.faulty_ticks[fault] += 1

    def _emit(self, events: list[Event]) -> None:
        self._sink.write_events(events)
        for event in events:
            if self._pipeline:
                self._pipeline.notify(event)
            elif self._watch and event.name == "gap":
                self._watch.framer.mark_gap(event)

    def _show(self) -> None:
        for screen in self._screens:
            screen.show(self._status)
