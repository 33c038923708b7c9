"""`cybci compare`: cross-validates every decoder preset on a pilot's runs, and says which is best, if any."""

from typing import Annotated

import typer

from cybci.core.games import DEFAULT_GAME, track_game_named
from cybci.estimators.presets import chosen_preset
from cybci.options.common import FormatOption, RunsArgument, TracksOption
from cybci.options.control import GateOption, GateThresholdOption
from cybci.options.training_set import (
    BandOption,
    ChannelsOption,
    ClassesOption,
    parse_band_option,
    training_options,
    with_gates,
)
from cybci.pilot.comparing import compare_presets
from cybci.views.console import say
from cybci.views.tables import print_rows


def command(
    context: typer.Context,
    runs: RunsArgument,
    model: Annotated[
        list[str] | None,
        typer.Option(
            "--model", metavar="MODULE:NAME", help="Add your own estimator, as for train. Repeat it for more."
        ),
    ] = None,
    band: BandOption = None,
    channels: ChannelsOption = None,
    classes: ClassesOption = None,
    gate: GateOption = None,
    gate_threshold: GateThresholdOption = None,
    rules: Annotated[
        str,
        typer.Option(
            "--rules", metavar="GAME", help="The game whose race time is predicted: braindriver or brainrunners."
        ),
    ] = DEFAULT_GAME,
    tracks: TracksOption = 20,
    style: FormatOption = None,
) -> None:
    """Cross-validate every preset on these runs, and predict its race time.

    Every preset gets the same frames, folds, gate and game, and the race control that train would fit for it. A winner
    is named only if a paired test over the trials shows that its lead is significant.

    \b
    Example:
      cybci compare 2026-12-20
      cybci compare 2026-12-20 --model mylab:make
    """
    options = with_gates(training_options(classes, channels), gate, gate_threshold)
    estimator_band = parse_band_option(context, band, is_used=bool(model))
    added_presets = [chosen_preset(None, name, estimator_band) for name in dict.fromkeys(model or ())]
    rows, verdict = compare_presets(runs, options, added_presets, track_game_named(rules), tracks)
    print_rows(rows, style)
    say(verdict)
