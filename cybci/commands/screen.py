from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from cybci.core.errors import UsageError, listing
from cybci.core.signal.montage import parse_montage
from cybci.files.atomic import check_output, replacing
from cybci.files.jsonio import write_json
from cybci.options.common import ForceOption, FormatOption, RunsArgument
from cybci.options.training_set import ChannelsOption, ClassesOption, training_options
from cybci.views.console import say
from cybci.views.tables import Format, chosen_format, print_rows, show_table
from cybci.workflows.screening import screen_tasks

_OUTPUTS = (".png", ".svg", ".pdf", ".json")


def command(
    runs: RunsArgument,
    size: Annotated[
        int | None, typer.Option("--size", metavar="N", min=2, help="Tasks in a combination. [default: 4, or all]")
    ] = None,
    classes: ClassesOption = None,
    channels: ChannelsOption = None,
    map_channels: Annotated[
        str | None, typer.Option("--map-channels", metavar="LIST", help="For the ERD/ERS maps. [default: C3,Cz,C4]")
    ] = None,
    repeats: Annotated[
        int, typer.Option("--repeats", metavar="N", min=1, max=100, help="Repeats of the 5-fold cross-validation.")
    ] = 10,
    seed: Annotated[int, typer.Option("--seed", metavar="N", min=0, help="For the folds.")] = 0,
    output: Annotated[
        Path | None,
        typer.Option(
            "-o",
            "--output",
            metavar="FILE",
            help="The best combination's figure (.png, .svg, .pdf), or all maps' values (.json).",
        ),
    ] = None,
    force: ForceOption = False,
    style: FormatOption = None,
) -> None:
    """Rank every combination of mental tasks by cross-validated accuracy, and draw the ERD/ERS maps of the best.

    JSON rows also hold the accuracy curve and the confusion matrix.

    \b
    Example:
      cybci screen 2026-12-20 --size 4 -o screening.png
    """
    from cybci.views.screening import save_figure, show_best, show_maps

    if output:
        check_output(output, force=force)
        if output.suffix.lower() not in _OUTPUTS:
            raise UsageError(f"-o is {output}.", f"End its name in one of: {listing(_OUTPUTS)}.")
    options = replace(training_options(classes, channels), with_rest=True)
    shown = parse_montage(map_channels) if map_channels else ()
    found = screen_tasks(runs, options, size=size, map_channels=shown, repeats=repeats, seed=seed)
    best = found.ranked[0]
    times = found.times
    rows = found.rows(with_curves=chosen_format(style) is Format.json)
    if output is None or style:
        print_rows(rows, style)
    else:
        show_table(rows)
    show_best(best, times)
    show_maps(found.best_maps)
    if best.median <= best.chance:
        say("\nEven the best combination is no better than chance.")
    elif len(rows) > 1:
        say(f"\nThe best of {len(rows)} looks better than it is: confirm it on new runs.")
    if output and output.suffix.lower() == ".json":
        write_json(output, found.maps_json(), force=force)
    elif output:
        with replacing(output, force=force) as draft:
            save_figure(draft, best, times, found.best_maps, found.best_scalp, simulated=found.simulated)
    if output and not style:
        print(output)
