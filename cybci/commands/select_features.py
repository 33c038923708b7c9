from pathlib import Path
from typing import Annotated

import typer

from cybci.core.decoders.features import FeatureRules, parse_features
from cybci.core.decoders.presets import DEFAULT_PRESET, PRESETS
from cybci.core.decoders.selection import check_features, edited, feature_map, proposal
from cybci.core.errors import CybciError, listing
from cybci.core.training.training_set import prepare
from cybci.files.atomic import check_output
from cybci.files.features import FeatureFile, load_features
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
from cybci.options.control import GateOption, GateThresholdOption, parse_gates
from cybci.views.console import rich_console, say, warn, warn_all
from cybci.views.tables import print_rows, show_table


def command(
    runs: RunsArgument,
    output: Annotated[
        Path | None,
        typer.Option("-o", "--output", metavar="FILE", help="The feature file; without it, rows go to stdout."),
    ] = None,
    keep: Annotated[
        Path | None,
        typer.Option(
            "--keep", metavar="OLD", help="A decoder or feature file whose features stay where they still work."
        ),
    ] = None,
    add: Annotated[list[str] | None, typer.Option("--add", metavar="C4:20", help="Add features.")] = None,
    drop: Annotated[list[str] | None, typer.Option("--drop", metavar="C4:20", help="Leave features out.")] = None,
    channels: ChannelsOption = None,
    classes: ClassesOption = None,
    gate: GateOption = None,
    gate_threshold: GateThresholdOption = None,
    force: ForceOption = False,
    style: FormatOption = None,
) -> None:
    """Rank channel × frequency features by discriminant power, and propose a set.

    The proposal is the 4 to 13 best features in 8–32 Hz. Edit it with --add and --drop, or in the file's `features`.

    \b
    Example:
      cybci select-features 2026-12-20 --keep decoder.json --add C4:20 -o features.json
    """
    from cybci.views.feature_map import feature_rows, heat_map

    if output:
        check_output(output, force=force)
    old = load_features(keep) if keep else FeatureFile(())
    rules = FeatureRules(keep=old.features, add=parse_features(add or ()), drop=parse_features(drop or ()))
    gates = parse_gates(gate, PRESETS[DEFAULT_PRESET].gates)
    training_set = prepare(training_runs(runs), training_options(classes, channels, gates, gate_threshold))
    warn_all(training_set.notices)
    found = feature_map(training_set.sets, training_set.channels)
    check_features(rules.add, found.channels, found.frequencies)
    proposed = proposal(found, rules.keep)
    if not (chosen := edited(proposed, rules)):
        raise CybciError("--drop leaves no feature.", "Drop fewer, or add others with --add.")
    if idle := [feature for feature in rules.drop if feature not in proposed]:
        warn(f"--drop names {listing(idle)}, which was not proposed.")
    rich_console().print(heat_map(found, chosen), soft_wrap=True)
    if lost := [feature for feature in old.features if feature not in proposed]:
        say(f"No longer working, and not kept: {listing(lost)}.")
    if training_set.simulated:
        say("These runs are simulated.")
    rows = feature_rows(found, chosen, dict.fromkeys(rules.keep, "kept") | dict.fromkeys(rules.add, "added"))
    if output is None:
        print_rows(rows, style)
        return
    show_table(rows)
    fingerprints = tuple(frames.recording.fingerprint for frames in training_set.sets)
    independent = () if set(old.runs or ()) & set(fingerprints) else rules.keep  # Only those may enter a fold.
    result = FeatureFile(chosen, training_set.classes, training_set.channels, proposed, independent, fingerprints)
    write_json(output, result.to_json(found), force=force)
    print(output)
