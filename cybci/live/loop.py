"""The live loop, which reads, stores and decodes a run's samples for `record`, `calibrate`, `online` and `race`."""

import errno
import time
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from cybci.core.control.pipeline import Pipeline
from cybci.core.control.protocol import PausableProtocol, RunProtocol
from cybci.core.control.status import Requests, Screen, Status
from cybci.core.errors import CybciError, listing
from cybci.core.limits import MAX_DURATION_S
from cybci.core.recording import Event, EventName, Frame
from cybci.core.signal.faults import BlockWatch, Faults, fault_events
from cybci.core.signal.frames import BREAKS, FRAME_RATE
from cybci.core.signal.losses import bridge_event
from cybci.core.types import Array
from cybci.live.intake import Intake, Sink
from cybci.live.pacing import LONGEST_BLOCK_S, Pace
from cybci.live.reconnecting import reconnect_source
from cybci.live.run_requests import RunRequests, WindowLost
from cybci.live.sources.source import Block, Source, SourceEnded, SourceLost

SILENCE_S = 10.0
"""The time without samples after which an EEG source counts as lost."""
RECONNECT_S = 30.0
"""The default number of seconds for which a live run tries to reconnect a lost EEG source."""
_PAUSE_AFTER_SILENCE_S = 3.0
"""The time without samples after which the run is paused.

The pilot's screen stands still while no samples come, so a trial cannot go on after a longer silence.
"""
_READ_TIMEOUT_S = 0.1
_LONGEST_STALE_S = 5.0
"""The most seconds of late-arriving samples that are set aside before they are marked as a gap in the run."""
_COMMANDS_SHOWN = 6
"""The number of recent BCI commands that the operator's screen lists."""
_DISK_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


@dataclass(frozen=True)
class RunEnding:
    """Why a run ended: the reason that its journal records, and the error if it failed."""

    reason: str
    error: CybciError | None = None


class Listener(Protocol):
    """An observer that is passed a run's samples, decoder output frames and events once they have been stored.

    Its methods are called from the loop, so none of them may wait or raise an error.
    """

    def samples(self, block: Array) -> None:
        """Receives the (n_channels, n_samples) samples of the latest 1/16 s."""

    def frame(self, frame: Frame) -> None:
        """Receives the decoder's output for one window, after that output has been written to the run's journal."""

    def event(self, event: Event) -> None:
        """Receives an event, after it has been written to the run's journal file."""

    def halt(self) -> None:
        """Tells the listener that decoder output has stopped, at a gap in the signal, a pause or the run's end."""


@dataclass(frozen=True, kw_only=True)
class Surroundings:
    """The screens and listeners that follow a run, and the inputs that can pause or stop it."""

    screens: Sequence[Screen] = ()
    listeners: Sequence[Listener] = ()
    requests: Sequence[Requests] = ()
    """Functions that each return the latest requests, such as `pause`, from keys in the terminal or pilot's window."""
    stop_reason: Callable[[], str | None] = lambda: None
    """A function that returns why the run should stop now, or None if it should go on."""
    reconnect_s: float = RECONNECT_S
    """The seconds for which the run tries to reconnect a lost EEG source."""


