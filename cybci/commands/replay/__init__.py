import sys
from dataclasses import fields, replace
from pathlib import Path
from typing import Annotated

import typer

from cybci.commands.replay.journals import Replay, verify_runs, write_journals
from cybci.core.control.pipeline import REPLAY_BLOCK
from cybci.core.errors import UsageError
from cybci.core.parsing import parse_classes
from cybci.core.signal.montage import parse_montage
from cybci.estimators import with_code
from cybci.estimators.trust import parse_trust
from cybci.files.decoders import load_decoder
from cybci.options.common import RunsArgument, TrustOption
from cybci.options.control import ControlNameOption, ControlOptions
from cybci.options.defaults import given_as_flag
from cybci.views.console import exit_after


def command(
    context: typer.Context,
    runs: RunsArgument,
    control: ControlOptions,
    control_name: ControlNameOption = None,
    decoder: Annotated[Path | None, typer.Option("--decoder", metavar="FILE", help="[default: the run's own]")] = None,
    verify: Annotated[
        bool, typer.Option("--verify", help="Compare with the recorded journal, and exit 3 if they differ.")
    ] = False,
    learn: Annotated[
        bool, typer.Option("--learn", help="Learn trial by trial, in time order, as calibrate --feedback does.")
    ] = False,
    classes: Annotated[
        str | None, typer.Option("--classes", metavar="A,B", help="--learn: the classes to use.")
    ] = None,
    channels: Annotated[str | None, typer.Option("--channels", metavar="LIST", help="--learn: those to read.")] = None,
    block_size: Annotated[
        int, typer.Option("--block-size", metavar="N", min=1, help="Samples at a time; it changes no result.")
    ] = REPLAY_BLOCK,
    trust: TrustOption = None,
) -> None:
    """Decode recorded runs, and write their journals to stdout.

    The quiet control is used, unless --control race is given, or the decoder raced that run with its race control.

    With --verify, nothing goes to stdout, and only flags override the run's own decoder: settings do not. With
    --learn, each trial is decoded by a model of the trials before it, and --decoder gives the feedback to start with.

    \b
    Example:
      cybci replay 2026-12-20 --decoder other.json | cybci metrics
      cybci replay 2026-12-20/103015-race.bdf --verify
      cybci replay 2026-12-20 --learn | cybci metrics
    """
    if verify and learn:
        raise UsageError("--verify checks the recorded frames, and --learn makes new ones.", "Give one of them.")
    if verify or learn:
        decoder = decoder if given_as_flag(context, "decoder") else None
        control = replace(
            control, **{field.name: None for field in fields(control) if not given_as_flag(context, field.name)}
        )
        control_name = control_name if given_as_flag(context, "control_name") else None
    trusted = parse_trust(trust or ())
    replay = Replay(
        decoder=with_code(load_decoder(decoder), trusted) if decoder else None,
        decoder_name=str(decoder or "The run's decoder"),
        control=control.overrides(control_name).with_baseline(control.baseline),
        block_size=block_size,
        trust=trusted,
    )
    if verify:
        all_agree, errors = verify_runs(runs, replay)
        exit_after(errors, attention=not all_agree)
    elif learn:
        from cybci.commands.replay.learning import write_learnt_journals  # A pipe should not wait for it otherwise.

        chosen = parse_classes(classes) if classes else (), parse_montage(channels) if channels else ()
        write_learnt_journals(runs, replay, *chosen, sys.stdout)
    else:
        exit_after(write_journals(runs, replay, sys.stdout))
