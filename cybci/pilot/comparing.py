"""Cross-validates several decoders on the same frames and folds, and names a winner where the trials prove one."""

from collections.abc import Sequence
from pathlib import Path

from cybci.core.analysis.scores import is_clearly_better, score, skill_of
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
from cybci.core.tuning.race_rule import race_control
from cybci.core.types import Columns
from cybci.pilot.runs import training_runs
from cybci.views.console import progress, say, warn_all

Results = dict[str, HeldOut]
"""By preset; one for each model."""


def compare_presets(
    paths: Sequence[Path], options: TrainingOptions, own: Sequence[Preset], game: TrackGame, tracks: int
) -> tuple[list[Columns], str]:
    """(A row for each preset and `own` model, with its predicted race, the most accurate first; the verdict)."""
    training_set = prepare(training_runs(paths), options)
    warn_all(training_set.notices)
    presets = [*own, *PRESETS.values()]
    results = _cross_validated(presets, training_set, {})
    leading = dict.fromkeys(("preset", "accuracy", "chance", "above_chance", *MAIN_FIGURES, "simulated"))
    rows = []
    for preset in presets:
        figures = _figures(preset, results[_first_like(preset, presets)], training_set.classes, game, tracks)
        rows.append(leading | {"preset": preset.name, "simulated": training_set.simulated, **figures})
    lines = [_verdict(results, DEFAULT_PRESET), *(_standing(results, preset.name) for preset in own)]
    return sorted(rows, key=lambda row: -row["accuracy"]), " ".join([*lines, *_limits(training_set)])


def compare_trained(training_set: TrainingSet, preset: Preset, trained: Trained) -> str:
    """The verdict on the other presets, against the decoder that was just made."""
    results = _cross_validated([preset, *PRESETS.values()], training_set, {preset.name: trained.held_out})
    say(f"Held out: {listing(f'{name} {score(outputs).accuracy:.1%}' for name, outputs in results.items())}.")
    return " ".join([_verdict(results, preset.name), *_limits(training_set)])


def _first_like(preset: Preset, presets: Sequence[Preset]) -> str:
    """Presets with the same model share its outputs."""
    return next(other.name for other in presets if (other.model, other.code) == (preset.model, preset.code))


def _cross_validated(presets: Sequence[Preset], training_set: TrainingSet, known: Results) -> Results:
    wanted = [preset for preset in presets if _first_like(preset, presets) == preset.name and preset.name not in known]
    results = dict(known)
    for preset in progress(wanted, "Comparing presets", len(wanted)):
        results[preset.name] = cross_validate(training_set.with_rests, recipe_for(preset, training_set))
    return results


def _betters(results: Results, name: str) -> list[str]:
    """Those that the trials prove better than this one, the most accurate first."""
    proven = [other for other in results if is_clearly_better(results[other], results[name], len(results) - 1)]
    return sorted(proven, key=lambda other: -score(results[other]).accuracy)


def _verdict(results: Results, current: str) -> str:
    skills = [skill_of(outputs) for outputs in results.values()]
    if all(skill.is_at_chance for skill in skills):
        return "Every preset is no better than chance on these runs."
    if not any(skill.is_shown for skill in skills):
        return "No preset shows skill on these runs yet, so they cannot be ranked."
    if betters := _betters(results, current):
        return f"{betters[0]} is clearly more accurate than {current}."
    return f"No preset is clearly more accurate than {current}."


def _standing(results: Results, name: str) -> str:
    """Of a lab's own model, against the best of the presets."""
    best = max((other for other in results if other in PRESETS), key=lambda other: score(results[other]).accuracy)
    if name in _betters(results, best):
        return f"{name} clearly beats the best preset, {best}."
    if best in _betters(results, name):
        return f"{name} is clearly behind the best preset, {best}."
    return f"These trials cannot tell {name} from the best preset, {best}."


def _limits(training_set: TrainingSet) -> list[str]:
    is_one_day = len({frames.day for frames in training_set.sets}) == 1
    return ["Runs of one day do not show which holds up on other days."] if is_one_day else []


def _figures(preset: Preset, held_out: HeldOut, classes: tuple[str, ...], game: TrackGame, tracks: int) -> Columns:
    """Returns a preset's accuracy, and its predicted race under the race control that `train` would fit."""
    outputs = Outputs(held_out.runs, classes)
    control = race_control(preset.control_for(classes), outputs.task_frames, game, Budget())
    figures = score(held_out, control.rejection)
    return {
        "accuracy": figures.accuracy,
        "chance": figures.chance,
        "balanced_accuracy": figures.balanced_accuracy,
        "above_chance": figures.above_chance,
        **RaceSimulation(stretches_by_task(outputs), classes, game).figures(control, tracks),
        "false_commands_per_min": outputs.false_commands_per_min(control),
    }
