"""The export of runs as a BIDS dataset, through mne-bids. The sidecars state only what a run records about itself."""

import csv
import json
import re
import tempfile
import warnings
from collections.abc import Iterable, Sequence
from datetime import UTC
from pathlib import Path

import numpy as np

from cybci import __version__
from cybci.core.errors import CybciError
from cybci.core.history import prefilter_of
from cybci.core.recording import Event, Header, Recording
from cybci.core.signal.montage import grid_cell
from cybci.core.types import Json
from cybci.files.bdf_writer import block_size
from cybci.files.bids_dataset import holds_start_of
from cybci.files.event_text import event_text
from cybci.files.installation import package_hint
from cybci.files.mne_raw import mne_type

_UNKNOWN = "n/a"
_NOTCH_HALF_WIDTH_HZ = 2


class BidsTree:
    """A BIDS dataset of one subject, to which runs are added in time order as BrainVision files of 32-bit floats."""

    def __init__(self, root: Path, subject: str, mains_hz: int | None) -> None:
        try:
            import mne_bids
            import pybv
        except ImportError:
            raise CybciError("Export to BIDS needs mne-bids and pybv.", package_hint("mne-bids", "pybv")) from None
        self._bids = mne_bids
        self._pybv = pybv
        self._root = root
        self._subject = subject
        self._mains_hz = mains_hz
        self._had = set(root.glob(f"sub-{subject}/ses-*/eeg/*_eeg.eeg"))
        """The files of samples that the subject had before any run was added."""

    def add(self, recording: Recording, events: Sequence[Event]) -> None:
        """Adds one recording to the dataset, with these events.

        The BIDS session is the run's day, and the BIDS task is the run's kind, such as calibration or race.
        """
        import mne

        header = recording.header
        day = f"{header.session:%Y%m%d}"
        task = f"simulated{header.kind}" if header.simulated else header.kind
        number = self._number_for(recording, f"sub-{self._subject}/ses-{day}/eeg/*_task-{task}_run-*_eeg.*")
        bids_path = self._bids.BIDSPath(self._subject, day, task, run=f"{number:02}", root=self._root, datatype="eeg")
        last_s = (len(recording.samples) - 1) / header.rate
        onsets = [min(event.t, last_s) for event in events]
        durations = [
            min(event.duration or 0, recording.duration_s - t) for event, t in zip(events, onsets, strict=True)
        ]
        texts = [_safe_cell(event_text(event)) for event in events]
        codes = {text: code for code, text in enumerate(sorted(set(texts)), 1)}
        with (
            warnings.catch_warnings(action="ignore"),
            mne.use_log_level("critical"),
            tempfile.TemporaryDirectory(dir=self._root.parent) as scratch,
        ):
            marks = zip(onsets, durations, (codes[text] for text in texts), strict=True)
            raw = mne.io.read_raw_brainvision(self._write_brainvision(Path(scratch), recording, marks))
            raw.set_channel_types(
                {
                    exported_name: mne_type(header, channel)
                    for exported_name, channel in zip(raw.ch_names, header.channels, strict=True)
                }
            )
            raw.set_meas_date(header.start.astimezone(UTC))
            raw.set_annotations(mne.Annotations(onsets, durations, texts))
            raw.info["line_freq"] = self._mains_hz or _known_filters(header).get("notch_hz")
            raw.info["bads"] = [_safe_cell(name) for name in header.marked_bad]
            written_path = self._bids.write_raw_bids(raw, bids_path, event_id=codes or None, overwrite=True)
        _correct_sidecar(written_path.copy().update(extension=".json").fpath, header)
        _correct_channels(written_path.copy().update(suffix="channels", extension=".tsv").fpath, header)

    def _number_for(self, recording: Recording, pattern: str) -> int:
        """Returns a run's number among the files that match `pattern`, which are those of its session and task.

        If the subject had the run already, or a copy that was cut short, that is removed and the run takes its number.
        """
        numbers = {path: int(re.findall(r"_run-(\d+)", path.name)[0]) for path in sorted(self._root.glob(pattern))}
        for path, number in numbers.items():
            if path in self._had and holds_start_of(path, recording):
                self._had.remove(path)
                for file in list(path.parent.glob(path.name.replace("_eeg.eeg", "_*"))):
                    file.unlink()
                return number
        return 1 + max(numbers.values(), default=0)

    def _write_brainvision(self, folder: Path, recording: Recording, marks: Iterable[tuple[float, float, int]]) -> Path:
        """Writes a recording as BrainVision files in `folder`, and returns the path of their header file.

        `marks` holds each event's onset and duration in seconds, and its code. pybv needs a whole array in memory, so
        it is given one sample and writes only the header. The samples are then written in blocks.
        """
        header = recording.header
        self._pybv.write_brainvision(
            data=np.zeros((len(header.channels), 1)),
            sfreq=header.rate,
            ch_names=[_safe_cell(name) for name in header.channels],
            fname_base="run",
            folder_out=folder,
            resolution=1.0,
            unit=[_UNKNOWN if name in header.units else "µV" for name in header.channels],
            meas_date=header.start.replace(tzinfo=UTC),  # BrainVision holds the local time.
        )
        with (folder / "run.eeg").open("wb") as file:
            for block in recording.blocks(header.channels, block_size(header)):
                file.write(block.T.astype("<f4").tobytes())
        with (folder / "run.vmrk").open("a", encoding="utf-8") as file:
            for number, (t, duration, code) in enumerate(marks, 2):
                position_and_size = f"{round(t * header.rate) + 1},{max(1, round(duration * header.rate))}"
                file.write(f"Mk{number}=Stimulus,S{code:>3},{position_and_size},0\n")
        return folder / "run.vhdr"


