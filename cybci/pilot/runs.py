"""The one rule for which runs count.

A file that is named always counts. A folder gives the runs of the kinds that the step asks for, without:

- simulated runs, if it holds real ones with tasks; a rehearsal says nothing of the pilot;
- a run that has a labelled copy, which stands in for it;
- a backup of another run, or a sync tool's copy of one;
- a damaged run, which is named;
- saved replays, and foreign files that lie beside runs, which are likely their sources or their exports.
"""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from pathlib import Path

from cybci.core.errors import CybciError, counted, listing, unreadable
from cybci.core.recording import CUED_KINDS, DECODED_KINDS, Header, Recording, RunKind
from cybci.core.signal.copies import fullness, is_backup
from cybci.files.journal import read_header
from cybci.files.layout import pilot_folder, session_folders
from cybci.files.opening import open_run
from cybci.files.runs import LABELLED, OpenedRun, contents_of, journal_of, missing_run
from cybci.files.settings import FILE_NAME as SETTINGS_FILE
from cybci.files.uses import decoders_folder
from cybci.views.console import say, warn, warn_all


@dataclass(frozen=True)
class RunEntry:
    """A run that was found, and is not open yet."""

    path: Path
    header: Header
    """Without its decoder."""
    named: bool
    """Whether the user named it, as against a folder that holds it."""


@dataclass
class FoundRuns:
    entries: list[RunEntry] = field(default_factory=list)
    """The runs that count, in time order."""
    other_kinds: list[RunEntry] = field(default_factory=list)
    other_sort: list[RunEntry] = field(default_factory=list)
    """Simulated runs among real ones; or real rest runs among simulated ones."""
    replaced: list[RunEntry] = field(default_factory=list)
    """By their labelled copies."""
    backups: list[RunEntry] = field(default_factory=list)
    damaged: list[CybciError] = field(default_factory=list)
    foreign: list[Path] = field(default_factory=list)
    """Recordings beside runs, from which none of them was imported."""

    @property
    def left_out(self) -> list[str]:
        """What a step must tell the user that it did not take."""
        remarks = []
        if self.other_sort:
            remarks.append(
                f"Left out {described(self.other_sort)}: simulated and real runs mix only if their files are named."
            )
        if self.replaced:
            names = listing((entry.header.name for entry in self.replaced), most=3)
            remarks.append(f"The labelled copy stands in for {names}.")
        if self.backups:
            files = listing((entry.path for entry in self.backups), most=3)
            remarks.append(f"Left out {described(self.backups)}, each a copy with the same signal as another: {files}.")
        return remarks


def find_runs(paths: Sequence[Path], kinds: Collection[str] | None = None, *, every: bool = False) -> FoundRuns:
    """The runs that these files and folders stand for. With `every`, a folder's runs are only filtered by kind."""
    found = FoundRuns()
    named = [path for path in paths if not path.is_dir()]
    for path in named:
        if not path.exists():
            raise missing_run(path)
    seen: set[Path] = set()
    found.entries = _read_entries(named, seen, found.damaged, named=True)
    for folder in (path for path in paths if path.is_dir()):
        journals, foreign = contents_of(folder)
        entries = _read_entries(journals or foreign, seen, found.damaged, named=False)
        entries = [entry for entry in entries if not entry.header.replayed]
        if journals:
            sources = {entry.header.details.get("source") for entry in (*entries, *found.entries)}
            found.foreign += [path for path in foreign if f"import:{path.name}" not in sources]
        simulated = _is_simulated(entries)
        for entry in entries:
            has_frames = kinds == DECODED_KINDS and entry.header.learner
            if kinds is not None and entry.header.kind not in kinds and not has_frames:
                found.other_kinds.append(entry)
            elif not every and entry.header.simulated != simulated:
                found.other_sort.append(entry)
            else:
                found.entries.append(entry)
    if not every:
        headers = [entry.header for entry in (*found.entries, *found.other_kinds)]
        copies = {(header.name, header.start) for header in headers if header.imported}
        found.replaced = [
            entry
            for entry in found.entries
            if not entry.named and (entry.header.name + LABELLED, entry.header.start) in copies
        ]
        found.entries = [entry for entry in found.entries if entry not in found.replaced]
        found.backups = _backups(found.entries)
        found.entries = [entry for entry in found.entries if entry not in found.backups]
    found.entries.sort(key=lambda entry: (entry.header.start, entry.header.name))
    return found


