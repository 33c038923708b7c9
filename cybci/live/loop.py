"""The loop behind `record`, `calibrate`, `online` and `race`."""

import errno
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from cybci.core.control.pipeline import Pipeline
from cybci.core.control.status import Requests, Screen, Status
from cybci.core.control.task import Conductor, Task
from cybci.core.errors import CybciError, listing
from cybci.core.limits import MAX_DURATION_S
from cybci.core.recording import Event, EventName, Frame
from cybci.core.signal.faults import BlockWatch, Faults, fault_events
from cybci.core.signal.frames import BREAKS, FRAME_RATE
from cybci.core.types import Array
from cybci.live.intake import Intake, Sink
from cybci.live.pacing import LONGEST_BLOCK_S, Pace
from cybci.live.reconnecting import reconnected
from cybci.live.sources.source import Block, Source, SourceEnded, SourceLost

SILENCE_S = 10.0
RECONNECT_S = 30.0
_PAUSE_AFTER_S = 3.0
"""Of silence. The pilot's screen stands still meanwhile, so a trial does not outlast this."""
_WINDOW_PATIENCE_S = 30.0
_READ_S = 0.1
_LONGEST_STALE_S = 5.0
_DISK_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


@dataclass(frozen=True)
class Ending:
    reason: str
    error: CybciError | None = None


class Listener(Protocol):
    """It hears of samples, frames and events once they are stored. No call waits or fails."""

    def samples(self, block: Array) -> None: ...

    def frame(self, frame: Frame) -> None: ...

    def event(self, event: Event) -> None: ...

    def halt(self) -> None:
        """The frames have stopped, for a while or for good."""


@dataclass(frozen=True, kw_only=True)
class Surroundings:
    """Who watches a run, and who can change its course."""

    screens: Sequence[Screen] = ()
    listeners: Sequence[Listener] = ()
    requests: Sequence[Requests] = ()
    stop_reason: Callable[[], str | None] = lambda: None
    reconnect_s: float = RECONNECT_S


class _WindowLost(CybciError):
    pass


