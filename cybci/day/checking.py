"""Checks the options of every kind of step that a day's session may take, to find a bad setting before it starts."""

import io
import tempfile
from collections.abc import Callable, Sequence
from contextlib import redirect_stderr
from dataclasses import replace
from pathlib import Path

from cybci.core.decoders.decoder import Decoder
from cybci.core.decoders.presets import HOST_PRESET, PRESETS
from cybci.core.decoders.untrained import Untrained
from cybci.core.errors import CybciError, ExitCode, UsageError
from cybci.day import command_lines, races, written_plan
from cybci.day.facts import DecoderFacts, Facts
from cybci.day.plan import Plan
from cybci.day.settings import LONGEST_DAY_MINUTES
from cybci.day.steps import Step, StepLabel
from cybci.files.decoders import save_decoder
from cybci.views.console import noting_errors, printable, say


def check_options(facts: Facts, plan: Plan, check_line: Callable[[Sequence[str]], int]) -> None:
    """Raises an error for the first possible step of the day's session whose command refuses its options.

    `check_line` runs a command line only as far as the checks of its options, and returns its exit status. Each warning
    that `cybci session` overrides one of the pilot's settings is shown once.
    """
    warnings: dict[str, None] = {}
    with tempfile.TemporaryDirectory() as scratch:
        for step in _possible_steps(_with_a_decoder(facts, Path(scratch)), plan):
            with noting_errors() as errors, redirect_stderr(io.StringIO()) as stderr:
                status = check_line(step.words)
            if status == ExitCode.INTERRUPTED:
                raise KeyboardInterrupt
            if status != ExitCode.SUCCESS:
                raise _refusal(step, status, errors, stderr.getvalue())
            warnings |= {line: None for line in stderr.getvalue().splitlines() if line.startswith("warning: session ")}
    for warning in warnings:
        say(warning)


def _refusal(step: Step, status: int, errors: Sequence[CybciError], stderr: str) -> CybciError:
    """Returns the error with which a step's command refused its options, reworded to name the step."""
    if errors:
        cause = errors[-1]
    else:  # The command-line parser raises no `CybciError`. It only prints its message, as the last line.
        last_line = printable(stderr).strip().rpartition("\n")[2]
        cause = CybciError(last_line.removeprefix("Error: "))
    place_in_plan = "" if step.position is None else f" (step {step.position + 1} of the plan)"
    error_class = UsageError if status == ExitCode.USAGE else CybciError
    command = step.words[0]
    return error_class(
        f"The day's {command} step{place_in_plan} would fail. {cause.message}",
        f"Options of {command} can go under [{command}] in cybci.toml. {cause.hint}".strip(),
    )


def _possible_steps(facts: Facts, plan: Plan) -> list[Step]:
    """Returns one step of each kind that the day's session may take, whatever the time left and the pilot's results."""
    assert facts.decoder
    steps = [command_lines.check_step(facts, ""), command_lines.thresholds_step(facts, facts.decoder.path)]
    if plan is None:
        steps += [command_lines.rest_step(facts), command_lines.online_step(facts, ""), races.practice_race(facts)]
        if facts.settings.competition:
            steps.append(races.rehearsal(facts))
        if facts.can_retrain:
            steps.append(command_lines.calibration_step(facts, "", 60 * facts.settings.minutes, with_history=True))
            steps.append(command_lines.train_step(facts, StepLabel.TRAIN, {}, ""))
    else:
        with_ample_time = replace(facts, settings=replace(facts.settings, minutes=LONGEST_DAY_MINUTES), runs=())
        for position, written in enumerate(plan):
            step = written_plan.step_for(with_ample_time, written, runs=1)
            if step and written not in plan[:position]:
                steps.append(replace(step, position=position))
    if facts.settings.report:
        steps.append(command_lines.report_step(facts))
    return [_with_pilot_folder(step, facts.settings.pilot) for step in steps]


def _with_pilot_folder(step: Step, pilot: Path) -> Step:
    """Returns a `train` or `tune` step with the pilot's folder as its first argument, and any other step as it is.

    Those two commands find the pilot's settings file through a path among their arguments. A new pilot has no run whose
    path could serve, so the folder is given.
    """
    command, *arguments = step.words
    if command not in ("train", "tune"):
        return step
    return replace(step, words=(command, str(pilot), *arguments))


def _with_a_decoder(facts: Facts, scratch: Path) -> Facts:
    """Returns the session's `facts` with a decoder that suits the pilot, so that steps which need one can be checked.

    If the session has yet to train that decoder, an untrained stand-in is saved in the folder `scratch`.
    """
    if facts.decoder and not facts.why_unsuitable(facts.decoder):
        return facts
    preset = PRESETS.get(facts.settings.preset or "", PRESETS[HOST_PRESET])
    classes, channels = facts.tasks, ("C3",)
    control = preset.control_for(classes)
    decoder = Decoder(
        id="stand-in",
        preset=preset.name,
        classes=classes,
        channels=channels,
        rate=128,
        game=preset.game,
        control=control,
        race_controls={preset.game: control},
        gates=(),
        model=Untrained(channels, len(classes)),
    )
    path = scratch / "decoder.json"
    save_decoder(path, decoder, force=False)
    stand_in = DecoderFacts(
        path=path,
        id=decoder.id,
        classes=classes,
        channels=frozenset(),
        simulated=facts.simulated,
        calibrated_at=None,
        preset=preset.name,
        game=preset.game,
    )
    return replace(facts, decoder=stand_in, settings=replace(facts.settings, classes=classes))
