"""Fits a decoder's control settings to its pilot, by racing on their held-out outputs."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path

from cybci import __version__
from cybci.core.analysis.scores import score
from cybci.core.decoders.control_settings import Control
from cybci.core.decoders.decoder import Decoder
from cybci.core.decoders.training_record import Score, TuningRecord
from cybci.core.errors import counted
from cybci.core.games import track_game_named
from cybci.core.games.track.game import TrackGame
from cybci.core.recording import Recording, RunKind
from cybci.core.signal.copies import without_copies
from cybci.core.training.held_out import held_out_outputs
from cybci.core.training.training_set import check_one_sort
from cybci.core.tuning.budget import Budget, brought_within_budget
from cybci.core.tuning.fastest import CANDIDATES, LEAST_GAIN, Tuning, fastest_control
from cybci.core.tuning.outputs import Outputs
from cybci.core.tuning.prediction import MAIN_FIGURES, RaceSimulation, stretches_by_task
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
    candidates: int = CANDIDATES
    seed: int


def tune_decoder(
    decoder: Decoder, name: str, paths: Sequence[Path], request: TuningRequest
) -> tuple[Decoder, list[Columns]]:
    """(The decoder with the settings to use, a row each for before and after)."""
    game = track_game_named(request.game or decoder.game)
    start = replace(decoder.control, paradigm=request.paradigm or decoder.control.paradigm)
    start.check(decoder.classes)
    held_out = held_out_outputs(decoder, _recordings(decoder, name, paths))
    outputs = Outputs(held_out.runs, decoder.classes)
    figures = score(held_out)
    found, verdict = _choice(outputs, game, start, figures, request)
    simulated = any(frames.recording.header.simulated for frames in held_out.sets)
    say(f"Predicted for {game.name}, from {counted(figures.trials, 'trial', simulated=simulated)}. {verdict}")
    _warn_of_budget(found, outputs, request.max_false)

    before = found.before.columns | {"false_commands_per_min": outputs.false_commands_per_min(start)}
    after = found.after.columns | {"false_commands_per_min": outputs.false_commands_per_min(found.control)}
    after |= {"time_saved_s": found.time_saved.estimate, **found.time_saved.columns("time_saved")}
    tuning = TuningRecord(tuned=found.control != start, max_false=request.max_false, before=before, after=after)
    training = decoder.training | {"tuning": asdict(tuning)}
    if (fitted := decoder.record.control) and found.control != decoder.control:  # Its figures were of other settings.
        training["control"] = outputs.score(found.control, fitted.max_false).to_json()
        if request.max_false is None and not outputs.is_within(found.control, fitted.max_false):
            warn(
                f"The new settings give {after['false_commands_per_min']:.1f} false commands in a minute of rest, over "
                f"the budget of {fitted.max_false:g} that {name} was trained to. "
                f"Keep to it with: --max-false {fitted.max_false:g}"
            )
    rows = [
        {"settings": name, **dict.fromkeys(MAIN_FIGURES), **control.in_use(), **columns, "simulated": simulated}
        for name, columns, control in (("before", before, start), ("after", after, found.control))
    ]
    return replace(decoder, control=found.control, game=game.name, training=training, cybci_version=__version__), rows


def _choice(
    outputs: Outputs, game: TrackGame, start: Control, figures: Score, request: TuningRequest
) -> tuple[Tuning, str]:
    """(The settings to use, why): the search's winner, if it beats `start` or `start` is over the budget."""
    simulation = RaceSimulation(stretches_by_task(outputs), outputs.classes, game)
    budget = None if request.max_false is None else Budget(request.max_false)
    is_over = budget is not None and not outputs.is_within(start, budget.max_false)

    def allowed(control: Control) -> Control:
        return brought_within_budget(control, outputs, budget) if budget else control

    if not figures.above_chance:  # There is no search, because random commands can be timed to look like control.
        control = allowed(start) if is_over else start
        before = simulation.prediction(start, request.tracks)
        found = Tuning(control, before, simulation.prediction(control, request.tracks) if is_over else before)
        outcome = "only brought within the budget" if is_over else "kept"
        return found, f"At {figures.accuracy:.0%} the decoder is no better than chance, so its settings are {outcome}."
    found = fastest_control(
        simulation,
        start,
        tracks=request.tracks,
        candidates=request.candidates,
        seed=request.seed,
        progress=progress,
        allowed=allowed,
    )
    if is_over:
        return found, f"The decoder's settings are over the budget. The new ones {_effect(found)}."
    if found.wins:
        return found, f"The new settings {_effect(found)}."
    verdict = "Nothing beat the decoder's settings on unseen trials, so they are kept."
    if found.gain >= LEAST_GAIN:
        verdict += f" The best found would {_effect(found)}, which may be luck: more trials would tell."
    return Tuning(start, found.before, found.before), verdict


def _effect(found: Tuning) -> str:
    saved = found.time_saved
    change = f"cut the predicted race time by {found.gain:.0%}"
    if found.gain < 0:
        change = f"add {-found.gain:.0%} to the predicted race time"
    if saved.error is None:
        return f"{change} (from too few trials for an interval)"
    return f"{change} (time saved {saved.estimate:.0f} s; 95% interval {saved.low:.0f} to {saved.high:.0f} s)"


def _warn_of_budget(found: Tuning, outputs: Outputs, max_false: float | None) -> None:
    if not outputs.rests:
        warn("These runs hold too little rest to count false commands. Add a rest run with: cybci record")
    elif max_false is not None and not outputs.is_within(found.control, max_false):
        warn(f"This pilot cannot meet the budget: no settings keep within {max_false:g} false commands a minute.")
    elif max_false is not None and found.after.figures["finish_rate"] < 0.5:
        warn(f"Within {max_false:g} false commands a minute, most predicted races pass the time limit.")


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
