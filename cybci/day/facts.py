"""The facts from which `cybci session` chooses its next step.

They are a frozen record of the pilot's folder, the amplifier and the steps taken so far.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from datetime import date, datetime
from enum import StrEnum, auto
from pathlib import Path
from typing import NamedTuple

from cybci.core.analysis.screening_result import ScreeningResult
from cybci.core.control.teaching import teaching_scenes
from cybci.core.decoders.presets import HOST_PRESET, PRESETS
from cybci.core.decoders.request import TrainingFlags
from cybci.core.games import DEFAULT_GAME, TRACK_GAMES
from cybci.core.games.track.game import TrackGame
from cybci.core.games.track.levels import Level, highest_level
from cybci.core.progress.difficulty import FIRST_LEVEL
from cybci.core.progress.records import GameRecord
from cybci.core.skill import Skill
from cybci.core.tasks import DEFAULT_CLASSES, cued_classes, tasks_in, tasks_of
from cybci.core.tiredness import WORN_OUT, day_share
from cybci.day.settings import DaySettings
from cybci.day.steps import CUED_RUNS, RUNS, Step, StepLabel
from cybci.live.pages import lesson_seconds
from cybci.pilot.feedback_days import FeedbackDay

CHECK_S = 30.0
"""The seconds of the session's time limit that are charged for checking the EEG cap, however long that really takes."""


@dataclass(frozen=True, kw_only=True)
class RunFacts:
    """The facts about one run that `cybci session` needs to choose its next step."""

    label: StepLabel
    session: date
    start: datetime
    seconds: float
    paused_s: float = 0.0
    path: Path | None = None
    """The run's file, or None for a run that `--dry-run` only assumes."""
    is_finished: bool = True
    is_imported: bool = False
    is_new: bool = False
    """Whether the run was recorded since this call of `cybci session` began."""
    tasks: frozenset[str] = frozenset()
    """The tasks that the run was set up for, which is none for a rest run."""
    cued_tasks: frozenset[str] = frozenset()
    """The tasks of which the run holds at least one trial."""
    channels: frozenset[str] = frozenset()
    decoder_id: str | None = None
    faulty_at_end: frozenset[str] = frozenset()
    """The electrodes that were faulty when the run ended."""


@dataclass(frozen=True, kw_only=True)
class DecoderFacts:
    """The facts about one decoder that `cybci session` needs to choose its next step."""

    path: Path
    id: str
    classes: tuple[str, ...]
    channels: frozenset[str]
    simulated: bool
    calibrated_at: datetime | None
    """The start of the decoder's last training run, or None if that is unknown or lies in the future."""
    preset: str = HOST_PRESET
    flags: TrainingFlags = field(default_factory=dict)
    """The options of `train` with which the decoder was made."""
    game: str = DEFAULT_GAME
    showed_skill: bool = True
    """Whether the decoder's held-out trials showed skill (above-chance decoding) when it was trained."""
    was_at_chance: bool = False
    """Whether the decoder's held-out trials were no better than chance when it was trained."""
    hits_beat_chance_at_rest: bool = True
    """Whether the decoder sent the cued command more often than its rate of false commands in a rest run would explain.

    A decoder that tells a single task from rest must do so before it is put into use.
    """
    has_race_control: bool = True
    thresholds_fitted_to: datetime | None = None
    """The start of the latest cued run to which the command thresholds were refitted, or None if they never were."""
    was_used: bool = False
    """Whether the decoder has ever been the pilot's current decoder, according to the list in the pilot's folder."""
    sendable_actions: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """The actions that the decoder can send in each track game. It is assumed to send all those of a game not named."""

    def sendable_in(self, track: TrackGame) -> tuple[str, ...]:
        """Returns the actions of this track game that the pilot can send with the decoder."""
        return self.sendable_actions.get(track.name, track.actions)

    @property
    def joins_tasks(self) -> bool:
        """Whether one of the decoder's classes is made of several tasks, as after `train --one-task`."""
        return any(len(tasks_in(name)) > 1 for name in self.classes)


@dataclass(frozen=True)
class AdviceFacts:
    """The advice that `recalib-check` gives on one session."""

    recalibrate: bool = False
    """Whether `recalib-check` advises a new calibration, to train a new decoder."""
    suspects_cap: bool = False
    """Whether the signals suggest that leads of the cap are swapped."""


