"""What the report draws from the signals themselves, of a few runs from all over a history."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date

import numpy as np

from cybci.core.analysis.drift import Stretch
from cybci.core.analysis.erds import ScalpChanges, scalp_changes
from cybci.core.analysis.readout import Readout
from cybci.core.types import Array


@dataclass
class ReportSignals:
    channels: tuple[str, ...] = ()
    classes: tuple[str, ...] = ()
    """The current decoder's."""
    is_calibration: bool = False
    """Whether the runs to compare with are those that trained the decoder, as against merely the first."""
    stretches: list[Stretch] = field(default_factory=list)
    trial_changes: dict[date, list[dict[str, list[Array]]]] = field(default_factory=lambda: defaultdict(list))
    """By session, then run."""
    readouts: list[Readout] = field(default_factory=list)
    """Of the current decoder, for each run."""

    @property
    def scalp_changes(self) -> dict[date, list[ScalpChanges]]:
        by_day = {day: scalp_changes(runs, self.channels) for day, runs in sorted(self.trial_changes.items())}
        return {day: tasks for day, tasks in by_day.items() if tasks}

    @property
    def patterns_db(self) -> Array | None:
        return np.mean([readout.decibels for readout in self.readouts], axis=0) if self.readouts else None
