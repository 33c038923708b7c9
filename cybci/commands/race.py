"""`cybci race`: lets the pilot drive a game through a decoder, and records the run."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from cybci.core.control.actions import check_actions_suit
from cybci.core.control.racing import Race
from cybci.core.control.task_mapping import TaskMapping
from cybci.core.control.usual import RestWatch
from cybci.core.decoders.control_settings import ControlName, ControlSettings
from cybci.core.decoders.decoder import Decoder
from cybci.core.errors import UsageError, listing
from cybci.core.games import game_named
from cybci.core.games.game import Game
from cybci.core.games.peaks.protocol import RUNNER, SKI
from cybci.core.games.peaks.sequence import PeaksSequence
from cybci.core.games.track.figures import time_taken
from cybci.core.games.track.game import TrackGame
from cybci.core.progress.race_result import RaceBackground
from cybci.core.recording import RunKind
from cybci.estimators import with_code
from cybci.estimators.trust import parse_trust
from cybci.live.game_connection import GameConnection
from cybci.live.peaks_sequence import SequencePlan
from cybci.live.recorder import PlannedRun, Recorder, open_recorder
from cybci.live.recorder_settings import Display
from cybci.options.common import DecoderOption, TrustOption
from cybci.options.control import ControlNameOption, ControlOptions
from cybci.options.game import RaceGameOptions
from cybci.options.live import CheckOption, LiveOptions
from cybci.options.practice import PracticeOptions
from cybci.pilot.current import chosen_decoder
from cybci.pilot.games import best_race, games_in
from cybci.pilot.overrides import ControlOverrides, warn_without_race_control
from cybci.pilot.remedies import remedy_for_late_commands
from cybci.pilot.runs import runs_of_pilot
from cybci.pilot.skill import had_shown_skill
from cybci.views.console import warn, warn_all


class RaceOccasion(StrEnum):
    """Whether a race is for practice, a rehearsal or a competition. The value is stored in the run's header."""

    practice = "practice"
    rehearsal = "rehearsal"
    competition = "competition"


def command(
    live: LiveOptions,
    game: RaceGameOptions,
    control: ControlOptions,
    practice: PracticeOptions,
    decoder: DecoderOption = None,
    control_name: ControlNameOption = None,
    check: CheckOption = False,
    trust: TrustOption = None,
    occasion: Annotated[
        RaceOccasion, typer.Option("--occasion", help="What the race is for. cybci metrics shows it as a column.")
    ] = RaceOccasion.practice,
) -> None:
    """Drive a game with a decoder, and record the race.

    Without --game, the pilot plays the built-in version of the decoder's game. If a real game reports its sections, by
    packets or through --game-log, they label the frames. If it does not, the race runs until --seconds or Ctrl-C. The
    recording goes on even if the game is down.

    The games cursor, cybathlon2024, peaks-pong and peaks-ski take continuous levels. In those, Space pauses and sends
    the neutral level. With --game keys, the pilot's commands tap keys in any other program.

    --rules peaks-sequence plays the four games of Cortical Peaks on one connection, and records a run for each. When a
    game has ended, press the next one's number, from 1 to 4, or have a script write that number as a line to stdin.

    A race on a track uses the decoder's race control, and any other game uses its quiet control.

    \b
    Example:
      cybci race --decoder decoder.json --source gusbamp --game udp://127.0.0.1:5555
      cybci race --decoder decoder.json --source splice:2026-12-20/103015-online.bdf --fast --dir trial
      cybci race --source gusbamp --sections left,right,idle --evidence --bots 2 --display window
      cybci race --source gusbamp --sections left,right --short --evidence --limit 70 --display window
      cybci race --decoder decoder.json --source gusbamp --game cursor --switch 3 --display window
      cybci race --decoder decoder.json --source gusbamp --rules peaks --game udp://127.0.0.1:5000 --name Team
      cybci race --source gusbamp --rules peaks-sequence --game udp://127.0.0.1:5000 --name Team
      cybci race --decoder decoder.json --source gusbamp --game keys --keys hands=space,feet=left
    """
    path, loaded = chosen_decoder(decoder, live.folder)
    loaded = with_code(loaded, parse_trust(trust or ()))
    overrides = control.overrides().with_baseline(control.baseline)

    def setup_for(name: str, overrides: ControlOverrides) -> _RaceSetup:
        rules = game_named(name)
        suited = _with_control_for_game(loaded, path, rules, control_name)
        return _checked_setup(
            rules, suited, path, overrides, game=game, live=live, practice=practice, occasion=occasion
        )

    sequence = game.sequence()
    if sequence:
        if not game.url:
            sequence.built_in(0, frozenset())  # This raises the error that asks for the game's address.
        runner = setup_for(RUNNER, overrides)
        ski = setup_for(SKI, replace(overrides, actions=game.ski_actions))
        _record_sequence(sequence, runner, ski, live, practice, check_only=check)
    else:
        _record_race(setup_for(game.name_or(loaded.game), overrides), live, practice, check_only=check)


