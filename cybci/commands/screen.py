"""`cybci screen`: finds the mental tasks that suit a pilot, by cross-validating every combination of them.

It also makes maps of event-related desynchronisation and synchronisation (ERD/ERS) for each task.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import comb
from pathlib import Path
from typing import Annotated

import typer

from cybci.core.analysis.erds import FREQUENCIES, ErdsMaps, ScalpChanges, erds_maps, scalp_changes, trial_changes
from cybci.core.analysis.screening import Combination, Screening, trial_covariances_of
from cybci.core.chance import classes_never_together
from cybci.core.errors import CybciError, UsageError, counted, listing
from cybci.core.recording import RunKind
from cybci.core.signal.montage import parse_montage
from cybci.core.training.training_set import TrainingOptions, TrainingSet, prepare_training_set
from cybci.core.types import Array, Columns, Json
from cybci.files.atomic import check_output, replacing
from cybci.files.jsonio import write_json
from cybci.files.layout import pilot_folder
from cybci.files.screening import screening_path
from cybci.options.common import ForceOption, FormatOption, RunsArgument
from cybci.options.defaults import given_as_flag
from cybci.options.training_set import ChannelsOption, ClassesOption, training_options
from cybci.pilot.runs import training_runs
from cybci.pilot.screening import keep_result, result_of
from cybci.views.console import progress, say, warn_all
from cybci.views.tables import Format, chosen_format, print_rows, show_table

_OUTPUT_SUFFIXES = (".png", ".svg", ".pdf", ".json")
_USUAL_SIZE = 4
"""The number of mental tasks in each ranked combination, unless --size is given or the runs have fewer tasks."""
_MOST_COMBINATIONS = 2000
_USUAL_MAP_CHANNELS = ("C3", "Cz", "C4")
_FALLBACK_MAP_CHANNEL_COUNT = 4
"""The number of channels that get ERD/ERS maps if the runs have none of C3, Cz and C4."""


def command(
    context: typer.Context,
    runs: RunsArgument,
    size: Annotated[
        int | None,
        typer.Option(
            "--size",
            metavar="N",
            min=2,
            help="The number of tasks in a combination. [default: 4, or all if there are fewer]",
        ),
    ] = None,
    classes: ClassesOption = None,
    channels: ChannelsOption = None,
    map_channels: Annotated[
        str | None,
        typer.Option("--map-channels", metavar="LIST", help="The channels of the ERD/ERS maps. [default: C3,Cz,C4]"),
    ] = None,
    repeats: Annotated[
        int,
        typer.Option(
            "--repeats", metavar="N", min=1, max=100, help="How often the 5-fold cross-validation is repeated."
        ),
    ] = 10,
    seed: Annotated[
        int, typer.Option("--seed", metavar="N", min=0, help="The random seed that assigns trials to folds.")
    ] = 0,
    output: Annotated[
        Path | None,
        typer.Option(
            "-o",
            "--output",
            metavar="FILE",
            help="Write a figure of the best combination (.png, .svg, .pdf), or the values of all maps (.json).",
        ),
    ] = None,
    save: Annotated[
        bool, typer.Option("--save", help="Rank pairs, and keep the result in the pilot's folder, for the report.")
    ] = False,
    use: Annotated[
        bool,
        typer.Option("--use", help="As --save, and make a better pair that beats chance the classes in cybci.toml."),
    ] = False,
    force: ForceOption = False,
    style: FormatOption = None,
) -> None:
    """Rank every combination of mental tasks by cross-validated accuracy, and draw the ERD/ERS maps of the best.

    With --format json, each row also holds the accuracy curve and the confusion matrix.

    \b
    Example:
      cybci screen 2026-12-20 --size 4 -o screening.png
      cybci screen 2026-12-20 --use
    """
    from cybci.views.screening import save_figure, show_best, show_maps

    if output:
        check_output(output, force=force)
        if output.suffix.lower() not in _OUTPUT_SUFFIXES:
            raise UsageError(f"-o is {output}.", f"End its name in one of: {listing(_OUTPUT_SUFFIXES)}.")
    keeps_result = save or use
    if keeps_result:
        if size not in (None, 2):
            raise UsageError(f"--size is {size}, but --save and --use rank pairs.", "Leave out --size.")
        size = 2
        if not given_as_flag(context, "classes"):
            classes = None  # The settings name the pilot's own tasks, and not those that were screened.
    # A pair that only the eyes tell apart would be useless to the day's decoders, which read nothing near them.
    options = replace(training_options(classes, channels), with_rest=not keeps_result, near_eyes=not keeps_result)
    map_names = parse_montage(map_channels) if map_channels else ()
    screened = _screen_tasks(runs, options, size=size, map_channels=map_names, repeats=repeats, seed=seed)

    best = screened.ranked[0]
    rows = screened.rows(with_curves=chosen_format(style) is Format.json)
    if output is None or style:
        print_rows(rows, style)
    else:
        show_table(rows)
    show_best(best, screened.times)
    show_maps(screened.best_maps)
    if best.median <= best.chance:
        say("\nEven the best combination is no better than chance.")
    elif best.median <= best.chance_of_best:
        say(f"\nThe best of {len(rows)} may be luck: it would need {best.chance_of_best:.0%}. Confirm it on new runs.")
    elif len(rows) > 1:
        say(f"\nThe best of {len(rows)} looks better than it is: confirm it on new runs.")
    if keeps_result:
        _keep(pilot_folder(runs[0]), screened, changes_tasks=use, force=force)

    if output is None:
        return
    if output.suffix.lower() == ".json":
        write_json(output, screened.maps_json(), force=force)
    else:
        with replacing(output, force=force) as draft:
            save_figure(
                draft, best, screened.times, screened.best_maps, screened.best_scalp, simulated=screened.simulated
            )
    if not style:
        print(output)


@dataclass(frozen=True)
class _ScreenedTasks:
    """The result of a screening: the score of each combination of tasks, and the ERD/ERS maps of each task."""

    ranked: list[Combination]
    """The combinations of mental tasks with their cross-validated accuracies, the best first."""
    times: Array
    """The time of each point on the accuracy curves, in seconds from the cue."""
    maps: list[ErdsMaps]
    pairs_in_different_runs: list[tuple[str, str]]
    """The pairs of tasks that share no run, so that differences between runs could pass for differences in task."""
    training_set: TrainingSet
    trials: int

    @property
    def simulated(self) -> bool:
        return self.training_set.simulated

    @property
    def best_maps(self) -> list[ErdsMaps]:
        """The ERD/ERS maps of the mental tasks in the combination that was classified best."""
        return [erds for erds in self.maps if erds.task in self.ranked[0].tasks]

    @property
    def best_scalp(self) -> list[ScalpChanges]:
        """The change in band power at each channel, for each task in the combination that was classified best."""
        channels, tasks = self.training_set.channels, self.ranked[0].tasks
        return scalp_changes([trial_changes(frames, tasks, channels) for frames in self.training_set.sets], channels)

    def rows(self, *, with_curves: bool) -> list[Columns]:
        """Returns an output row for each combination of mental tasks, the best first.

        `with_curves` adds each combination's accuracy over time and its confusion matrix.
        """
        rows = []
        for rank, combination in enumerate(self.ranked, 1):
            row = {
                "rank": rank,
                "tasks": list(combination.tasks),
                "peak_accuracy": combination.peak,
                "peak_time_s": combination.peak_time_s,
                "median_accuracy": combination.median,
                "chance": combination.chance,
                "different_runs": any(set(pair) <= set(combination.tasks) for pair in self.pairs_in_different_runs),
                "f_scores": combination.confusion.f_scores,
                "chance_of_best": combination.chance_of_best,
            }
            if with_curves:
                row |= {"times_s": self.times, "curve": combination.curve, "confusion": combination.confusion.shares}
            rows.append(row | {"simulated": self.simulated})
        return rows

    def maps_json(self) -> Json:
        """Returns the JSON content of a `cybci-erds` file: the ERD/ERS map of each task at each mapped channel."""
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


def _screen_tasks(
    paths: Sequence[Path],
    options: TrainingOptions,
    *,
    size: int | None,
    map_channels: tuple[str, ...],
    repeats: int,
    seed: int,
) -> _ScreenedTasks:
    """Reads the runs, cross-validates every combination of `size` tasks, and makes the ERD/ERS maps."""
    training_set = prepare_training_set(training_runs(paths), options)
    warn_all(training_set.notices)
    classes, channels = training_set.classes, training_set.channels
    size = size or min(_USUAL_SIZE, len(classes))
    map_channels = _channels_to_map(map_channels, channels)
    combination_count = comb(len(classes), size)
    if not 0 < combination_count <= _MOST_COMBINATIONS:
        raise UsageError(
            f"--size {size} makes {combination_count} combinations of {listing(classes)}.",
            f"Choose a size that makes 1 to {_MOST_COMBINATIONS}.",
        )
    covariances = trial_covariances_of(training_set.recordings, classes, channels)
    screening = Screening(covariances, size, repeats, seed)
    trials = counted(len(covariances.labels), "trial", simulated=training_set.simulated)
    say(f"Screening {counted(combination_count, 'combination')} on {trials}, in {len(screening.folds)} folds.")
    for fold in progress(screening.folds, "Cross-validating", len(screening.folds)):
        screening.run_fold(fold)
    return _ScreenedTasks(
        ranked=screening.ranked(),
        times=covariances.times,
        maps=erds_maps(training_set.recordings, classes, channels, map_channels),
        pairs_in_different_runs=classes_never_together(covariances.labels, covariances.runs, classes),
        training_set=training_set,
        trials=len(covariances.labels),
    )


def _keep(pilot: Path, screened: _ScreenedTasks, *, changes_tasks: bool, force: bool) -> None:
    """Keeps a screening's result in the pilot's folder, unless drift between runs could explain it."""
    if screened.pairs_in_different_runs:
        raise CybciError(
            f"{listing(screened.pairs_in_different_runs[0])} share no run, so this result is not kept.",
            "Record all tasks in each run, as cybci calibrate does, or choose some with --classes.",
        )
    headers = [run.header for run in screened.training_set.recordings if run.header.kind != RunKind.REST]
    result = result_of(pilot, headers, screened.ranked, screened.trials)
    check_output(screening_path(pilot, result.session), force=force)
    keep_result(pilot, result, changes_tasks=changes_tasks, force=force)


def _channels_to_map(requested: tuple[str, ...], channels: tuple[str, ...]) -> tuple[str, ...]:
    """Returns the channels for the ERD/ERS maps: those requested, or else C3, Cz and C4, or else the first few."""
    missing = [name for name in requested if name not in channels]
    if missing:
        raise UsageError(
            f"--map-channels names {listing(missing)}, but the channels in use are {listing(channels)}.",
            "Add it to --channels.",
        )
    usual = tuple(name for name in _USUAL_MAP_CHANNELS if name in channels)
    return requested or usual or channels[:_FALLBACK_MAP_CHANNEL_COUNT]
