from dataclasses import replace
from enum import StrEnum
from typing import Annotated

import typer

from cybci.core.control.actions import check_actions_suit
from cybci.core.control.racing import Race
from cybci.core.control.task_mapping import TaskMapping
from cybci.core.control.usual import RestWatch
from cybci.core.decoders.control_settings import ControlName
from cybci.core.errors import UsageError, listing
from cybci.core.games import game_named
from cybci.core.games.track.figures import time_taken
from cybci.core.games.track.game import TrackGame
from cybci.core.recording import RunKind
from cybci.estimators import with_code
from cybci.estimators.trust import parse_trust
from cybci.live.recorder import Display, PlannedRun, open_recorder
from cybci.options.common import DecoderOption, TrustOption
from cybci.options.control import ControlNameOption, ControlOptions
from cybci.options.game import RaceGameOptions
from cybci.options.live import CheckOption, LiveOptions
from cybci.options.practice import PracticeOptions
from cybci.pilot.current import chosen_decoder
from cybci.pilot.overrides import warn_without_race_control
from cybci.pilot.races import best_race
from cybci.pilot.remedies import remedy_for_late_commands
from cybci.views.console import warn


class Occasion(StrEnum):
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
        Occasion, typer.Option("--occasion", help="What the race is for; a column of metrics.")
    ] = Occasion.practice,
) -> None:
    """Drive a game with a decoder, and record the race.

    Without --game, the decoder's own game is played, built in. A real game's sections label the frames when it reports
    them, by packets or through --game-log; otherwise the race runs until --seconds or Ctrl-C. A game that is down never
    stops the recording. cursor, cybathlon2024 and peaks-pong take continuous levels; in those, Space pauses and sends
    neutral. --game keys taps keys in any other program.

    A race on a track takes the decoder's race control, and any other game its quiet one.

    \b
    Example:
      cybci race --decoder decoder.json --source gusbamp --game udp://127.0.0.1:5555
      cybci race --decoder decoder.json --source splice:2026-12-20/103015-online.bdf --fast --dir trial
      cybci race --source gusbamp --sections left,right,idle --evidence --bots 2 --display window
      cybci race --decoder decoder.json --source gusbamp --game cursor --switch 3 --display window
      cybci race --decoder decoder.json --source gusbamp --rules peaks --game udp://127.0.0.1:5000 --name Team
      cybci race --decoder decoder.json --source gusbamp --game keys --keys hands=space,feet=left
    """
    path, loaded = chosen_decoder(decoder, live.folder)
    loaded = with_code(loaded, parse_trust(trust or ()))
    rules = game_named(game.name_or(loaded.game))
    control_name = control_name or (ControlName.RACE if isinstance(rules, TrackGame) else ControlName.QUIET)
    if control_name == ControlName.RACE:
        warn_without_race_control(loaded, str(path))
    loaded = loaded.with_control(control_name, rules.name)
    overrides = control.overrides().with_baseline(control.baseline)
    keys = game.tapped_keys(rules, loaded.classes, has_actions=overrides.actions is not None)
    if keys is not None:  # Each key takes one of the game's actions, and a task with no key sends no command.
        action_of = dict(zip(keys, rules.actions, strict=False))
        overrides = replace(overrides, actions=",".join(action_of.get(name, "none") for name in loaded.classes))
    drill = practice.drill(rules, is_built_in=not game.url)
    practice.check_limit(rules, is_built_in=not game.url)
    settings = overrides.control_in_game(loaded, rules, drill)
    if overrides.actions is not None:
        check_actions_suit(overrides.actions, loaded.classes, rules, has_outlet=bool(live.outlet))
    if settings.paradigm != "direct" and len(rules.actions) != 3:
        raise UsageError(
            f"The {settings.paradigm} paradigm is for games with three actions, which {rules.name} is not.",
            "Leave out --paradigm; in a continuous game, --switch gives two tasks more inputs.",
        )
    task_mapping = TaskMapping.of(rules, loaded.classes, settings)
    connection = replace(game.connection(rules, may_spectate=occasion != Occasion.competition), keys=keys)
    connection.check_playable(task_mapping.inputs)
    unsent = [action for action in rules.actions if action not in task_mapping.sections]
    if unsent and settings.paradigm == "direct" and rules.name != "keys":
        warn(f"Under the direct paradigm no class sends {listing(unsent)}.")
    if practice.crowd and not (live.display is Display.window and live.sound):
        warn("The crowd is heard only with --display window, and with sound.")
    shown = settings if practice.evidence else None
    with open_recorder(live.settings(RunKind.RACE), decoder=loaded, task_mapping=task_mapping) as recorder:
        recorder.game = rules.name
        recorder.details |= {"occasion": occasion.value, **practice.details(drill)}
        if overrides.given_for_speed:
            recorder.details["given_settings"] = overrides.given_for_speed
        recorder.use_decoder(loaded, path, overrides, settings)
        best = best_race(live.folder, rules.name, settings.paradigm, simulated=recorder.source.simulated)
        link_for = connection.connect(
            recorder,
            lambda seed: practice.built_in(rules, seed, task_mapping.inputs, drill, best),
            check_only=check,
        )
        if check:
            return
        best_s = time_taken(best.events) if best else None
        remedy = remedy_for_late_commands(loaded, recorder.header(), live.folder, path)

        def race(seed: int) -> Race:
            return Race(
                rules,
                link_for(seed),
                task_mapping,
                shown,
                drill=drill,
                best_s=best_s,
                crowd=practice.crowd,
                watch=RestWatch(loaded),
                classes=loaded.classes,
                remedy=remedy.command,
            )

        recorder.record([PlannedRun(race, connection.longest_run_s(recorder))])
