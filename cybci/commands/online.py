from dataclasses import fields, replace
from typing import Annotated

import typer

from cybci.core.control.cues import CuedTrials, cue_counts
from cybci.core.control.timing import WARM_UP, timing_of
from cybci.core.recording import RunKind
from cybci.estimators import with_code
from cybci.estimators.trust import parse_trust
from cybci.options.common import DecoderOption, TrustOption
from cybci.options.control import ControlOptions
from cybci.options.defaults import given_as_flag
from cybci.options.live import CheckOption, LiveOptions, RunsOption
from cybci.options.trials import TrialOptions
from cybci.pilot.current import chosen_decoder
from cybci.workflows.recording import PlannedRun
from cybci.workflows.warming_up import judge_warm_up


def command(
    context: typer.Context,
    live: LiveOptions,
    control: ControlOptions,
    trials: TrialOptions,
    decoder: DecoderOption = None,
    runs: RunsOption = 1,
    feedback: Annotated[str | None, typer.Option("--feedback", metavar="S[-S]", help="The same as --bar.")] = None,
    warm_up: Annotated[
        bool, typer.Option("--warm-up", help="A minute of trials, and a verdict on each task and on rest.")
    ] = False,
    check: CheckOption = False,
    trust: TrustOption = None,
) -> None:
    """Record cued runs in which the bar shows the decoder's evidence.

    A trial ends in a hit, a miss, or a time-out after 10 s. The trials are timed as for the decoder's preset. Space
    pauses and resumes, and D discards the last trial, in the terminal or the window.

    \b
    Example:
      cybci online --decoder decoder.json --source gusbamp --display window
    """
    path, loaded = chosen_decoder(decoder, live.folder)
    loaded = with_code(loaded, parse_trust(trust or ()))
    overrides = control.overrides()
    settings = overrides.control(loaded.control, loaded.classes)
    if warm_up:  # Settings that are meant for whole runs must not make it long.
        trials = replace(trials, **{own.name: None for own in fields(trials) if not given_as_flag(context, own.name)})
        trials = replace(trials, rest_trials=WARM_UP.trials if trials.rest_trials is None else trials.rest_trials)
        runs = 1
    timing = trials.timing(WARM_UP if warm_up else timing_of(loaded.preset), feedback)
    count = sum(cue_counts(loaded.classes, timing.trials, trials.rest_trials).values())
    run = PlannedRun(lambda seed: CuedTrials(loaded.classes, timing, seed, settings, trials.rest_trials))
    with live.session(RunKind.ONLINE, decoder=loaded) as session:
        session.use_decoder(loaded, path, overrides)
        session.preflight(runs * count * timing.longest_s, show_all=check)
        if check:
            return
        session.details |= {"warm_up": True} if warm_up else {}
        paths = session.record([run] * runs)
    if warm_up:
        judge_warm_up(paths[0], loaded, live.folder)
