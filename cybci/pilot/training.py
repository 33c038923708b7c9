"""Trains a decoder on a pilot's runs, for both `cybci train` and the Python API."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from numbers import Integral
from pathlib import Path
from typing import NamedTuple

from cybci.core.analysis.scores import skill_of
from cybci.core.decoders import TRAINABLE
from cybci.core.decoders.decoder import Decoder
from cybci.core.decoders.features import FeatureRules
from cybci.core.decoders.model import trial_counts
from cybci.core.decoders.presets import DEFAULT_PRESET, PRESETS, Preset
from cybci.core.decoders.request import FLAG_OF_SETTING, TrainingFlags
from cybci.core.errors import UsageError
from cybci.core.parsing import parse_number
from cybci.core.recording import Recording, RunKind
from cybci.core.tasks import default_slots, is_rest
from cybci.core.training.cleaning import accuracy_after_cleaning
from cybci.core.training.fitting import Trained, recipe_for, train
from cybci.core.training.labelling import with_earlier_trials_limited
from cybci.core.training.training_set import (
    TrainingOptions,
    TrainingSet,
    check_all_real_or_all_simulated,
    check_trials,
    prepare_training_set,
)
from cybci.core.tuning.budget import DEFAULT_MAX_FALSE
from cybci.files.features import FeatureFile, load_features
from cybci.files.layout import pilot_folder
from cybci.pilot.artifact_checks import features_read, fit_cleaner, warn_of_artifact_features
from cybci.pilot.overrides import ControlOverrides
from cybci.pilot.runs import open_recordings, previous_session, runs_of_pilot, training_runs
from cybci.pilot.skill import head_start_before
from cybci.views.artifacts import survival_warnings
from cybci.views.console import say, warn, warn_all


@dataclass(frozen=True, kw_only=True)
class TrainingRequest:
    """The options for training a decoder, which are checked on construction. None leaves a choice to the preset."""

    preset: Preset = PRESETS[DEFAULT_PRESET]
    features: Path | None = None
    """A file of features to use, as `cybci select-features` writes it."""
    options: TrainingOptions = field(default_factory=TrainingOptions)
    """The classes and channels to train on. Its artifact gates are ignored: `control` and the preset choose those."""
    control: ControlOverrides = field(default_factory=ControlOverrides)
    """The control settings and artifact gates that the operator gave, which training leaves as they are."""
    carry_over: int | None = None
    """The number of trials of each class that are added to the training data from sessions before the latest."""
    reject_trials: bool | None = None
    """Whether trials that are outliers are left out of the fit."""
    max_false: float = DEFAULT_MAX_FALSE
    """The most false commands that are allowed in a minute of rest."""
    seed: int = 0
    check_artifacts: bool = False
    """Whether to measure how much accuracy remains when the activity of muscles and eyes is removed."""

    def __post_init__(self) -> None:
        parse_number(self.max_false, "--max-false", 0, 60)
        for flag, count in (("--carry-over", self.carry_over or 0), ("--seed", self.seed)):
            if not isinstance(count, Integral) or count < 0:
                raise UsageError(f"{flag} is {count!r}.", "Give a whole number from 0.")
        if self.features and not TRAINABLE[self.preset.model].takes_features:
            raise UsageError(
                f"The {self.preset.name} preset learns its own features.", "Leave out --features, or use --preset whi."
            )
        if self.options.classes and not self.options.one_task:
            # This raises an error for bad control options, before any run is read.
            self.control.control(self.preset.control_for(self.options.classes), self.options.classes)

    def as_typed(self) -> TrainingFlags:
        """Returns the given options by their command-line flags, so that a later decoder can be trained alike.

        The file of features and the baseline are left out, since each belongs to one day.
        """
        control = self.control
        band = None
        if self.preset.code:  # Only a lab's own model takes a band.
            low_hz, high_hz = self.preset.band
            band = f"{low_hz:g}-{high_hz:g}"
        values: dict[str, object] = {
            "channels": ",".join(self.options.channels) or None,
            "band": band,
            "carry-over": self.carry_over,
            "max-false": None if self.max_false == DEFAULT_MAX_FALSE else self.max_false,
            "seed": self.seed or None,
            "gate": control.gate.text,
            **control.gate_settings.as_typed(),
            "threshold": control.threshold,
            "actions": control.actions,
            **{FLAG_OF_SETTING[name]: value for name, value in control.settings.items()},
        }
        switches = {
            "one-task": self.options.one_task,
            "reject-trials": self.reject_trials is True,
            "keep-trials": self.reject_trials is False,
            "freeze": control.freeze is True,
            "adapt": control.freeze is False,
        }
        flags: dict[str, str | bool] = {
            name: str(value).removesuffix(".0") for name, value in values.items() if value is not None
        }
        return flags | {name: True for name, is_on in switches.items() if is_on}


class TrainingResult(NamedTuple):
    """A newly trained decoder, and what it was trained on."""

    training_set: TrainingSet
    trained: Trained
    """The decoder, with its held-out scores and the verdict on whether they are above chance."""


def train_decoder(runs: Sequence[Path | Recording], request: TrainingRequest) -> TrainingResult:
    """Trains a decoder on these runs, folders or recordings, and warns of its weaknesses. Nothing is saved."""
    preset = request.preset
    overrides = request.control
    feature_file = load_features(request.features) if request.features else FeatureFile(())
    options = replace(
        request.options,
        classes=request.options.classes or feature_file.classes,
        channels=request.options.channels or feature_file.channels,
        gates=overrides.gate.kinds_or(preset.gates),
        brief_gates=overrides.gate.holds_briefly(preset),
        gate_settings=overrides.gate_settings,
        with_rest=preset.rest_class,
        near_eyes=TRAINABLE[preset.model].reads_near_eyes,
        slots_for=lambda classes: overrides.slots(default_slots(classes), classes),
    )
    training_set = prepare_training_set(recordings_of(runs, with_earlier=bool(request.carry_over)), options)
    carry_over = preset.carry_over if request.carry_over is None else request.carry_over
    training_set = _with_carry_over(training_set, carry_over)
    training_set = _with_baseline(training_set, overrides.baseline)
    classes = training_set.classes
    control = overrides.control(preset.control_for(classes), classes)
    warn_all([*training_set.notices, *_notices_of_missing_data(preset, training_set)])
    reject_trials = preset.reject_trials if request.reject_trials is None else request.reject_trials
    recipe = replace(
        recipe_for(preset, training_set),
        seed=request.seed,
        features=_fold_rules(feature_file, training_set),
        reject_trials=reject_trials,
        frozen=bool(overrides.freeze),
        baseline=overrides.baseline,
    )
    budget = overrides.budget(request.max_false, classes)
    trained = train(training_set, preset, recipe, control, budget, feature_file.features)
    decoder = _with_feature_runs(overrides.with_adaptation(trained.decoder), feature_file)
    trained = replace(trained, skill=skill_of(trained.held_out, _head_start(runs, trained)))
    stored = {"request": request.as_typed(), "skill": asdict(trained.skill)}
    decoder = replace(decoder, training=decoder.training | stored)
    _, model_notices = decoder.model.suited_to(decoder.inputs)
    warn_all(model_notices)
    warn_of_artifact_features(training_set, recipe.channels, features_read(decoder.model, trained.readout))
    if not request.check_artifacts:
        return TrainingResult(training_set, replace(trained, decoder=decoder))
    after_cleaning = accuracy_after_cleaning(training_set, recipe, trained.score, fit_cleaner(training_set))
    warn_all(survival_warnings(after_cleaning))
    decoder = replace(decoder, training=decoder.training | {"cleaned": asdict(after_cleaning)})
    return TrainingResult(training_set, replace(trained, decoder=decoder, survival=after_cleaning))


def _head_start(runs: Sequence[Path | Recording], trained: Trained) -> float:
    """Returns the head start that the pilot's earlier runs give to the test of whether a new decoder is above chance.

    It is a factor of at least 1 on the e-value of the sequential test on the held-out trials.
    """
    paths = [run for run in runs if isinstance(run, Path)]
    if not paths:
        return 1.0
    entries = runs_of_pilot(pilot_folder(paths[0]), simulated=trained.decoder.simulated)
    first_start = min(frames.recording.header.start for frames in trained.held_out.sets)
    return max(1.0, head_start_before(entries, trained.decoder.classes, first_start))


def recordings_of(runs: Sequence[Path | Recording], *, with_earlier: bool = False) -> list[Recording]:
    """Returns the recordings to train on, in time order, from runs, folders and recordings that are already open.

    If they are all of one session and `with_earlier` is set, the pilot's session before it is added.
    """
    paths = [run for run in runs if isinstance(run, Path)]
    recordings = [run for run in runs if isinstance(run, Recording)]
    if paths:
        recordings += training_runs(paths)
    days = {recording.header.session for recording in recordings}
    if with_earlier and paths and len(days) == 1:
        simulated = any(run.header.simulated for run in recordings if run.header.kind != RunKind.REST)
        recordings += open_recordings(previous_session(paths[0], days.pop(), simulated=simulated))
    return sorted(recordings, key=lambda run: run.header.start)


def _with_carry_over(training_set: TrainingSet, per_class: int | None) -> TrainingSet:
    """Returns the training set with only `per_class` trials of each class from before its latest session.

    If `per_class` is None, every trial is kept.
    """
    latest = training_set.sets[-1].day
    if per_class is None or all(frames.day == latest for frames in training_set.sets):
        return training_set
    sets = with_earlier_trials_limited(training_set.sets, per_class)
    check_trials(sets, training_set.classes)
    count = sum(trial_counts([frames for frames in sets if frames.day < latest], len(training_set.classes)))
    say(f"Carried over {count} trials from before {latest}.")
    return replace(training_set, sets=sets)


def _with_baseline(training_set: TrainingSet, baseline: Recording | None) -> TrainingSet:
    """Returns the training set with this rest run as the baseline of its latest session, if a run is given."""
    if baseline is None:
        return training_set
    check_all_real_or_all_simulated([*training_set.recordings, baseline])
    latest = training_set.sets[-1].day
    sets = []
    for frames in training_set.sets:
        if frames.day == latest:
            frames = replace(frames, baseline=baseline)
        sets.append(frames)
    return replace(training_set, sets=sets)


def _notices_of_missing_data(preset: Preset, training_set: TrainingSet) -> list[str]:
    """Returns a warning if the preset would use a rest baseline, or rest trials, and the training runs lack them."""
    notices = []
    days_without_rest = [frames.day for frames in training_set.sets if not frames.baseline]
    if TRAINABLE[preset.model].wants_baseline and days_without_rest:
        notices.append(
            f"There is no rest baseline for {days_without_rest[0]}, so channels are scaled by the calibration runs. "
            "Record one with: cybci record"
        )
    if preset.rest_class and not any(map(is_rest, training_set.classes)):
        notices.append(
            "There are no rest trials, so no no-control class. Cue them with: cybci calibrate --classes hands,feet,rest"
        )
    return notices


def _fold_rules(feature_file: FeatureFile, training_set: TrainingSet) -> FeatureRules:
    """Returns the rules by which each cross-validation fold gets its features.

    It warns if features that were picked by hand may inflate the held-out accuracy.
    """
    if not feature_file.features:
        return FeatureRules()
    recordings = training_set.recordings
    rules = feature_file.rules_for_folds(recordings)
    fixed_features_may_leak = rules.fixed and (feature_file.runs is None or feature_file.was_chosen_on(recordings))
    if rules.add or fixed_features_may_leak:
        warn(
            "Features that were picked by hand are in every fold. "
            "If they were picked by looking at these runs, the held-out figures are too good."
        )
    return rules


def _with_feature_runs(decoder: Decoder, feature_file: FeatureFile) -> Decoder:
    """Returns the decoder with a record of the runs on which its features were chosen, since those are not held out."""
    if not feature_file.runs:
        return decoder
    sketches = [sketch.to_json() for sketch in decoder.record.sketches]
    sketches += [sketch.to_json() for sketch in feature_file.sketches if sketch.to_json() not in sketches]
    return replace(
        decoder, training=decoder.training | {"features_from": list(feature_file.runs), "sketches": sketches}
    )