class LiveLoop:
    """Stores each block before anything else sees it. Then, at every 1/16 s of samples, decodes and steps the task."""

    def __init__(
        self, source: Source, sink: Sink, task: Task, pipeline: Pipeline | None, status: Status, around: Surroundings
    ) -> None:
        self._source = source
        self._sink = sink
        self._conductor = Conductor(task)
        self._pipeline = pipeline
        self._status = status
        self._around = around
        self._rate = source.rate
        self._rows = np.array(status.header.rows(pipeline.channels if pipeline else ()), dtype=np.intp)
        self._watch = None if pipeline else BlockWatch(status.header)
        self._intake = Intake(status.header, sink)
        self.pace = Pace(source.rate)
        self.events: list[Event] = []
        self._received = self._position = self._ticks = 0
        self._limit = 0
        self._since_tick: list[Array] = []
        self._stale: list[Array] = []
        self._in_gap = False
        self._loss_is_told = False
        """Whether the source has said what was lost before the stale samples."""
        self._window_lost_at: float | None = None

    @property
    def _t(self) -> float:
        return self._position / self._rate

    def run(self, seconds: float | None) -> Ending:
        """Until the task is over or has had `seconds` outside pauses, or something stops it or fails."""
        self._limit = round(min(seconds or MAX_DURATION_S, MAX_DURATION_S) * self._rate)
        try:
            try:
                return Ending(self._read_until_over())
            finally:
                self._halt()
                self._flush_stale(None)
        except SourceEnded:
            return Ending("source-ended")
        except SourceLost as error:
            return Ending("source-lost", error)
        except _WindowLost as error:
            return Ending("window-lost", error)
        except OSError as error:
            reason = "disk-full" if error.errno in _DISK_FULL else "write-failed"
            return Ending(
                reason,
                CybciError(f"The run could not be written: {error.strerror}.", "Make room, or choose another --dir."),
            )

    def _read_until_over(self) -> str:
        silent_s = 0.0
        while not (reason := self._around.stop_reason() or self._conductor.task.outcome):
            if self._received >= self._limit:
                return "finished"
            try:
                block = self._source.read(_READ_S)
                silent_s = 0.0 if block else silent_s + _READ_S
                self._note_silence(silent_s)
            except SourceLost as error:
                block = self._reconnect(error, silent_s)
                silent_s = 0.0
            if block:
                self._receive(block)
            self._heed_requests()
        return reason

    def _note_silence(self, silent_s: float) -> None:
        if silent_s > SILENCE_S:
            raise SourceLost(
                f"{self._source.description} sent nothing for {SILENCE_S:g} s.", "Check the amplifier and its link."
            )
        if silent_s > LONGEST_BLOCK_S:
            self._flush_stale(None)
            self._mark_gap("stall")
            if silent_s > _PAUSE_AFTER_S:
                self._emit(self._conductor.hold(self._t, "signal"))
            self._status.alert = f"No samples for {silent_s:.0f} s"
            self._show()

    def _reconnect(self, error: SourceLost, silent_s: float) -> Block | None:
        lost_at = time.monotonic() - silent_s
        self._halt()
        self._flush_stale(None)
        self._emit(self._conductor.hold(self._t, "signal"))

        def keep_on() -> bool:
            self._status.alert = f"No samples for {time.monotonic() - lost_at:.0f} s: reconnecting"
            self._heed_requests()
            self._show()
            return not self._around.stop_reason()

        if (block := reconnected(self._source, error, self._around.reconnect_s, keep_on)) is None:
            return None
        self.pace = Pace(self._rate)
        return Block(block.samples, "reconnected", time.monotonic() - lost_at)

    def _heed_requests(self) -> None:
        conductor = self._conductor
        for request in (request for requests in self._around.requests for request in requests()):
            if request == "pause" and "operator" not in conductor.task.pauses_for:
                self._status.notice = "A real game cannot be paused"
            elif request == "pause":
                change = conductor.release if "operator" in conductor.holds else conductor.hold
                self._emit(change(self._t, "operator"))
            elif request == "discard":
                self._emit(events := conductor.discard(self._t))
                self._status.notice = f"Discarded a trial at {self._t:.0f} s" if events else "No trial to discard"
            elif request == "window-lost":
                self._window_lost_at = time.monotonic()
                self._emit([Event(self._t, EventName.WINDOW, "lost"), *conductor.hold(self._t, "window")])
            elif request == "window-back":
                self._window_lost_at = None
                self._emit([Event(self._t, EventName.WINDOW, "back"), *conductor.release(self._t, "window")])
        if self._window_lost_at is not None:
            self._status.alert = "The pilot's window has closed: opening it again"
            if "window" in conductor.holds and time.monotonic() - self._window_lost_at > _WINDOW_PATIENCE_S:
                raise _WindowLost("The pilot's window closed, and cannot be opened again.", "Check the screen.")

    def _receive(self, block: Block) -> None:
        if set(self._conductor.holds) - {"signal"}:  # The first samples to come end that one.
            self._limit = min(self._limit + block.samples.shape[1], round(MAX_DURATION_S * self._rate))
        samples, held, events = self._intake.take(block.samples[:, : self._limit - self._received], self._t)
        self._emit(events)
        broken = bool(held) and self._is_spoilt_by(held)
        self._received += samples.shape[1]
        fresh = not self._source.paced or self.pace.fresh(time.monotonic(), self._received, samples.shape[1])
        if block.gap or broken or fresh or sum(part.shape[1] for part in self._stale) > _LONGEST_STALE_S * self._rate:
            self._flush_stale(self.pace.lost_s if fresh and not self._loss_is_told else None)
        self._loss_is_told = not fresh and (self._loss_is_told or bool(block.lost_s))
        if block.gap or broken:
            self._in_gap = False
            self._mark_gap(block.gap or "not-a-number", samples.shape[1] if broken else 0, block.lost_s)
        elif not fresh and not self._stale:
            self._mark_gap("stall")
        self._sink.write_samples(samples)
        if fresh:
            self._emit(self._conductor.release(self._t, "signal"))
            self._advance(samples)
        else:
            self._stale.append(samples)
        self._status.lag_s = self.pace.lag_s

    def _is_spoilt_by(self, held: set[str]) -> bool:
        if held >= set(self._status.header.electrodes):
            return True
        return self._pipeline is not None and not self._pipeline.copes_with_held(held)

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
            self._emit([Event(self._t, EventName.GAP, cause, void / self._rate or None, details)])
            self._in_gap = True
            self._status.frame = None
            if cause != "late":
                self._status.gaps += 1

    def _advance(self, samples: Array) -> None:
        """A block is cut at the ticks, so that its size changes nothing."""
        self._in_gap = False
        if self._window_lost_at is None:
            clipped = self._intake.clipped_electrodes(self._t - 1)
            self._status.alert = f"Past the range that can be stored: {listing(clipped, most=4)}" if clipped else ""
        while samples.shape[1]:
            tick = round(self._rate * (self._ticks + 1) / FRAME_RATE)
            part = samples[:, : tick - self._position]
            samples = samples[:, part.shape[1] :]
            self._position += part.shape[1]
            self._since_tick.append(part)
            if self._position == tick:
                self._ticks += 1
                self._tick(part if len(self._since_tick) == 1 else np.hstack(self._since_tick))
                self._since_tick = []

    def _tick(self, samples: Array) -> None:
        status = self._status
        frames = self._pipeline.feed(samples.take(self._rows, axis=0)) if self._pipeline else []
        status.t = self._t
        status.frame = frames[-1] if frames else None
        for listener in self._around.listeners:
            listener.samples(samples)
        for frame in frames:  # Journalled before it is sent: the game never gets a command that the run lacks.
            self._sink.write_frame(frame)
            for listener in self._around.listeners:
                listener.frame(frame)
            if frame.error:
                status.model_errors[frame.error] += 1
                status.notice = f"No commands at {frame.t:.0f} s. {frame.error}"
            if frame.command or frame.action:
                status.commands = (*status.commands[-5:], frame)
        self._note_faults(self._watch.feed(samples) if self._watch else status.frame and status.frame.faults)
        self._emit(self._conductor.step(status.t, status.frame))
        status.recent.append(samples)
        self._show()
        self._source.show(status.scene)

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
        self.events += events
        for event in events:
            for listener in self._around.listeners:
                listener.event(event)
            if event.name in BREAKS:
                self._halt()
            if self._pipeline:
                self._pipeline.notify(event)
            elif self._watch:
                self._watch.framer.notify(event)
            if event.name == EventName.COMMANDS_NOT_SHOWN:
                self._status.notice = f"The game does not show our commands for player {event.value}"
            elif event.name == EventName.GAME_LINK:
                self._status.notice = f"The link to the game is {event.value} since {event.t:.0f} s"

    def _halt(self) -> None:
        self._conductor.task.halt()
        for listener in self._around.listeners:
            listener.halt()

    def _show(self) -> None:
        self._status.scene = self._conductor.scene
        self._status.holds = tuple(self._conductor.holds)
        for screen in self._around.screens:
            screen.show(self._status)
