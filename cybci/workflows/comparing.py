"""Cross-validates every preset on the same frames and folds, and predicts its race."""

from collections.abc import Sequence
from pathlib import Path

from cybci.core.decoders.presets import DEFAULT_PRESET, PRESETS, Preset
from cybci.core.games.track.game import TrackGame
from cybci.core.training.control_fit import Budget, fit_control
from cybci.core.training.scoring import is_clearly_better, score
from cybci.core.training.self_paced import SelfPaced
from cybci.core.training.training import recipe_for
from cybci.core.training.training_set import TrainingOptions, prepare
from cybci.core.training.validation import HeldOut, cross_validate
from cybci.core.tuning.outputs import Outputs
from cybci.core.tuning.prediction import MAIN_FIGURES, RaceSimulation
from cybci.core.tuning.search import unseen_tracks
from cybci.core.types import Columns
from cybci.views.console import progress, warn_all
from cybci.workflows.runs import training_runs


def compare_presets(
    paths: Sequence[Path], options: TrainingOptions, game: TrackGame, tracks: int
) -> tuple[list[Columns], str]:
    """(A row for each preset, the most accurate first; the verdict)."""
    training_set = prepare(training_runs(paths), options)
    warn_all(training_set.notices)
    by_model: dict[str, HeldOut] = {}
    leading = dict.fromkeys(("preset", "accuracy", "chance", "above_chance", *MAIN_FIGURES, "simulated"))
    rows: list[Columns] = []
    for name, preset in progress(PRESETS.items(), "Comparing presets", len(PRESETS)):
        if preset.model not in by_model:
            by_model[preset.model] = cross_validate(training_set.with_rests, recipe_for(name, training_set))
        figures = _figures(preset, by_model[preset.model], training_set.classes, game, tracks)
        rows.append(leading | {"preset": name, "simulated": training_set.simulated, **figures})
    rows.sort(key=lambda row: -row["accuracy"])
    if not any(row["above_chance"] for row in rows):
        return rows, "Every preset is no better than chance on these runs."
    best = rows[0]["preset"]
    if is_clearly_better(by_model[PRESETS[best].model], by_model[PRESETS[DEFAULT_PRESET].model]):
        return rows, f"{best} is clearly more accurate than {DEFAULT_PRESET}."
    return rows, f"No preset is clearly more accurate than {DEFAULT_PRESET}."


def _figures(preset: Preset, held_out: HeldOut, classes: tuple[str, ...], game: TrackGame, tracks: int) -> Columns:
    """Under the control settings that `train` would fit."""
    control = preset.control_for(classes)
    control = fit_control(control, SelfPaced.of(held_out.runs, classes, control.slots), Budget())
    figures = score(held_out, control.rejection)
    simulation = RaceSimulation(Outputs.of(held_out.runs, classes), classes, game)
    return {
        "accuracy": figures.accuracy,
        "chance": figures.chance,
        "balanced_accuracy": figures.balanced_accuracy,
        "above_chance": figures.above_chance,
        **simulation.figures(control, unseen_tracks(tracks)),
    }
