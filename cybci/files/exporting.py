"""Runs as EDF+, and the events that any export carries."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from cybci.core.recording import Event, EventName, Frame, Recording
from cybci.core.types import Array
from cybci.files.bdf_writer import block_size, extremes_of, record_samples, write_whole
from cybci.files.event_text import task_markers, tasks_from_markers
from cybci.files.importing import PADDING
from cybci.files.storage import Digits

_COARSE_UV = 0.5
_LEAST_DIGIT, _STEPS = -32768, 65535


def exported_events(recording: Recording, frames: Iterable[Frame]) -> list[Event]:
    """With the commands and actions that only the frames hold, and the tasks that only the decoder does."""
    sent = [
        Event(frame.t, name, value)
        for frame in frames
        for name, value in ((EventName.COMMAND, frame.command), (EventName.ACTION, frame.action))
        if value
    ]
    # A labelled copy has the game's own record of its actions.
    if any(event.name == EventName.ACTION for event in recording.events):
        sent = [event for event in sent if event.name != EventName.ACTION]
    tasks = [] if tasks_from_markers(recording.events) else task_markers(recording.header)
    return sorted([*tasks, *recording.events, *sent], key=lambda event: event.t)


class _SixteenBits:
    """Each channel over its own range. One of whole numbers that fit is stored exactly."""

    sample_bytes = 2

    def __init__(self, recording: Recording) -> None:
        header = recording.header
        lows, highs = np.floor(extremes_of(recording)).astype(np.int64)
        highs += 1
        is_whole = np.ones(len(lows), dtype=bool)
        for block in recording.blocks(header.channels, block_size(header)):
            is_whole &= (block == np.rint(block)).all(axis=1)
        counts = np.where(is_whole & (highs - lows <= _STEPS), highs - lows, _STEPS)
        self.steps = (highs - lows) / counts
        self.is_exact = is_whole & (self.steps == 1)
        self.bounds = np.array([lows, highs, np.full(len(lows), _LEAST_DIGIT), _LEAST_DIGIT + counts])

    def digitise(self, samples: Array) -> Digits:
        return (np.rint((samples - self.bounds[0, :, None]) / self.steps[:, None]) + _LEAST_DIGIT).astype(np.int32)


def write_edf(path: Path, recording: Recording, events: Sequence[Event]) -> list[str]:
    """Returns notices of what 16 bits cost. pyedflib's writer would cut events to 40 bytes, and drop some."""
    header = recording.header
    length = len(recording.samples)
    scale = _SixteenBits(recording)
    if missing := -length % record_samples(header.rate, length):
        events = [*events, Event(length / header.rate, EventName.MARKER, PADDING, missing / header.rate)]
    write_whole(path, recording, scale, events)
    return [
        f"EDF's 16 bits store {name} of {header.name} in steps over {_COARSE_UV} µV; the run's own BDF is finer."
        for name, step, is_exact in zip(header.channels, scale.steps, scale.is_exact, strict=True)
        if step > _COARSE_UV and not is_exact and name not in header.units
    ]
