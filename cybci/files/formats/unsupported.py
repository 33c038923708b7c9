"""The formats that cybci recognises by their first bytes but does not read, and the way to convert each."""

import re
from pathlib import Path

from cybci.core.errors import CybciError

CONVERT_HINT = (
    "Save it as EDF, BDF or FIF from the program that made it, or as CSV with a row of channel names and a row for "
    "each sample."
)
_OPENVIBE_HINT = (
    "Convert it in OpenViBE Designer, with a scenario in which a Generic stream reader sends its signal and its "
    "stimulations to a GDF file writer. Play the scenario to its end, and import the GDF file."
)
_SCENARIO_HINT = "Give the file that its GDF file writer or its CSV file writer saved."
_UNPACK_HINT = "Unpack it, and give the recording in it."
_SHEET_HINT = "Save a spreadsheet as CSV, with a row of channel names and a row for each sample. Unpack an archive."
_NUMPY_HINT = (
    'Save it as CSV with a row for each sample, as numpy.savetxt("samples.csv", samples, delimiter=",") does in '
    "Python. Import that with --rate and --montage."
)
_NEO_HINT = "The Python package neo reads it. " + CONVERT_HINT
_FORMATS = (
    (rb".{0,60}OpenViBE_Stream_File", "an OpenViBE stream file", _OPENVIBE_HINT),
    (rb".{0,80}<OpenViBE-Scenario", "an OpenViBE scenario", _SCENARIO_HINT),
    (rb"\x89HDF", "an HDF5 file, such as NWB or g.Recorder's", CONVERT_HINT),
    (rb"PK\x03\x04.{26}[^/]{1,100}?\.npy", "a NumPy archive", _NUMPY_HINT),
    (rb"PK\x03\x04", "a spreadsheet or a zip archive", _SHEET_HINT),
    (rb"\xd0\xcf\x11\xe0", "a spreadsheet", _SHEET_HINT),
    (rb"\x93NUMPY", "a NumPy array", _NUMPY_HINT),
    (rb"PAR1", "a Parquet table", CONVERT_HINT),
    (rb"\x1f\x8b", "a gzip archive", _UNPACK_HINT),
    (rb"7z\xbc\xaf|Rar!\x1a\x07|\xfd7zXZ|BZh\d1AY|.{257}ustar", "an archive", _UNPACK_HINT),
    (rb"POLY SAMPLE", "a TMSi Poly5 file", CONVERT_HINT),
    (rb"\* DATE|\* MICROMED", "a Micromed file", _NEO_HINT),
    (rb"#{8} Neuralynx", "a Neuralynx file", _NEO_HINT),
    (rb"\x02\x27\x91\xc6", "an Intan RHD file", _NEO_HINT),
    (rb"TDSm", "a LabVIEW TDMS file", "The Python package npTDMS reads it. " + CONVERT_HINT),
    (rb"#ROSBAG V|\x89MCAP", "a ROS bag", "Give the GDF file that ROS-Neuro's recorder saved. " + CONVERT_HINT),
    (rb"# Created by Octave|Octave-1-[LB]", "an Octave file", CONVERT_HINT),
    (rb"\x80[\x02-\x05]", "a Python pickle", CONVERT_HINT),
    (
        rb"version https://git-lfs|(\.\./)*\.git/annex/objects/|/annex/objects/",
        "a pointer of git's to a recording",
        "Fetch the recording itself, with git lfs pull or datalad get.",
    ),
)
"""The pattern of each format's first bytes, what such a file is, and how to convert it. The first match counts."""


def refuse_unsupported(path: Path, head: bytes) -> None:
    """Raises `CybciError` if a file's first bytes, `head`, show a format that cybci knows but does not read."""
    for signature, description, hint in _FORMATS:
        if re.match(signature, head, re.DOTALL):
            raise CybciError(f"{path} is {description}, which cybci does not read.", hint)
