"""Tells a recording's format: by its content, and only where that says nothing by its name."""

import gzip
import re
import zlib
from contextlib import suppress
from pathlib import Path

from cybci.core.errors import CybciError
from cybci.files.formats.foreign import library_faults
from cybci.files.text import encoding_of

_BY_START = {
    b"0       ": "EDF",
    b"\xffBIOSEMI": "EDF",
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
}
_BY_SUFFIX = {
    **dict.fromkeys((".vhdr", ".ahdr"), "BrainVision"),
    **dict.fromkeys((".cdt", ".dap", ".rs3", ".cef"), "Curry"),
    **{".fif": "FIF", ".set": "EEGLAB", ".nedf": "NEDF", ".cnt": "CNT", ".raw": "EGI", ".mff": "EGI"},
    **{".nxe": "eXimia", ".data": "Nicolet", ".lay": "Persyst", ".eeg": "Nihon Kohden", ".ns3": "NSx"},
    **{".sqd": "KIT", ".con": "KIT", ".snirf": "SNIRF"},
}
_UNREAD = {
    b"\x89HDF": "an HDF5 file, such as NWB or g.Recorder's",
    b"PK\x03\x04": "a spreadsheet or a zip archive",
    b"\xd0\xcf\x11\xe0": "a spreadsheet",
    b"\x93NUMPY": "a NumPy array",
    b"PAR1": "a Parquet table",
    b"\x1f\x8b": "a gzip archive",
    b"POLY SAMPLE": "a TMSi Poly5 file",
    b"* DATE": "a Micromed file",
    b"\x80\x03": "a Python pickle",
    b"\x80\x04": "a Python pickle",
    b"\x80\x05": "a Python pickle",
}
TABLE = "table of samples"
CONVERT_HINT = (
    "Save it as EDF, BDF or FIF from the program that made it, or as CSV with a row of channel names and a row for "
    "each sample."
)


def _has_edf_header(head: bytes) -> bool:
    """Whatever its version field says, its header's length fits its number of channels."""
    try:
        return int(head[184:192]) == 256 * (int(head[252:256]) + 1)
    except ValueError:
        return False


def matlab_variables(path: Path) -> list[str]:
    with library_faults(path, "a MATLAB file"):
        import h5py
        from scipy.io import whosmat

        if not h5py.is_hdf5(path):
            return [name for name, _, _ in whosmat(path)]
        with h5py.File(path) as file:
            return [name for name in file if not name.startswith("#")]


def format_by_content(path: Path) -> str | None:
    with path.open("rb") as file:
        head = file.read(1024)
    if head.startswith(b"\x1f\x8b"):
        with suppress(OSError, EOFError, zlib.error), gzip.open(path) as file:
            return "FIF" if _BY_START.get(file.read(8)) == "FIF" else None
    if head.startswith(b"MATLAB"):
        names = set(matlab_variables(path))
        return "EEGLAB" if "EEG" in names or names >= {"data", "srate", "nbchan"} else None
    text = head.decode(encoding_of(head), errors="ignore")
    found = [name for start, name in _BY_START.items() if head.startswith(start)]
    found += [name for name, pattern in _BY_TEXT.items() if pattern.match(text)]
    return found[0] if found else "EDF" if _has_edf_header(head) else None


def format_of(path: Path) -> str:
    if path.is_dir():
        return "EGI"
    with path.open("rb") as file:
        head = file.read(4096)
    if not head:
        raise CybciError(f"{path} is empty.", "Copy it again from where it was recorded.")
    suffix = path.suffix.lower()
    if found := format_by_content(path):
        return found
    text = head.decode(encoding_of(head), errors="ignore")
    if suffix in (".csv", ".tsv", ".txt") or (
        "\0" not in text and suffix not in _BY_SUFFIX and re.search(r"\n[-+\d.eE:,;\t ]{5,}\r?\n", text)
    ):
        return TABLE
    if suffix in _BY_SUFFIX:
        return _BY_SUFFIX[suffix]
    if sort := next((sort for start, sort in _UNREAD.items() if head.startswith(start)), None):
        raise CybciError(f"{path} is {sort}, which cybci does not read.", CONVERT_HINT)
    raise CybciError(f"{path} is not a recording of a known type: it begins with {head[:8]!r}.", CONVERT_HINT)
