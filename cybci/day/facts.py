"""All that a plan may know: one frozen record of the folder, the amplifier and the steps so far."""

from collections.abc import Collection
from dataclasses import dataclass, field
from datetime import date, datetime
from enum import StrEnum, auto
from pathlib import Path
from typing import NamedTuple

from cybci.core.control.teaching import lessons_for
from cybci.core.decoders.presets import HOST_PRESET, PRESETS
from cybci.core.decoders.request import TrainingFlags
from cybci.core.games import DEFAULT_GAME
from cybci.core.skill import Skill
from cybci.core.tasks import DEFAULT_CLASSES, cued_classes, tasks_in, tasks_of
from cybci.day.settings import DaySettings
from cybci.day.steps import CUED_RUNS, Label, Step
from cybci.live.break_screens import lesson_seconds

CHECK_S = 30.0
"""The time that is booked for the cap, however long it takes."""


@dataclass(frozen=True, kw_only=True)
class RunFacts:
    """What the plan knows of one run."""

    label: Label
    session: date
    start: datetime
    seconds: float
    path: Path | None = None
    """None for a run that a dry run assumes."""
    is_finished: bool = True
    is_imported: bool = False
    is_new: bool = False
    """Whether it was recorded since this command began."""
    tasks: frozenset[str] = frozenset()
    """The tasks that it was set up for."""
    cued_tasks: frozenset[str] = frozenset()
    """The tasks of which it has a trial."""
    channels: frozenset[str] = frozenset()
    decoder_id: str | None = None
    faulty_at_end: frozenset[str] = frozenset()


@dataclass(frozen=True, kw_only=True)
class DecoderFacts:
    """What the plan knows of one decoder."""

    path: Path
    id: str
    classes: tuple[str, ...]
    channels: frozenset[str]
    simulated: bool
    calibrated_at: datetime | None
    """When its last training run began, or None if that is unknown or in the future."""
    preset: str = HOST_PRESET
    flags: TrainingFlags = field(default_factory=dict)
    """The options of `train` that made it."""
    game: str = DEFAULT_GAME
    showed_skill: bool = True
    was_at_chance: bool = False
    beats_luck_at_rest: bool = True
    """Whether its hits beat luck when tested against a rest run, which a decoder of one task must."""
    has_race_control: bool = True
    thresholds_fitted_to: datetime | None = None
    """The start of the latest cued run that its thresholds know."""
    was_used: bool = False
    """Whether it has ever been in the folder's list of decoders."""

    @property
    def joins_tasks(self) -> bool:
        return any(len(tasks_in(name)) > 1 for name in self.classes)


@dataclass(frozen=True)
class AdviceFacts:
    """What `recalib-check` says of one session."""

    recalibrate: bool = False
    suspects_cap: bool = False


@dataclass(frozen=True, kw_only=True)
class RaceFacts:
    """The pilot's progress on today's track. To steer is to beat the same commands on other tracks."""

    sendable_actions: tuple[str, ...] | None = None
    """The actions that the decoder can send, or None for all."""
    steered_before: bool = False
    steered_whole_track_before: bool = False
    steered_today: bool = False
    weakest_section: tuple[str, float] | None = None
    """The kind of section that lately took longest over a perfect crossing, and by how many seconds."""
    bot_skill: float = 0.5


class Outcome(StrEnum):
    """How a step ended."""

    DONE = auto()
    SKIPPED = auto()
    FAILED = auto()


class Attempt(NamedTuple):
    """A step that was taken since this command began, with the amplifier's channels and the decoder of that time."""

    step: Step
    outcome: Outcome
    channels: frozenset[str] | None
    decoder_id: str | None