def _backups(entries: Sequence[RunEntry]) -> list[RunEntry]:
    """Returns the runs that are there once more, whole or as a part that does not open, such as the journal alone.

    Of each run the fullest copy stays, and of equals the one under its own name in its day's folder.
    """
    by_start: dict[tuple[str, datetime], list[RunEntry]] = {}
    for entry in entries:
        by_start.setdefault((entry.header.name, entry.header.start), []).append(entry)
    backups = []
    for twins in (twins for twins in by_start.values() if len(twins) > 1):
        twins.sort(key=_distance_from_home)
        results = [(entry, _opened(entry)) for entry in twins]
        opened = [(entry, run.recording) for entry, run in results if isinstance(run, OpenedRun)]
        if opened:
            backups += [entry for entry, run in results if isinstance(run, CybciError) and not entry.named]
        kept: list[Recording] = []
        for entry, recording in sorted(opened, key=lambda pair: (pair[0].named, fullness(pair[1])), reverse=True):
            if not entry.named and any(is_backup(recording, other) for other in kept):
                backups.append(entry)
            else:
                kept.append(recording)
    return backups


def _distance_from_home(entry: RunEntry) -> tuple[bool, int, bool]:
    header, path = entry.header, entry.path
    return path.parent.name != str(header.session), len(path.parts), path.stem != header.name


def _opened(entry: RunEntry) -> OpenedRun | CybciError:
    try:
        return open_run(entry.path)
    except CybciError as error:
        return error
    except OSError as error:
        return unreadable(entry.path, error)


def _read_entries(paths: Sequence[Path], seen: set[Path], damaged: list[CybciError], *, named: bool) -> list[RunEntry]:
    """Those that are not in `seen`, which gains them."""
    entries = []
    for path in paths:
        journal = journal_of(path)
        if (place := (journal or path).resolve()) in seen:
            continue
        seen.add(place)
        try:
            entries.append(RunEntry(path, read_header(journal) if journal else open_run(path).header, named))
        except CybciError as error:
            damaged.append(error)
        except OSError as error:
            damaged.append(unreadable(path, error))
    return entries


def _is_simulated(entries: Sequence[RunEntry]) -> bool:
    """Whether a folder is a simulated pilot's. A rest run, such as a test of the amplifier, decides only if alone."""
    deciding = [entry for entry in entries if entry.header.kind != RunKind.REST] or entries
    return all(entry.header.simulated for entry in deciding)


def list_runs(paths: Sequence[Path], kinds: Collection[str] | None = None, *, every: bool = False) -> FoundRuns:
    """Finds runs, and says which were taken from folders. Damaged ones are left for the caller to report."""
    found = find_runs(paths, kinds, every=every)
    if not found.entries and not found.damaged:
        raise _nothing_found(paths, kinds, found)
    if taken := [entry for entry in found.entries if not entry.named]:
        passed = f"; passed over {described(found.other_kinds)}" if found.other_kinds else ""
        say(f"Took {described(taken)}{passed}.")
    for remark in found.left_out:
        say(remark)
    if found.foreign:
        warn(f"Passed over {listing((path.name for path in found.foreign), most=3)}: not imported.")
    return found


def training_runs(paths: Sequence[Path], *, only_latest: bool = False) -> list[Recording]:
    """Returns the runs to train on: the cued runs and rest runs of folders, and a race only when it is named.

    With `only_latest`, folders give only their latest session that has a cued run.
    """
    found = list_runs(paths, (*CUED_KINDS, RunKind.REST))
    days = {entry.header.session for entry in found.entries if entry.header.kind in CUED_KINDS and not entry.named}
    if only_latest and len(days) > 1:
        say(f"Of those, the runs of {max(days)} are the latest, and are used.")
    if only_latest and days:
        found.entries = [entry for entry in found.entries if entry.named or entry.header.session == max(days)]
    fatal = find_runs([path for path in paths if not path.is_dir()]).damaged if found.entries else found.damaged
    if fatal:
        raise fatal[0]
    warn_all(map(left_out_notice, found.damaged))
    if len(pilots := pilots_of(found.entries)) > 1:
        warn(f"These runs are from {len(pilots)} pilots' folders, and are pooled as one pilot's: {listing(pilots)}.")
    recordings = open_recordings(found.entries)
    if not recordings:
        raise CybciError(f"No run in {listing(paths)} can be opened.", "Restore them from a backup.")
    return recordings


