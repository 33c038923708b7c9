"""The layouts of well-known data sets' MATLAB files, each with a Python script that converts it to FIF.

These files are not opened directly, because each leaves something to its description, such as when the cue comes.
"""

from collections.abc import Mapping
from pathlib import Path
from textwrap import dedent
from typing import NamedTuple

from cybci.files.atomic import safe_stem

_SCRIPT_START = """\
import mne, numpy as np
from pymatreader import read_mat
def save(name, microvolts, rate, channels, events):
    raw = mne.io.RawArray(1e-6 * np.array(microvolts, float), mne.create_info(list(channels), float(rate), "eeg"))
    for sample, text in events:
        raw.annotations.append(sample / rate, 0, str(text))
    raw.save({stem!a} + f"-{{name}}_raw.fif")
file = read_mat({path!a})
for name, data in {structures}:
"""


class Layout(NamedTuple):
    """The way in which a data set or a toolbox lays out a recording in a MATLAB file."""

    name: str
    fields: set[str]
    """The fields by which a structure, or the file's own variables, are recognised."""
    conversion: str
    """The lines of Python that hand the recordings in the structure `data` to the script's function `save`."""
    remark: str
    """What the user must know to import the result."""

    def script(self, path: Path, variables: list[str]) -> str:
        """Returns a script that writes a FIF file for each recording in these variables, or else in the whole file."""
        structures = f"[(name, file[name]) for name in {variables!a}]" if variables else '[("eeg", file)]'
        start = _SCRIPT_START.format(stem=safe_stem(path.stem), path=str(path), structures=structures)
        return start + "\n".join(f"    {line}" for line in dedent(self.conversion).strip().split("\n"))


LAYOUTS = (
    Layout(
        "BNCI Horizon 2020",
        {"X", "trial", "y", "fs"},
        """
        cue_s = 2  # The seconds from a trial's start to its cue.
        for number, run in enumerate(data if isinstance(data, list) else [data], 1):
            cues = np.ravel(run["trial"]) - 1.0 + cue_s * run["fs"]
            channels = [f"ch{column + 1}" for column in range(run["X"].shape[1])]
            save(f"run{number}", run["X"].T, run["fs"], channels, zip(cues, np.ravel(run["y"]).astype(int)))
        """,
        "The file marks each trial's start and not its cue, and names no channels. Take cue_s (2 in data set 001-2014) "
        "and the names for --montage from the data set's description.",
    ),
    Layout(
        "OpenBMI (Lee2019)",
        {"x", "t", "fs", "y_dec", "chan"},
        """
        classes = dict(data.get("class", []))
        texts = [classes.get(str(int(code)), int(code)) for code in data["y_dec"]]
        save(name, data["x"].T, data["fs"], data["chan"], zip(data["t"] - 1.0, texts))
        """,
        "The cues get the names in the file's table of classes.",
    ),
    Layout(
        "Kaya2018",
        {"data", "marker", "sampFreq", "chnames"},
        """
        codes = data["marker"].astype(int)
        cues = np.flatnonzero((np.diff(codes, prepend=0) != 0) & (codes != 0))
        save(name, data["data"].T, data["sampFreq"], data["chnames"], zip(cues, codes[cues]))
        """,
        "The data set's description says what each code means in this file's paradigm.",
    ),
    Layout(
        "BCI Competition III and IV (BBCI)",
        {"cnt", "mrk", "nfo"},
        """
        cues = zip(data["mrk"]["pos"] - 1.0, [f"{code:g}" for code in data["mrk"]["y"]])
        save(name, 0.1 * data["cnt"].T, data["nfo"]["fs"], data["nfo"]["clab"], cues)
        """,
        "Its samples are in steps of 0.1 µV, and a trial whose class was withheld is named nan.",
    ),
    Layout(
        "Cho2017 (GigaDB)",
        {"imagery_left", "imagery_right", "imagery_event", "srate"},
        """
        left, right = data["imagery_left"][:64], data["imagery_right"][:64]
        cues, length = np.flatnonzero(data["imagery_event"]), left.shape[1]
        events = [(cue, "left") for cue in cues] + [(length, "boundary")] + [(length + cue, "right") for cue in cues]
        channels = mne.channels.make_standard_montage("biosemi64").ch_names
        save(name, np.hstack([left, right]), data["srate"], channels, events)
        """,
        "The file keeps all left trials apart from all right ones, so their true order is lost.",
    ),
    Layout(
        "FieldTrip",
        {"trial", "time", "label"},
        """
        trials, times = (data[key] if isinstance(data[key], list) else [data[key]] for key in ("trial", "time"))
        rate = data.get("fsample") or round(1 / (times[0][1] - times[0][0]), 6)
        starts = np.cumsum([0] + [len(time) for time in times])[:-1]
        events = [(start, "boundary") for start in starts[1:]]
        if "trialinfo" in data:
            for start, time, row in zip(starts, times, np.reshape(data["trialinfo"], (len(times), -1))):
                events.append((start + np.abs(time).argmin(), f"{row[0]:g}"))
        save(name, np.hstack(trials), rate, data["label"], events)
        """,
        "The samples are taken to be in µV, and the first column of trialinfo names the cue at each trial's time 0.",
    ),
)


def layout_of(content: Mapping[str, object]) -> tuple[Layout, list[str]] | None:
    """Returns a MATLAB file's layout with the variables that have it, or None if the layout is not a known one.

    There are no such variables if the file's variables are themselves the layout's fields.
    """
    for layout in LAYOUTS:
        variables = [name for name, value in content.items() if layout.fields <= _field_names(value)]
        if variables or layout.fields <= content.keys():
            return layout, variables
    return None


def _field_names(value: object) -> set[str]:
    """Returns the fields of a structure, or of the last structure in a cell array."""
    if isinstance(value, list) and value:
        value = value[-1]
    return set(value) if isinstance(value, dict) else set()
