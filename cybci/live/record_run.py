"""Records one run: opens its files, runs the loop, and closes them whatever happens."""

from collections import Counter
from collections.abc import Sequence
from contextlib import AbstractContextManager, ExitStack
from dataclasses import dataclass, replace
from pathlib import Path

from cybci.core.control.pipeline import Pipeline
from cybci.core.control.status import Screen, Status
from cybci.core.control.task import Task
from cybci.core.decoders.decoder import Decoder
from cybci.core.recording import Event, Header
from cybci.files.run_writer import RunWriter
from cybci.live.loop import Ending, LiveLoop, Surroundings
from cybci.live.sources.source import Source


@dataclass(frozen=True)
class Recorded:
    path: Path
    ending: Ending
    duration_s: float
    gaps: int
    effective_rate: float | None
    faulty_frames: Counter[tuple[str, str]]
    """For each (channel, fault)."""
    model_errors: Counter[str]
    events: list[Event]


def record_run(
    folder: Path,
    header: Header,
    source: Source,
    task: Task,
    *,
    decoder: Decoder | None,
    screens: Sequence[AbstractContextManager[Screen]],
    seconds: float | None,
    around: Surroundings,
    keys: str,
) -> Recorded:
    """`screens` are entered for the length of the run, and join those `around` it."""
    pipeline = Pipeline(decoder, header) if decoder else None
    writer = RunWriter(folder, header)
    status = Status(writer.header, decoder.control if decoder else None, bool(decoder and decoder.gates))
    status.keys = keys
    ending = Ending("failed")
    rate = None
    try:
        with ExitStack() as running:
            shown = [*around.screens, *(running.enter_context(screen) for screen in screens)]
            loop = LiveLoop(source, writer, task, pipeline, status, replace(around, screens=shown))
            source.start(header.details["seed"])
            running.callback(source.stop)
            ending = loop.run(seconds)
            rate = loop.pace.effective_rate
            # Closed before the screens, which may hang on a terminal that is gone.
            end = writer.close(ending.reason, ending.error.message if ending.error else None, effective_rate=rate)
    finally:
        writer.close(ending.reason)
    return Recorded(
        writer.path, ending, end.t, status.gaps, rate, status.faulty_ticks, status.model_errors, loop.events
    )
