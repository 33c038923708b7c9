"""`cybci online`: records cued runs in which a decoder gives the feedback.

With `--warm-up`, it records one short run, and says whether the decoder responds to each task and to rest as usual.
"""

from contextlib import suppress
from dataclasses import fields, replace
from pathlib import Path
from typing import Annotated, NamedTuple

import typer

from cybci.core.analysis.warm_up import warm_up_lines
from cybci.core.control.cues import CuedTrials, cue_counts
from cybci.core.control.timing import WARM_UP, timing_of
from cybci.core.control.usual import USUAL_FRAMES, UsualSignal, spreads, trial_strengths
from cybci.core.decoders.decoder import Decoder
from cybci.core.errors import CybciError
from cybci.core.games import GAMES
from cybci.core.recording import Frame, RunKind
from cybci.estimators import with_code
from cybci.estimators.trust import parse_trust
from cybci.files.opening import open_run
from cybci.live.recorder import PlannedRun, open_recorder
from cybci.options.common import DecoderOption, TrustOption
from cybci.options.control import ControlOptions
from cybci.options.defaults import given_as_flag
from cybci.options.live import CheckOption, LiveOptions, RunsOption
from cybci.options.trials import TrialOptions
from cybci.pilot.current import chosen_decoder
from cybci.pilot.runs import runs_of_pilot
from cybci.views.console import say

_USUAL_RUNS = 4
"""The number of the latest online runs that give the pilot's usual decoder output, to compare a warm-up run with."""
_LEAST_TRIALS = 10
"""The fewest trials of each class that recent online runs must hold to serve as the reference for a warm-up run.

With fewer, the warm-up is compared with the decoder's calibration.
"""


def command(
    context: typer.Context,
    live: LiveOptions,
    control: ControlOptions,
    trials: TrialOptions,
    decoder: DecoderOption = None,
    runs: RunsOption = 1,
    feedback: Annotated[str | None, typer.Option("--feedback", metavar="S[-S]", help="The same as --bar.")] = None,
    warm_up: Annotated[
        bool, typer.Option("--warm-up", help="Run a minute of trials, and give a verdict on each task and on rest.")
    ] = False,
    check: CheckOption = False,
    trust: TrustOption = None,
) -> None:
    """Record cued runs in which the bar shows the decoder's evidence.

    A trial ends in a hit, a miss, or a time-out after 10 s. The timing of the trials is that of the decoder's preset.
    In the terminal or the window, Space pauses and resumes, and D discards the last trial.

    \b
    Example:
      cybci online --decoder decoder.json --source gusbamp --display window
    """
    path, loaded = chosen_decoder(decoder, live.folder)
    loaded = with_code(loaded, parse_trust(trust or ()))
    overrides = control.overrides().with_baseline(control.baseline)
    settings = overrides.control_in_game(loaded, GAMES[loaded.game])
    if warm_up:
        trials = _warm_up_trials(context, trials)
        timing = trials.timing(WARM_UP, feedback)
        runs = 1
    else:
        timing = trials.timing(timing_of(loaded.preset), feedback)
    trials_per_run = sum(cue_counts(loaded.classes, timing.trials, trials.rest_trials).values())
    run = PlannedRun(lambda seed: CuedTrials(loaded.classes, timing, seed, settings, trials.rest_trials))
    with open_recorder(live.settings(RunKind.ONLINE), decoder=loaded) as recorder:
        recorder.use_decoder(loaded, path, overrides, settings)
        recorder.preflight(runs * trials_per_run * timing.longest_s, show_all=check)
        if check:
            return
        if warm_up:
            recorder.details |= {"warm_up": True}
        paths = recorder.record([run] * runs)
    if warm_up:
        _judge_warm_up(paths[0], loaded, live.folder)


def _warm_up_trials(context: typer.Context, trials: TrialOptions) -> TrialOptions:
    """Returns the trial options for a warm-up run: those typed on the command line, and by default a few rest trials.

    Values from `cybci.toml` are dropped, because they are meant for whole runs and would make the warm-up long.
    """
    not_typed = [field.name for field in fields(trials) if not given_as_flag(context, field.name)]
    trials = replace(trials, **dict.fromkeys(not_typed))
    if trials.rest_trials is None:
        trials = replace(trials, rest_trials=WARM_UP.trials)
    return trials


def _judge_warm_up(path: Path, decoder: Decoder, pilot: Path) -> None:
    """Prints whether the decoder's output for each task and for rest, in the warm-up run at `path`, is as usual."""
    journal = open_run(path).journal()
    reference = _warm_up_reference(decoder, pilot, simulated=journal.header.simulated)
    title = "Simulated warm-up" if journal.header.simulated else "Warm-up"
    say(f"{title}, against {reference.description}:")
    say("\n".join(warm_up_lines(journal.events, journal.frames, decoder, reference.usual)))


class _WarmUpReference(NamedTuple):
    """The pilot's usual decoder output, to compare a warm-up run with, and a phrase that says where it comes from."""

    usual: UsualSignal
    description: str


def _warm_up_reference(decoder: Decoder, pilot: Path, *, simulated: bool) -> _WarmUpReference:
    """Returns the pilot's usual decoder output for each task and for rest, to compare a warm-up run with.

    The values for the tasks come from the latest online runs with this decoder, if those have enough trials. All other
    values come from the decoder's calibration.
    """
    online_runs = runs_of_pilot(pilot, (RunKind.ONLINE,), simulated=simulated)
    full_runs = [entry for entry in online_runs if not entry.header.details.get("warm_up")]
    frames: list[Frame] = []
    for entry in full_runs[-_USUAL_RUNS:]:
        with suppress(CybciError, OSError):
            run = open_run(entry.path)
            if run.header.decoder_id == decoder.id:
                frames += run.journal().frames
    strengths = trial_strengths(frames, decoder.classes, USUAL_FRAMES)
    usual = UsualSignal.of_decoder(decoder)
    if min(map(len, strengths.values())) >= _LEAST_TRIALS:
        return _WarmUpReference(replace(usual, in_task=spreads(strengths)), "this pilot's latest online runs")
    if usual.in_task:
        return _WarmUpReference(usual, "the decoder's calibration")
    return _WarmUpReference(usual, "nothing, as this decoder has no online runs here")