@dataclass(frozen=True, kw_only=True)
class Facts:
    """Runs that are damaged, dated in the future, or of a simulation in place of the pilot are in none of these."""

    settings: DaySettings
    today: date
    simulated: bool = False
    is_spliced: bool = False
    channels: frozenset[str] | None = None
    """The amplifier's EEG channels, or None where a dry run does not connect to it."""
    runs: tuple[RunFacts, ...] = ()
    """Today's, in time order."""
    earlier_cued_runs: tuple[RunFacts, ...] = ()
    """The latest of earlier days that have a trial of each of today's tasks."""
    earlier_sessions: int = 0
    last_session: date | None = None
    taught_classes: frozenset[str] = frozenset()
    last_classes: tuple[str, ...] | None = None
    """The classes of the last run that a decoder drove. They keep the pilot's tasks if the decoder is lost."""
    was_screened: bool = False
    decoder: DecoderFacts | None = None
    """The current one."""
    decoder_is_listed: bool = True
    """Whether the folder's list of decoders names it, and its file is whole."""
    decoder_since: datetime | None = None
    """Only runs after this moment may speak against it."""
    stored_decoders: tuple[DecoderFacts, ...] = ()
    """The latest that earlier steps and days have trained."""
    decoder_files: frozenset[str] = frozenset()
    skill: Skill | None = None
    """The verdict on today's trials under the current decoder."""
    calibration_skill: Skill | None = None
    recent_skill: Skill | None = None
    """The verdict on the current decoder's latest cued runs before today."""
    advice: AdviceFacts = AdviceFacts()
    last_advice: AdviceFacts = AdviceFacts()
    """The advice on the last session before today."""
    races: RaceFacts = RaceFacts()
    left_out: tuple[str, ...] = ()
    """A sentence for each file or run that decides nothing."""
    attempts: tuple[Attempt, ...] = ()
    elapsed_s: float = 0.0
    """The pilot's time by the clock, in which pauses and longer breaks count too."""
    was_asked_to_end: bool = False

    @property
    def tasks(self) -> tuple[str, ...]:
        """The classes that a calibration cues."""
        return tasks_for(self.settings, self.decoder.classes if self.decoder else self.last_classes)

    @property
    def game(self) -> str:
        return (self.settings.game or (self.decoder.game if self.decoder else DEFAULT_GAME)).strip()

    @property
    def calibration_showed_skill(self) -> bool:
        return self.calibration_skill is not None and self.calibration_skill.is_shown

    @property
    def can_retrain(self) -> bool:
        """Whether the day may train a successor. A file must not choose code, so a team's own model is left to them."""
        return self.decoder is None or self.decoder.preset in PRESETS or bool(self.misfit_of(self.decoder))

    def misfit_of(self, decoder: DecoderFacts) -> str:
        """Returns why this decoder cannot serve today's pilot, or nothing if it can."""
        if decoder.simulated and not self.simulated:
            return "The decoder was trained on a simulated pilot."
        if tasks_of(decoder.classes) != tasks_of(self.tasks):
            return "The decoder is for other tasks."
        if self.channels is not None and not decoder.channels <= self.channels:
            return "The decoder reads electrodes that the cap does not have."
        return ""

    def counts(self, run: RunFacts) -> bool:
        """Whether a decoder of today's tasks and channels can learn from this run."""
        has_channels = self.channels is None or self.channels <= run.channels
        return run.label in CUED_RUNS and tasks_of(self.tasks) <= run.cued_tasks and has_channels

    @property
    def cued_runs(self) -> list[RunFacts]:
        """The runs of earlier days and of today that count, in time order."""
        return [run for run in (*self.earlier_cued_runs, *self.runs) if self.counts(run)]

    @property
    def runs_of_these_tasks(self) -> list[RunFacts]:
        """The runs that were recorded here today. A change of tasks starts the day anew, so those before it are not."""
        tasks = tasks_of(self.tasks)
        return [
            run
            for run in self.runs
            if not run.is_imported and (run.is_new or run.label in (Label.REST, Label.SCREENING) or run.tasks == tasks)
        ]

    def finished(self, *labels: Label) -> list[RunFacts]:
        return [run for run in self.runs_of_these_tasks if run.is_finished and run.label in labels]

    def attempted(self, labels: Collection[Label], *outcomes: Outcome) -> list[Attempt]:
        return [attempt for attempt in self.attempts if attempt.step.label in labels and attempt.outcome in outcomes]

    def is_behind_us(self, label: Label) -> bool:
        """Whether this command has done or skipped such a step, with the channels that the amplifier now has."""
        attempts = self.attempted([label], Outcome.DONE, Outcome.SKIPPED)
        return any(attempt.channels == self.channels for attempt in attempts)

    def count(self, *labels: Label) -> int:
        """Returns how many runs of these kinds were recorded or skipped today."""
        recorded = max(len(self.finished(*labels)), len(self.attempted(labels, Outcome.DONE)))
        return recorded + len(self.attempted(labels, Outcome.SKIPPED))

    def lessons_s(self, tasks: tuple[str, ...]) -> float:
        return lesson_seconds(len(lessons_for(tasks, self.taught_classes)), self.settings.reading_s)

    @property
    def spent_s(self) -> float:
        """The pilot's time, as the runs tell it."""
        return CHECK_S + sum(self.settings.cost_s(run.label, run.seconds) for run in self.runs_of_these_tasks)

    @property
    def remaining_s(self) -> float:
        return 60 * self.settings.minutes - max(self.spent_s, self.elapsed_s)

    @property
    def unbooked_s(self) -> float:
        """The time that would remain if each finished run had lasted its longest. So a dry run holds all day."""
        finished = (run for run in self.runs_of_these_tasks if run.is_finished)
        saved_s = sum(max(0.0, self.settings.seconds_of(run.label) - run.seconds) for run in finished)
        booked_s = self.spent_s + saved_s + self.lessons_s(self.tasks)
        return min(self.remaining_s, 60 * self.settings.minutes - booked_s)

    def has_time_for(self, *labels: Label) -> bool:
        return self.settings.longest_cost_s(*labels) <= self.unbooked_s


def tasks_for(settings: DaySettings, decoder_classes: tuple[str, ...] | None) -> tuple[str, ...]:
    """Returns the classes that were asked for, or else those that the pilot's decoder was calibrated with."""
    return settings.classes or (cued_classes(decoder_classes) if decoder_classes else DEFAULT_CLASSES)
