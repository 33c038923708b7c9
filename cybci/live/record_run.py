"""Records one run: opens its files, runs the live loop, and closes the files whatever happens."""

from collections import Counter
from collections.abc import Sequence
from contextlib import AbstractContextManager, ExitStack
from dataclasses import dataclass, replace
from pathlib import Path

from cybci.core.control.pipeline import Pipeline
from cybci.core.control.protocol import RunProtocol
from cybci.core.control.status import Screen, Status
from cybci.core.decoders.decoder import Decoder
from cybci.core.recording import Event, Header
from cybci.files.run_writer import RunWriter
from cybci.live.loop import LiveLoop, RunEnding, Surroundings
from cybci.live.sources.source import Source


@dataclass(frozen=True)
class RecordedRun:
    """The outcome of a run that has just been recorded."""

    path: Path
    ending: RunEnding
    duration_s: float
    gaps: int
    """The number of breaks in the signal."""
    effective_rate: float | None
    """The sampling rate in Hz as measured by the wall clock, or None if the run was too short to tell."""
    faulty_frames: Counter[tuple[str, str]]
    """The number of decoder steps (16 a second) for which each electrode fault lasted, by (channel, fault)."""
    model_errors: Counter[str]
    """The number of decoder steps on which a team's own model failed, by the error's text."""
    events: list[Event]


def record_run(
    folder: Path,
    header: Header,
    source: Source,
    protocol: RunProtocol,
    *,
    decoder: Decoder | None,
    screens: Sequence[AbstractContextManager[Screen]],
    seconds: float | None,
    around: Surroundings,
) -> RecordedRun:
    """Records one run of `protocol` from `source` into `folder`, and returns its outcome.

    `screens` are entered for the length of the run, and are shown besides those of `around`. `seconds` limits the run's
    length outside pauses.
    """
    pipeline = Pipeline(decoder, header) if decoder else None
    writer = RunWriter(folder, header)
    status = Status(
        writer.header,
        control=decoder.control if decoder else None,
        has_gates=bool(decoder and decoder.gates),
    )
    ending = RunEnding("failed")
    rate = None
    try:
        with ExitStack() as running:
            all_screens = [*around.screens, *(running.enter_context(screen) for screen in screens)]
            loop = LiveLoop(source, writer, protocol, pipeline, status, replace(around, screens=all_screens))
            source.start(header.details["seed"])
            running.callback(source.stop)
            ending = loop.run(seconds)
            rate = loop.pace.effective_rate
            error_message = ending.error.message if ending.error else None
            # The files are closed before the screens, which may hang on a terminal that has gone.
            end = writer.close(ending.reason, error_message, effective_rate=rate)
    finally:
        writer.close(ending.reason)
    return RecordedRun(
        path=writer.path,
        ending=ending,
        duration_s=end.t,
        gaps=status.gaps,
        effective_rate=rate,
        faulty_frames=status.faulty_ticks,
        model_errors=status.model_errors,
        events=loop.events,
    )
