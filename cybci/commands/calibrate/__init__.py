"""`cybci calibrate`: records runs for a decoder to learn from.

It has three modes: cued trials with a feedback bar that moves by itself; cued trials with true feedback from a model
that learns as they go on, whose steps are in `feedback.py`; and a race whose track sections are the cues.
"""

from collections.abc import Mapping
from dataclasses import replace
from math import inf
from pathlib import Path
from typing import Annotated

import typer

from cybci.commands.calibrate.feedback import FeedbackRequest, calibrate_with_feedback
from cybci.core.control.cues import CuedTrials, calibration_fitting_into, cue_counts
from cybci.core.control.on_track import TrackCalibration, WatchedRace
from cybci.core.control.timing import timing_of
from cybci.core.decoders.presets import DEFAULT_PRESET, preset_named
from cybci.core.errors import UsageError, listing
from cybci.core.feedback.progress import MOST_RUNS, RUN_TRIALS
from cybci.core.games import DEFAULT_GAME, TRACK_GAMES, game_named, track_game_named
from cybci.core.games.track.builtin import BuiltInGame
from cybci.core.games.track.game import TrackGame
from cybci.core.labels import section_classes
from cybci.core.parsing import parse_classes
from cybci.core.recording import RunKind
from cybci.core.signal.montage import parse_montage
from cybci.core.tasks import DEFAULT_CLASSES, default_slots, is_rest, without_needless_rest
from cybci.live.game_connection import GameConnection
from cybci.live.recorder import PlannedRun, open_recorder
from cybci.options.defaults import given_as_flag, origin_of
from cybci.options.game import GameOptions
from cybci.options.live import LiveOptions, RunsOption
from cybci.options.training_set import ChannelsOption
from cybci.options.trials import TrialOptions, wants_feedback

_DEFAULT_CLASSES_TEXT = ",".join(DEFAULT_CLASSES)


def command(
    context: typer.Context,
    live: LiveOptions,
    game: GameOptions,
    trials: TrialOptions,
    classes: Annotated[
        str, typer.Option("--classes", metavar="A,B", help="The mental tasks to cue.")
    ] = _DEFAULT_CLASSES_TEXT,
    preset: Annotated[
        str,
        typer.Option(
            "--preset", metavar="NAME", help="Time the trials as this preset's team did. Only mirage and nitro differ."
        ),
    ] = DEFAULT_PRESET,
    runs: RunsOption = 1,
    feedback: Annotated[
        str | None,
        typer.Option(
            "--feedback",
            metavar="[S]",
            help="Learn after each trial, and show the model's true answer; --no-feedback turns that off. "
            "Followed by seconds, it means the same as --bar.",
        ),
    ] = None,
    decoder: Annotated[
        Path | None,
        typer.Option(
            "--decoder", metavar="FILE", help="With --feedback: start from this decoder. [default: the current one]"
        ),
    ] = None,
    history: Annotated[
        bool,
        typer.Option(
            "--history/--no-history", help="With --feedback: start from the folder's earlier runs and decoders."
        ),
    ] = True,
    channels: ChannelsOption = None,
    minutes: Annotated[
        float | None,
        typer.Option(
            "--minutes",
            metavar="M",
            min=0.5,
            max=600,
            help="Record fewer runs, or fewer trials, so as to fit into M minutes.",
        ),
    ] = None,
    watch_s: Annotated[
        float,
        typer.Option(
            "--watch",
            metavar="S",
            min=0,
            max=3600,
            help="End with S seconds of rest, in which the pilot watches the game.",
        ),
    ] = 0,
) -> None:
    """Record cued runs for a decoder to learn from.

    Without --feedback, the bar moves by itself. With --feedback, the bar shows the true answer of a model that learns
    after every trial, once each task has had three trials. The calibration then goes on in runs of ten trials of each
    task until more no longer help, unless --runs, --trials or --seconds fixes its length.

    With --game, each run is one race that the pilot does not steer, and its sections are the cues: the pilot does a
    section's task for 5 s, and then relaxes.

    In the terminal or the window, Space pauses and resumes, and D discards the last trial.

    \b
    Example:
      cybci calibrate --source gusbamp --montage whi --display window --feedback
      cybci calibrate --source gusbamp --montage whi --runs 3 --watch 60 --display window
    """
    tasks = parse_classes(classes)
    game_name = game.name_or(DEFAULT_GAME) if game.game else DEFAULT_GAME
    rules = track_game_named(game_name)
    closing_rest = _closing_rest(game, preset, watch_s)
    connection = game.connection(rules)
    connection.check_playable()
    timing = trials.timing(timing_of(preset), feedback)
    task_by_section = section_classes(tasks, default_slots(tasks), rules)
    if game.game and len(task_by_section) < len(tasks):
        raise UsageError(
            f"A game has sections for three tasks and one rest, which cannot cue {classes}.", "Leave out --game."
        )
    _check_two_classes_are_cued(cue_counts(tasks, timing.trials, trials.rest_trials))
    learns = wants_feedback(feedback)

    if game.game:
        if learns and given_as_flag(context, "feedback"):
            raise UsageError("--feedback needs cued trials, and --game has none.", "Leave out one of them.")
        if minutes:
            raise UsageError("--minutes needs cued trials, and --game has none.", "Give --runs or --seconds.")
        _calibrate_in_game(live, rules, connection, tasks, task_by_section, runs=runs, afterwards=closing_rest)
        return

    has_fixed_length = given_as_flag(context, "runs") or origin_of("runs") or trials.trials or live.seconds
    stops_when_enough = learns and not has_fixed_length
    if stops_when_enough:
        timing, runs = replace(timing, trials=RUN_TRIALS), MOST_RUNS
    if minutes:
        timing, runs = calibration_fitting_into(
            60 * minutes - watch_s, tasks, timing, trials.rest_trials, runs, live.break_s or 0
        )
    counts = cue_counts(tasks, timing.trials, trials.rest_trials)
    longest_s = runs * sum(counts.values()) * timing.longest_s + watch_s

    if not learns:
        run = PlannedRun(lambda seed: CuedTrials(tuple(counts), timing, seed, rest_trials=trials.rest_trials))
        _calibrate_without_feedback(live, tuple(counts), [run] * runs + closing_rest, longest_s)
        return
    request = FeedbackRequest(
        classes=without_needless_rest(tuple(counts)),
        timing=timing,
        rest_trials=next((count for name, count in counts.items() if is_rest(name)), None),
        runs=runs,
        stops_when_enough=stops_when_enough,
        longest_s=longest_s,
        channels=parse_montage(channels) if channels else (),
        # A decoder that only the settings name may not exist yet.
        decoder=decoder if given_as_flag(context, "decoder") else None,
        uses_history=history,
    )
    calibrate_with_feedback(live.settings(RunKind.CALIBRATION), request, afterwards=closing_rest)


