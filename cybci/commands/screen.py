from math import comb
from pathlib import Path
from typing import Annotated

import typer

from cybci.core.analysis.erds import FREQUENCIES, ErdsMaps, erds_maps
from cybci.core.analysis.screening import Combination, Screening, epochs_of
from cybci.core.errors import UsageError, listing
from cybci.core.signal.montage import parse_montage
from cybci.core.training.training_set import prepare
from cybci.core.types import Array, Json
from cybci.files.atomic import check_output, replacing
from cybci.files.jsonio import write_json
from cybci.options.common import (
    ChannelsOption,
    ClassesOption,
    ForceOption,
    FormatOption,
    RunsArgument,
    training_options,
    training_runs,
)
from cybci.views.console import progress, say, warn, warn_all
from cybci.views.tables import Format, chosen_format, print_rows, show_table

_MOST_COMBINATIONS = 2000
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
    training_set = prepare(training_runs(runs), training_options(classes, channels, (), None, with_rest=True))
    warn_all(training_set.notices)
    names, recordings = training_set.classes, [frames.recording for frames in training_set.sets]
    size, shown = size or min(4, len(names)), _shown_channels(map_channels, training_set.channels)
    if not 0 < (count := comb(len(names), size)) <= _MOST_COMBINATIONS:
        raise UsageError(
            f"--size {size} makes {count} combinations of {listing(names)}.",
            f"Choose a size that makes 1 to {_MOST_COMBINATIONS}.",
        )
    epochs = epochs_of(recordings, names, training_set.channels)
    if apart := epochs.never_together():
        warn(
            "These classes come from different runs, so drift between runs can pass for a task: "
            f"{listing('/'.join(pair) for pair in apart)}."
        )
    screening = Screening(epochs, size, repeats, seed)
    say(
        f"Screening {count} combination{'s' * (count > 1)} on {len(epochs.labels)} "
        f"{'simulated ' * training_set.simulated}trials, in {len(screening.folds)} folds."
    )
    for fold in progress(screening.folds, "Cross-validating", len(screening.folds)):
        screening.run_fold(fold)
    ranked, maps = screening.ranked(), erds_maps(recordings, names, training_set.channels, shown)
    rows = [
        _row(rank, found, epochs.times, apart, chosen_format(style) is Format.json)
        | {"simulated": training_set.simulated}
        for rank, found in enumerate(ranked, 1)
    ]
    best_maps = [own for own in maps if own.task in ranked[0].tasks]
    if output is None or style:
        print_rows(rows, style)
    else:
        show_table(rows)
    show_best(ranked[0], epochs.times)
    show_maps(best_maps)
    if ranked[0].median <= ranked[0].chance:
        say("\nEven the best combination is no better than chance.")
    elif count > 1:
        say(f"\nThe best of {count} looks better than it is: confirm it on new runs.")
    if output and output.suffix.lower() == ".json":
        write_json(output, _maps_json(maps), force=force)
    elif output:
        with replacing(output, force=force) as draft:
            save_figure(draft, ranked[0], epochs.times, best_maps, simulated=training_set.simulated)
    if output and not style:
        print(output)


def _shown_channels(text: str | None, channels: tuple[str, ...]) -> tuple[str, ...]:
    shown = (
        parse_montage(text) if text else tuple(name for name in ("C3", "Cz", "C4") if name in channels) or channels[:4]
    )
    if missing := [name for name in shown if name not in channels]:
        raise UsageError(
            f"--map-channels names {listing(missing)}, but the channels in use are {listing(channels)}.",
            "Add it to --channels.",
        )
    return shown


def _row(rank: int, found: Combination, times: Array, apart: list[tuple[str, str]], full: bool) -> Json:
    row = {
        "rank": rank,
        "tasks": list(found.tasks),
        "peak_accuracy": found.peak,
        "peak_time_s": found.peak_time_s,
        "median_accuracy": found.median,
        "chance": found.chance,
        "different_runs": any(set(pair) <= set(found.tasks) for pair in apart),
        "f_scores": found.confusion.f_scores,
    }
    return row | {"times_s": times, "curve": found.curve, "confusion": found.confusion.shares} if full else row


def _maps_json(maps: list[ErdsMaps]) -> Json:
    return {
        "format": "cybci-erds",
        "version": 1,
        "freqs_hz": FREQUENCIES.tolist(),
        "maps": [
            {
                "task": own.task,
                "channel": name,
                "trials": own.trials,
                "times_s": own.times.tolist(),
                "change": change.round(4).tolist(),
                "significant": significant.astype(int).tolist(),
            }
            for own in maps
            for name, change, significant in zip(own.channels, own.change, own.significant, strict=True)
        ],
    }
