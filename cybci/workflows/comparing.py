"""Cross-validates several decoders on the same frames and folds, and names a winner where the trials prove one."""

from collections.abc import Sequence
from pathlib import Path

from cybci.core.analysis.scores import is_clearly_better, score
from cybci.core.decoders.decoding import HeldOut
from cybci.core.decoders.presets import DEFAULT_PRESET, PRESETS, Preset
from cybci.core.errors import listing
from cybci.core.games.track.game import TrackGame
from cybci.core.training.fitting import Trained, recipe_for
from cybci.core.training.training_set import TrainingOptions, TrainingSet, prepare
from cybci.core.training.validation import cross_validate
from cybci.core.tuning.budget import Budget
from cybci.core.tuning.outputs import Outputs
from cybci.core.tuning.prediction import MAIN_FIGURES, RaceSimulation, stretches_by_task
from cybci.core.tuning.quickest import quickest_control
from cybci.core.types import Columns
from cybci.views.console import progress, say, warn_all
from cybci.workflows.runs import training_runs


def compare_presets(
    paths: Sequence[Path], options: TrainingOptions, game: TrackGame, tracks: int
) -> tuple[list[Columns], str]:
    """(A row for each preset, with its predicted race, the most accurate first; the verdict)."""
    training_set = prepare(training_runs(paths), options)
    warn_all(training_set.notices)
    results = _cross_validated(training_set, {})
    leading = dict.fromkeys(("preset", "accuracy", "chance", "above_chance", *MAIN_FIGURES, "simulated"))
    rows = []
    for name, preset in PRESETS.items():
        figures = _figures(preset, results[_first_with(preset.model)], training_set.classes, game, tracks)
        rows.append(leading | {"preset": name, "simulated": training_set.simulated, **figures})
    return sorted(rows, key=lambda row: -row["accuracy"]), _verdict(results, DEFAULT_PRESET)


def compare_trained(training_set: TrainingSet, trained: Trained) -> str:
    """The verdict on the other presets, against the decoder that was just made."""
    name = trained.decoder.preset
    results = _cross_validated(training_set, {name: trained.held_out})
    say(f"Held out: {listing(f'{name} {score(outputs).accuracy:.1%}' for name, outputs in results.items())}")
    return _verdict(results, name)


def _first_with(model: str) -> str:
    return next(name for name, preset in PRESETS.items() if preset.model == model)


def _cross_validated(training_set: TrainingSet, known: dict[str, HeldOut]) -> dict[str, HeldOut]:
    """Those that are `known`, and one preset for each other model."""
    names = dict.fromkeys(_first_with(preset.model) for preset in PRESETS.values())
    names = {name: None for name in names if name not in [_first_with(PRESETS[other].model) for other in known]}
    results = dict(known)
    for name in progress(names, "Comparing presets", len(names)):
        results[name] = cross_validate(training_set.with_rests, recipe_for(name, training_set))
    return results


def _verdict(results: dict[str, HeldOut], current: str) -> str:
    scores = {name: score(outputs) for name, outputs in results.items()}
    if not any(figures.above_chance for figures in scores.values()):
        return "Every preset is no better than chance on these runs."
    proven = [name for name in results if is_clearly_better(results[name], results[current], len(results) - 1)]
    if not proven:
        return f"No preset is clearly more accurate than {current}."
    return f"{max(proven, key=lambda name: scores[name].accuracy)} is clearly more accurate than {current}."


def _figures(preset: Preset, held_out: HeldOut, classes: tuple[str, ...], game: TrackGame, tracks: int) -> Columns:
    """Under the control settings that `train` would fit."""
    outputs = Outputs(held_out.runs, classes)
    control = quickest_control(preset.control_for(classes), outputs, Budget())
    figures = score(held_out, control.rejection)
    return {
        "accuracy": figures.accuracy,
        "chance": figures.chance,
        "balanced_accuracy": figures.balanced_accuracy,
        "above_chance": figures.above_chance,
        **RaceSimulation(stretches_by_task(outputs), classes, game).figures(control, tracks),
        "false_commands_per_min": outputs.false_commands_per_min(control),
    }