class LiveLoop:
    """The loop of one run, which reads, stores and decodes blocks of EEG, and advances the run's trials or race.

    Each block is stored before anything else sees it. The run's clock counts samples, and *ticks* after every 1/16 s of
    them. At each tick the loop decodes the latest window, advances the protocol (the trials or race) and updates the
    screens. Samples that arrive late are *stale*: they are stored, but marked as a gap so that they send no command.
    """

    def __init__(
        self,
        source: Source,
        sink: Sink,
        protocol: RunProtocol,
        pipeline: Pipeline | None,
        status: Status,
        around: Surroundings,
    ) -> None:
        self._source = source
        self._sink = sink
        self._pausable = PausableProtocol(protocol)
        self._requests = RunRequests(self._pausable, status)
        self._pipeline = pipeline
        self._status = status
        self._around = around
        self._rate = source.rate
        self._rows = np.array(status.header.rows(pipeline.channels if pipeline else ()), dtype=np.intp)
        self._watch = None if pipeline else BlockWatch(status.header)
        """The detector of faulty electrodes in a run with no decoder. It is None if a decoder's pipeline does that."""
        self._intake = Intake(status.header, sink)
        self.pace = Pace(source.rate)
        self.events: list[Event] = []
        self._received = 0
        """The number of samples that have been stored."""
        self._position = 0
        """The number of samples that the run's clock has passed.

        It lags behind `_received` while samples that arrived late are set aside.
        """
        self._ticks = 0
        self._sample_limit = 0
        """The number of samples at which the run is finished. This limit grows during a pause."""
        self._since_tick: list[Array] = []
        self._stale: list[Array] = []
        self._bridges: deque[range] = deque()
        """The samples of each bridge that has been stored, and that the run's clock has yet to reach."""
        self._in_gap = False
        self._source_reported_loss = False
        """Whether the EEG source has itself reported lost samples during the present spell of late samples.

        The loop then does not count the same loss again.
        """

    @property
    def _t(self) -> float:
        """The time on the run's clock, in seconds."""
        return self._position / self._rate

    def run(self, seconds: float | None) -> RunEnding:
        """Runs until the protocol is over, `seconds` have passed outside pauses, or the run is stopped or fails.

        A lost EEG source, a closed pilot's window and a failed write are not raised, but returned in `RunEnding.error`.
        """
        self._sample_limit = round(min(seconds or MAX_DURATION_S, MAX_DURATION_S) * self._rate)
        try:
            try:
                return RunEnding(self._read_until_over())
            finally:
                self._halt()
                self._flush_stale(None)
        except SourceEnded:
            return RunEnding("source-ended")
        except SourceLost as error:
            return RunEnding("source-lost", error)
        except WindowLost as error:
            return RunEnding("window-lost", error)
        except OSError as error:
            reason = "disk-full" if error.errno in _DISK_FULL else "write-failed"
            return RunEnding(
                reason,
                CybciError(f"The run could not be written: {error.strerror}.", "Make room, or choose another --dir."),
            )

    def _read_until_over(self) -> str:
        """Reads, stores and decodes blocks of samples until the run should end, and returns why it ended."""
        silent_s = 0.0
        while True:
            reason = self._around.stop_reason() or self._pausable.protocol.outcome
            if reason:
                return reason
            if self._received >= self._sample_limit:
                return "finished"
            try:
                block = self._source.read(_READ_TIMEOUT_S)
                silent_s = 0.0 if block else silent_s + _READ_TIMEOUT_S
                self._note_silence(silent_s)
            except SourceLost as error:
                block = self._reconnect(error, silent_s)
                silent_s = 0.0
            if block:
                self._receive(block)
            self._heed_requests()

    def _note_silence(self, silent_s: float) -> None:
        """Marks a gap, then pauses the run, and at last raises `SourceLost`, as the time without samples grows."""
        if silent_s > SILENCE_S:
            raise SourceLost(
                f"{self._source.description} sent nothing for {SILENCE_S:g} s.", "Check the amplifier and its link."
            )
        if silent_s > LONGEST_BLOCK_S:
            self._flush_stale(None)
            self._mark_gap("stall")
            if silent_s > _PAUSE_AFTER_SILENCE_S:
                self._emit(self._pausable.hold(self._t, "signal"))
            self._status.alert = f"No samples for {silent_s:.0f} s"
            self._show()

    def _reconnect(self, error: SourceLost, silent_s: float) -> Block | None:
        """Pauses the run and reconnects the source. Returns the first new block, or None if the run is stopped."""
        lost_at = time.monotonic() - silent_s
        self._halt()
        self._flush_stale(None)
        self._emit(self._pausable.hold(self._t, "signal"))

        def keep_trying() -> bool:
            """Serves the screens and keys while the EEG source reconnects, and returns whether to keep trying."""
            self._status.alert = f"No samples for {time.monotonic() - lost_at:.0f} s: reconnecting"
            self._heed_requests()
            self._show()
            return not self._around.stop_reason()

        block = reconnect_source(self._source, error, self._around.reconnect_s, keep_trying)
        if block is None:
            return None
        self.pace = Pace(self._rate)
        return block._replace(gap="reconnected", lost_s=time.monotonic() - lost_at)

    def _heed_requests(self) -> None:
        """Acts on requests to pause, resume or discard, and on the closing and reopening of the pilot's window."""
        for requests in self._around.requests:
            for request in requests():
                self._emit(self._requests.heed(request, self._t))
        self._requests.check_window()

    def _receive(self, block: Block) -> None:
        """Stores a block of samples, and marks any gap before it.

        The block is decoded if it arrived on time, and is set aside if it arrived late.
        """
        # Paused time does not count towards the run's length. A pause for lack of signal ends with these samples.
        if set(self._pausable.pause_causes) - {"signal"}:
            self._sample_limit = min(self._sample_limit + block.samples.shape[1], round(MAX_DURATION_S * self._rate))
        samples, held, events = self._intake.prepare(block.samples[:, : self._sample_limit - self._received], self._t)
        self._emit(events)
        count = samples.shape[1]
        self._bridges.extend(
            range(self._received + bridge.start, min(self._received + bridge.stop, self._sample_limit))
            for bridge in block.bridges
        )
        self._received += count
        is_unusable = bool(held) and self._is_unusable_with(held)
        is_fresh = not self._source.paced or self.pace.fresh(time.monotonic(), self._received, count)
        starts_gap = bool(block.gap) or is_unusable

        if starts_gap or is_fresh or self._has_too_many_stale_samples():
            has_unreported_loss = is_fresh and not self._source_reported_loss
            self._flush_stale(self.pace.lost_s if has_unreported_loss else None)
        if is_fresh:
            self._source_reported_loss = False
        elif block.lost_s:
            self._source_reported_loss = True

        if starts_gap:
            self._in_gap = False
            unusable_samples = count if is_unusable else 0
            self._mark_gap(block.gap or "not-a-number", unusable_samples, block.lost_s)
        elif not is_fresh and not self._stale:
            self._mark_gap("stall")

        self._sink.write_samples(samples)
        if is_fresh:
            self._emit(self._pausable.release(self._t, "signal"))
            self._advance(samples)
        else:
            self._stale.append(samples)
        self._status.lag_s = self.pace.lag_s

    def _has_too_many_stale_samples(self) -> bool:
        return sum(part.shape[1] for part in self._stale) > _LONGEST_STALE_S * self._rate

    def _is_unusable_with(self, held: set[str]) -> bool:
        """Returns whether a block of samples is unusable, given that NaN in the `held` channels has been replaced."""
        if held >= set(self._status.header.electrodes):
            return True
        return self._pipeline is not None and not self._pipeline.copes_with_held(held)

    def _flush_stale(self, lost_s: float | None) -> None:
        """Marks the samples that were set aside for arriving late as a gap, and moves the run's clock past them.

        They have been stored already. The gap ensures that they send no command, now or in a replay. `lost_s` is the
        length of any signal that never arrived.
        """
        if self._stale:
            samples = np.hstack(self._stale)
            self._stale = []
            self._in_gap = False
            self._mark_gap("late", samples.shape[1], lost_s)
            self._advance(samples)

    def _mark_gap(self, cause: str, unusable_samples: int = 0, lost_s: float | None = None) -> None:
        """Logs an event for a gap in the signal, unless the run is already in a gap.

        The gap covers the next `unusable_samples` stored samples, and `lost_s` is the length of any signal that never
        arrived.
        """
        if not self._in_gap:
            details = {"lost_s": round(lost_s, 3)} if lost_s else {}
            duration_s = unusable_samples / self._rate if unusable_samples else None
            self._emit([Event(self._t, EventName.GAP, cause, duration_s, details)])
            self._in_gap = True
            self._status.frame = None
            if cause != "late":  # The gap that stale samples follow has been counted already.
                self._status.gaps += 1

    def _advance(self, samples: Array) -> None:
        """Moves the run's clock through these samples, and takes one decoding step (a tick) after every 1/16 s.

        The samples are cut at the ticks, so the results do not depend on the size of the source's blocks.
        """
        self._in_gap = False
        if not self._requests.is_window_lost:
            clipped = self._intake.clipped_electrodes(self._t - 1)
            if clipped:
                self._status.alert = f"Past the range that can be stored: {listing(clipped, most=4)}"
            else:
                self._status.alert = ""
        while samples.shape[1]:
            next_tick = round(self._rate * (self._ticks + 1) / FRAME_RATE)
            part = samples[:, : next_tick - self._position]
            samples = samples[:, part.shape[1] :]
            self._position += part.shape[1]
            self._since_tick.append(part)
            while self._bridges and self._bridges[0].start < self._position:
                bridge = self._bridges.popleft()
                self._emit([bridge_event(bridge, self._rate)])
            if self._position == next_tick:
                self._ticks += 1
                self._tick(part if len(self._since_tick) == 1 else np.hstack(self._since_tick))
                self._since_tick = []

    def _tick(self, samples: Array) -> None:
        """Decodes the samples of the latest 1/16 s, advances the trials or race, and updates listeners and screens."""
        status = self._status
        frames = self._pipeline.feed(samples.take(self._rows, axis=0)) if self._pipeline else []
        status.t = self._t
        status.frame = frames[-1] if frames else None
        for listener in self._around.listeners:
            listener.samples(samples)
        for frame in frames:
            # A frame is written before it is sent, so the game never gets a command that the journal lacks.
            self._sink.write_frame(frame)
            for listener in self._around.listeners:
                listener.frame(frame)
            if frame.error:
                status.model_errors[frame.error] += 1
                status.notice = f"No commands at {frame.t:.0f} s. {frame.error}"
            if frame.command or frame.action:
                status.commands = (*status.commands, frame)[-_COMMANDS_SHOWN:]
        if self._watch:
            self._note_faults(self._watch.feed(samples))
        elif status.frame:
            self._note_faults(status.frame.faults)
        else:
            self._note_faults(None)
        self._emit(self._pausable.step(status.t, status.frame))
        status.recent.append(samples)
        self._show()
        self._source.show(status.scene)

    def _note_faults(self, faults: Faults | None) -> None:
        """Logs the electrode faults that have begun or ended, and adds one tick (1/16 s) to each present fault's count.

        `faults` is None if the electrodes were not judged at this tick. The earlier faults then still stand.
        """
        status = self._status
        if faults is not None and faults != status.faults:
            self._emit(fault_events(status.t, status.faults, faults))
            status.copes_with_faults = self._pipeline is None or self._pipeline.copes_without(faults)
            status.faults = faults
        for fault in status.faults.items():
            status.faulty_ticks[fault] += 1

    def _emit(self, events: list[Event]) -> None:
        """Writes events to the run's journal, and then tells the listeners, the decoder and the operator of them."""
        self._sink.write_events(events)
        self.events += events
        if events:
            self._status.losses = self._status.losses.plus(events)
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
        """Tells the run's protocol and listeners that decoder output has stopped, so no game control stays pressed."""
        self._pausable.protocol.halt()
        for listener in self._around.listeners:
            listener.halt()

    def _show(self) -> None:
        """Copies the pilot's present scene and any pause into the run's status, and passes that to every screen."""
        self._status.scene = self._pausable.scene
        self._status.pause_causes = tuple(self._pausable.pause_causes)
        for screen in self._around.screens:
            screen.show(self._status)
