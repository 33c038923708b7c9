"""Finds the mental tasks that suit a pilot."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import comb
from pathlib import Path
from typing import Annotated

import typer

from cybci.core.analysis.erds import FREQUENCIES, ErdsMaps, ScalpChanges, erds_maps, scalp_changes, trial_changes
from cybci.core.analysis.screening import Combination, Screening, epochs_of
from cybci.core.chance import never_together
from cybci.core.errors import UsageError, counted, listing
from cybci.core.signal.montage import parse_montage
from cybci.core.training.training_set import TrainingOptions, TrainingSet, prepare
from cybci.core.types import Array, Columns, Json
from cybci.files.atomic import check_output, replacing
from cybci.files.jsonio import write_json
from cybci.options.common import ForceOption, FormatOption, RunsArgument
from cybci.options.training_set import ChannelsOption, ClassesOption, training_options
from cybci.pilot.runs import training_runs
from cybci.views.console import progress, say, warn_all
from cybci.views.tables import Format, chosen_format, print_rows, show_table

_OUTPUTS = (".png", ".svg", ".pdf", ".json")
_MOST_COMBINATIONS = 2000


@dataclass(frozen=True)
class ScreenedTasks:
    ranked: list[Combination]
    times: Array
    maps: list[ErdsMaps]
    apart: list[tuple[str, str]]
    """The pairs of classes that share no run."""
    training_set: TrainingSet

    @property
    def simulated(self) -> bool:
        return self.training_set.simulated

    @property
    def best_maps(self) -> list[ErdsMaps]:
        return [erds for erds in self.maps if erds.task in self.ranked[0].tasks]

    @property
    def best_scalp(self) -> list[ScalpChanges]:
        channels, tasks = self.training_set.channels, self.ranked[0].tasks
        return scalp_changes([trial_changes(frames, tasks, channels) for frames in self.training_set.sets], channels)

    def rows(self, *, with_curves: bool) -> list[Columns]:
        rows = []
        for rank, found in enumerate(self.ranked, 1):
            row = {
                "rank": rank,
                "tasks": list(found.tasks),
                "peak_accuracy": found.peak,
                "peak_time_s": found.peak_time_s,
                "median_accuracy": found.median,
                "chance": found.chance,
                "different_runs": any(set(pair) <= set(found.tasks) for pair in self.apart),
                "f_scores": found.confusion.f_scores,
            }
            if with_curves:
                row |= {"times_s": self.times, "curve": found.curve, "confusion": found.confusion.shares}
            rows.append(row | {"simulated": self.simulated})
        return rows

    def maps_json(self) -> Json:
        maps = [
            {
                "task": erds.task,
                "channel": name,
                "trials": erds.trials,
                "times_s": erds.times.tolist(),
                "change": change.round(4).tolist(),
                "significant": significant.astype(int).tolist(),
            }
            for erds in self.maps
            for name, change, significant in zip(erds.channels, erds.change, erds.significant, strict=True)
        ]
        return {"format": "cybci-erds", "version": 1, "freqs_hz": FREQUENCIES.tolist(), "maps": maps}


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


def screen_tasks(
    paths: Sequence[Path],
    options: TrainingOptions,
    *,
    size: int | None,
    map_channels: tuple[str, ...],
    repeats: int,
    seed: int,
) -> ScreenedTasks:
    training_set = prepare(training_runs(paths), options)
    warn_all(training_set.notices)
    classes, channels = training_set.classes, training_set.channels
    size = size or min(4, len(classes))
    map_channels = _checked_map_channels(map_channels, channels)
    if not 0 < (count := comb(len(classes), size)) <= _MOST_COMBINATIONS:
        raise UsageError(
            f"--size {size} makes {count} combinations of {listing(classes)}.",
            f"Choose a size that makes 1 to {_MOST_COMBINATIONS}.",
        )
    epochs = epochs_of(training_set.recordings, classes, channels)
    screening = Screening(epochs, size, repeats, seed)
    trials = counted(len(epochs.labels), "trial", simulated=training_set.simulated)
    say(f"Screening {counted(count, 'combination')} on {trials}, in {len(screening.folds)} folds.")
    for fold in progress(screening.folds, "Cross-validating", len(screening.folds)):
        screening.run_fold(fold)
    return ScreenedTasks(
        ranked=screening.ranked(),
        times=epochs.times,
        maps=erds_maps(training_set.recordings, classes, channels, map_channels),
        apart=never_together(epochs.labels, epochs.runs, classes),
        training_set=training_set,
    )


def _checked_map_channels(given: tuple[str, ...], channels: tuple[str, ...]) -> tuple[str, ...]:
    if missing := [name for name in given if name not in channels]:
        raise UsageError(
            f"--map-channels names {listing(missing)}, but the channels in use are {listing(channels)}.",
            "Add it to --channels.",
        )
    return given or tuple(name for name in ("C3", "Cz", "C4") if name in channels) or channels[:4]
