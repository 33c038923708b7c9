from dataclasses import replace
from math import inf
from pathlib import Path
from typing import Annotated

import typer

from cybci.commands.calibrate.feedback import FeedbackRequest, calibrate_with_feedback
from cybci.core.control.cues import CuedTrials, cue_counts, fitted_into
from cybci.core.control.on_track import TrackCalibration, WatchedRace
from cybci.core.control.timing import timing_of
from cybci.core.decoders.presets import DEFAULT_PRESET, preset_named
from cybci.core.errors import UsageError, listing
from cybci.core.feedback.progress import MOST_RUNS, RUN_TRIALS
from cybci.core.games import DEFAULT_GAME, TRACK_GAMES, game_named, track_game_named
from cybci.core.games.track.builtin import BuiltInGame
from cybci.core.labels import section_classes
from cybci.core.parsing import parse_classes
from cybci.core.recording import RunKind
from cybci.core.signal.montage import parse_montage
from cybci.core.tasks import DEFAULT_CLASSES, default_slots, is_rest, without_needless_rest
from cybci.live.recorder import PlannedRun, open_recorder
from cybci.options.defaults import given_as_flag, origin_of
from cybci.options.game import GameOptions
from cybci.options.live import LiveOptions, RunsOption
from cybci.options.training_set import ChannelsOption
from cybci.options.trials import TrialOptions, wants_feedback


def command(
    context: typer.Context,
    live: LiveOptions,
    game: GameOptions,
    trials: TrialOptions,
    classes: Annotated[str, typer.Option("--classes", metavar="A,B", help="The mental tasks to cue.")] = ",".join(
        DEFAULT_CLASSES
    ),
    preset: Annotated[
        str, typer.Option("--preset", metavar="NAME", help="Time the trials as its team did: mirage and nitro differ.")
    ] = DEFAULT_PRESET,
    runs: RunsOption = 1,
    feedback: Annotated[
        str | None,
        typer.Option(
            "--feedback",
            metavar="[S]",
            help="Learn after each trial, and show the true answer; --no-feedback does not. With seconds, it is --bar.",
        ),
    ] = None,
    decoder: Annotated[
        Path | None,
        typer.Option("--decoder", metavar="FILE", help="--feedback: start from this one. [default: the current one]"),
    ] = None,
    history: Annotated[
        bool,
        typer.Option("--history/--no-history", help="--feedback: start from the folder's earlier runs and decoders."),
    ] = True,
    channels: ChannelsOption = None,
    minutes: Annotated[
        float | None,
        typer.Option("--minutes", metavar="M", min=0.5, max=600, help="Make fewer runs, or trials, to fit this."),
    ] = None,
    watch_s: Annotated[
        float, typer.Option("--watch", metavar="S", min=0, max=3600, help="End with so much rest, watching the game.")
    ] = 0,
) -> None:
    """Record cued runs for a decoder to learn from.

    Without --feedback the bar moves by itself. With it, the bar is the true answer of a model that learns after every
    trial, once each task has had three. Unless --runs, --trials or --seconds fixes the length, it then goes on in runs
    of ten trials of each task, until more no longer help.

    With --game, the cues are the sections of one uncontrolled race in each run: the pilot does a section's task for
    5 s, then relaxes. Space pauses and resumes, and D discards the last trial, in the terminal or the window.

    \b
    Example:
      cybci calibrate --source gusbamp --montage whi --display window --feedback
      cybci calibrate --source gusbamp --montage whi --runs 3 --watch 60 --display window
    """
    names = parse_classes(classes)
    rules = track_game_named(game.name_or(DEFAULT_GAME) if game.game else DEFAULT_GAME)
    # A standing --rules may name a game that has no track to watch.
    own = preset_named(preset).game
    watched = TRACK_GAMES.get(game_named(game.name_or(own)).name, TRACK_GAMES[own])
    connection = game.connection(rules)
    connection.check_playable()
    timing = trials.timing(timing_of(preset), feedback)
    sections = section_classes(names, default_slots(names), rules)
    if game.game and len(sections) < len(names):
        raise UsageError(
            f"A game has sections for three tasks and one rest, which cannot cue {classes}.", "Leave out --game."
        )
    counts = cue_counts(names, timing.trials, trials.rest_trials)
    if len(counts) < 2:
        raise UsageError(f"--rest-trials 0 leaves only {listing(counts)} to cue.", "A decoder needs two classes.")
    resting = [PlannedRun(lambda seed: WatchedRace(watched, seed), watch_s, is_rest=True)] if watch_s else []
    if wants_feedback(feedback) and game.game and given_as_flag(context, "feedback"):
        raise UsageError("--feedback needs cued trials, and --game has none.", "Leave out one of them.")
    if minutes and game.game:
        raise UsageError("--minutes needs cued trials, and --game has none.", "Give --runs or --seconds.")
    learns = wants_feedback(feedback) and not game.game
    is_open = learns and not (given_as_flag(context, "runs") or origin_of("runs") or trials.trials or live.seconds)
    if is_open:
        timing, runs = replace(timing, trials=RUN_TRIALS), MOST_RUNS
    if minutes:
        timing, runs = fitted_into(60 * minutes - watch_s, names, timing, trials.rest_trials, runs, live.break_s or 0)
    counts = cue_counts(names, timing.trials, trials.rest_trials)
    if learns:
        request = FeedbackRequest(
            timing=timing,
            rest_trials=next((count for name, count in counts.items() if is_rest(name)), None),
            runs=None if is_open else runs,
            most_runs=runs,
            channels=parse_montage(channels) if channels else (),
            decoder=decoder if given_as_flag(context, "decoder") else None,  # A standing one may not exist yet.
            history=history,
        )
        with open_recorder(live.settings(RunKind.CALIBRATION)) as recorder:
            recorder.classes = without_needless_rest(tuple(counts))
            recorder.preflight(runs * sum(counts.values()) * timing.longest_s + watch_s)
            calibrate_with_feedback(recorder, request, resting)
        return
    with open_recorder(live.settings(RunKind.CALIBRATION)) as recorder:
        if game.game:
            recorder.classes = names
            recorder.game = rules.name
            link_for = connection.connect(recorder, lambda seed: BuiltInGame(rules, rules.track(seed), limit_s=inf))
            run = PlannedRun(
                lambda seed: TrackCalibration(link_for(seed), sections), connection.longest_run_s(recorder)
            )
        else:
            recorder.classes = tuple(counts)
            recorder.preflight(runs * sum(counts.values()) * timing.longest_s + watch_s)
            run = PlannedRun(lambda seed: CuedTrials(recorder.classes, timing, seed, rest_trials=trials.rest_trials))
        recorder.record([run] * runs + resting)
