"""Cuts a real cued run into its trials and its pauses, which are spliced to make EEG that follows the screen."""

from collections.abc import Collection, Iterator, Sequence
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from cybci.core.breaks import discarded_trials, pauses
from cybci.core.errors import CybciError, counted, listing
from cybci.core.labels import periods_of
from cybci.core.recording import CUED_KINDS, EventName, Recording, events_named
from cybci.core.signal.frames import event_span
from cybci.core.signal.muscle_power import MAINS_HZ
from cybci.core.tasks import is_rest, tasks_in
from cybci.core.types import Array

HIGH_PASS_HZ = 1.0
"""The cut-off of the high-pass filter for pieces of recorded EEG that are spliced together.

It removes each piece's offset and drift, which would make steps at the joins.
"""
NOTCH_WIDTH_HZ = 2.0
"""The width of the notch filters that remove mains hum from pieces of recorded EEG before they are spliced.

The hum's phase would jump at every join, which the muscle artifact gate would take for a jaw clench.
"""
ONSET_S = 1.25
"""The seconds at the start of a recorded trial or pause that hold the reaction to the cue, or to the task's end."""
LEAST_PIECE_S = 0.5
"""The length under which a recorded trial or pause is too short to be spliced into EEG that follows the screen."""
LEAST_STEADY_S = 0.5
"""The seconds that a recorded trial or pause must last past its onset (`ONSET_S`) to prolong a task or rest.

When spliced EEG runs out of one trial or pause, it goes on with this steady part of another.
"""
LEAST_PIECES = 3
"""The number of recorded trials of each task, and of pauses, that are needed to splice EEG from a run.

Fewer would repeat the same few seconds.
"""
_FILTER_ORDER = 2
_FILTER_MARGIN_S = 3.0
_PIECES_IN_MEMORY = 128


class Piece(NamedTuple):
    """A range of a run's samples, from `start` up to `stop`: one trial of a task, or the rest between two trials."""

    start: int
    stop: int
    task: str | None
    """The trial's task, or None for rest."""
    previous_task: str | None = None
    """The task that the person did just before this rest. It is None for a trial, and for rest before any task."""


