"""Fits a decoder, and cross-validates the procedure that fitted it."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, dataclass, replace

from cybci.core.analysis.pattern import calibration_summary, trial_spectra
from cybci.core.analysis.readout import Readout
from cybci.core.analysis.scores import score, skill_of
from cybci.core.control.usual import UsualSignal
from cybci.core.decoders import TRAINABLE
from cybci.core.decoders.control_settings import ControlSettings
from cybci.core.decoders.decoder import Decoder, decoder_id
from cybci.core.decoders.decoding import HeldOut
from cybci.core.decoders.features import Feature, FeatureRules
from cybci.core.decoders.model import Recipe
from cybci.core.decoders.presets import Preset
from cybci.core.decoders.selection import shared_frequencies
from cybci.core.decoders.training_record import ControlScore, Score
from cybci.core.errors import CybciError
from cybci.core.signal.copies import Sketch
from cybci.core.signal.montage import is_near_eyes
from cybci.core.signal.wiring import Wiring
from cybci.core.skill import Skill
from cybci.core.training.cleaning import Survival
from cybci.core.training.training_set import TrainingSet
from cybci.core.training.validation import cross_validate, fit_model
from cybci.core.tuning.budget import Budget
from cybci.core.tuning.outputs import Outputs
from cybci.core.tuning.quickest import quickest_controls
from cybci.core.types import Json


@dataclass(frozen=True)
class Trained:
    """A newly trained decoder, with its held-out outputs and the scores that come from them."""

    decoder: Decoder
    held_out: HeldOut
    score: Score
    skill: Skill
    control_score: ControlScore
    race_false_commands_per_min: float | None
    """The commands per minute of rest under the control settings for racing, or None with too little recorded rest."""
    readout: Readout | None
    """The decoder's activation patterns (Haufe 2014), or None for a model that lists its selected features instead."""
    survival: Survival | None = None
    """How much accuracy is left once ICA removes muscle and eye components, or None if that was not checked."""


def recipe_for(preset: Preset, training_set: TrainingSet) -> Recipe:
    """Returns the settings for fitting a preset's model to a training set, on the channels that the model may read."""
    model = preset.model
    model_class = TRAINABLE[model]
    channels = tuple(name for name in training_set.channels if model_class.reads_near_eyes or not is_near_eyes(name))
    if len(channels) > model_class.most_channels:
        raise CybciError(
            f"The {preset.name} preset cannot keep up with {len(channels)} channels.",
            f"Choose up to {model_class.most_channels} with --channels.",
        )
    return Recipe(
        model=model,
        classes=training_set.classes,
        channels=channels or training_set.channels,
        reject_trials=preset.reject_trials,
        band=preset.band,
        code=preset.code,
    )


def train(
    training_set: TrainingSet,
    preset: Preset,
    recipe: Recipe,
    control: ControlSettings,
    budget: Budget,
    features: tuple[Feature, ...] = (),
) -> Trained:
    """Fits a decoder to a training set, cross-validates it, and fits its control settings to the held-out outputs.

    The folds of the cross-validation follow `recipe`. If `features` are given, the decoder itself reads exactly those.
    """
    sets = training_set.sets
    latest_header = sets[-1].recording.header
    final_recipe = recipe
    if features:
        final_recipe = replace(recipe, features=FeatureRules(fixed=features))
    with ThreadPoolExecutor(1) as background:  # It does the work that needs no result of the folds.
        model = background.submit(
            fit_model, training_set.with_rests, final_recipe.shared_among(training_set.with_rests)
        )
        spectra = background.submit(trial_spectra, sets, recipe.channels)
        sketches = background.map(lambda frames: Sketch.of(frames.recording, recipe.channels), training_set.with_rests)
        wiring = background.submit(_wiring, training_set, recipe.channels)
        held_out = cross_validate(training_set.with_rests, recipe)
        outputs = Outputs(held_out.runs, recipe.classes)
        control, race_controls = quickest_controls(control, outputs, budget)
        control_score = outputs.score(control, budget.max_false)
    held_out_score = replace(score(held_out, control.rejection), artifact=training_set.blocked_share)
    runs = [
        {"name": run.header.name, "start": run.header.start.isoformat(), "fingerprint": run.fingerprint}
        for run in (frames.recording for frames in sets)
    ]
    decoder = Decoder(
        id=decoder_id(preset.name, model.result()),
        preset=preset.name,
        classes=recipe.classes,
        channels=recipe.channels,
        rate=latest_header.rate,
        game=preset.game,
        control=control,
        race_controls=race_controls,
        gates=training_set.gates,
        model=model.result(),
        simulated=training_set.simulated,
        training={
            "runs": runs,
            "rest_runs": [frames.recording.fingerprint for frames in training_set.rests],
            "sketches": [sketch.to_json() for sketch in sketches],
            "spliced_from": list(dict.fromkeys(origin.fingerprint for origin in training_set.spliced_from)),
            "montage": list(latest_header.channels),
            "recipe": recipe.to_json(),
            "held_out": asdict(held_out_score),
            "control": control_score.to_json(),
            "given_thresholds": [recipe.classes[label] for label in budget.fixed_thresholds],
        },
        calibration={
            **calibration_summary(spectra.result(), len(recipe.classes)),
            **wiring.result(),
            "usual": UsualSignal.of_training(held_out, recipe.classes).to_json(),
        },
    )
    readout = None
    if not decoder.model.selected_features:
        readout = Readout.of(held_out.sets, held_out.posteriors, recipe.channels, shared_frequencies(sets))
    race_false_commands_per_min = outputs.false_commands_per_min(race_controls[preset.game])
    return Trained(
        decoder=decoder,
        held_out=held_out,
        score=held_out_score,
        skill=skill_of(held_out),
        control_score=control_score,
        race_false_commands_per_min=race_false_commands_per_min,
        readout=readout,
    )


def _wiring(training_set: TrainingSet, channels: tuple[str, ...]) -> Json:
    """Returns the channels' typical covariance as a `wiring` entry, by which swapped leads are found later.

    It covers the model's channels and, if possible, the artifact gates' channels that are on the scalp. The result is
    {} if the covariance cannot be measured.
    """
    recordings = training_set.recordings
    scalp = [name for name in training_set.gate_channels if name in recordings[-1].header.eeg_channels]
    wiring = Wiring.of(recordings, tuple(dict.fromkeys((*channels, *scalp)))) or Wiring.of(recordings, channels)
    return {"wiring": wiring.to_json()} if wiring else {}
