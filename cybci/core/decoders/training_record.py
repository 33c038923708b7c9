"""The record in a decoder file of how the decoder was trained: its runs, fit settings and held-out scores."""

from dataclasses import asdict, dataclass, replace
from datetime import date, datetime
from typing import NamedTuple

from cybci.core.decoders.request import TrainingFlags, read_flags
from cybci.core.fields import Fields
from cybci.core.limits import MAX_CHANNELS
from cybci.core.recording import Header
from cybci.core.signal.copies import Sketch
from cybci.core.skill import Skill, SkillVerdict
from cybci.core.types import Array, Columns, Json

LEAST_HIT_RATE = 0.5
"""The hit rate that control settings must reach, besides having few enough false commands, to count as adequate."""


class TrainingRun(NamedTuple):
    """The identity of a run on which a decoder was trained."""

    name: str
    start: datetime
    fingerprint: str


@dataclass(frozen=True, kw_only=True)
class Score:
    """How well a model's posteriors classify held-out 1 s windows of EEG, before any integrator."""

    split: str
    """The unit by which the data were split into folds: `day`, `run` or `trial`."""
    trials: int
    frames: int
    accuracy: float
    balanced_accuracy: float
    chance: float
    """The chance level of `accuracy`: the accuracy that guessing exceeds only about one time in 40."""
    balanced_chance: float
    """The chance level of `balanced_accuracy`, which is the mean of the classes' accuracies."""
    above_chance: bool
    """Whether the balanced accuracy is above its chance level, which always answering one class cannot achieve."""
    accuracy_accepted: float | None
    """The accuracy over the windows whose highest posterior reached the rejection threshold, or None if none did."""
    rejection: float
    """The share of held-out windows that were rejected, because their highest posterior was under the threshold."""
    confusion: list[list[float]]
    """The confusion matrix. Row i holds the shares of class i's held-out windows that were decoded as each class."""
    f_scores: list[float | None]
    """Each class's F-score, or None for a class that has no held-out windows."""
    artifact: float | None = None
    """The share of the training windows that were blocked as artifacts, or None if that is not known."""


@dataclass(frozen=True, kw_only=True)
class ControlScore:
    """The hits and false commands of an integrator and its thresholds in simulated self-paced use.

    They are measured on the same held-out posteriors to which those control settings were fitted.
    """

    max_false: float
    """The highest rate of false commands at rest that was allowed, per minute."""
    trials: int
    hit_rate: float | None
    luck_hit_rate: float | None
    """The hit rate that randomly timed false commands would give, or None in decoder files before version 4."""
    above_luck: bool | None
    """Whether the hit rate is significantly above the chance hit rate, or None if that is not known."""
    miss_rate: float | None
    """The share of trials that ended in a command for another class than the cued one."""
    time_to_command_s: float | None
    """The mean seconds that a trial took to reach the correct command, or None if no trial did."""
    false_commands_per_min: float | None
    """The rate of false commands at rest, or None if the runs hold too little rest to tell."""
    rest_s: float
    """The seconds of rest over which false commands were counted."""
    sustained_rest_s: float | None
    """The part of `rest_s` that came from rest runs, and not from the pauses between trials."""

    @property
    def within_budget(self) -> bool:
        """Whether the rate of false commands is known, and is no more than `max_false`."""
        return self.false_commands_per_min is not None and self.false_commands_per_min <= self.max_false

    @property
    def meets_budget(self) -> bool:
        """Whether the rate of false commands is at most `max_false`, and at least half of the trials are hits.

        The hits are required because settings that never fire a command would have no false commands either.
        """
        return self.within_budget and (self.hit_rate or 0) >= LEAST_HIT_RATE

    def to_json(self) -> Json:
        return {**asdict(self), "meets_budget": self.meets_budget}


@dataclass(frozen=True, kw_only=True)
class TuningRecord:
    """The result of `cybci tune`: whether it changed the control settings, and its predictions before and after."""

    tuned: bool
    max_false: float | None
    before: Columns
    after: Columns


class Refit(NamedTuple):
    """The cued runs to which `tune --thresholds` last fitted the thresholds."""

    runs: tuple[str, ...]
    session: date
    latest_start: datetime
    simulated: bool

    def to_json(self) -> Json:
        return {
            "runs": list(self.runs),
            "session": self.session.isoformat(),
            "latest_start": self.latest_start.isoformat(timespec="seconds"),
            "simulated": self.simulated,
        }

    @classmethod
    def from_json(cls, data: Fields) -> "Refit":
        return cls(
            data.names("runs"), data.moment("session").date(), data.moment("latest_start"), data.flag("simulated")
        )


