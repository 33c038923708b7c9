"""The recognition of what sort of file a path holds, by its name and its first bytes."""

from enum import Enum, auto
from pathlib import Path

from cybci.core.errors import CybciError
from cybci.files.decoders import CLASSIFIER_SUFFIXES
from cybci.files.formats.event_files import is_events_file
from cybci.files.formats.recognising import format_by_content
from cybci.files.game_log import looks_like_log
from cybci.files.runs import contents_of, journal_of
from cybci.files.text import encoding_of

_PEEK_BYTES = 2**14


class FileKind(Enum):
    """The sorts of file that commands accept. A `RECORDING` is another program's, and a `RUN` is cybci's own."""

    RUN = auto()
    RECORDING = auto()
    EVENTS = auto()
    GAME_LOG = auto()
    CLASSIFIER = auto()
    JSON = auto()


def kind_of_file(path: Path) -> FileKind:
    """Returns what sort of file a path holds.

    Anything that is not recognised is taken for another program's recording.
    """
    if not path.exists():
        raise CybciError(f"{path} does not exist.", "Check its name.")
    if journal_of(path):
        return FileKind.RUN
    if path.is_dir():
        return FileKind.RECORDING
    if is_events_file(path):
        return FileKind.EVENTS
    with path.open("rb") as file:
        head = file.read(_PEEK_BYTES)
    if path.suffix.lower() == ".dat":  # BCI2000 and Curry use this suffix too.
        return FileKind.CLASSIFIER if b"WHITK" in head[:16] else FileKind.RECORDING
    if path.suffix.lower() in CLASSIFIER_SUFFIXES:
        return FileKind.RECORDING if format_by_content(path) else FileKind.CLASSIFIER
    text = head.decode(encoding_of(head), errors="ignore")
    if text.lstrip().startswith("{") or path.suffix.lower() == ".json":
        return FileKind.JSON
    if path.suffix.lower() in (".txt", ".log", "") and looks_like_log(text):
        return FileKind.GAME_LOG
    return FileKind.RECORDING


def recordings_in(folder: Path) -> list[Path]:
    """Returns other programs' recordings under a folder, or raises `CybciError` if there is none.

    Text files are left out, because they may hold anything. The user must name those one by one.
    """
    recordings = contents_of(folder).foreign
    if recordings:
        return recordings
    raise CybciError(f"{folder} holds no recordings to import.", "Name text files, logs and classifiers one by one.")