@dataclass(frozen=True, kw_only=True)
class RaceFacts:
    """The pilot's progress in the track game that they play today."""

    games: tuple[GameRecord, ...] = ()
    """The pilot's races and drills (races on an easier track) of all days, in time order."""
    level: Level = FIRST_LEVEL
    """The level that the pilot's games have earned them so far."""
    level_this_morning: Level = FIRST_LEVEL
    """The level that the pilot's games before today earned them."""
    needs_sure_game: bool = False
    """Whether the pilot's last two games went so badly that the next must be one that cannot be failed."""
    weakest_section: tuple[str, float] | None = None
    """The kind of track section that cost most time in recent races, and the seconds lost there.

    The loss is measured against a perfect crossing of such a section.
    """


class ScreeningRun(NamedTuple):
    """One run of a screening, in which the pilot tries other mental tasks."""

    session: date
    path: Path | None
    """The run's file, or None for a run that `--dry-run` only assumes."""


@dataclass(frozen=True, kw_only=True)
class ScreeningFacts:
    """How far the pilot's screening of other mental tasks has got."""

    runs: tuple[ScreeningRun, ...] = ()
    """The runs, of any day, that await their ranking."""
    tasks: tuple[str, ...] = ()
    """The tasks that those runs cue."""
    trials: int = 0
    """The fewest trials that any task has in those runs."""
    was_ranked: bool = False
    """Whether the pilot's folder holds the result of a screening, even a damaged one."""
    result: ScreeningResult | None = None
    problem: str = ""
    """A warning that the result's file is damaged, or "" if it is not."""

    @property
    def days(self) -> int:
        """The number of days over which the runs that await their ranking are spread."""
        return len({run.session for run in self.runs})


class Outcome(StrEnum):
    """The way in which a step of the day's session ended."""

    DONE = auto()
    SKIPPED = auto()
    PUT_OFF = auto()
    """The pilot asked for something easier, so the step was stopped, and may be taken later."""
    FAILED = auto()


class Attempt(NamedTuple):
    """A step that this call of `cybci session` has taken, with its outcome, and the channels and decoder in use."""

    step: Step
    outcome: Outcome
    channels: frozenset[str] | None
    decoder_id: str | None


