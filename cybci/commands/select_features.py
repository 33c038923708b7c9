from pathlib import Path
from typing import Annotated

import typer

from cybci.core.decoders.features import FeatureRules, parse_features
from cybci.files.atomic import check_output
from cybci.files.features import FeatureFile, load_features
from cybci.files.jsonio import write_json
from cybci.options.common import ForceOption, FormatOption, RunsArgument
from cybci.options.control import GateOption, GateThresholdOption
from cybci.options.training_set import ChannelsOption, CheckArtifactsOption, ClassesOption, training_options, with_gates
from cybci.views.console import rich_console, say
from cybci.views.decoder_figures import show_survival
from cybci.views.tables import print_rows, show_table
from cybci.workflows.selecting import after_cleaning, select_features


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
    check_artifacts: CheckArtifactsOption = False,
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
    options = with_gates(training_options(classes, channels), gate, gate_threshold)
    old = load_features(keep) if keep else FeatureFile(())
    rules = FeatureRules(keep=old.features, add=parse_features(add or ()), drop=parse_features(drop or ()))
    selection = select_features(runs, options, old, rules)
    chosen, found = selection.chosen, selection.found
    rich_console().print(heat_map(found, chosen.features), soft_wrap=True)
    for remark in selection.remarks:
        say(remark)
    rows = feature_rows(found, chosen.features, dict.fromkeys(rules.keep, "kept") | dict.fromkeys(rules.add, "added"))
    witnesses = {suspect.feature: suspect.witness for suspect in selection.artifact_features}
    for row, feature in zip(rows, chosen.features, strict=True):
        row["follows"] = witnesses.get(feature)
    if check_artifacts:
        before, survived, cleaned = after_cleaning(selection)
        say(f"A whi decoder on such features has a held-out accuracy of {before.accuracy:.1%}.")
        show_survival(survived)
        for row, feature in zip(rows, chosen.features, strict=True):
            row["fisher_cleaned"] = cleaned.fisher[cleaned.cell(feature)]
    if output is None:
        print_rows(rows, style)
        return
    show_table(rows)
    write_json(output, chosen.to_json(found), force=force)
    print(output)
