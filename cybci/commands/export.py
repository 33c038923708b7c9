"""Writes runs and decoders in other tools' formats, whole or not at all."""

import shutil
import tempfile
from collections.abc import Iterator
from enum import StrEnum
from importlib import import_module
from pathlib import Path
from typing import Annotated

import typer

from cybci.core.errors import CybciError, UsageError
from cybci.core.parsing import parse_pairs
from cybci.core.signal.montage import GRID
from cybci.files.atomic import check_output, replacing, safe_stem
from cybci.files.bids import BidsTree
from cybci.files.decoders import load_decoder
from cybci.files.exporting import exported_events, write_edf
from cybci.files.opening import open_run
from cybci.files.runs import OpenedRun, contents_of
from cybci.options.common import ForceOption
from cybci.pilot.runs import list_runs
from cybci.views.console import exit_after, progress, say, warn, warn_all


class Target(StrEnum):
    bids = "bids"
    edf = "edf"
    yaml = "yaml"
    dat = "dat"
    rosneuro = "rosneuro"


def command(
    files: Annotated[
        list[Path],
        typer.Argument(metavar="RUN...|DECODER", help="Runs or folders; or one decoder.", show_default=False),
    ],
    to: Annotated[
        Target, typer.Option("--to", help="rosneuro is yaml or dat, by the output's name.", show_default=False)
    ],
    output: Annotated[
        Path,
        typer.Option("-o", "--output", metavar="PATH", help="A file, or a folder for several.", show_default=False),
    ],
    subject: Annotated[
        str, typer.Option("--subject", metavar="LABEL", help="bids: the pilot's label, in letters and digits.")
    ] = "01",
    mains: Annotated[
        int | None, typer.Option("--mains", metavar="HZ", min=1, help="bids: the mains frequency.")
    ] = None,
    events: Annotated[
        str | None, typer.Option("--events", metavar="1001=word", help="yaml, dat: codes for classes that have none.")
    ] = None,
    force: ForceOption = False,
) -> None:
    """Write runs as BIDS or EDF+, or a Gaussian decoder as a ROS-Neuro classifier.

    \b
    Example:
      cybci export . --to bids -o ../bids
      cybci export decoder.json --to yaml -o classifier.yaml
    """
    errors: list[CybciError] = []
    if to is Target.bids:
        if not (subject.isascii() and subject.isalnum()):
            raise UsageError(f"--subject is '{subject}'.", "BIDS labels have only letters and digits.")
        export_bids(runs_with_signals(files, errors), output, subject, mains, force=force)
        print(output)
    elif to is Target.edf:
        for written in export_edf(list(runs_with_signals(files, errors)), output, force=force):
            print(written, flush=True)
    else:
        suffix = output.suffix.lower() if to is Target.rosneuro else f".{to}"
        names = parse_pairs(events, "--events", "1001=word") if events else {}
        export_classifier(files, suffix, output, names, force=force)
        print(output)
    exit_after(errors)


def runs_with_signals(files: list[Path], errors: list[CybciError]) -> Iterator[OpenedRun]:
    """Those that cannot be opened go to `errors`."""
    found = list_runs(files)
    errors += found.damaged
    for entry in found.entries:
        try:
            run = open_run(entry.path)
        except CybciError as error:
            errors.append(error)
            continue
        warn_all(run.notices)
        if run.header.channels and len(run.recording.samples):
            yield run
        else:
            warn(f"{run.path} has no signals, and is left out.")


def export_edf(runs: list[OpenedRun], output: Path, *, force: bool) -> Iterator[Path]:
    """Gives each file as it is written."""
    one_file = output.suffix.lower() == ".edf"
    if one_file and len(runs) > 1:
        raise UsageError(f"{output} is one file, but there are {len(runs)} runs.", "Give a folder.")
    names = [safe_stem(run.header.name) for run in runs]
    stems = [
        f"{run.header.start:%Y%m%d}-{name}" if names.count(name) > 1 else name
        for run, name in zip(runs, names, strict=True)
    ]
    if len(set(stems)) < len(stems):
        raise CybciError("Two of these runs have the same name and day.", "Export them to separate folders.")
    targets = [output if one_file else output / f"{stem}.edf" for stem in stems]
    for run, target in zip(runs, targets, strict=True):
        check_output(target, force=force and target.resolve() != run.path.resolve())
    for run, target in progress(zip(runs, targets, strict=True), "Exporting", len(runs)):
        with replacing(target, force=force) as draft:
            events = exported_events(run.recording, run.journal(only_sent=True).frames)
            warn_all(write_edf(draft, run.recording, events))
        yield target


def export_bids(runs: Iterator[OpenedRun], output: Path, subject: str, mains: int | None, *, force: bool) -> None:
    """The tree is built beside its place, and moved there whole."""
    if output.exists() and not (output.is_dir() and not any(output.iterdir())):
        others = {path.name for path in output.glob("sub-*")} - {f"sub-{subject}"}
        if not (output / "dataset_description.json").is_file() or others or contents_of(output)[0]:
            raise CybciError(
                f"{output} holds other things than an export of subject {subject}.", "Choose a new folder."
            )
        if not force:
            raise CybciError(f"{output} exists already.", "Choose another name, or add --force to replace it.")
    output.resolve().parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".part-", dir=output.resolve().parent) as scratch:
        draft = Path(scratch, "tree")
        if output.exists():  # Whatever the lab has added beside the subject's folder stays.
            shutil.copytree(
                output, draft, ignore=lambda folder, _: [f"sub-{subject}"] if Path(folder) == output else []
            )
        tree = BidsTree(draft, subject, mains)
        count = 0
        for count, run in enumerate(runs, 1):
            tree.add(run.recording, exported_events(run.recording, run.journal(only_sent=True).frames))
            say(f"{count}: {run.header.name}")
        if not count:
            raise CybciError("There is no run with signals to export.", "Name one.")
        if output.exists():
            output.rename(Path(scratch, "old"))
        draft.rename(output)


def export_classifier(files: list[Path], suffix: str, output: Path, names: dict[str, str], *, force: bool) -> None:
    from cybci.files.rosneuro import FORMS, as_classifier

    codes_fit = all(code.isdecimal() and int(code) < 2**15 for code in names)
    if len(files) > 1 or suffix not in FORMS or suffix == ".mat" or not codes_fit:
        raise UsageError(
            "A classifier is exported from one decoder, to a .yaml or .dat file, with numbers as codes.",
            "See: cybci export --help",
        )
    classifier, inputs = as_classifier(load_decoder(files[0]), {name: int(code) for code, name in names.items()})
    with replacing(output, force=force) as draft:
        draft.write_bytes(import_module(f"cybci.files.rosneuro.{FORMS[suffix]}").written(classifier))
    say("The file holds the classifier alone: the gate and the control settings stay in the decoder.")
    if inputs != GRID:
        warn(f"It numbers the inputs, and these are not gtec16's. Import it with: --montage {','.join(inputs)}")
