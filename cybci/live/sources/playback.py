"""The source `file:PATH`, which plays a recording as if an amplifier were sending it."""

from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from cybci.core.errors import UsageError
from cybci.core.recording import EventName, events_named
from cybci.core.signal.frames import FRAME_RATE, event_span
from cybci.core.signal.inputs import DeclaredInputs, Inputs, settle_inputs
from cybci.files.opening import open_run
from cybci.files.runs import OpenedRun
from cybci.live.sources.source import Block, Pacer, Source, SourceEnded, SourceRequest


def recorded_inputs(run: OpenedRun, channels: Sequence[str], request: SourceRequest) -> Inputs:
    """Returns these channels of a run as a source's inputs, under the names of `--montage` if that is given."""
    header = run.header
    declared = DeclaredInputs(
        where=str(run.path),
        labels=channels,
        types=[header.kind_of(name) for name in channels],
        units=[header.units.get(name, "uV") for name in channels],
    )
    return settle_inputs(declared, replace(request, unit=None))


class FileSource(Source):
    """An EEG source that plays a recording from its start in each run, 1/16 s of samples at a time.

    The recording's gaps are passed on as gaps, and the samples within them are skipped. Its bridges are passed on too.
    """

    is_amplifier = False

    def __init__(self, request: SourceRequest) -> None:
        path = Path(request.argument).expanduser()
        if not path.name:
            raise UsageError("--source file needs a recording.", "Write it as --source file:PATH")
        run = open_run(path)
        self._recording = run.recording
        self.description = f"file:{run.path.name}"
        self.inputs = recorded_inputs(run, run.header.channels, request)
        self.rate = run.header.rate
        self.simulated = run.header.simulated
        self.paced = not request.fast
        self.notices = [
            *run.notices,
            f"{run.path.name} cannot follow new cues or sections: expect chance accuracy. --source splice:PATH can.",
        ]
        self.start(0)

    def start(self, seed: int) -> None:
        self._pacer = Pacer(self.rate, fast=not self.paced)
        self._gaps = deque(
            event_span(event, self.rate) for event in events_named(self._recording.events, EventName.GAP)
        )
        """The start and end, as sample indices, of each gap in the recording that playback has yet to reach."""
        self._bridges = deque(
            event_span(event, self.rate) for event in events_named(self._recording.events, EventName.BRIDGE)
        )
        self._position = 0
        """The index in the recording of the next sample to send."""
        self._sent = 0

    def read(self, timeout_s: float) -> Block | None:
        count = max(1, round(self.rate / FRAME_RATE))
        if not self._pacer.wait_for(self._sent + count, timeout_s):
            return None
        gap = None
        while self._gaps and self._gaps[0][0] <= self._position:
            gap = "recorded"
            _, gap_end = self._gaps.popleft()
            self._position = max(self._position, gap_end)
        stop = self._position + count
        if self._gaps:
            next_gap_start, _ = self._gaps[0]
            stop = min(stop, next_gap_start)
        if self._position >= len(self._recording.samples):
            raise SourceEnded
        samples = self._recording.samples.read(self._position, stop)
        bridges = self._bridges_within(self._position, stop)
        self._position = stop
        self._sent += samples.shape[1]
        return Block(samples, gap, bridges=bridges)

    def _bridges_within(self, start: int, stop: int) -> list[range]:
        """Returns the recording's bridges that begin among the samples `start` to `stop`, counted from `start`."""
        bridges = []
        while self._bridges and self._bridges[0][0] < stop:
            bridge_start, bridge_stop = self._bridges.popleft()
            if bridge_start >= start:
                bridges.append(range(bridge_start - start, bridge_stop - start))
        return bridges


open_source = FileSource