@dataclass(frozen=True, kw_only=True)
class _RaceSetup:
    """Everything about a race that is decided and checked before the amplifier is opened."""

    decoder: Decoder
    decoder_path: Path
    overrides: ControlOverrides
    """The operator's command-line overrides of the decoder's control settings, such as its thresholds."""
    settings: ControlSettings
    """The integrator, thresholds and paradigm for this race, with the operator's command-line overrides applied."""
    task_mapping: TaskMapping
    connection: GameConnection
    drill: tuple[str, ...]
    """The kinds of track section in a drill, which is a practice race with only those. It is empty for a full race."""
    occasion: RaceOccasion


def _checked_setup(
    rules: Game,
    decoder: Decoder,
    path: Path,
    overrides: ControlOverrides,
    *,
    game: RaceGameOptions,
    live: LiveOptions,
    practice: PracticeOptions,
    occasion: RaceOccasion,
) -> _RaceSetup:
    """Returns the set-up of a race under `rules` with the decoder from `path`, or raises an error if it cannot work."""
    keys = game.tapped_keys(rules, decoder.classes, has_actions=overrides.actions is not None)
    if keys is not None:
        overrides = replace(overrides, actions=_actions_for_keys(keys, rules, decoder.classes))
    drill = practice.drill(rules, is_built_in=not game.url)
    practice.check_times(rules, is_built_in=not game.url)
    settings = overrides.control_in_game(decoder, rules, drill)
    if overrides.actions is not None:
        check_actions_suit(overrides.actions, decoder.classes, rules, has_outlet=bool(live.outlet))
    _check_paradigm_suits_game(settings.paradigm, rules)

    task_mapping = TaskMapping.of(rules, decoder.classes, settings)
    may_spectate = occasion != RaceOccasion.competition
    connection = replace(game.connection(rules, may_spectate=may_spectate, inputs=task_mapping.inputs), keys=keys)
    connection.check_playable()
    _warn_of_unsent_actions(rules, task_mapping, settings.paradigm)
    if practice.crowd and not (live.display is Display.window and live.sound):
        warn("The crowd is heard only with --display window, and with sound.")
    return _RaceSetup(
        decoder=decoder,
        decoder_path=path,
        overrides=overrides,
        settings=settings,
        task_mapping=task_mapping,
        connection=connection,
        drill=drill,
        occasion=occasion,
    )


def _with_control_for_game(decoder: Decoder, path: Path, game: Game, control_name: ControlName | None) -> Decoder:
    """Returns the decoder with one of its two sets of control settings in force: the set that `control_name` names.

    With None, a race on a track gets the race control, which is fitted for speed. Any other game gets the quiet
    control, which limits false commands.
    """
    if control_name is None:
        control_name = ControlName.RACE if isinstance(game, TrackGame) else ControlName.QUIET
    if control_name == ControlName.RACE:
        warn_without_race_control(decoder, str(path))
    return decoder.with_control(control_name, game.name)


def _actions_for_keys(keys: Mapping[str, str], game: Game, classes: Sequence[str]) -> str:
    """Returns a value for --actions that gives a game action to each mental task that --keys maps to a keyboard key.

    The other tasks in `classes` get no action.
    """
    action_by_task = dict(zip(keys, game.actions, strict=False))
    return ",".join(action_by_task.get(name, "none") for name in classes)


