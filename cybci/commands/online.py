from typing import Annotated

import typer

from cybci.core.control.cues import CuedTrials, cue_counts
from cybci.core.recording import RunKind
from cybci.estimators import with_code
from cybci.estimators.trust import parse_trust
from cybci.options.common import DecoderOption, TrustOption
from cybci.options.control import ControlOptions
from cybci.options.live import CheckOption, LiveOptions, RunsOption
from cybci.options.trials import TrialOptions
from cybci.workflows.current import chosen_decoder
from cybci.workflows.recording import PlannedRun


def command(
    live: LiveOptions,
    control: ControlOptions,
    trials: TrialOptions,
    decoder: DecoderOption = None,
    runs: RunsOption = 1,
    feedback: Annotated[str | None, typer.Option("--feedback", metavar="S[-S]", help="The same as --bar.")] = None,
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
    timing = trials.timing(loaded.preset, feedback)
    count = sum(cue_counts(loaded.classes, timing.trials, trials.rest_trials).values())
    run = PlannedRun(lambda seed: CuedTrials(loaded.classes, timing, seed, settings, trials.rest_trials))
    with live.session(RunKind.ONLINE, decoder=loaded) as session:
        session.use_decoder(loaded, path, overrides)
        session.preflight(runs * count * timing.longest_s, show_all=check)
        if not check:
            session.record([run] * runs)
