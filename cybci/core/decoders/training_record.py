"""The record in a decoder file of how it was trained: its runs, its recipe and its held-out scores."""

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
"""The share of trials that must be hits for control settings to meet their budget of false commands."""


class TrainingRun(NamedTuple):
    """The identity of a run on which a decoder was trained."""

    name: str
    start: datetime
    fingerprint: str


@dataclass(frozen=True, kw_only=True)
class Score:
    """How well a model's posteriors classify held-out frames, before any integrator."""

    split: str
    """The unit by which the data were split into folds: `day`, `run` or `trial`."""
    trials: int
    frames: int
    accuracy: float
    balanced_accuracy: float
    chance: float
    """The chance level of `accuracy`."""
    balanced_chance: float
    """The chance level of `balanced_accuracy`, which is the mean of the classes' accuracies."""
    above_chance: bool
    """Whether the balanced accuracy is above its chance level. Always answering one class gains nothing there."""
    accuracy_accepted: float | None
    """The accuracy over the frames that were not rejected, or None if all were."""
    rejection: float
    """The share of frames that were rejected."""
    confusion: list[list[float]]
    """The confusion matrix. Row i holds the shares of class i's frames that were decoded as each class."""
    f_scores: list[float | None]
    """Each class's F-score, or None for a class that has no frames."""
    artifact: float | None = None
    """The share of the training frames that were blocked, or None if that is not known."""


@dataclass(frozen=True, kw_only=True)
class ControlScore:
    """How well control settings perform self-paced, on the held-out posteriors to which they were fitted."""

    max_false: float
    """The budget of false commands a minute."""
    trials: int
    hit_rate: float | None
    luck_hit_rate: float | None
    """The hit rate that the false commands would give by chance. Decoders before version 4 have None."""
    above_luck: bool | None
    """Whether the hit rate is significantly above the chance hit rate, or None if that is not known."""
    miss_rate: float | None
    """The share of trials that ended in a command for another class than the cued one."""
    time_to_command_s: float | None
    """The mean seconds until the command in the trials that were hits, or None if there were no hits."""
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
        """Whether the false commands are within the budget, and at least half of the trials are hits.

        The hits are required because settings that never fire would be within any budget.
        """
        return self.within_budget and (self.hit_rate or 0) >= LEAST_HIT_RATE

    def to_json(self) -> Json:
        return {**asdict(self), "meets_budget": self.meets_budget}


@dataclass(frozen=True, kw_only=True)
class TuningRecord:
    """The result of `tune`'s search: whether it changed the settings, and the predicted figures before and after."""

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
    """The fingerprints of the training runs, the rest runs, and the runs on which the features were chosen."""
    sketches: list[Sketch]
    """The sketches by which copies of the runs seen in training are recognised. They are stored from version 3."""
    spliced_from: tuple[str, ...]
    """The fingerprints of the real runs from which any spliced training runs were cut."""
    montage: tuple[str, ...]
    recipe: Fields
    """The stored settings of the fit, from which `Decoder.recipe` is read."""
    request: TrainingFlags | None
    """The options that `train` was given, or None for an older decoder that does not store them."""
    held_out: Score | None
    skill: Skill | None
    """The verdict on skill in the held-out trials, or None for an older decoder that does not store it."""
    control: ControlScore | None
    tuning: TuningRecord | None
    given_thresholds: tuple[str, ...]
    """The classes whose thresholds the operator gave to `train`. A refit leaves those as they are."""
    race_strictness: dict[str, Array]
    """How much stricter than the usual rule the thresholds from `tune`'s search are, by game and class.

    At 1.2, a command needs 20% more evidence than the rule would ask for.
    """
    refit: Refit | None

    @property
    def at_chance(self) -> bool:
        """Whether the held-out trials gave no sign of skill. An older decoder is judged by its chance level."""
        if self.skill:
            return self.skill.is_at_chance
        return self.held_out is not None and not self.held_out.above_chance

    @property
    def showed_skill(self) -> bool:
        """Whether the held-out trials showed skill. An older decoder is judged by its chance level."""
        if self.skill:
            return self.skill.is_shown
        return self.held_out is not None and self.held_out.above_chance

    def doubt_about(self, name: object) -> str:
        """Returns a warning about the decoder `name` if its training did not show skill, or else an empty string."""
        if self.at_chance:
            return f"{name} was no better than chance when it was trained."
        if self.skill and not self.skill.is_shown:
            return f"When {name} was trained, it was {self.skill.text}."
        return ""

    def has_run(self, header: Header) -> bool:
        """Returns whether a training run has the same name as this run, and the same start to the second."""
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