def pilots_of(entries: Sequence[RunEntry]) -> list[Path]:
    """The pilots' folders that these runs lie in. A run that is in no session's folder tells of none."""
    pilots = {
        pilot.resolve(): pilot
        for folder in dict.fromkeys(entry.path.parent for entry in entries)
        if (pilot := pilot_folder(folder)) != folder
    }
    return sorted(pilots.values())


def is_pilots_folder(folder: Path) -> bool:
    """Whether the folder has settings, a session or a list of decoders."""
    return (folder / SETTINGS_FILE).is_file() or bool(session_folders(folder)) or decoders_folder(folder).is_dir()


def check_one_pilot(folder: Path) -> None:
    if not folder.exists():
        return
    if not folder.is_dir():
        raise CybciError(f"{folder} is not a folder.", "Give the pilot's folder.")
    with_settings = [path.parent for path in folder.glob(f"*/{SETTINGS_FILE}") if not session_folders(path.parent)]
    pilots = sorted({*pilots_of(find_runs([folder]).entries), *with_settings})
    if others := [pilot for pilot in pilots if pilot.resolve() != folder.resolve()]:
        raise CybciError(
            f"A folder is one pilot, but {folder} holds the folders of other pilots: {listing(others)}.",
            "Give one of those, or move them out.",
        )


def runs_of_pilot(pilot: Path, kinds: Collection[str] | None = None, *, simulated: bool) -> list[RunEntry]:
    """Those of this sort in the folders of the pilot's sessions, in time order."""
    return [entry for entry in find_runs(session_folders(pilot), kinds).entries if entry.header.simulated == simulated]


def started_after(entries: Sequence[RunEntry], moment: datetime | None) -> list[RunEntry]:
    return [entry for entry in entries if moment is None or entry.header.start > moment]


def left_out_notice(damage: CybciError) -> str:
    return f"{damage.message} It is left out."


def open_runs(entries: Sequence[RunEntry]) -> list[OpenedRun]:
    """Opens these runs. A damaged one is named and left out, unless the user named it."""
    results = [_opened(entry) for entry in entries]
    runs = [run for run in results if isinstance(run, OpenedRun)]
    for entry, result in zip(entries, results, strict=True):
        if isinstance(result, CybciError):
            if entry.named:
                raise result
            warn(left_out_notice(result))
    return runs


def open_recordings(entries: Sequence[RunEntry]) -> list[Recording]:
    runs = open_runs(entries)
    warn_all(notice for run in runs for notice in run.notices)
    return [run.recording for run in runs]


def previous_session(path: Path, day: date, *, simulated: bool) -> list[RunEntry]:
    """The cued and rest runs of the last session of this sort before `day`, in the pilot's folder that holds `path`."""
    earlier = [folder for folder in session_folders(pilot_folder(path)) if folder.name < day.isoformat()]
    for folder in sorted(earlier, reverse=True):
        found = find_runs([folder], (*CUED_KINDS, RunKind.REST))
        entries = [entry for entry in found.entries if entry.header.simulated == simulated]
        if any(entry.header.kind != RunKind.REST for entry in entries):
            warn_all(map(left_out_notice, found.damaged))
            return entries
    return []


def described(entries: Sequence[RunEntry]) -> str:
    """As in `2 calibration runs, 1 simulated race run`."""
    counts = Counter((entry.header.kind, entry.header.simulated) for entry in entries)
    return ", ".join(counted(count, f"{kind} run", simulated=simulated) for (kind, simulated), count in counts.items())


def _nothing_found(paths: Sequence[Path], kinds: Collection[str] | None, found: FoundRuns) -> CybciError:
    if others := [*found.other_kinds, *found.other_sort, *found.replaced]:
        sort = "real " if any(entry.header.simulated for entry in found.other_sort) else ""
        return CybciError(
            f"{listing(paths)} holds no {sort}{' or '.join(kinds or ())} runs, only {described(others)}.",
            "Name the run files themselves to use those.",
        )
    return CybciError(
        f"{listing(paths)} holds no runs.", "Record one with cybci calibrate, or bring some in with cybci import."
    )
