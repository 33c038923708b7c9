"""`cybci export`: writes runs as BIDS or EDF+, or a decoder as a ROS-Neuro classifier.

Each output is first written under a temporary name, so that it appears whole or not at all.
"""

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

_EVENT_CODE_LIMIT = 2**15
"""The number that every ROS-Neuro event code must be under, since a code plus this number marks an event's end."""


class ExportFormat(StrEnum):
    """The formats that `cybci export --to` can write."""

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
        ExportFormat,
        typer.Option(
            "--to",
            help="The format to write. rosneuro means yaml or dat, as the output's name ends.",
            show_default=False,
        ),
    ],
    output: Annotated[
        Path,
        typer.Option(
            "-o",
            "--output",
            metavar="PATH",
            help="The file to write, or a folder if there are several.",
            show_default=False,
        ),
    ],
    subject: Annotated[
        str, typer.Option("--subject", metavar="LABEL", help="For bids: the pilot's label, in letters and digits.")
    ] = "01",
    mains: Annotated[
        int | None, typer.Option("--mains", metavar="HZ", min=1, help="For bids: the mains frequency.")
    ] = None,
    events: Annotated[
        str | None,
        typer.Option(
            "--events", metavar="1001=word", help="For yaml and dat: the event codes of classes that have none."
        ),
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
    if to is ExportFormat.bids:
        if not (subject.isascii() and subject.isalnum()):
            raise UsageError(f"--subject is '{subject}'.", "BIDS labels have only letters and digits.")
        _export_bids(_runs_with_signals(files, errors), output, subject, mains, force=force)
        print(output)
    elif to is ExportFormat.edf:
        for written in _export_edf(list(_runs_with_signals(files, errors)), output, force=force):
            print(written, flush=True)
    else:
        suffix = output.suffix.lower() if to is ExportFormat.rosneuro else f".{to}"
        class_by_code = parse_pairs(events, "--events", "1001=word") if events else {}
        _export_classifier(files, suffix, output, class_by_code, force=force)
        print(output)
    exit_after(errors)


def _runs_with_signals(files: list[Path], errors: list[CybciError]) -> Iterator[OpenedRun]:
    """Yields each run in these files and folders that has signals, and adds to `errors` for any that is damaged."""
    runs = list_runs(files)
    errors += runs.damaged
    for entry in runs.entries:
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


def _export_edf(runs: list[OpenedRun], output: Path, *, force: bool) -> Iterator[Path]:
    """Writes each run as an EDF+ file, and yields the file's path as soon as it is written."""
    targets = _edf_paths(runs, output)
    for run, target in zip(runs, targets, strict=True):
        may_replace = force and target.resolve() != run.path.resolve()  # A run's own file is never replaced.
        check_output(target, force=may_replace)
    for run, target in progress(zip(runs, targets, strict=True), "Exporting", len(runs)):
        with replacing(target, force=force) as draft:
            events = exported_events(run.recording, run.journal(only_sent=True).frames)
            warn_all(write_edf(draft, run.recording, events))
        yield target


def _edf_paths(runs: list[OpenedRun], output: Path) -> list[Path]:
    """Returns the file for each run: `output` itself if it ends in .edf, and else a file in the folder `output`.

    A file in a folder is named after its run, with the date in front if several runs share that name.
    """
    if output.suffix.lower() == ".edf":
        if len(runs) > 1:
            raise UsageError(f"{output} is one file, but there are {len(runs)} runs.", "Give a folder.")
        return [output] * len(runs)
    names = [safe_stem(run.header.name) for run in runs]
    stems = []
    for run, name in zip(runs, names, strict=True):
        if names.count(name) > 1:
            stems.append(f"{run.header.start:%Y%m%d}-{name}")
        else:
            stems.append(name)
    if len(set(stems)) < len(stems):
        raise CybciError("Two of these runs have the same name and day.", "Export them to separate folders.")
    return [output / f"{stem}.edf" for stem in stems]


def _export_bids(runs: Iterator[OpenedRun], output: Path, subject: str, mains: int | None, *, force: bool) -> None:
    """Writes the runs as a BIDS data set of one subject. It is built beside `output`, and then moved there whole."""
    _check_bids_output(output, subject, force=force)

    def old_subject_folder(folder: str, _names: list[str]) -> list[str]:
        return [f"sub-{subject}"] if Path(folder) == output else []

    output.resolve().parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".part-", dir=output.resolve().parent) as scratch:
        draft = Path(scratch, "tree")
        if output.exists():  # Whatever the lab has added beside the subject's folder stays.
            shutil.copytree(output, draft, ignore=old_subject_folder)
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


def _check_bids_output(output: Path, subject: str, *, force: bool) -> None:
    """Raises an error unless `output` is new, an empty folder, or with `force`, an earlier export of this subject."""
    is_empty_folder = output.is_dir() and not any(output.iterdir())
    if is_empty_folder or not output.exists():
        return
    is_bids = (output / "dataset_description.json").is_file()
    other_subjects = {path.name for path in output.glob("sub-*")} - {f"sub-{subject}"}
    if not is_bids or other_subjects or _holds_cybci_runs(output):
        raise CybciError(f"{output} holds other things than an export of subject {subject}.", "Choose a new folder.")
    if not force:
        raise CybciError(f"{output} exists already.", "Choose another name, or add --force to replace it.")


def _holds_cybci_runs(folder: Path) -> bool:
    journals, _ = contents_of(folder)
    return bool(journals)


def _export_classifier(
    files: list[Path], suffix: str, output: Path, class_by_code: dict[str, str], *, force: bool
) -> None:
    """Writes the one decoder in `files` as a ROS-Neuro classifier, in the form that `suffix` names: .yaml or .dat."""
    from cybci.files.rosneuro import FORMS, as_classifier

    codes_fit = all(code.isdecimal() and int(code) < _EVENT_CODE_LIMIT for code in class_by_code)
    if len(files) > 1 or suffix not in FORMS or suffix == ".mat" or not codes_fit:
        raise UsageError(
            "A classifier is exported from one decoder, to a .yaml or .dat file, with numbers as codes.",
            "See: cybci export --help",
        )
    code_by_class = {name: int(code) for code, name in class_by_code.items()}
    classifier, inputs = as_classifier(load_decoder(files[0]), code_by_class)
    with replacing(output, force=force) as draft:
        draft.write_bytes(import_module(f"cybci.files.rosneuro.{FORMS[suffix]}").written(classifier))
    say("The file holds the classifier alone: the gate and the control settings stay in the decoder.")
    if inputs != GRID:
        warn(f"It numbers the inputs, and these are not gtec16's. Import it with: --montage {','.join(inputs)}")
