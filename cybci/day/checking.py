"""Checks the options of every kind of step that a day may come to, before the pilot starts."""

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
from cybci.day import lines, own_plan, races
from cybci.day.facts import DecoderFacts, Facts
from cybci.day.plan import Plan
from cybci.day.steps import Label, Step
from cybci.files.decoders import save_decoder
from cybci.views.console import noting_errors, printable, say

_LONGEST_DAY_MINUTES = 600


def check_options(facts: Facts, plan: Plan, check_line: Callable[[Sequence[str]], int]) -> None:
    """Raises an error for the first step whose command refuses its options. Warnings about settings are shown once.

    `check_line` runs a command line as far as the checks of its options.
    """
    warnings: dict[str, None] = {}
    with tempfile.TemporaryDirectory() as scratch:
        for step in _possible_steps(_with_a_decoder(facts, Path(scratch)), plan):
            with noting_errors() as errors, redirect_stderr(io.StringIO()) as said:
                status = check_line(step.words)
            if status == ExitCode.INTERRUPTED:
                raise KeyboardInterrupt
            if status != ExitCode.SUCCESS:
                raise _refusal(step, status, errors, said.getvalue())
            warnings |= {line: None for line in said.getvalue().splitlines() if line.startswith("warning: session ")}
    for warning in warnings:
        say(warning)


def _refusal(step: Step, status: int, errors: Sequence[CybciError], said: str) -> CybciError:
    """Returns the step's own error, with the step named. The parser's errors are only in what it said."""
    cause = errors[-1] if errors else CybciError(printable(said).strip().rpartition("\n")[2].removeprefix("Error: "))
    where = "" if step.position is None else f" (step {step.position + 1} of the plan)"
    kind = UsageError if status == ExitCode.USAGE else CybciError
    command = step.words[0]
    return kind(
        f"The day's {command} step{where} would fail. {cause.message}",
        f"Options of {command} can go under [{command}] in cybci.toml. {cause.hint}".strip(),
    )


def _possible_steps(facts: Facts, plan: Plan) -> list[Step]:
    """Returns one step of each kind, whatever the time allows and the results turn out to be."""
    assert facts.decoder
    steps = [lines.check_step(facts, ""), lines.thresholds_step(facts, facts.decoder.path)]
    if plan is None:
        steps += [lines.rest_step(facts), lines.online_step(facts, ""), races.practice_race(facts)]
        steps += [races.rehearsal(facts)] if facts.settings.competition else []
        if facts.can_retrain:
            steps.append(lines.calibration_step(facts, "", 60 * facts.settings.minutes, with_history=True))
            steps.append(lines.train_step(facts, Label.TRAIN, {}, ""))
    else:
        unhurried = replace(facts, settings=replace(facts.settings, minutes=_LONGEST_DAY_MINUTES), runs=())
        for position, written in enumerate(plan):
            step = own_plan.step_for(unhurried, written, 1)
            steps += [replace(step, position=position)] if step and written not in plan[:position] else []
    steps += [lines.report_step(facts)] if facts.settings.report else []
    # `train` needs a path among its arguments, by which it finds the settings, and there may be no run yet.
    pilot = str(facts.settings.pilot)
    return [
        replace(step, words=(step.words[0], pilot, *step.words[1:])) if step.words[0] in ("train", "tune") else step
        for step in steps
    ]


def _with_a_decoder(facts: Facts, scratch: Path) -> Facts:
    """Returns the facts with a stand-in for the decoder that the day has yet to train, if it has to."""
    if facts.decoder and not facts.misfit_of(facts.decoder):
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
