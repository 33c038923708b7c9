"""The two things that the rules of `cybci session` can choose: the next step, or the end of the day's session."""

import shlex
from dataclasses import dataclass
from enum import StrEnum, auto
from pathlib import Path

from cybci.core.games.track.rules import SHORT
from cybci.core.labels import drill_in
from cybci.core.recording import Header, RunKind

SCREENED_TASKS = 5
"""The number of mental tasks that are tried out in screening runs, to find a pair that suits the pilot."""


class StepLabel(StrEnum):
    """The purpose of a step in a day's session.

    `REST` and the kinds after it record runs. From those runs, a later call of `cybci session` can tell that the steps
    were done.
    """

    CHECK = auto()
    """The check of the cap's electrodes."""
    TRAIN = auto()
    """The step that trains a decoder for use in the same session."""
    ONE_TASK = "one-task"
    """The training of a decoder that tells all the tasks, taken as one class, from rest."""
    CHALLENGER = auto()
    """The training of a decoder that later days will test against the current one."""
    USE = auto()
    """The step that makes a decoder the current one."""
    WEIGH = auto()
    """The step that tests a challenger (a newer decoder) against the current decoder."""
    THRESHOLDS = auto()
    """The fit of the current decoder's command thresholds to today's cued runs."""
    SCREEN = auto()
    """The step that ranks pairs of mental tasks by how well they were decoded in a screening, and keeps the result."""
    REPORT = auto()
    REST = auto()
    CALIBRATION = auto()
    SCREENING = auto()
    """The calibration runs that cue more mental tasks than the pilot uses, in search of a better pair."""
    ONLINE = auto()
    WARM_UP = "warm-up"
    SHORT = auto()
    """A game on the short track, which a pilot can play even without skill (above-chance decoding)."""
    DRILL = auto()
    """A race on a track that has only some kinds of section, so that the pilot can practise those."""
    RACE = auto()
    REHEARSAL = auto()
    """A race under the conditions of the competition."""


RACES = (StepLabel.SHORT, StepLabel.DRILL, StepLabel.RACE, StepLabel.REHEARSAL)
CUED_RUNS = (StepLabel.CALIBRATION, StepLabel.SCREENING, StepLabel.ONLINE, StepLabel.WARM_UP)
RUNS = (StepLabel.REST, *CUED_RUNS, *RACES)
"""The kinds of step that record a run."""
OPTIONAL = (StepLabel.ONE_TASK, StepLabel.CHALLENGER, StepLabel.WEIGH, StepLabel.THRESHOLDS, StepLabel.SCREEN)
"""The kinds of step whose failure does not count as a failure of the day's session."""


def label_of(header: Header, tasks: tuple[str, ...]) -> StepLabel:
    """Returns the kind of step that records a run with this header. `tasks` are the pilot's usual tasks."""
    cues_many_tasks = len(header.classes) >= SCREENED_TASKS
    pilot_has_few_tasks = len(tasks) + 1 < SCREENED_TASKS
    if header.kind == RunKind.CALIBRATION and cues_many_tasks and pilot_has_few_tasks:
        return StepLabel.SCREENING
    if header.details.get("warm_up"):
        return StepLabel.WARM_UP
    if header.details.get("occasion") == StepLabel.REHEARSAL:
        return StepLabel.REHEARSAL
    if SHORT in drill_in(header):
        return StepLabel.SHORT
    if drill_in(header):
        return StepLabel.DRILL
    return StepLabel(header.kind)


@dataclass(frozen=True)
class Step:
    """One step of a day's session: a cybci command line, the reason for it, and the time that is set aside for it."""

    label: StepLabel
    words: tuple[str, ...]
    """The words of the command line, without the leading `cybci`."""
    reason: str
    """The sentence that tells the operator why the step is taken."""
    seconds: float = 0.0
    """The longest time in seconds for which the step records, including any breaks between its runs."""
    usual_seconds: float | None = None
    """The time in seconds that `--dry-run` assumes for a step which usually stops early, or None for other steps."""
    decoder: Path | None = None
    """The file of the decoder that the step trains or makes current."""
    position: int | None = None
    """The step's index in a team's written plan, or None if it does not come from one."""
    passed_over: tuple[str, ...] = ()
    """The reason for each earlier step of a team's written plan that was left out to reach this one."""

    @property
    def line(self) -> str:
        """The step as one line that a shell can run, with its reason as a comment."""
        printable_reason = "".join(letter if letter.isprintable() else " " for letter in self.reason)
        reason = " ".join(printable_reason.split())
        return f"{shlex.join(('cybci', *self.words))}  # {reason}"


class DayEnding(StrEnum):
    """The way in which a day's session ended, as its log names it."""

    DONE = auto()
    """The session ended normally, because no further step was due."""
    STOPPED = auto()
    """Someone ended the session early, or the pilot was worn out."""
    CAP = auto()
    """The session ended because the EEG cap did not pass its signal check."""
    FAULT = auto()
    """The session ended with a failure of a needed step, of the software or of the equipment."""
    INTERRUPTED = auto()
    """The program was interrupted, as by Ctrl-C."""


@dataclass(frozen=True)
class DayEnd:
    """The end of the pilot's part of a session: the way in which it ended, and a sentence that says why."""

    ending: DayEnding
    reason: str
    passed_over: tuple[str, ...] = ()
    """The reason for each step at the end of a team's written plan that was left out."""
