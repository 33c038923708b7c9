"""Fits a decoder's control settings to its pilot, by racing on their held-out outputs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from cybci.core.decoders.decoder import Decoder
from cybci.core.errors import counted
from cybci.core.games import track_game_named
from cybci.core.recording import Recording, RunKind
from cybci.core.signal.copies import without_copies
from cybci.core.training.control_fit import Budget
from cybci.core.training.held_out import held_out_outputs
from cybci.core.training.scoring import score
from cybci.core.training.self_paced import SelfPaced
from cybci.core.training.training_set import check_one_sort
from cybci.core.tuning.budgeted import RestBudget, best_settings, settings_at_chance
from cybci.core.tuning.outputs import Outputs
from cybci.core.tuning.prediction import MAIN_FIGURES, RaceSimulation
from cybci.core.types import Columns
from cybci.views.console import progress, say, warn, warn_all
from cybci.workflows.runs import training_runs


@dataclass(frozen=True, kw_only=True)
class TuningRequest:
    game: str | None
    paradigm: str | None
    """None keeps the decoder's, as for `game`."""
    max_false: float | None
    tracks: int
    seed: int


def tune_decoder(
    decoder: Decoder, name: str, paths: Sequence[Path], request: TuningRequest
) -> tuple[Decoder, list[Columns]]:
    """(The decoder with the settings to use, a row each for before and after)."""
    game = track_game_named(request.game or decoder.game)
    start = replace(decoder.control, paradigm=request.paradigm or decoder.control.paradigm)
    start.check(decoder.classes)
    held_out = held_out_outputs(decoder, _recordings(decoder, name, paths))
    simulation = RaceSimulation(Outputs.of(held_out.runs, decoder.classes), decoder.classes, game)
    budget = None
    if request.max_false is not None:
        budget = RestBudget(Budget(request.max_false), SelfPaced.of(held_out.runs, decoder.classes, start.slots).rests)
    figures = score(held_out, 0)
    if figures.above_chance:
        found = best_settings(simulation, start, budget, tracks=request.tracks, seed=request.seed, progress=progress)
    else:
        found = settings_at_chance(simulation, start, budget, tracks=request.tracks, accuracy=figures.accuracy)
    simulated = any(frames.recording.header.simulated for frames in held_out.sets)
    say(f"Predicted for {game.name}, from {counted(figures.trials, 'trial', simulated=simulated)}. {found.verdict}")
    if budget and not budget.holds(found.control):
        warn(
            f"This pilot cannot meet the budget: no settings keep within {request.max_false:g} false commands a minute."
        )
    elif budget and found.after.figures["finish_rate"] < 0.5:
        warn(f"Within {request.max_false:g} false commands a minute, most predicted races pass the time limit.")

    before, after = found.before.columns, found.after.columns
    saved = found.before.time_saved_by(found.after)
    after |= {"time_saved_s": saved.estimate, **saved.columns("time_saved")}
    changed = found.control != start
    tuning = {"tuned": changed, "max_false": request.max_false, "before": before, "after": after}
    training = decoder.training | {"tuning": tuning}
    if changed:
        training.pop("control", None)  # Those figures were of other settings.
    rows = [
        {"settings": name, **dict.fromkeys(MAIN_FIGURES), **control.in_use(), **columns, "simulated": simulated}
        for name, columns, control in (("before", before, start), ("after", after, found.control))
    ]
    return replace(decoder, control=found.control, game=game.name, training=training), rows


def _recordings(decoder: Decoder, name: str, paths: Sequence[Path]) -> list[Recording]:
    recordings, copies = without_copies(training_runs(paths))
    warn_all(copies)
    cued = [run for run in recordings if run.header.kind != RunKind.REST]
    check_one_sort(cued)
    warn_all(notice for run in cued for notice in decoder.suited_to(run.header, name)[1])
    if cued and cued[0].header.simulated and not decoder.simulated:
        warn(f"These runs are simulated, so settings that are tuned on them say nothing of {name}'s pilot.")
    if decoder.recipe.model != decoder.model.kind and any(map(decoder.was_trained_on, recordings)):
        warn(
            f"{name} is of a kind that is no longer trained, so today's {decoder.preset} model stands in for it on "
            "its training runs. Tune it on other runs, or train it again."
        )
    return recordings
