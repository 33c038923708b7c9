"""The summary of a newly trained decoder that `train` prints."""

from cybci.core.analysis.recalibration import low_accuracy
from cybci.core.analysis.scores import score
from cybci.core.decoders.control_settings import PARAMETERS, ControlSettings
from cybci.core.decoders.decoder import Decoder
from cybci.core.decoders.decoding import HeldOut
from cybci.core.decoders.model import trial_counts
from cybci.core.decoders.training_record import ControlScore
from cybci.core.errors import counted, listing
from cybci.core.tasks import is_rest
from cybci.core.training.cleaning import Survival
from cybci.core.training.fitting import Trained
from cybci.core.training.training_set import TrainingSet
from cybci.views.advice import AT_CHANCE
from cybci.views.artifacts import survival_lines
from cybci.views.console import rich_console, say, warn
from cybci.views.feature_map import pattern_map
from cybci.views.tables import show_confusion


def show_training(training_set: TrainingSet, trained: Trained) -> None:
    """Prints a summary of a new decoder, and says whether its held-out trials were decoded above chance.

    It covers the training data, the held-out accuracy, the integrator and thresholds, and the activation patterns.
    """
    decoder, figures = trained.decoder, trained.score
    runs = counted(len(training_set.sets), "run", simulated=decoder.simulated)
    days = len({frames.day for frames in training_set.sets})
    if days > 1:
        runs += f" on {days} days"
    trials = sum(trial_counts(training_set.sets, len(decoder.classes)))
    gates = [f"{gate.kind} at {gate.threshold:.3g} {gate.unit}" for gate in decoder.gates]
    say(
        f"Decoder {decoder.id}: {listing(decoder.classes)}; {trials} trials in {runs}; {len(decoder.channels)} channels"
    )
    _show_line("reads", decoder.model.describe())
    if gates and training_set.was_filtered:
        _show_line("gate", f"{listing(gates)}; how much it will block is unknown, as the signal was filtered")
    elif gates:
        _show_line("gate", f"{listing(gates)}; blocks {training_set.blocked_share:.0%} of the time")
    else:
        _show_line("gate", "off")
    _show_accuracy(trained)
    if trained.survival:
        show_survival(trained.survival)
    _show_quiet_control(decoder.control, trained.control_score)
    _show_race_control(decoder, trained.race_false_commands_per_min)
    say()
    if trained.readout:
        rich_console().print(pattern_map(trained.readout, decoder.classes), soft_wrap=True)
    show_confusion(decoder.classes, figures.confusion, figures.f_scores)
    _show_skill(trained)
    if training_set.has_guessed_days:
        say("That holds only if the runs' guessed days are right.")
    verdict = one_task_verdict(decoder)
    if verdict:
        say(f"\n{verdict}")
    shortfall = budget_shortfall(trained.control_score)
    if shortfall:
        warn(shortfall)


def _show_accuracy(trained: Trained) -> None:
    """Prints the held-out accuracy with its chance level.

    The balanced accuracy is added if its chance level differs, or if only one of the two accuracies beats chance.
    """
    figures = trained.score
    _show_line("held-out accuracy", f"{figures.accuracy:.1%} of {figures.frames} frames, split by {figures.split}")
    if figures.split == "day":
        _show_days(trained.held_out)
    _show_line("chance level", f"{figures.chance:.1%}")
    if figures.above_chance != trained.skill.is_shown:
        _show_line("", "That is a rough guide. The verdict below counts each trial once, and decides.")
    chance_levels_differ = abs(figures.chance - figures.balanced_chance) >= 0.01
    verdicts_differ = (figures.accuracy > figures.chance) != figures.above_chance
    if chance_levels_differ or verdicts_differ:
        _show_line(
            "balanced accuracy", f"{figures.balanced_accuracy:.1%}, against {figures.balanced_chance:.1%} by chance"
        )
    if trained.decoder.control.rejection:
        rejection = f"{figures.rejection:.1%}"
        if figures.accuracy_accepted is not None:
            rejection += f"; accuracy on the others {figures.accuracy_accepted:.1%}"
        _show_line("rejection", rejection)


def _show_skill(trained: Trained) -> None:
    """Prints whether the held-out trials were decoded above chance, and what to do if they were not."""
    if trained.score.balanced_chance == 1:
        say("\nOn these runs, any accuracy is no better than chance: drift alone could give it.")
        say("Before the pilot gets feedback from this decoder, test it on a run with the classes mixed.")
    else:
        say(f"\nThe held-out trials are {trained.skill.text}.")
        if trained.skill.is_at_chance:
            say(AT_CHANCE)
        elif not trained.skill.is_shown:
            say("Record more trials before the pilot relies on this decoder.")


