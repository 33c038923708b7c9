"""A recording keeps its day and its filters, and `train` says when either undermines its figures."""

import json
import shutil
import struct
from datetime import date, datetime
from pathlib import Path

import edfio
import mne
import pytest
from expectations import expected_of, runs_of, words_of
from making import noise, write_edf, write_gdf
from paths import shared_day_runs, shared_path, shared_paths
from scipy.signal import butter, sosfilt
from shell import cybci

from cybci import load_run
from cybci.core.history import prefilter_of
from cybci.core.training.history import filtering_of
from cybci.files.formats.foreign import prefilter_in
from cybci.files.importing.named_dates import date_in

pytestmark = pytest.mark.filterwarnings("ignore::cybci.core.errors.Notice")
CUES = [(2 + 5 * trial, 4, ("left", "right")[trial % 2]) for trial in range(12)]
TRAIN = ("--preset", "riemann", "--gate", "none", "--force")


def undated(path, seed=0):
    """Writes an EDF file of cued noise whose header has no date."""
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    return write_edf(path, noise(3, 64 * 128, seed), notes=CUES, recording=edfio.Recording())


def test_the_study_with_dates_in_its_folders_gives_its_expected_values():
    expected = expected_of("studies/dates-in-folders")
    runs = runs_of(expected["command"])
    assert [str(run.header.session) for run in runs] == expected["days"]
    for run in runs:
        assert (list(run.header.eeg_channels), run.header.rate, run.duration_s) == tuple(
            expected[key] for key in ("channels", "rate", "duration_s")
        )
    messages = cybci(*words_of(expected["command"])[:-1], "other").err
    assert all(folder.name in messages for folder in Path("recordings").iterdir())
    messages = cybci("train", "pilot", *TRAIN).err
    assert "on 2 days" in messages and "only guessed" not in messages


@pytest.mark.parametrize(
    ("name", "time_of_day"),
    [
        *((name, None) for name in ("2024-05-03", "P01_2024_5_3", "ses-20240503", "EEG20240503_run2.fif")),
        *((name, None) for name in ("03.05.2024", "03May2024", "May 3, 2024", "2024-may-03", "S12_3-May-2024")),
        *((name, "10:40:29") for name in ("20240503104029", "mi-[2024.05.03-10.40.29].gdf", "2024-05-03T10h40m29")),
        ("2024-05-03 10.40", "10:40:00"),
    ],
)
def test_a_date_is_read_in_many_spellings(name, time_of_day):
    named = date_in(name)
    assert (named.day, named.time_of_day and str(named.time_of_day)) == (date(2024, 5, 3), time_of_day)


@pytest.mark.parametrize(
    "name",
    [
        *("sub-20110304", "S20110304", "ID_20110304", "3fa20110304bc1", "120110304", "dob_1995-03-04", "20241345"),
        *("03-05-2024", "2099-01-01", "UN-2019-05", "marker12-2024", "S001R06", "1714725629"),
    ],
)
def test_an_identifier_a_birthday_or_an_ambiguous_date_is_no_day(name):
    assert date_in(name) is None


@pytest.mark.parametrize(
    ("path", "day"),
    [
        ("2023-01-10_study/2024-05-03/run.edf", "2024-05-03"),
        ("2024-05-03/run_2024-06-09.edf", "2024-06-09"),
        ("ses-20240503/eeg/run.edf", "2024-05-03"),
        ("2024/05/13/run.edf", "2024-05-13"),
        ("13-05-2024/run.edf", "2024-05-13"),
        ("backup_2024-05-03/P01/run.edf", None),
    ],
)
def test_the_nearest_name_gives_the_day_unless_it_is_a_backups(path, day):
    changed = datetime.fromtimestamp(undated(path).stat().st_mtime).date()
    assert str(load_run(path).header.session) == (day or str(changed))


def test_a_headers_date_comes_before_a_folders_unless_its_clock_was_not_set():
    Path("2024-05-03").mkdir()
    result = cybci("import", write_edf("2024-05-03/dated.edf", noise(3, 256)))
    assert result.paths[0].parent.name == "2026-01-05" and "named after 2024-05-03" in result.err
    unset = write_edf("2024-05-03/unset.edf", noise(3, 256), recording=edfio.Recording(startdate=date(2000, 1, 1)))
    assert cybci("import", unset).paths[0].parent.name == "2024-05-03"


def test_train_distrusts_guessed_days_until_they_are_given():
    files = [undated("a/raw.edf", 1), undated("b/raw.edf", 2)]
    assert "cannot be trusted" in cybci("train", *files, *TRAIN).err
    assert "only guessed" not in cybci("train", files[0], *TRAIN).err
    first, _ = cybci("import", *files, "--dir", "pilot").paths
    assert "cannot be trusted" in cybci("train", "pilot", *TRAIN).err
    cybci("import", files[0], "--dir", "pilot", "--date", first.parent.name)
    cybci("import", files[1], "--dir", "pilot", "--date", "2024-05-03")
    messages = cybci("train", "pilot", *TRAIN).err
    assert "on 2 days" in messages and "only guessed" not in messages