def _check_paradigm_suits_game(paradigm: str, game: Game) -> None:
    """Raises an error if the paradigm (the rule from commands to actions) needs three actions, and the game differs."""
    if paradigm != "direct" and len(game.actions) != 3:
        raise UsageError(
            f"The {paradigm} paradigm is for games with three actions, which {game.name} is not.",
            "Leave out --paradigm; in a continuous game, --switch gives two tasks more inputs.",
        )


def _warn_of_unsent_actions(game: Game, task_mapping: TaskMapping, paradigm: str) -> None:
    """Warns if some of the game's actions have no mental task to send them.

    This applies only to the direct paradigm, in which each command maps straight to an action.
    """
    unsent = [action for action in game.actions if action not in task_mapping.sections]
    if unsent and paradigm == "direct" and game.name != "keys":
        warn(f"Under the direct paradigm no class sends {listing(unsent)}.")


def _prepare(recorder: Recorder, setup: _RaceSetup, practice: PracticeOptions) -> None:
    """Gives the recorder the game, the decoder and the header's details of a race."""
    recorder.game = setup.connection.game.name
    recorder.details |= {"occasion": setup.occasion.value, **practice.details(setup.drill)}
    if setup.overrides.overridden_speed_settings:
        recorder.details["given_settings"] = setup.overrides.overridden_speed_settings
    recorder.use_decoder(setup.decoder, setup.decoder_path, setup.overrides, setup.settings)


def _warn_of(races: Sequence[Race]) -> None:
    """Gives each of the game's warnings about these runs once."""
    warn_all(dict.fromkeys(warning for race in races for warning in race.warnings()))


def _record_race(setup: _RaceSetup, live: LiveOptions, practice: PracticeOptions, *, check_only: bool) -> None:
    """Opens the amplifier and the game, and records one race. With `check_only`, it only checks the set-up."""
    decoder, game, task_mapping = setup.decoder, setup.connection.game, setup.task_mapping
    with open_recorder(live.settings(RunKind.RACE), decoder=decoder, task_mapping=task_mapping) as recorder:
        _prepare(recorder, setup, practice)
        entries = runs_of_pilot(live.folder, simulated=recorder.source.simulated)
        best = best_race(entries, game.name, setup.settings.paradigm)
        link_for = setup.connection.connect(
            recorder,
            lambda seed: practice.built_in(game, seed, task_mapping.inputs, setup.drill, best),
            check_only=check_only,
        )
        if check_only:
            return
        best_s = time_taken(best.events) if best else None
        settings_for_evidence = setup.settings if practice.evidence else None
        header = recorder.header()
        background = RaceBackground(
            header=header,
            earlier=list(games_in(entries, game.name).values()),
            has_skill=had_shown_skill(entries, header, decoder),
            remedy=remedy_for_late_commands(decoder, header, live.folder, setup.decoder_path).command,
        )
        races: list[Race] = []
        recorder.resources.callback(_warn_of, races)

        def new_race(seed: int) -> Race:
            race = Race(
                game,
                link_for(seed),
                task_mapping,
                settings_for_evidence,
                drill=setup.drill,
                best_s=best_s,
                crowd=practice.crowd,
                watch=RestWatch(decoder),
                classes=decoder.classes,
                background=background,
            )
            races.append(race)
            return race

        recorder.record([PlannedRun(new_race, setup.connection.longest_run_s(recorder))])


def _record_sequence(
    sequence: PeaksSequence,
    runner: _RaceSetup,
    ski: _RaceSetup,
    live: LiveOptions,
    practice: PracticeOptions,
    *,
    check_only: bool,
) -> None:
    """Opens the amplifier and one connection to Cortical Peaks, and records a run for each game of its sequence."""
    settings = replace(live.settings(RunKind.RACE), break_s=0.0, instructions_s=0.0)  # The game sets the breaks.
    with open_recorder(settings, decoder=runner.decoder, task_mapping=runner.task_mapping) as recorder:
        _prepare(recorder, runner, practice)
        connection = replace(ski.connection, game=sequence)
        link_for = connection.connect(
            recorder, lambda seed: sequence.built_in(seed, frozenset()), check_only=check_only
        )
        if check_only:
            return
        plan = SequencePlan(sequence, {RUNNER: runner.settings, SKI: ski.settings}, shows_evidence=practice.evidence)
        recorder.resources.callback(_warn_of, plan.races)
        recorder.record(plan.runs(recorder, link_for, connection.longest_run_s(recorder)))
