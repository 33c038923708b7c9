"""`online --warm-up`: a verdict on each task and on rest, and what to do in the minutes that are left."""

from contextlib import suppress
from dataclasses import fields, replace
from pathlib import Path
from typing import Annotated

import typer

from cybci.core.analysis.warm_up import warm_up_lines
from cybci.core.control.cues import CuedTrials, cue_counts
from cybci.core.control.timing import WARM_UP, timing_of
from cybci.core.control.usual import USUAL_FRAMES, Usual, spreads, trial_strengths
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
_LEAST_TRIALS = 10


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
    overrides = control.overrides().with_baseline(control.baseline)
    settings = overrides.control_in_game(loaded, GAMES[loaded.game])
    if warm_up:  # Settings that are meant for whole runs must not make it long.
        trials = replace(trials, **{own.name: None for own in fields(trials) if not given_as_flag(context, own.name)})
        trials = replace(trials, rest_trials=WARM_UP.trials if trials.rest_trials is None else trials.rest_trials)
        runs = 1
    timing = trials.timing(WARM_UP if warm_up else timing_of(loaded.preset), feedback)
    count = sum(cue_counts(loaded.classes, timing.trials, trials.rest_trials).values())
    run = PlannedRun(lambda seed: CuedTrials(loaded.classes, timing, seed, settings, trials.rest_trials))
    with open_recorder(live.settings(RunKind.ONLINE), decoder=loaded) as recorder:
        recorder.use_decoder(loaded, path, overrides, settings)
        recorder.preflight(runs * count * timing.longest_s, show_all=check)
        if check:
            return
        recorder.details |= {"warm_up": True} if warm_up else {}
        paths = recorder.record([run] * runs)
    if warm_up:
        judge_warm_up(paths[0], loaded, live.folder)


def judge_warm_up(path: Path, decoder: Decoder, pilot: Path) -> None:
    journal = open_run(path).journal()
    usual, basis = _usual(decoder, pilot, simulated=journal.header.simulated)
    say(f"{'Simulated warm-up' if journal.header.simulated else 'Warm-up'}, against {basis}:")
    say("\n".join(warm_up_lines(journal.events, journal.frames, decoder, usual)))


def _usual(decoder: Decoder, pilot: Path, *, simulated: bool) -> tuple[Usual, str]:
    """From the latest online runs with this decoder, or else from its calibration."""
    entries = runs_of_pilot(pilot, (RunKind.ONLINE,), simulated=simulated)
    frames: list[Frame] = []
    for entry in [own for own in entries if not own.header.details.get("warm_up")][-_USUAL_RUNS:]:
        with suppress(CybciError, OSError):
            if (run := open_run(entry.path)).header.decoder_id == decoder.id:
                frames += run.journal().frames
    trials = trial_strengths(frames, decoder.classes, USUAL_FRAMES)
    usual = Usual.of_decoder(decoder)
    if min(map(len, trials.values())) >= _LEAST_TRIALS:
        return replace(usual, in_task=spreads(trials)), "this pilot's latest online runs"
    return usual, "the decoder's calibration" if usual.in_task else "nothing, as this decoder has no online runs here"
