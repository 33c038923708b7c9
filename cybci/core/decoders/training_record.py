"""What a decoder file says of its own making: the runs, the recipe and the held-out figures."""

from dataclasses import asdict, dataclass, replace
from datetime import date, datetime
from typing import NamedTuple

from cybci.core.decoders.request import TrainingFlags, read_flags
from cybci.core.fields import Fields
from cybci.core.limits import MAX_CHANNELS
from cybci.core.recording import Header
from cybci.core.signal.copies import Sketch
from cybci.core.skill import Skill, Verdict
from cybci.core.types import Array, Columns, Json

LEAST_HIT_RATE = 0.5


class TrainingRun(NamedTuple):
    name: str
    start: datetime
    fingerprint: str


@dataclass(frozen=True, kw_only=True)
class Score:
    """Of held-out frames, before integration."""

    split: str
    trials: int
    frames: int
    accuracy: float
    balanced_accuracy: float
    chance: float
    balanced_chance: float
    above_chance: bool
    """By the balanced accuracy, in which always answering the commoner class gains nothing."""
    accuracy_accepted: float | None
    rejection: float
    confusion: list[list[float]]
    f_scores: list[float | None]
    artifact: float | None = None


@dataclass(frozen=True, kw_only=True)
class ControlScore:
    """Self-paced, on the held-out outputs that the settings were fitted to."""

    max_false: float
    trials: int
    hit_rate: float | None
    luck_hit_rate: float | None
    """The hits that its false commands alone would give. Decoders before version 4 do not say."""
    above_luck: bool | None
    miss_rate: float | None
    time_to_command_s: float | None
    false_commands_per_min: float | None
    """None where the runs hold too little rest to tell."""
    rest_s: float
    sustained_rest_s: float | None
    """The part of that which is from rest runs, as against pauses."""

    @property
    def within_budget(self) -> bool:
        return self.false_commands_per_min is not None and self.false_commands_per_min <= self.max_false

    @property
    def meets_budget(self) -> bool:
        """Silence is within any budget, so most trials must also get their command."""
        return self.within_budget and (self.hit_rate or 0) >= LEAST_HIT_RATE

    def to_json(self) -> Json:
        return {**asdict(self), "meets_budget": self.meets_budget}


@dataclass(frozen=True, kw_only=True)
class TuningRecord:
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
    """A decoder's `training`, checked and typed. All is empty for an imported classifier."""

    runs: list[TrainingRun]
    fingerprints: list[str]
    """Of all that it has seen: those runs, the rest runs, and the runs on which its features were chosen."""
    sketches: list[Sketch]
    """Of the same. Decoders before version 3 have none."""
    spliced_from: tuple[str, ...]
    """The fingerprints of the real runs that its training runs were spliced from, if they were."""
    montage: tuple[str, ...]
    recipe: Fields
    request: TrainingFlags | None
    """The options that `train` was given, or None for a decoder from before they were stored."""
    held_out: Score | None
    skill: Skill | None
    """The verdict on the held-out trials, or None for a decoder from before it was stored."""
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
        """Whether its held-out trials gave no sign of skill. An older decoder goes by its chance level."""
        if self.skill:
            return self.skill.is_at_chance
        return self.held_out is not None and not self.held_out.above_chance

    @property
    def showed_skill(self) -> bool:
        """Whether its held-out trials showed skill. An older decoder goes by its chance level."""
        if self.skill:
            return self.skill.is_shown
        return self.held_out is not None and self.held_out.above_chance

    def doubt_about(self, name: object) -> str:
        """Returns a sentence to warn with if its training did not show skill, and otherwise nothing."""
        if self.at_chance:
            return f"{name} was no better than chance when it was trained."
        if self.skill and not self.skill.is_shown:
            return f"When {name} was trained, it was {self.skill.text}."
        return ""

    def has_run(self, header: Header) -> bool:
        """By name and start, to the second."""
        return (header.name, header.start.replace(microsecond=0)) in [(run.name, run.start) for run in self.runs]

    @classmethod
    def from_json(cls, data: Fields, n_classes: int) -> "TrainingRecord":
        data.check_finite()
        runs = [
            TrainingRun(run.text("name"), run.moment("start").replace(microsecond=0), run.text("fingerprint"))
            for run in data.children("runs", [])
        ]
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
            held_out=data.record("held_out", Score, balanced_chance=chance),  # Before version 3 there was one level.
            control=data.record("control", ControlScore),
            tuning=data.record("tuning", TuningRecord),
            given_thresholds=data.names("given_thresholds", ()),
            race_strictness={game: strictness.array(game, (n_classes,), positive=True) for game in strictness.data},
            refit=Refit.from_json(data.child("refit")) if data.has("refit") else None,
        )


def _read_skill(training: Fields) -> Skill | None:
    skill = training.record("skill", Skill)
    return skill and replace(skill, verdict=Verdict(training.child("skill").text("verdict", among=list(Verdict))))