def _closing_rest(game: GameOptions, preset: str, watch_s: float) -> list[PlannedRun]:
    """Returns the rest run in which the pilot watches a race for `watch_s` seconds, as a list of one run.

    The run ends a calibration with --watch. If `watch_s` is 0, the list is empty.
    """
    preset_game = preset_named(preset).game
    named_game = game_named(game.name_or(preset_game))
    # The settings' --rules may name a game that has no track to watch.
    watched_game = TRACK_GAMES.get(named_game.name, TRACK_GAMES[preset_game])
    if not watch_s:
        return []
    return [PlannedRun(lambda seed: WatchedRace(watched_game, seed), watch_s, is_rest=True)]


def _check_two_classes_are_cued(counts: Mapping[str, int]) -> None:
    if len(counts) < 2:
        raise UsageError(f"--rest-trials 0 leaves only {listing(counts)} to cue.", "A decoder needs two classes.")


def _calibrate_without_feedback(
    live: LiveOptions, classes: tuple[str, ...], plan: list[PlannedRun], longest_s: float
) -> None:
    """Records the planned runs, once it is checked that the disk has room for `longest_s` seconds of signal."""
    with open_recorder(live.settings(RunKind.CALIBRATION)) as recorder:
        recorder.classes = classes
        recorder.preflight(longest_s)
        recorder.record(plan)


def _calibrate_in_game(
    live: LiveOptions,
    game: TrackGame,
    connection: GameConnection,
    tasks: tuple[str, ...],
    task_by_section: Mapping[str, str],
    *,
    runs: int,
    afterwards: list[PlannedRun],
) -> None:
    """Records `runs` calibration races, and then the runs in `afterwards`.

    In these races each track section cues a mental task, and no command is sent to the game.
    """
    with open_recorder(live.settings(RunKind.CALIBRATION)) as recorder:
        recorder.classes = tasks
        recorder.game = game.name
        link_for = connection.connect(recorder, lambda seed: BuiltInGame(game, game.track(seed), limit_s=inf))
        longest_s = connection.longest_run_s(recorder)
        run = PlannedRun(lambda seed: TrackCalibration(link_for(seed), task_by_section), longest_s)
        recorder.record([run] * runs + afterwards)