@dataclass(frozen=True, kw_only=True)
class Facts:
    """Everything that `cybci session` knows when it chooses the next step.

    Runs that are damaged or dated in the future are left out, and so are simulated runs if the pilot is real.
    """

    settings: DaySettings
    today: date
    simulated: bool = False
    """Whether today's EEG is simulated, or spliced from recorded trials, and so does not come from a live pilot."""
    is_spliced: bool = False
    """Whether today's source is a spliced pilot, that is, a real person's recorded trials."""
    channels: frozenset[str] | None = None
    """The amplifier's EEG channels, or None in a dry run that does not connect to it."""
    runs: tuple[RunFacts, ...] = ()
    """Today's runs, in time order."""
    earlier_cued_runs: tuple[RunFacts, ...] = ()
    """The latest cued runs from earlier days, among those that have a trial of each of today's tasks."""
    earlier_sessions: int = 0
    """The number of earlier days on which the pilot has runs."""
    last_session: date | None = None
    taught_classes: frozenset[str] = frozenset()
    """The classes that the pilot was cued with on earlier days, so that no screen need teach them today."""
    last_classes: tuple[str, ...] | None = None
    """The classes of the last run that a decoder drove, which tell the pilot's tasks if the decoder is lost."""
    feedback_days: tuple[FeedbackDay, ...] = ()
    """The pilot's latest days with feedback, today included, back to the last one that showed skill."""
    screening: ScreeningFacts = ScreeningFacts()
    tasks_in_settings: tuple[str, ...] | None = None
    """The classes in `cybci.toml` at present, which a screening may have changed since this call began."""
    are_tasks_fixed: bool = False
    """Whether today's tasks, or their keys, come from elsewhere than `cybci.toml`, so no screening may change them."""
    decoder: DecoderFacts | None = None
    """The current decoder, or None if the pilot has none."""
    decoder_is_listed: bool = True
    """Whether the list of decoders in the pilot's folder names the current decoder, and its file is intact."""
    decoder_since: datetime | None = None
    """The moment after which runs count in judging the current decoder, or None if all runs do."""
    stored_decoders: tuple[DecoderFacts, ...] = ()
    """The latest decoders that `cybci session` has trained, today or on earlier days."""
    decoder_files: frozenset[str] = frozenset()
    """The names of all files in the pilot's folder of decoders."""
    skill: Skill | None = None
    """The verdict on skill (above-chance decoding) in today's trials under the current decoder."""
    calibration_skill: Skill | None = None
    """The verdict on skill (above-chance decoding) in today's calibration with feedback."""
    recent_skill: Skill | None = None
    """The verdict on skill (above-chance decoding) in the current decoder's latest cued runs before today."""
    recent_skill_with_today: Skill | None = None
    """The verdict on skill in the current decoder's latest cued runs, today's included, as the next day will see it."""
    advice: AdviceFacts = AdviceFacts()
    """The advice of `recalib-check` on today's runs."""
    last_advice: AdviceFacts = AdviceFacts()
    """The advice of `recalib-check` on the last session before today."""
    races: RaceFacts = RaceFacts()
    left_out: tuple[str, ...] = ()
    """A warning for each file or run that `cybci session` ignores in choosing its steps."""
    attempts: tuple[Attempt, ...] = ()
    """The steps that this call of `cybci session` has taken, in order."""
    elapsed_s: float = 0.0
    """The seconds of the day's session that have passed by the clock, including pauses and lengthened breaks."""
    was_asked_to_end: bool = False
    tiredness: int | None = None
    """The pilot's latest rating of their tiredness, from 1 to 5, or None if they have given none lately."""

    @property
    def tasks(self) -> tuple[str, ...]:
        """The classes that a calibration would cue today."""
        return tasks_for(self.settings, self.decoder.classes if self.decoder else self.last_classes)

    @property
    def earlier_feedback_days(self) -> list[FeedbackDay]:
        """The pilot's latest days with feedback before today."""
        return [day for day in self.feedback_days if day.session < self.today]

    @property
    def game(self) -> str:
        """Today's game: the one that the operator asked for, or else the current decoder's, or else the default."""
        if self.settings.game:
            return self.settings.game.strip()
        if self.decoder:
            return self.decoder.game.strip()
        return DEFAULT_GAME

    @property
    def track(self) -> TrackGame:
        """The track game of the pilot's levels: today's game if it is one, or else the decoder's, or the default."""
        names = (self.game.lower(), self.decoder.game if self.decoder else "", DEFAULT_GAME)
        return next(TRACK_GAMES[name] for name in names if name in TRACK_GAMES)

    @property
    def highest_level(self) -> Level:
        """The highest level that the actions of the current decoder allow, or of a decoder that can send them all."""
        return highest_level(self.track, self.decoder.sendable_in(self.track) if self.decoder else self.track.actions)

    @property
    def games_before_today(self) -> list[GameRecord]:
        return [record for record in self.races.games if record.session < self.today]

    @property
    def easier_requests(self) -> int:
        """The number of times that the pilot has asked for something easier in this call of `cybci session`."""
        return len(self.attempted(RUNS, Outcome.PUT_OFF))

    @property
    def is_worn_out(self) -> bool:
        return self.tiredness == WORN_OUT

    @property
    def decoder_id(self) -> str | None:
        """The id of the current decoder, or None if the pilot has none."""
        return self.decoder.id if self.decoder else None

    @property
    def calibration_showed_skill(self) -> bool:
        """Whether the trials of today's calibration with feedback showed skill (above-chance decoding)."""
        return self.calibration_skill is not None and self.calibration_skill.is_shown

    @property
    def can_retrain(self) -> bool:
        """Whether `cybci session` may train a new decoder.

        A team's own model is left for the team to retrain. Retraining it would run whatever code the decoder's file
        names, which is unsafe.
        """
        return self.decoder is None or self.decoder.preset in PRESETS or bool(self.why_unsuitable(self.decoder))

    def why_unsuitable(self, decoder: DecoderFacts) -> str:
        """Returns a sentence on why this decoder does not suit today's pilot, tasks or cap, or "" if it does."""
        if decoder.simulated and not self.simulated:
            return "The decoder was trained on a simulated pilot."
        if tasks_of(decoder.classes) != tasks_of(self.tasks):
            return "The decoder is for other tasks."
        if self.channels is not None and not decoder.channels <= self.channels:
            return "The decoder reads electrodes that the cap does not have."
        return ""

    def can_learn_from(self, run: RunFacts) -> bool:
        """Returns whether a decoder of today's tasks and channels could be trained on this run."""
        has_channels = self.channels is None or self.channels <= run.channels
        return run.label in CUED_RUNS and tasks_of(self.tasks) <= run.cued_tasks and has_channels

    @property
    def cued_runs(self) -> list[RunFacts]:
        """The runs of earlier days and of today that a new decoder could be trained on, in time order."""
        return [run for run in (*self.earlier_cued_runs, *self.runs) if self.can_learn_from(run)]

    @property
    def runs_of_these_tasks(self) -> list[RunFacts]:
        """Today's runs that count as steps of the session, and against its time limit.

        Imported runs do not count. A change of tasks starts the session anew, so runs of other tasks from an earlier
        call of `cybci session` do not count either. Rest runs and screening runs count whatever the tasks.
        """
        tasks = tasks_of(self.tasks)
        return [
            run
            for run in self.runs
            if not run.is_imported
            and (run.is_new or run.label in (StepLabel.REST, StepLabel.SCREENING) or run.tasks == tasks)
        ]

    def finished(self, *labels: StepLabel) -> list[RunFacts]:
        """Returns the finished runs of these kinds, among today's runs that count as steps of the session."""
        return [run for run in self.runs_of_these_tasks if run.is_finished and run.label in labels]

    def attempted(self, labels: Collection[StepLabel], *outcomes: Outcome) -> list[Attempt]:
        """Returns this session's attempts at steps of the kinds in `labels` that ended with one of these outcomes."""
        return [attempt for attempt in self.attempts if attempt.step.label in labels and attempt.outcome in outcomes]

    def was_done_or_skipped(self, label: StepLabel) -> bool:
        """Returns whether the running session did or skipped a step of this kind, with the present EEG channels."""
        attempts = self.attempted([label], Outcome.DONE, Outcome.SKIPPED)
        return any(attempt.channels == self.channels for attempt in attempts)

    def count(self, *labels: StepLabel) -> int:
        """Returns how many runs of these kinds were recorded or skipped today."""
        recorded = max(len(self.finished(*labels)), len(self.attempted(labels, Outcome.DONE)))
        return recorded + len(self.attempted(labels, Outcome.SKIPPED))

    def lessons_s(self, tasks: tuple[str, ...]) -> float:
        """Returns the seconds needed to show the screens that teach those of `tasks` which are new to the pilot."""
        return lesson_seconds(len(teaching_scenes(tasks, self.taught_classes)), self.settings.reading_s)

    @property
    def allowed_s(self) -> float:
        """The session's time limit in seconds, which is less than `--minutes` if the pilot is tired."""
        return 60 * self.settings.minutes * day_share(self.tiredness)

    @property
    def spent_s(self) -> float:
        """The seconds of the session's time limit that are used up, judging by the runs' lengths and planned breaks."""
        return CHECK_S + sum(self.settings.cost_s(run.label, run.seconds) for run in self.runs_of_these_tasks)

    @property
    def remaining_s(self) -> float:
        """The seconds left of the session's time limit, by the runs' lengths or by the clock, whichever gives fewer."""
        return self.allowed_s - max(self.spent_s, self.elapsed_s)

    @property
    def unbooked_s(self) -> float:
        """The seconds of the session that are still free for planning further runs.

        Each finished run is counted at its longest allowed length, and time is set aside for teaching new tasks. Time
        that a quick run saves is thus not handed out again, so that a routine session follows its `--dry-run`. The
        exception is the drills of a pilot who has yet to reach the whole track, whose days no dry run can foresee.
        """
        finished = [run for run in self.runs_of_these_tasks if run.is_finished and run.label != StepLabel.SHORT]
        if self.races.level_this_morning < Level.WHOLE:
            finished = [run for run in finished if run.label != StepLabel.DRILL]
        saved_s = sum(max(0.0, self.settings.longest_run_s(run.label) - run.seconds) for run in finished)
        booked_s = self.spent_s + saved_s + self.lessons_s(self.tasks)
        return min(self.remaining_s, self.allowed_s - booked_s)

    def has_time_for(self, *labels: StepLabel) -> bool:
        """Returns whether one more run of each of these kinds, at its longest, fits into the session's time limit."""
        return self.settings.longest_cost_s(*labels) <= self.unbooked_s


def tasks_for(settings: DaySettings, decoder_classes: tuple[str, ...] | None) -> tuple[str, ...]:
    """Returns the classes to cue: those that were asked for, or else those of the pilot's decoder, or the default."""
    if settings.classes:
        return settings.classes
    if decoder_classes:
        return cued_classes(decoder_classes)
    return DEFAULT_CLASSES