class Pieces:
    """The trials and the pauses of one cued run, with their filtered samples."""

    def __init__(self, recording: Recording, channels: Sequence[str]) -> None:
        header = recording.header
        if header.kind not in CUED_KINDS or not periods_of(recording):
            raise CybciError(
                f"{header.name} has no cued trials, so there is nothing to splice.",
                "Give a calibration or an online run. For a foreign file, name its cues first: "
                "cybci import FILE --events NAME=hands,NAME=feet",
            )
        self.rate = header.rate
        self._recording = recording
        self._rows = header.rows(channels)
        self._breaks = _breaks_in(recording)
        shortened = (self._until_first_break(piece) for piece in _trials_and_pauses(recording))
        self._pieces = [piece for piece in shortened if piece.stop - piece.start >= LEAST_PIECE_S * self.rate]
        self.samples = lru_cache(maxsize=_PIECES_IN_MEMORY)(self._filtered)
        """A function that returns the filtered (n_channels, n) samples of a trial or a pause, and caches them."""

    @property
    def tasks(self) -> list[str]:
        """The tasks that the run has trials of, without rest."""
        return list(dict.fromkeys(piece.task for piece in self._pieces if piece.task))

    def of(self, task: str | None) -> list[Piece]:
        """Returns the trials of a task, or the rest periods between trials if `task` is None."""
        return [piece for piece in self._pieces if piece.task == task]

    def steady(self, task: str | None) -> list[Piece]:
        """Returns the recorded trials of a task, or the pauses if `task` is None, that last at least 1.75 s.

        These have a steady part after their onset, with which spliced EEG can be prolonged.
        """
        least = (ONSET_S + LEAST_STEADY_S) * self.rate
        return [piece for piece in self.of(task) if piece.stop - piece.start >= least]

    def check(self, classes: Collection[str]) -> None:
        """Raises an error that says what is missing, unless the run has enough pauses and trials of `classes`."""
        name = self._recording.header.name
        least_s = ONSET_S + LEAST_STEADY_S
        wanted = [task for class_name in classes for task in tasks_in(class_name) if not is_rest(task)]
        missing = [task for task in wanted if task not in self.tasks]
        if missing:
            raise CybciError(
                f"{name} has no trials of {listing(missing)}, only of {listing(self.tasks) or 'rest'}.",
                "Splice a run that has them, or ask for this run's own tasks, with --classes or another decoder.",
            )
        for task in wanted:
            count = len(self.steady(task))
            if count < LEAST_PIECES:
                raise CybciError(
                    f"{name} has {counted(count, f'{task} trial')} of {least_s:g} s or more, "
                    f"and splicing needs {LEAST_PIECES}.",
                    "Give a run with more trials, or with longer ones.",
                )
        count = len(self.steady(None))
        if count < LEAST_PIECES:
            raise CybciError(
                f"{name} has {counted(count, 'pause')} of {least_s:g} s or more between its trials, "
                f"and splicing needs {LEAST_PIECES} to play rest from.",
                "Give a run with pauses or with rest trials.",
            )

    def _until_first_break(self, piece: Piece) -> Piece:
        overlapping = [start for start, stop in self._breaks if start < piece.stop and stop > piece.start]
        return piece._replace(stop=min([piece.stop, *overlapping]))

    def _filtered(self, piece: Piece) -> Array:
        """Returns the (n_channels, n) samples of a recorded trial or pause, without drift and hum.

        The zero-phase filter also runs over up to 3 s on either side, so that the piece has no edge effects.
        """
        from scipy.signal import sosfiltfilt

        margin = round(_FILTER_MARGIN_S * self.rate)
        first = max([0, piece.start - margin, *(stop for _, stop in self._breaks if stop <= piece.start)])
        last = min([piece.stop + margin, *(start for start, _ in self._breaks if start >= piece.stop)])
        samples = self._recording.samples.read(first, last, self._rows)
        return sosfiltfilt(_filter_sections(self.rate), samples)[:, piece.start - first : piece.stop - first]


@cache
def _filter_sections(rate: float) -> Array:
    """Returns the second-order sections of the high-pass filter, and of a notch at each mains frequency."""
    from scipy.signal import butter, iirnotch, tf2sos

    high_pass = butter(_FILTER_ORDER, HIGH_PASS_HZ, "highpass", fs=rate, output="sos")
    notches = [tf2sos(*iirnotch(hz, hz / NOTCH_WIDTH_HZ, fs=rate)) for hz in MAINS_HZ if hz < rate / 2]
    return np.vstack([high_pass, *notches])


def _trials_and_pauses(recording: Recording) -> Iterator[Piece]:
    """Yields a run's trials and the rest between them, in time order. A rest trial joins the pauses around it.

    What lies before the first cue or after the last trial is left out, since a pilot may talk or move there.
    """
    periods = periods_of(recording)
    rest_start, last_task = periods[0].start, None
    for period in periods:
        if not is_rest(period.task):
            yield Piece(rest_start, period.start, None, last_task)
            yield Piece(period.start, period.stop, period.task)
            rest_start, last_task = period.stop, period.task
    yield Piece(rest_start, periods[-1].stop, None, last_task)


def _breaks_in(recording: Recording) -> list[tuple[int, int]]:
    """Returns the (start, stop) samples of each gap, pause and discarded trial in a recording.

    A piece of EEG that is cut out for splicing stops before any of these.
    """
    rate, events = recording.header.rate, recording.events
    gaps = [event_span(event, rate) for event in events_named(events, EventName.GAP)]
    taken_out = [*pauses(events), *discarded_trials(events)]
    return gaps + [(round(span.start * rate), round(min(span.stop, recording.duration_s) * rate)) for span in taken_out]
