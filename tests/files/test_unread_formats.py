"""A format that cybci does not read is named, and the conversion that its message gives really works."""

import io
import tarfile
from pathlib import Path

import h5py
import mne
import numpy as np
import pytest
from expectations import check_samples, check_trials, expected_of, words_of
from making import noise
from scipy.io import savemat
from shell import cybci

from cybci import load_run

pytestmark = pytest.mark.filterwarnings("ignore::cybci.core.errors.Notice")
NAMES = ["C3", "Cz", "C4"]
SIGNAL = noise(3, 2000).round(1)


def convert(path):
    """Runs the script in the message that refuses a file, and returns the rest of that message."""
    message, _, script = cybci("info", path, status=1).err.partition("\n\n")
    with mne.use_log_level("error"):
        exec(script, {})
    return message


def cells(*values):
    array = np.empty(len(values), object)
    array[:] = values
    return array


def markers(run):
    return [(event.t, event.value) for event in run.events if event.name in ("cue", "marker")]


def test_an_openvibe_stream_is_named_with_its_conversion():
    expected = expected_of("studies/openvibe-ov")
    message = cybci(*words_of(expected["command"]), status=expected["exit_status"]).err
    assert all(words in message for words in ("OpenViBE stream file", "Generic stream reader", "GDF file writer"))


@pytest.mark.parametrize(
    ("stem", "name", "field"),
    [("bnci", "BNCI", "trial"), ("openbmi", "OpenBMI", "y_dec"), ("kaya", "Kaya", "sampFreq")],
)
def test_each_matlab_data_set_is_named_and_converts_to_its_expected_values(stem, name, field):
    expected = expected_of("studies/matlab-datasets")
    message = convert(f"{stem}.mat")
    assert name in message and field in message
    options = ("--events", "1=left,2=right,left=left,right=right", "--task-seconds", 4, "--montage", "C3,Cz,C4")
    (path,) = cybci("import", *Path().glob("*.fif"), *options).paths
    check_samples(load_run(path), expected)
    check_trials(load_run(path), expected, "")


def test_each_run_of_a_bnci_file_is_converted_whatever_the_files_name():
    run = {"X": SIGNAL.T, "trial": [101, 901], "y": [1, 2], "fs": 100}
    savemat("A{0}'s.mat", {"data": cells(run | {"trial": [], "y": []}, run)})
    assert "2 cells" in convert("A{0}'s.mat")
    assert [markers(load_run(path)) for path in sorted(Path().glob("*.fif"))] == [[], [(3, "1"), (11, "2")]]


@pytest.mark.parametrize(
    ("name", "content", "events"),
    [
        (
            "BBCI",
            {
                "cnt": np.rint(10 * SIGNAL.T).astype(np.int16),
                "mrk": {"pos": [101, 1101], "y": [-1.0, 1.0]},
                "nfo": {"fs": 100, "clab": cells(*NAMES)},
            },
            [(1, "-1"), (11, "1")],
        ),
        (
            "FieldTrip",
            {
                "EEG": {
                    "trial": cells(*np.hsplit(SIGNAL, [1000])),
                    "time": cells(*[np.arange(-100, 900) / 100] * 2),
                    "label": cells(*NAMES),
                    "trialinfo": [[2, 7], [1, 7]],
                }
            },
            [(1, "2"), (11, "1")],
        ),
        (
            "FieldTrip",
            {"data": {"trial": cells(SIGNAL), "time": cells(np.arange(2000) / 100), "label": cells(*NAMES)}},
            [],
        ),
    ],
)
def test_other_known_layouts_convert(name, content, events):
    savemat("set.mat", content)
    assert name in convert("set.mat")
    run = load_run(next(Path().glob("*.fif")))
    assert (run.header.rate, markers(run)) == (100, events)
    assert np.allclose(run.signals(NAMES), SIGNAL, atol=0.01)


def test_chos_two_classes_become_one_run():
    left, right = np.hsplit(noise(68, 1000), 2)
    fields = {"imagery_left": left, "imagery_right": right, "imagery_event": np.arange(500) == 200, "srate": 100}
    savemat("s01.mat", {"eeg": fields})
    assert "Cho2017" in convert("s01.mat")
    run = load_run("s01-eeg_raw.fif")
    assert markers(run) == [(2, "left"), (7, "right")]
    assert np.allclose(run.signals(["C3"])[0], [*left[12], *right[12]], atol=0.01)


def test_a_labs_own_structure_in_version_7_3_is_listed_and_its_table_converts():
    with h5py.File("own.mat", "w", userblock_size=512) as file:
        group = file.create_group("session")
        group.attrs["MATLAB_class"] = np.bytes_("struct")
        for name, value in {"eeg": SIGNAL.T, "hertz": [[100.0]]}.items():
            group.create_dataset(name, data=value).attrs["MATLAB_class"] = np.bytes_("double")
    with Path("own.mat").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    message = convert("own.mat")
    assert "eeg (3 × 2000)" in message and "hertz (100)" in message
    (path,) = cybci("import", "samples.csv", "--rate", 100, "--montage", "C3,Cz,C4").paths
    assert np.allclose(load_run(path).signals(NAMES), SIGNAL, atol=0.01)


def test_other_formats_are_named_by_their_first_bytes():
    np.savez("a.npz", eeg=SIGNAL)
    with tarfile.open("b.tar", "w") as archive:
        archive.addfile(tarfile.TarInfo("run.edf"), io.BytesIO())
    Path("c.edf").write_text("version https://git-lfs.github.com/spec/v1\nsize 12\n")
    Path("d.xml").write_text("<OpenViBE-Scenario>\n</OpenViBE-Scenario>\n")
    for path, words in {"a.npz": "savetxt", "b.tar": "Unpack", "c.edf": "git lfs pull", "d.xml": "scenario"}.items():
        assert words in cybci("info", path, status=1).err
