"""`cybci tune`: fits a decoder's race control (its settings for races) by simulating races on held-out outputs.

The search itself is in `cybci.core.tuning.fastest`. This module decides whether its result is used, and reports it. The
"budget" is the most false commands in a minute of rest that `--max-false` allows.
"""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import NamedTuple

from cybci import __version__
from cybci.commands.tune.runs import ABOUT_DAYS, Days, days_of_prediction, without_calibration_days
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

_LEAST_FINISH_RATE = 0.5
"""The least share of simulated races that must finish within the time limit.

If the limit on false commands (--max-false) leaves fewer, the operator is warned.
"""


@dataclass(frozen=True, kw_only=True)
class TuningRequest:
    """The operator's options for the search for the control settings that give the fastest race."""

    game: str | None
    """The name of the racing game to tune the decoder for, or None for the game that the decoder already names."""
    paradigm: str | None
    """The paradigm (the rule from commands to game actions) for all the decoder's control settings.

    With None, the decoder's paradigm is kept.
    """
    max_false: float | None
    """The most false commands to allow in a minute of rest, or None for no limit."""
    tracks: int
    """The number of simulated races behind each predicted race time."""
    candidates: int = CANDIDATES
    """The number of random sets of control settings with which the search for the fastest race starts."""
    seed: int


def tune_decoder(
    decoder: Decoder, recordings: Sequence[Recording], request: TuningRequest
) -> tuple[Decoder, list[Columns]]:
    """Returns the decoder with its race control (its settings for races) tuned, and two rows of predicted results.

    The first row is for the quiet control (the settings that limit false commands), and the second is for the race
    control. The operator is also told which settings were chosen, and why.
    """
    game = track_game_named(request.game or decoder.game)
    decoder = _with_paradigm(decoder, request.paradigm)
    held_out = held_out_outputs(decoder, without_calibration_days(decoder, recordings))
    outputs = Outputs(held_out.runs, decoder.classes)
    trial_count = score(held_out).trials
    simulation = RaceSimulation(stretches_by_task(outputs), outputs.classes, game)
    seen, unseen = simulation.split()
    quiet = decoder.control
    start = decoder.race_controls.get(game.name) or race_control(quiet, seen.task_frames, game, Budget())
    choice = _choose_race_control(simulation, outputs, start, quiet, skill_of(held_out), request)
    # Settings that the search found would look too good on the trials that it saw.
    judged_on = simulation if choice.control == start else unseen
    tuning = Tuning(
        choice.control,
        before=judged_on.prediction(quiet, request.tracks),
        after=judged_on.prediction(choice.control, request.tracks),
    )

    simulated = any(frames.recording.header.simulated for frames in held_out.sets)
    days = days_of_prediction(decoder, held_out)
    trials = counted(trial_count, "trial", simulated=simulated)
    say(f"This prediction for {game.name} is from {trials}. {ABOUT_DAYS[days]}")
    say(f"{choice.reason} {_comparison_with_quiet(tuning)}")
    if decoder.model.adapts:
        say(
            "The prediction leaves out how this decoder adapts during a race. "
            "So on a weak day, the quiet control is much slower than predicted."
        )
    _warn_of_budget(tuning, outputs, request.max_false)

    before = tuning.before.columns | {"false_commands_per_min": outputs.false_commands_per_min(quiet)}
    after = tuning.after.columns | {"false_commands_per_min": outputs.false_commands_per_min(tuning.control)}
    after |= {"time_saved_s": tuning.time_saved.estimate, **tuning.time_saved.columns("time_saved")}
    rows = [
        _prediction_row("before", ControlName.QUIET, quiet, before, days, simulated=simulated),
        _prediction_row("after", ControlName.RACE, tuning.control, after, days, simulated=simulated),
    ]

    is_changed = tuning.control != decoder.race_controls.get(game.name)
    record = TuningRecord(tuned=is_changed, max_false=request.max_false, before=before, after=after)
    training = decoder.training | {"tuning": asdict(record)}
    if tuning.control != start:
        # A later refit of the thresholds keeps this ratio between the search's thresholds and those of the usual rule.
        strictness = tuning.control.reaches / race_reaches(tuning.control, simulation.task_frames, game)
        training["race_strictness"] = training.get("race_strictness", {}) | {game.name: strictness.tolist()}
    tuned = replace(
        decoder,
        race_controls={**decoder.race_controls, game.name: tuning.control},
        game=game.name,
        training=training,
        cybci_version=__version__,
    )
    return _with_quiet_control_in_budget(tuned, outputs, request.max_false), rows


def _with_paradigm(decoder: Decoder, paradigm: str | None) -> Decoder:
    """Returns the decoder with this paradigm (the rule from commands to game actions) in all its control settings."""
    if paradigm is None:
        return decoder
    quiet = replace(decoder.control, paradigm=paradigm)
    quiet.check(decoder.classes)
    races = {game: replace(control, paradigm=paradigm) for game, control in decoder.race_controls.items()}
    return replace(decoder, control=quiet, race_controls=races)


