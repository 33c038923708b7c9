"""Options and steps that several commands share."""

from collections import Counter
from collections.abc import Collection, Sequence
from datetime import date, datetime
from pathlib import Path
from typing import Annotated

import typer

from cybci.core.errors import CybciError, UsageError, listing
from cybci.core.limits import MAX_CLASSES
from cybci.core.recording import CUED_KINDS, Recording
from cybci.core.signal.montage import parse_montage
from cybci.core.training.training_set import TrainingOptions
from cybci.files.cells import CellError, read_dates
from cybci.files.opening import open_run
from cybci.files.runs import Run
from cybci.views.console import say, warn, warn_all
from cybci.views.tables import Format
from cybci.workflows.runs import FoundRuns, RunEntry, find_runs

RunsArgument = Annotated[
    list[Path], typer.Argument(metavar="RUN...", help="Run files, or folders to search.", show_default=False)
]
FormatOption = Annotated[
    Format | None,
    typer.Option("--format", case_sensitive=False, help="A table on a terminal and TSV in a pipe, unless given."),
]
ForceOption = Annotated[bool, typer.Option("--force", help="Replace the output if it exists.")]
DirOption = Annotated[Path, typer.Option("--dir", metavar="DIR", help="The pilot's folder.")]
ClassesOption = Annotated[
    str | None, typer.Option("--classes", metavar="A,B", help="The classes to use. [default: those in the runs]")
]
ChannelsOption = Annotated[
    str | None,
    typer.Option("--channels", metavar="LIST", help="Channels, or a montage. [default: the grid, or else all EEG]"),
]


DecimalOption = Annotated[
    str | None, typer.Option("--decimal", metavar=".|,", help="A table's decimal mark. [default: found]")
]


def parse_decimal(text: str | None) -> str | None:
    mark = {"point": ".", "dot": ".", "comma": ","}.get(text or "", text)
    if mark not in (None, ".", ","):
        raise UsageError(f"--decimal is '{text}'.", "Give . or ,")
    return mark


def parse_moment(text: str, flag: str) -> date:
    """A date, or a date and time."""
    try:
        moment = datetime.fromisoformat(text) if ":" in text else read_dates([text], None)[0]
    except (ValueError, CellError):
        moment = None
    if moment is None or not 1970 < moment.year < 2200:
        raise UsageError(
            f"{flag} is '{text}', which is no date or could be more than one.",
            "Write it as 2026-12-20, or 2026-12-20T10:30.",
        )
    return moment


def parse_classes(text: str) -> tuple[str, ...]:
    names = tuple(name.strip() for name in text.split(",") if name.strip())
    if not 2 <= len(set(names)) == len(names) <= MAX_CLASSES:
        raise UsageError(f"--classes is '{text}'.", f"Give 2 to {MAX_CLASSES} different names, as in hands,feet.")
    return names


def parse_pairs(text: str, flag: str, example: str) -> dict[str, str]:
    """`a=b,c=d` as a mapping."""
    pairs = [part.rpartition("=") for part in text.split(",") if part.strip()]
    mapping = {key.strip(): value.strip() for key, _, value in pairs}
    if not pairs or len(mapping) < len(pairs) or not all(key and value for key, value in mapping.items()):
        raise UsageError(f"{flag} is '{text}'.", f"Give each name once, with its value, as in: {flag} {example}")
    return mapping


def list_runs(paths: Sequence[Path], kinds: Collection[str] | None = None) -> FoundRuns:
    """Find runs, and say which were taken from folders. Damaged ones are left for the caller to report."""
    found = find_runs(paths, kinds)
    if not found.entries and not found.damaged:
        raise _nothing_found(paths, kinds, found)
    if taken := [entry for entry in found.entries if not entry.named]:
        passed = f"; passed over {_counted(found.passed_over)}" if found.passed_over else ""
        say(f"Took {_counted(taken)}{passed}.")
    imported = {entry.header.details.get("source") for entry in (*found.entries, *found.passed_over)}
    if others := [path.name for path in found.foreign if f"import:{path.name}" not in imported]:
        warn(f"Passed over {listing(others, most=3)}: not imported.")
    return found


def open_runs(paths: Sequence[Path], kinds: Collection[str] | None = None) -> list[Run]:
    """Open every run, in time order, for a command that cannot do without any of them."""
    found = list_runs(paths, kinds)
    if found.damaged:
        raise found.damaged[0]
    runs = [open_run(entry.path) for entry in found.entries]
    warn_all(notice for run in runs for notice in run.notices)
    return runs


def training_runs(paths: Sequence[Path]) -> list[Recording]:
    """From folders: the cued runs, and rest runs as baselines. A race is used only when it is named."""
    return [run.recording for run in open_runs(paths, (*CUED_KINDS, "rest"))]


def training_options(
    classes: str | None,
    channels: str | None,
    gates: tuple[str, ...],
    threshold: float | None,
    *,
    with_rest: bool = False,
) -> TrainingOptions:
    return TrainingOptions(
        classes=parse_classes(classes) if classes else (),
        channels=parse_montage(channels) if channels else (),
        gates=gates,
        gate_threshold=threshold,
        with_rest=with_rest,
    )


def _counted(entries: Sequence[RunEntry]) -> str:
    counts = Counter(("simulated " if entry.header.simulated else "") + entry.header.kind for entry in entries)
    return ", ".join(f"{count} {kind} run{'s' * (count > 1)}" for kind, count in counts.items())


def _nothing_found(paths: Sequence[Path], kinds: Collection[str] | None, found: FoundRuns) -> CybciError:
    if found.passed_over:
        return CybciError(
            f"{listing(paths)} holds no {' or '.join(kinds or ())} runs, only {_counted(found.passed_over)}.",
            "Name the run files themselves to use those.",
        )
    return CybciError(
        f"{listing(paths)} holds no runs.", "Record one with cybci calibrate, or bring some in with cybci import."
    )