def one_task_verdict(decoder: Decoder) -> str:
    """Returns a sentence on whether a decoder of one task against rest hits more cues than chance would.

    For any other decoder, the result is an empty string.

    With one task, any false command may count as a hit, so the hit rate means nothing without its chance level.
    """
    figures = decoder.record.control
    task_count = sum(not is_rest(name) for name in decoder.classes)
    if task_count > 1 or not figures or figures.luck_hit_rate is None:
        return ""
    shares = f"{figures.hit_rate or 0:.0%} hits, against {figures.luck_hit_rate:.0%} by luck"
    if not figures.above_luck:
        return f"With one task, these runs show no better than luck: {shares}. Do not race on it yet."
    if figures.sustained_rest_s:
        return f"With one task the pilot beats luck: {shares}, with {figures.sustained_rest_s:.0f} s of sustained rest."
    return (
        f"With one task the pilot seems to beat luck: {shares}. But the only rest is the pauses, which flatter it: "
        "the cue's own picture changes the EEG. Record two minutes of rest with cybci record, and train again."
    )


def is_weak(trained: Trained) -> bool:
    """Returns whether a new decoder has low accuracy, does not beat chance, or misses its budget of false commands."""
    is_low = trained.score.accuracy < low_accuracy(len(trained.decoder.classes))
    return is_low or not trained.skill.is_shown or not trained.control_score.meets_budget


def _show_line(title: str, text: str) -> None:
    say(f"  {title:<19}{text}")


def show_survival(survival: Survival) -> None:
    """Prints how much of the accuracy is left after muscle and eye components have been removed."""
    for title, text in zip(("after cleaning", ""), survival_lines(survival), strict=True):
        _show_line(title, text)


def _show_days(held_out: HeldOut) -> None:
    """Prints the held-out accuracy of each day that was tested."""
    for day in sorted({frames.day for frames in held_out.sets if frames.usable.any()}):
        day_score = score(HeldOut([run for run in held_out.runs if run.frames.day == day], "day"))
        _show_line("", f"{day_score.accuracy:.1%} on {day} ({day_score.trials} trials), as learnt from the days before")


def _integrator_text(control: ControlSettings) -> str:
    """Returns the integrator's name and parameters, and the thresholds, as one line."""
    parameters = ", ".join(
        f"{name.removesuffix('_s')} {getattr(control, name):g}" for name in PARAMETERS[control.integrator]
    )
    thresholds = ", ".join(f"{threshold:.3g}" for threshold in control.thresholds)
    return f"{control.integrator} integrator ({parameters}); thresholds {thresholds}"


def _show_race_control(decoder: Decoder, false_per_min: float | None) -> None:
    """Prints a decoder's integrator and thresholds for racing, and their false commands a minute of rest if known."""
    _show_line("race control", _integrator_text(decoder.race_controls[decoder.game]))
    at_rest = "" if false_per_min is None else f"; {false_per_min:.0f} false commands in a minute of rest"
    _show_line("", f"for {decoder.game}, where a late command costs more than a false one{at_rest}")


def _show_quiet_control(control: ControlSettings, figures: ControlScore) -> None:
    """Prints a decoder's quiet control, the integrator and thresholds that keep within a budget of false commands.

    It also prints the hits and false commands that these settings give on the held-out data.
    """
    _show_line("quiet control", _integrator_text(control))
    paradigm = f"{control.paradigm} paradigm"
    if control.paradigm == "sequence":
        paradigm += f"; the second command may take {control.sequence_s:g} s"
    _show_line("", paradigm)
    _show_line("", f"in a continuous game, a dead zone of {control.dead_zone:.2f}")
    if figures.hit_rate is not None:
        chance = "unknown" if figures.luck_hit_rate is None else f"{figures.luck_hit_rate:.0%}"
        outcomes = f"{figures.hit_rate:.0%} hits (by luck {chance}), {figures.miss_rate:.0%} misses"
        if figures.time_to_command_s is not None:
            outcomes += f"; time to command {figures.time_to_command_s:.1f} s"
        _show_line("self-paced", outcomes)
    if figures.false_commands_per_min is not None:
        rate = f"{figures.false_commands_per_min:.1f} a minute in {figures.rest_s:.0f} s of rest"
        _show_line("false commands", f"{rate}; the budget is {figures.max_false:g}")
        _show_line("", "The control was fitted to these same held-out frames, so new runs may do worse.")


def budget_shortfall(figures: ControlScore) -> str:
    """Returns a warning that says why the budget of false commands is not met, or an empty string if it is."""
    opening = f"This pilot cannot meet the budget of {figures.max_false:g} false commands a minute"
    if figures.false_commands_per_min is None:
        return (
            "These runs hold too little rest to fit the control to, so false commands are unknown. "
            "Add a rest run with: cybci record"
        )
    if not figures.within_budget:
        return (
            f"{opening}: the calmest settings tried give {figures.false_commands_per_min:.1f}. "
            "Give fewer control options, or raise --max-false."
        )
    if not figures.meets_budget:
        return (
            f"{opening} and still race: within it, only {figures.hit_rate or 0:.0%} of the trials get their command. "
            "Raise --max-false, or record more runs."
        )
    return ""