def _is_gusbamp(header: Header) -> bool:
    return str(header.details.get("source")).startswith("gusbamp")


def _known_filters(header: Header) -> Json:
    """Returns the filters that were applied while a run was recorded, or {} if they are not known.

    Older g.USBamp runs do not record their filters. For those runs only the pass band is returned, since the notch may
    have been at either 50 or 60 Hz.
    """
    filters = header.details.get("filters")
    if isinstance(filters, dict):
        return filters
    if _is_gusbamp(header):
        return {"band_hz": [0.1, min(100.0, 0.45 * header.rate)]}
    return {}


def _correct_sidecar(path: Path, header: Header) -> None:
    """Rewrites a run's BIDS JSON sidecar with the amplifier and the filters that the run's header records.

    This is needed because mne-bids guesses the amplifier's maker from the file format.
    """
    sidecar = json.loads(path.read_text(encoding="utf-8-sig"))
    if _is_gusbamp(header):
        sidecar["Manufacturer"] = "g.tec"
        sidecar["ManufacturersModelName"] = "g.USBamp"
    else:
        sidecar["Manufacturer"] = _UNKNOWN
    if not any(map(grid_cell, header.channels)):
        sidecar["EEGPlacementScheme"] = _UNKNOWN
    filters = _known_filters(header)
    if filters:
        low, high = filters["band_hz"]
        causal = {"type": "Butterworth, causal"}
        sidecar["SoftwareFilters"] = {
            "band-pass": {**causal, "order": 4, "low cutoff (Hz)": low, "high cutoff (Hz)": high},
            "notch": {
                **causal,
                "order": 2,
                "centre (Hz)": filters.get("notch_hz", "50 or 60"),
                "width (Hz)": 2 * _NOTCH_HALF_WIDTH_HZ,
            },
        }
    sidecar["SoftwareVersions"] = f"cybci {__version__}"
    path.write_text(json.dumps(sidecar, indent=4, ensure_ascii=False) + "\n", encoding="utf-8")


def _correct_channels(path: Path, header: Header) -> None:
    """Rewrites `channels.tsv` with the run's own filters and units.

    This is needed because, where no filter is known, mne-bids writes that none was applied.
    """
    with path.open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file, delimiter="\t", quoting=csv.QUOTE_NONE))
    filters = _known_filters(header)
    stated_band = [hz or _UNKNOWN for hz in prefilter_of(header)]
    for row, name in zip(rows, header.channels, strict=True):
        row["low_cutoff"], row["high_cutoff"] = filters.get("band_hz", stated_band)
        row["notch"] = filters.get("notch_hz", _UNKNOWN)
        unit = header.units.get(name, "µV")
        row["units"] = _UNKNOWN if unit in ("code", "a.u.") else _safe_cell(unit)
    lines = [list(rows[0]), *(row.values() for row in rows)]
    path.write_text("".join("\t".join(map(str, line)) + "\n" for line in lines), encoding="utf-8", newline="\n")


def _safe_cell(text: str) -> str:
    """Returns a user's text in a form that can neither start a new cell of a TSV table nor be taken for a formula."""
    text = re.sub(r"[\x00-\x1f]", " ", text)
    looks_like_formula = re.match(r"\s*[=+\-@]", text)
    is_negative_number = re.fullmatch(r"-\d+(\.\d+)?", text)
    if looks_like_formula and not is_negative_number:
        return f"'{text}"
    return text
