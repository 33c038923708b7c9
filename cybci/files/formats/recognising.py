"""The recognition of a recording's format: by its content where possible, and otherwise by its suffix."""

import gzip
import re
import zlib
from contextlib import suppress
from pathlib import Path

from cybci.core.errors import CybciError
from cybci.files import edf_layout
from cybci.files.formats.event_files import is_events_file
from cybci.files.formats.matlab import is_eeglab, plain_matlab_error
from cybci.files.formats.unsupported import CONVERT_HINT, refuse_unsupported
from cybci.files.text import encoding_of

_GZIP_SIGNATURE = b"\x1f\x8b"
_BY_SIGNATURE = {
    edf_layout.EDF_VERSION: "EDF",
    edf_layout.BDF_VERSION: "EDF",
    b"GDF ": "GDF",
    b"XDF:": "XDF",
    b"\0\0\0\x64\0\0\0\x1f": "FIF",
    b"HeaderLen=": "BCI2000",
    b"BCI2000V=": "BCI2000",
}
_BY_TEXT = {
    "OpenBCI text": re.compile(r"%OpenBCI"),
    "BrainVision": re.compile(r"Brain ?Vision.*Header"),
    "NEDF": re.compile(r"(?s)<.*<NEDFversion>"),
    "Nihon Kohden": re.compile(r"(EEG-\d{4}|QI-403|DAE-2100)[A-Z]? +V\d"),
}
_BY_SUFFIX = {
    **dict.fromkeys((".vhdr", ".ahdr"), "BrainVision"),
    ".cdt": "Curry",
    **{".fif": "FIF", ".set": "EEGLAB", ".nedf": "NEDF", ".cnt": "Neuroscan CNT", ".raw": "EGI", ".mff": "EGI"},
    **{".nxe": "eXimia", ".data": "Nicolet", ".lay": "Persyst", ".ns3": "NSx"},
    **{".sqd": "KIT", ".con": "KIT", ".snirf": "SNIRF"},
}
_MAIN_SUFFIXES = {
    **dict.fromkeys((".eeg", ".vmrk"), (".vhdr", ".ahdr")),
    **dict.fromkeys((".dap", ".rs3", ".cef", ".ceo"), (".dat",)),
    ".fdt": (".set",),
    ".dat": (".vhdr", ".lay"),
}
"""The suffixes that a recording's main file may have, for the suffix of each of its companion files."""
TABLE = "table of samples"
"""The name of the format of a delimited text file with a row for each sample."""


def _has_edf_header(head: bytes) -> bool:
    """Returns whether these bytes state a header size that fits their number of signals, as an EDF header does.

    This recognises a file whose version field is wrong.
    """
    try:
        return int(head[edf_layout.HEADER_SIZE]) == edf_layout.header_bytes(int(head[edf_layout.SIGNAL_COUNT]))
    except ValueError:
        return False


def main_file(path: Path) -> Path:
    """Returns the main file of the recording that `path` is part of, such as the .vhdr for a .eeg, or else `path`."""
    # Curry 8 names its companion files by adding a suffix to the main file's name, as in NAME.cdt.dpa.
    if path.suffixes[-2:-1] == [".cdt"] and path.with_suffix("").is_file():
        return path.with_suffix("")
    mains = (path.with_suffix(suffix) for suffix in _MAIN_SUFFIXES.get(path.suffix.lower(), ()))
    return next((main for main in mains if main.is_file()), path)


def is_recording_file(path: Path) -> bool:
    """Returns whether a file with a recording's suffix really is a recording's main file.

    It may instead be a classifier, a companion file such as BrainVision's .eeg, or a file of events only.
    """
    if path.suffix.lower() != ".dat":
        return not is_events_file(path)
    try:
        return format_by_content(path) in ("BCI2000", "Curry")
    except (CybciError, OSError):
        return False


def format_by_content(path: Path) -> str | None:
    """Returns the name of the recording format that a file's first bytes show, or None if they show none."""
    with path.open("rb") as file:
        head = file.read(1024)
    if head.startswith(_GZIP_SIGNATURE):
        with suppress(OSError, EOFError, zlib.error), gzip.open(path) as file:
            return "FIF" if _BY_SIGNATURE.get(file.read(8)) == "FIF" else None
    if head.startswith(b"MATLAB"):
        return "EEGLAB" if is_eeglab(path) else None
    if head.startswith((b"RIFF", b"RF64")) and b"CNT " in head[:16]:
        return "ANT CNT"
    text = head.decode(encoding_of(head), errors="ignore")
    matching = [name for signature, name in _BY_SIGNATURE.items() if head.startswith(signature)]
    matching += [name for name, pattern in _BY_TEXT.items() if pattern.match(text)]
    if matching:
        return matching[0]
    if _has_edf_header(head):
        return "EDF"
    is_curry = path.suffix.lower() == ".dat" and any(path.with_suffix(suffix).is_file() for suffix in (".dap", ".rs3"))
    if is_curry:
        return "Curry"
    return None


def format_of(path: Path) -> str:
    """Returns the name of a recording's format, or raises `CybciError` with advice if cybci cannot read it."""
    if path.is_dir():
        return "EGI"
    with path.open("rb") as file:
        head = file.read(4096)
    if not head:
        raise CybciError(f"{path} is empty.", "Copy it again from where it was recorded.")
    suffix = path.suffix.lower()
    by_content = format_by_content(path)
    if by_content:
        return by_content
    if head.startswith(b"MATLAB"):
        raise plain_matlab_error(path)
    if head.startswith(b"Version 3") and suffix in (".eeg", ".avg"):
        raise CybciError(
            f"{path} holds Neuroscan epochs or averages, which cybci does not read.", "Give the .cnt file."
        )
    if suffix in _MAIN_SUFFIXES and suffix != ".dat":
        raise CybciError(
            f"{path} is one part of a recording, and {path.with_suffix(_MAIN_SUFFIXES[suffix][0]).name} is missing.",
            "Keep a recording's files together, under their own names.",
        )
    text = head.decode(encoding_of(head), errors="ignore")
    has_row_of_numbers = "\0" not in text and re.search(r"\n[-+\d.eE:,;\t ]{5,}\r?\n", text)
    if suffix in (".csv", ".tsv", ".txt") or (has_row_of_numbers and suffix not in _BY_SUFFIX):
        return TABLE
    if suffix in _BY_SUFFIX:
        return _BY_SUFFIX[suffix]
    refuse_unsupported(path, head)
    if suffix == ".dat":
        raise CybciError(
            f"{path} is no BCI2000 recording and no ROS-Neuro classifier, and has no header file beside it.",
            "Put its .dap and .rs3 (Curry) or its .vhdr (BrainVision) there, under the same name. " + CONVERT_HINT,
        )
    raise CybciError(f"{path} is not a recording of a known type: it begins with {head[:8]!r}.", CONVERT_HINT)
