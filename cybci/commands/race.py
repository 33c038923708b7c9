from typing import Annotated

import typer

from cybci.core.control.racing import Race, task_hints
from cybci.core.labels import section_classes
from cybci.core.simulation.mind import Briefing
from cybci.files.decoders import load_decoder
from cybci.options.common import DecoderOption
from cybci.options.control import ControlOptions
from cybci.options.game import GameOptions
from cybci.options.live import CheckOption, LiveOptions
from cybci.views.console import warn
from cybci.workflows.recording import PlannedRun


def command(
    decoder: DecoderOption,
    live: LiveOptions,
    game: GameOptions,
    control: ControlOptions,
    check: CheckOption = False,
    evidence: Annotated[
        bool, typer.Option("--evidence/--no-evidence", help="For practice: show the pilot the evidence and the gate.")
    ] = False,
) -> None:
    """Drive a game with a decoder, and record the race.

    Without --game, the decoder's own game is played, built in. A real game's sections label the frames when it reports
    them, by packets or through --game-log; otherwise the race runs until --seconds or Ctrl-C. A game that is down never
    stops the recording.

    \b
    Example:
      cybci race --decoder decoder.json --source gusbamp --game udp://127.0.0.1:5555
    """
    loaded = load_decoder(decoder)
    rules = game.chosen(loaded.game)
    overrides = control.overrides()
    settings = overrides.control(loaded.control, loaded.classes)
    if settings.paradigm == "direct" and 2 not in settings.slots:
        warn(f"Under the direct paradigm no class sends {rules.actions[2]}.")
    briefing = Briefing(section_classes(loaded.classes, settings.slots, rules), settings.paradigm)
    hints = task_hints(briefing.sections, rules, settings.paradigm)
    shown = settings.thresholds if evidence else ()
    with live.session("race", decoder=loaded, briefing=briefing) as session:
        session.use_decoder(loaded, decoder, overrides)
        link_for = game.connect(session, rules, check_only=check)
        if not check:
            session.record([PlannedRun(lambda seed: Race(link_for(seed), hints, shown), game.longest_run_s(session))])