def _with_quiet_control_in_budget(decoder: Decoder, outputs: Outputs, max_false: float | None) -> Decoder:
    """Returns the decoder with its quiet control (default settings) within `max_false` false commands a minute.

    False commands are counted in the decoder's `outputs` during rest.
    """
    if max_false is None or outputs.is_within(decoder.control, max_false):
        return decoder
    quiet = brought_within_budget(decoder.control, outputs, Budget(max_false))
    training = decoder.training | {"control": outputs.score(quiet, max_false).to_json()}
    return replace(decoder, control=quiet, training=training)


class _ChosenControl(NamedTuple):
    """The control settings to use in races, and sentences that tell the operator why they were chosen."""

    control: ControlSettings
    reason: str


def _choose_race_control(
    simulation: RaceSimulation,
    outputs: Outputs,
    start: ControlSettings,
    quiet: ControlSettings,
    skill: Skill,
    request: TuningRequest,
) -> _ChosenControl:
    """Searches for control settings that give a faster race than `start`, and returns the settings to use.

    The search's best settings are used if they beat `start` on unseen trials, or if `start` sends more false commands
    than `request.max_false` allows. There is no search unless the trials show skill (above-chance decoding), because a
    search could make races faster just by timing random commands well.
    """
    budget = None if request.max_false is None else Budget(request.max_false)
    is_over_budget = budget is not None and not outputs.is_within(start, budget.max_false)

    def within_budget(control: ControlSettings) -> ControlSettings:
        return brought_within_budget(control, outputs, budget) if budget else control

    if not skill.is_shown:
        finding = f"The decoder is {skill.text}."
        if is_over_budget:
            reason = f"{finding} So its settings are only brought within the budget."
            return _ChosenControl(within_budget(start), reason)
        return _ChosenControl(start, f"{finding} So its settings are kept.")
    best = fastest_control(
        simulation,
        start,
        tracks=request.tracks,
        candidates=request.candidates,
        seed=request.seed,
        progress=progress,
        allowed=within_budget,
        also_try=[quiet],
    )
    if is_over_budget:
        reason = f"The race control was over the budget. The new settings {_effect_on_race_time(best)}."
        return _ChosenControl(best.control, reason)
    if best.wins:
        reason = f"The search beat the usual race control: the new settings {_effect_on_race_time(best)}."
        return _ChosenControl(best.control, reason)
    reason = "Nothing that the search found beat the race control on unseen trials, so that is kept."
    if best.gain >= LEAST_GAIN:
        reason += f" The best found would {_effect_on_race_time(best)}, which may be luck: more trials would tell."
    return _ChosenControl(start, reason)


def _prediction_row(
    title: str, name: ControlName, control: ControlSettings, prediction: Columns, days: Days, *, simulated: bool
) -> Columns:
    """Returns the output row for one set of control settings: its values, and the race results predicted for it."""
    return {
        "settings": title,
        **dict.fromkeys(MAIN_FIGURES),  # This fixes their place in the row, and `prediction` fills them in.
        **control.in_use(),
        **prediction,
        "simulated": simulated,
        "control": name.value,
        "days": days.value,
    }


def _comparison_with_quiet(tuning: Tuning) -> str:
    """Returns sentences that compare the race times predicted for two sets of settings: race and quiet control.

    Each time comes with its no-control baseline, which is the time if the commands bore no relation to the track.
    """
    racing, quiet = (
        f"{prediction.race_time_s:.0f} s (with no control, {prediction.figures['no_control_race_time_s']:.0f} s)"
        for prediction in (tuning.after, tuning.before)
    )
    return (
        f"A race takes {racing} under the race control, and {quiet} under the quiet one. "
        f"So the race control would {_effect_on_race_time(tuning)}."
    )


def _effect_on_race_time(tuning: Tuning) -> str:
    """Returns a phrase such as "cut the predicted race time by 8%", with the 95% interval of the time saved."""
    saved = tuning.time_saved
    if tuning.gain < 0:
        change = f"add {-tuning.gain:.0%} to the predicted race time"
    else:
        change = f"cut the predicted race time by {tuning.gain:.0%}"
    if saved.error is None:
        return f"{change} (from too few trials for an interval)"
    return f"{change} (time saved {saved.estimate:.0f} s; 95% interval {saved.low:.0f} to {saved.high:.0f} s)"


def _warn_of_budget(tuning: Tuning, outputs: Outputs, max_false: float | None) -> None:
    """Warns if the runs hold too little rest to count false commands, or if the limit `max_false` is too strict.

    The limit is too strict if the tuned settings cannot meet it, or if most predicted races then run out of time.
    """
    if not outputs.rests:
        warn("These runs hold too little rest to count false commands. Add a rest run with: cybci record")
    elif max_false is not None and not outputs.is_within(tuning.control, max_false):
        warn(f"This pilot cannot meet the budget: no settings keep within {max_false:g} false commands a minute.")
    elif max_false is not None and tuning.after.figures["finish_rate"] < _LEAST_FINISH_RATE:
        warn(f"Within {max_false:g} false commands a minute, most predicted races pass the time limit.")
