"""The writing of runs: a live one while it is recorded, and an imported one all at once."""

import os
import tempfile
import threading
from collections.abc import Iterable, Sequence
from contextlib import ExitStack, suppress
from dataclasses import replace
from datetime import timedelta
from heapq import merge
from io import FileIO
from pathlib import Path

import numpy as np

from cybci.core.recording import Event, EventName, Frame, Header, Recording
from cybci.core.types import Array
from cybci.files.atomic import replacing, safe_stem
from cybci.files.bdf_writer import LIVE_ANNOTATION_BYTES, BdfWriter, channel_extremes, record_samples, write_recording
from cybci.files.disk import recording_lock, sync, write_all
from cybci.files.journal import EventsDigest, RunEnd, end_line, event_line, frame_line, header_line
from cybci.files.layout import session_folder
from cybci.files.storage import Scale

_SPARE_BYTES = 64 * 1024
"""The bytes of disk that a run reserves while it is recorded, so that it can close its journal if the disk fills."""
_SYNC_EVERY_S = 1.0


class RunWriter:
    """The writer of a run's two files while it is recorded: samples to the BDF file, and events to the journal.

    Every call leaves both files readable. The run is locked until `close`.
    """

    def __init__(self, pilot: Path, header: Header) -> None:
        """Creates the run's two files in the pilot's folder, named after the run's start time and kind."""
        self._scale = Scale.live(header, np.zeros(len(header.channels)))
        self._digest = EventsDigest()
        self._end = RunEnd(0, "failed")
        self._closing = threading.Event()
        self.header, self.path, self._signals = _claim_name(pilot, header)
        with ExitStack() as resources, ExitStack() as undo:
            undo.callback(self.path.unlink)
            undo.callback(self._signals.close)  # This runs before the unlink, as Windows removes no open file.
            resources.enter_context(self._signals)
            # This space is freed on closing, so that the journal can still say why the run ended on a full disk.
            self._spare = resources.enter_context(tempfile.TemporaryFile(dir=self.path.parent, buffering=0))
            self._spare.write(os.urandom(_SPARE_BYTES))
            size = record_samples(header.rate)
            self._bdf = BdfWriter(
                self._signals, self.header, self._scale, record_size=size, annotation_bytes=LIVE_ANNOTATION_BYTES
            )
            journal = self.path.with_suffix(".jsonl")
            resources.enter_context(recording_lock(journal))
            with replacing(journal, force=False) as draft:
                self._journal_bytes = draft.write_bytes(header_line(self.header).encode())
            self._journal = resources.enter_context(journal.open("ab", buffering=0))
            undo.pop_all()
            self._resources = resources.pop_all()
        self._syncer = threading.Thread(target=self._sync_until_closed, daemon=True)
        self._syncer.start()

    def centre_on(self, levels: Array) -> None:
        """Centres the channels' ranges on their DC levels, in µV. It must be called before the first samples."""
        self._scale = Scale.live(self.header, levels)
        self._bdf.write_header(self._scale)

    def stored(self, samples: Array) -> Array:
        """Returns these finite samples rounded and clipped, as they will be read back from the BDF file.

        A live decoder must see only these values, so that a replay gives the same decoder output.
        """
        return self._scale.stored(samples)

    def write_samples(self, samples: Array) -> None:
        """Appends finite (n_channels, n_samples) values in µV to the BDF file."""
        self._bdf.append(self._scale.digitise(samples))

    def write_events(self, events: Iterable[Event]) -> None:
        """Appends events to the journal, and to the BDF file as annotations.

        Bridges go only into the journal, since a poor radio makes so many that they would crowd out the cues.
        """
        for event in events:
            self._append(event_line(event))
            self._digest.add(event)
            if event.name != EventName.BRIDGE:
                self._bdf.annotate(event)

    def write_frame(self, frame: Frame) -> None:
        self._append(frame_line(frame))

    def close(self, reason: str, message: str | None = None, *, effective_rate: float | None = None) -> RunEnd:
        """Writes the journal's last line, closes the journal and the BDF file, and returns how the run ended.

        A later call writes nothing, and returns the same result.
        """
        if self._closing.is_set():
            return self._end
        self._closing.set()
        self._syncer.join()
        with self._resources:
            self._spare.close()
            with suppress(OSError):  # On a full disk, the last part of a record is given up for the end line.
                self._bdf.finish()
            samples = self._bdf.samples_written
            rate = effective_rate and round(effective_rate, 2)
            self._end = RunEnd(
                t=samples / self.header.rate,
                reason=reason,
                samples=samples,
                events_digest=self._digest.text,
                message=message,
                effective_rate=rate,
            )
            self._append(end_line(self._end))
            self._sync()
        return self._end

    def _append(self, line: str) -> None:
        """Appends a line to the journal. If the write fails, the partial line is removed."""
        data = line.encode()
        try:
            write_all(self._journal, data)
        except OSError:
            self._journal.truncate(self._journal_bytes)
            raise
        self._journal_bytes += len(data)

    def _sync_until_closed(self) -> None:
        """Flushes the BDF file and the journal to the disk every second, which bounds what a power cut can lose.

        It runs in its own thread, because a slow disk must not hold up the live loop.
        """
        while not self._closing.wait(_SYNC_EVERY_S):
            self._sync()

    def _sync(self) -> None:
        for file in (self._signals, self._journal):
            with suppress(OSError):
                sync(file)


def _claim_name(pilot: Path, header: Header) -> tuple[Header, Path, FileIO]:
    """Creates a new run's empty BDF file, and returns the header with the run's name, the path and the open file.

    If another run started in the same second, the start time, which is part of the name, is moved on a second at a time
    until the name is free.
    """
    start = header.start.replace(microsecond=0)
    while True:
        named_header = replace(header, name=f"{start:%H%M%S}-{header.kind}", start=start)
        path = session_folder(pilot, header.session) / f"{named_header.name}.bdf"
        path.parent.mkdir(parents=True, exist_ok=True)
        if not any(path.parent.glob(f"{start:%H%M%S}-*")):
            with suppress(FileExistsError):
                return named_header, path, path.open("x+b", buffering=0)
        start += timedelta(seconds=1)


def save_run(
    pilot: Path,
    recording: Recording,
    *,
    scale: Scale | None = None,
    frames: Sequence[Frame] = (),
    replace_import: bool = False,
) -> Path:
    """Stores a finished recording of finite samples under the name in its header, whole or not at all.

    Returns the path of its BDF file, or of its journal if it has no channels.
    """
    header = recording.header
    length = len(recording.samples)
    path = session_folder(pilot, header.session) / f"{safe_stem(header.name)}.bdf"
    end = RunEnd(
        t=recording.duration_s,
        reason="imported",
        samples=length if header.channels else None,
        events_digest=EventsDigest(recording.events).text,
    )
    # The journal appears last: without it the BDF is only a foreign file, and never half a run.
    with replacing(path.with_suffix(".jsonl"), force=replace_import, even_a_run=replace_import) as journal:
        records: Iterable[Frame | Event] = merge(frames, recording.events, key=lambda record: record.t)
        lines = (frame_line(record) if isinstance(record, Frame) else event_line(record) for record in records)
        journal.write_bytes((header_line(header) + "".join(lines) + end_line(end)).encode())
        if header.channels:
            with replacing(path, force=replace_import, even_a_run=replace_import) as signals:
                write_recording(
                    signals, recording, scale or Scale.fitting(*channel_extremes(recording)), recording.events
                )
    if header.channels:
        return path
    return path.with_suffix(".jsonl")