@dataclass(frozen=True, kw_only=True)
class TrainingRecord:
    """The checked and typed form of a decoder's `training`. Its fields are empty for an imported classifier."""

    runs: list[TrainingRun]
    fingerprints: list[str]
    """The fingerprints (signal hashes) of the training runs, the rest runs, and the runs used to choose features."""
    sketches: list[Sketch]
    """Compact signatures of the training runs' signals, by which copies of those runs are recognised.

    Decoder files before format version 3 have none.
    """
    spliced_from: tuple[str, ...]
    """The fingerprints (signal hashes) of the real runs whose trials were spliced together into any training run."""
    montage: tuple[str, ...]
    recipe: Fields
    """The stored settings of the fit, from which `Decoder.recipe` is read."""
    request: TrainingFlags | None
    """The options that `train` was given, or None for an older decoder that does not store them."""
    held_out: Score | None
    skill: Skill | None
    """The verdict on skill (above-chance decoding) in the held-out trials, or None if an older decoder lacks it."""
    control: ControlScore | None
    tuning: TuningRecord | None
    given_thresholds: tuple[str, ...]
    """The classes whose command thresholds the operator gave to `train`. `tune --thresholds` leaves those unchanged."""
    race_strictness: dict[str, Array]
    """The ratio of the race thresholds that `tune`'s search found to those that cybci's formula gives, by game.

    There is one ratio for each class. At 1.2, a command needs 20% more accumulated evidence than under the formula.
    """
    refit: Refit | None

    @property
    def at_chance(self) -> bool:
        """Whether the held-out trials gave no sign of skill (above-chance decoding).

        For an older decoder that stores no test of skill, the held-out accuracy is compared with its chance level.
        """
        if self.skill:
            return self.skill.is_at_chance
        return self.held_out is not None and not self.held_out.above_chance

    @property
    def showed_skill(self) -> bool:
        """Whether the held-out trials showed skill (above-chance decoding).

        For an older decoder that stores no test of skill, the held-out accuracy is compared with its chance level.
        """
        if self.skill:
            return self.skill.is_shown
        return self.held_out is not None and self.held_out.above_chance

    def doubt_about(self, name: object) -> str:
        """Returns a warning if the decoder `name` was not shown to be above chance in training, or else ""."""
        if self.at_chance:
            return f"{name} was no better than chance when it was trained."
        if self.skill and not self.skill.is_shown:
            return f"When {name} was trained, it was {self.skill.text}."
        return ""

    def has_run(self, header: Header) -> bool:
        """Returns whether a training run has the name in `header`, and the same start time to the second."""
        return (header.name, header.start.replace(microsecond=0)) in [(run.name, run.start) for run in self.runs]

    @classmethod
    def from_json(cls, data: Fields, n_classes: int) -> "TrainingRecord":
        data.check_finite()
        runs = [
            TrainingRun(run.text("name"), run.moment("start").replace(microsecond=0), run.text("fingerprint"))
            for run in data.children("runs", [])
        ]
        # Decoders before version 3 store a single chance level, which then serves for the balanced accuracy too.
        chance = data.child("held_out", {}).number("chance", 1.0)
        strictness = data.child("race_strictness", {})
        return cls(
            runs=runs,
            fingerprints=[run.fingerprint for run in runs]
            + [*data.names("rest_runs", ()), *data.names("features_from", ())],
            sketches=[Sketch.from_json(sketch) for sketch in data.children("sketches", [])],
            spliced_from=data.names("spliced_from", ()),
            montage=data.names("montage", (), most=MAX_CHANNELS),
            recipe=data.child("recipe", {}),
            request=read_flags(data.child("request")) if data.has("request") else None,
            skill=_read_skill(data),
            held_out=data.record("held_out", Score, balanced_chance=chance),
            control=data.record("control", ControlScore),
            tuning=data.record("tuning", TuningRecord),
            given_thresholds=data.names("given_thresholds", ()),
            race_strictness={game: strictness.array(game, (n_classes,), positive=True) for game in strictness.data},
            refit=Refit.from_json(data.child("refit")) if data.has("refit") else None,
        )


def _read_skill(training: Fields) -> Skill | None:
    skill = training.record("skill", Skill)
    if skill is None:
        return None
    verdict = training.child("skill").text("verdict", among=list(SkillVerdict))
    return replace(skill, verdict=SkillVerdict(verdict))
