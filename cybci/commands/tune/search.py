"""`tune`: fits a decoder's race control to its pilot, by racing on their held-out outputs."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace

from cybci import __version__
from cybci.commands.tune.runs import ABOUT_DAYS, days_of, without_calibration_days
from cybci.core.analysis.scores import score, skill_of
from cybci.core.decoders.control_settings import ControlName, ControlSettings
from cybci.core.decoders.decoder import Decoder
from cybci.core.decoders.training_record import TuningRecord
from cybci.core.errors import counted
from cybci.core.games import track_game_named
from cybci.core.recording import Recording
from cybci.core.skill import Skill
from cybci.core.training.held_out import held_out_outputs
from cybci.core.tuning.budget import Budget, brought_within_budget
from cybci.core.tuning.fastest import CANDIDATES, LEAST_GAIN, Tuning, fastest_control
from cybci.core.tuning.outputs import Outputs
from cybci.core.tuning.prediction import MAIN_FIGURES, RaceSimulation, stretches_by_task
from cybci.core.tuning.race_rule import race_control, race_reaches
from cybci.core.types import Columns
from cybci.views.console import progress, say, warn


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
    decoder: Decoder, recordings: Sequence[Recording], request: TuningRequest
) -> tuple[Decoder, list[Columns]]:
    """Returns the decoder with the race control to use, and two rows: its quiet control, and that race control."""
    game = track_game_named(request.game or decoder.game)
    decoder = _with_paradigm(decoder, request.paradigm)
    held_out = held_out_outputs(decoder, without_calibration_days(decoder, recordings))
    outputs = Outputs(held_out.runs, decoder.classes)
    figures = score(held_out)
    simulation = RaceSimulation(stretches_by_task(outputs), outputs.classes, game)
    seen, unseen = simulation.split()
    quiet = decoder.control
    start = decoder.race_controls.get(game.name) or race_control(quiet, seen.task_frames, game, Budget())
    racing, verdict = _choice(simulation, outputs, start, quiet, skill_of(held_out), request)
    judged_on = simulation if racing == start else unseen  # The search's winner would flatter on the search's trials.
    found = Tuning(racing, judged_on.prediction(quiet, request.tracks), judged_on.prediction(racing, request.tracks))

    simulated = any(frames.recording.header.simulated for frames in held_out.sets)
    days = days_of(decoder, held_out)
    trials = counted(figures.trials, "trial", simulated=simulated)
    say(f"This prediction for {game.name} is from {trials}. {ABOUT_DAYS[days]}")
    say(f"{verdict} {_against_quiet(found)}")
    if decoder.model.adapts:
        say(
            "The prediction leaves out how this decoder adapts during a race. "
            "So on a weak day, the quiet control is much slower than predicted."
        )
    _warn_of_budget(found, outputs, request.max_false)

    before = found.before.columns | {"false_commands_per_min": outputs.false_commands_per_min(quiet)}
    after = found.after.columns | {"false_commands_per_min": outputs.false_commands_per_min(found.control)}
    after |= {"time_saved_s": found.time_saved.estimate, **found.time_saved.columns("time_saved")}
    rows = [
        {"settings": when, **dict.fromkeys(MAIN_FIGURES), **control.in_use(), **columns, "simulated": simulated}
        | {"control": control_name.value, "days": days.value}
        for when, control_name, columns, control in (
            ("before", ControlName.QUIET, before, quiet),
            ("after", ControlName.RACE, after, found.control),
        )
    ]
    is_changed = found.control != decoder.race_controls.get(game.name)
    tuning = TuningRecord(tuned=is_changed, max_false=request.max_false, before=before, after=after)
    training = decoder.training | {"tuning": asdict(tuning)}
    if found.control != start:
        strictness = found.control.reaches / race_reaches(found.control, simulation.task_frames, game)
        training["race_strictness"] = training.get("race_strictness", {}) | {game.name: strictness.tolist()}
    tuned = replace(
        decoder,
        race_controls={**decoder.race_controls, game.name: found.control},
        game=game.name,
        training=training,
        cybci_version=__version__,
    )
    return _with_quiet_within(tuned, outputs, request.max_false), rows


def _with_paradigm(decoder: Decoder, paradigm: str | None) -> Decoder:
    """Returns the decoder with this paradigm in all of its controls."""
    if paradigm is None:
        return decoder
    quiet = replace(decoder.control, paradigm=paradigm)
    quiet.check(decoder.classes)
    races = {game: replace(control, paradigm=paradigm) for game, control in decoder.race_controls.items()}
    return replace(decoder, control=quiet, race_controls=races)


def _with_quiet_within(decoder: Decoder, outputs: Outputs, max_false: float | None) -> Decoder:
    """Returns the decoder with a quiet control that keeps to this budget too."""
    if max_false is None or outputs.is_within(decoder.control, max_false):
        return decoder
    quiet = brought_within_budget(decoder.control, outputs, Budget(max_false))
    training = decoder.training | {"control": outputs.score(quiet, max_false).to_json()}
    return replace(decoder, control=quiet, training=training)


def _choice(
    simulation: RaceSimulation,
    outputs: Outputs,
    start: ControlSettings,
    quiet: ControlSettings,
    skill: Skill,
    request: TuningRequest,
) -> tuple[ControlSettings, str]:
    """Returns the race control to use, and why: the search's winner, if it beats `start` or that is over the budget."""
    budget = None if request.max_false is None else Budget(request.max_false)
    is_over = budget is not None and not outputs.is_within(start, budget.max_false)

    def allowed(control: ControlSettings) -> ControlSettings:
        return brought_within_budget(control, outputs, budget) if budget else control

    if not skill.is_shown:  # There is no search, because random commands can be timed to look like control.
        outcome = "only brought within the budget" if is_over else "kept"
        verdict = f"The decoder is {skill.text}. So its settings are {outcome}."
        return (allowed(start) if is_over else start), verdict
    found = fastest_control(
        simulation,
        start,
        tracks=request.tracks,
        candidates=request.candidates,
        seed=request.seed,
        progress=progress,
        allowed=allowed,
        also_try=[quiet],
    )
    if is_over:
        return found.control, f"The race control was over the budget. The new settings {_effect(found)}."
    if found.wins:
        return found.control, f"The search beat the usual race control: the new settings {_effect(found)}."
    verdict = "Nothing that the search found beat the race control on unseen trials, so that is kept."
    if found.gain >= LEAST_GAIN:
        verdict += f" The best found would {_effect(found)}, which may be luck: more trials would tell."
    return start, verdict


def _against_quiet(found: Tuning) -> str:
    """Returns sentences with the predicted times of both controls, each beside no control's."""
    racing, quiet = (
        f"{prediction.race_time_s:.0f} s (with no control, {prediction.figures['no_control_race_time_s']:.0f} s)"
        for prediction in (found.after, found.before)
    )
    return (
        f"A race takes {racing} under the race control, and {quiet} under the quiet one. "
        f"So the race control would {_effect(found)}."
    )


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