@pytest.mark.parametrize(("second_folder", "is_trusted"), [("2024-05-03/b", False), ("2024-06-09/a", True)])
def test_an_outer_folder_is_trusted_only_if_it_tells_the_days_apart(second_folder, is_trusted):
    files = undated("2024-05-03/a/raw.edf", 1), undated(f"{second_folder}/raw.edf", 2)
    assert ("cannot be trusted" not in cybci("train", *files, *TRAIN).err) == is_trusted


def test_the_filtered_study_gives_its_expected_values():
    expected = expected_of("studies/filtered-before-import")
    train, replay = expected["command"].split("|")[0].split("&&")
    messages = cybci(*words_of(train)).err
    for phrase in ("filtered", "8 Hz", "30 Hz", "spectrum", "eye and muscle gates cannot be fitted", "amplifier"):
        assert phrase in messages
    assert "blocks 0%" not in messages
    cybci("metrics", stdin=cybci(*words_of(replay)).out)
    run = load_run("filtered.edf")
    assert (list(run.header.channels), run.duration_s) == (expected["channels"], expected["duration_s"])
    messages = cybci("train", "raw.edf", "--preset", "riemann", "--force").err
    assert "filtered" not in messages and "blocks 15%" in messages


def test_a_filter_survives_import_and_export():
    (run,) = cybci("import", shared_path("data/studies/filtered-before-import/filtered.edf")).paths
    cybci("export", run, "--to", "edf", "-o", "out.edf")
    cybci("export", run, "--to", "bids", "-o", "bids", "--anonymise")
    shutil.copy(run, "alone.bdf")
    for info in (mne.io.read_raw("out.edf", verbose="error").info, mne.io.read_raw("alone.bdf", verbose="error").info):
        assert (info["highpass"], info["lowpass"]) == (8, 30)
    assert "\t8.0\t30.0\t" in next(Path("bids").rglob("*channels.tsv")).read_text()
    assert json.loads(run.with_suffix(".jsonl").read_text().split("\n")[0])["prefilter"]["low_pass_hz"] == 30
    in_bids = next(path for path in Path("bids").rglob("*_eeg.*") if path.suffix in (".edf", ".bdf", ".vhdr"))
    channels = next(Path("bids").rglob("*channels.tsv"))
    channels.write_text(channels.read_text().replace("\t30.0\t", "\t28.0\t"))
    described = cybci("info", run, in_bids, "--format", "json").json
    assert [row["prefilter"] for row in described] == ["HP:8Hz LP:30Hz", "HP:8Hz LP:28Hz"]


@pytest.mark.parametrize(
    ("text", "cutoffs"),
    [
        ("HP:0.1Hz LP:75Hz N:50Hz", (0.1, 75)),
        ("HP: DC; LP: 417 Hz", (None, None)),
        ("HP:0Hz LP:0Hz N:0Hz", (None, None)),
        ("LP:   NaN Hz; HP:   NaN Hz; Notch: 0", (None, None)),
        ("HP:10s LP:1kHz", (0.01592, None)),
        ("HP:100Hz LP:0,5Hz", (0.5, 100)),
        ("Highpass 8 Hz, lowpass 30 Hz", (8, 30)),
        ("BP: 8-30 Hz, notch 48-52 Hz", (8, 30)),
        ("Notch 48-52 Hz", (None, None)),
    ],
)
def test_a_prefiltering_field_is_read_in_many_spellings(text, cutoffs):
    assert prefilter_in(text, 250) == cutoffs


def test_filters_are_read_from_fif_and_gdf_and_only_from_the_eeg():
    raw = mne.io.RawArray(1e-6 * noise(2, 2560), mne.create_info(["C3", "C4"], 256, "eeg"), verbose="error")
    raw.filter(4, 38, verbose="error").save("raw.fif", verbose="error")
    gdf = bytearray(write_gdf("run.gdf", noise(1, 256), 256, ["C3"]).read_bytes())
    struct.pack_into("<ff", gdf, 256 + 204, 38, 4)
    Path("run.gdf").write_bytes(gdf)
    filters = {"EMG1": "HP:20Hz", "EMG2": "HP:20Hz", "C3": "HP:4Hz LP:38Hz"}
    signals = [edfio.EdfSignal(noise(1, 256)[0], 256, label=name, prefiltering=text) for name, text in filters.items()]
    edfio.Edf(signals).write("run.edf")
    assert {prefilter_of(load_run(path).header) for path in ("raw.fif", "run.gdf", "run.edf")} == {(4, 38)}


@pytest.mark.parametrize(
    ("band", "lacks"), [((8, 30), (True, True)), ((5, 50), (True, False)), ((1, 30), (False, True)), ((0.5, 45), None)]
)
def test_a_filter_that_no_header_states_shows_in_the_spectrum(band, lacks):
    real = load_run(shared_path("data/eegmmidb/S001R06.edf"))
    signals = sosfilt(butter(4, band, "bandpass", fs=160, output="sos"), real.signals(["C3", "Cz", "C4"]))
    filtering = filtering_of(load_run(write_edf("run.edf", signals, 160)), ["C3", "Cz", "C4"])
    assert (filtering and filtering[:2]) == lacks


def test_real_recordings_with_ordinary_filters_raise_no_alarm():
    paths = [*shared_paths("data/eegmmidb/*R06.edf"), *shared_paths("data/peterson/*run-1*.edf")]
    for path in [*paths, *shared_day_runs("*run1*")]:
        run = load_run(path)
        assert filtering_of(run, run.header.eeg_channels) is None, path
