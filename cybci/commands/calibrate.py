from math import inf
from typing import Annotated

import typer

from cybci.core.control.cues import LONGEST_TRIAL_S, CuedTrials
from cybci.core.control.racing import TrackCalibration
from cybci.core.errors import UsageError
from cybci.core.games import DEFAULT_GAME
from cybci.core.labels import section_classes
from cybci.core.parsing import parse_classes
from cybci.core.tasks import DEFAULT_CLASSES, default_slots
from cybci.options.game import GameOptions
from cybci.options.live import LiveOptions, RunsOption, TrialsOption


def command(
    live: LiveOptions,
    game: GameOptions,
    classes: Annotated[str, typer.Option("--classes", metavar="A,B", help="The mental tasks to cue.")] = ",".join(
        DEFAULT_CLASSES
    ),
    trials: TrialsOption = 15,
    runs: RunsOption = 1,
) -> None:
    """Record cued runs in which the bar moves by itself.

    With --game, the cues are the sections of one uncontrolled race in each run: the pilot does a section's task for
    5 s, then relaxes.

    \b
    Example:
      cybci calibrate --source gusbamp --montage whi --runs 3 --display window
    """
    names = parse_classes(classes)
    rules = game.chosen(DEFAULT_GAME)
    sections = section_classes(names, default_slots(names), rules)
    if game.game and len(sections) < len(names):
        raise UsageError(
            f"A game has sections for three tasks and one rest, which cannot cue {classes}.", "Leave out --game."
        )
    with live.session("calibration") as session:
        session.classes = names
        if game.game:
            link_for = game.connect(session, rules, limit_s=inf)
            session.record(
                lambda seed: TrackCalibration(link_for(seed), sections), runs, seconds=game.longest_run_s(session)
            )
        else:
            session.preflight(runs * trials * len(names) * LONGEST_TRIAL_S)
            session.record(lambda seed: CuedTrials(names, trials, seed), runs)
