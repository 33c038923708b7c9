"""Fits a decoder, and scores the way it was fitted."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, dataclass, replace

from cybci.core.analysis.pattern import calibration_summary, trial_spectra
from cybci.core.analysis.readout import Readout
from cybci.core.analysis.scores import score, skill_of
from cybci.core.control.usual import Usual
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
    decoder: Decoder
    held_out: HeldOut
    score: Score
    skill: Skill
    control_score: ControlScore
    race_false_commands_per_min: float | None
    """What the race control for the decoder's own game sends at rest. It is None if there is too little rest."""
    readout: Readout | None
    """Of the held-out outputs, for a model that learns its own features."""
    survival: Survival | None = None


def recipe_for(preset: Preset, training_set: TrainingSet) -> Recipe:
    model = preset.model
    channels = tuple(
        name for name in training_set.channels if TRAINABLE[model].reads_near_eyes or not is_near_eyes(name)
    )
    if len(channels) > TRAINABLE[model].most_channels:
        raise CybciError(
            f"The {preset.name} preset cannot keep up with {len(channels)} channels.",
            f"Choose up to {TRAINABLE[model].most_channels} with --channels.",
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
    """The folds follow `recipe`; the decoder itself gets exactly `features`, if there are any."""
    sets = training_set.sets
    latest = sets[-1].recording.header
    final = replace(recipe, features=FeatureRules(fixed=features)) if features else recipe
    with ThreadPoolExecutor(1) as beside:  # For what does not wait for the folds.
        model = beside.submit(fit_model, training_set.with_rests, final.shared_among(training_set.with_rests))
        spectra = beside.submit(trial_spectra, sets, recipe.channels)
        sketches = beside.map(lambda frames: Sketch.of(frames.recording, recipe.channels), training_set.with_rests)
        wiring = beside.submit(_wiring, training_set, recipe.channels)
        held_out = cross_validate(training_set.with_rests, recipe)
        outputs = Outputs(held_out.runs, recipe.classes)
        control, race_controls = quickest_controls(control, outputs, budget)
        control_score = outputs.score(control, budget.max_false)
    figures = replace(score(held_out, control.rejection), artifact=training_set.blocked_share)
    runs = [
        {"name": run.header.name, "start": run.header.start.isoformat(), "fingerprint": run.fingerprint}
        for run in (frames.recording for frames in sets)
    ]
    decoder = Decoder(
        id=decoder_id(preset.name, model.result()),
        preset=preset.name,
        classes=recipe.classes,
        channels=recipe.channels,
        rate=latest.rate,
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
            "montage": list(latest.channels),
            "recipe": recipe.to_json(),
            "held_out": asdict(figures),
            "control": control_score.to_json(),
            "given_thresholds": [recipe.classes[label] for label in budget.fixed_thresholds],
        },
        calibration={
            **calibration_summary(spectra.result(), len(recipe.classes)),
            **wiring.result(),
            "usual": Usual.of_training(held_out, recipe.classes).to_json(),
        },
    )
    readout = None
    if not decoder.model.selected_features:
        readout = Readout.of(held_out.sets, held_out.posteriors, recipe.channels, shared_frequencies(sets))
    race_false_commands_per_min = outputs.false_commands_per_min(race_controls[preset.game])
    return Trained(decoder, held_out, figures, skill_of(held_out), control_score, race_false_commands_per_min, readout)


def _wiring(training_set: TrainingSet, channels: tuple[str, ...]) -> Json:
    """Of the model's channels, and of the gates' that are on the scalp."""
    recordings = training_set.recordings
    scalp = [name for name in training_set.gate_channels if name in recordings[-1].header.eeg_channels]
    wiring = Wiring.of(recordings, tuple(dict.fromkeys((*channels, *scalp)))) or Wiring.of(recordings, channels)
    return {"wiring": wiring.to_json()} if wiring else {}
