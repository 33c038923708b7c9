"""The measurements of the EEG itself that the report draws, taken from a few runs spread over a pilot's history."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date

import numpy as np

from cybci.core.analysis.drift import DriftPoint
from cybci.core.analysis.erds import ScalpChanges, scalp_changes
from cybci.core.analysis.readout import Readout
from cybci.core.types import Array


@dataclass
class ReportSignals:
    """The data for the report's t-SNE plot of drift, its scalp maps of ERD/ERS, and its activation patterns."""

    channels: tuple[str, ...] = ()
    classes: tuple[str, ...] = ()
    """The classes of the current decoder."""
    is_calibration: bool = False
    """Whether the drift plot's reference runs are those that trained the decoder, and not just the first session's."""
    points: list[DriftPoint] = field(default_factory=list)
    """The points of the t-SNE plot of drift, each a trial or a few seconds of EEG."""
    trial_changes: dict[date, list[dict[str, list[Array]]]] = field(default_factory=lambda: defaultdict(list))
    """The trials' changes in log power from their reference periods, by session, then by run, then by task."""
    readouts: list[Readout] = field(default_factory=list)
    """The current decoder's activation patterns in each run."""

    @property
    def scalp_changes(self) -> dict[date, list[ScalpChanges]]:
        """Each task's ERD/ERS, for each session that has enough trials of a task."""
        by_day = {day: scalp_changes(runs, self.channels) for day, runs in sorted(self.trial_changes.items())}
        return {day: tasks for day, tasks in by_day.items() if tasks}

    @property
    def patterns_db(self) -> Array | None:
        """The runs' mean activation patterns in dB, as (n_classes, n_channels, n_bands), or None if there are none."""
        if not self.readouts:
            return None
        return np.mean([readout.decibels for readout in self.readouts], axis=0)
