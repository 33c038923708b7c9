"""A real run decodes the same however another program saved it, and whatever offset or hum it carries."""

import warnings
from functools import cache
from itertools import product
from pathlib import Path

import edfio
import mne
import numpy as np
import pytest
from making import altered, write_edf, write_gdf
from shell import cybci, replayed

from cybci import load_run
from cybci.core.signal.montage import GRID

CODES = {"T0": 5, "hands": 1, "feet": 2}


@pytest.fixture(scope="module")
def source(person):
    """Gives a real run's grid in reverse order in µV, its labels, and each event's (onset, duration, code)."""
    run, names = load_run(person("S001")[2]), GRID[::-1]
    return run.signals(names), names, [(event.t, event.duration, CODES[event.value]) for event in run.events]


def as_raw(values, names, notes):
    raw = mne.io.RawArray(values * 1e-6, mne.create_info(list(names), 160, "eeg"), verbose="error")
    return raw.set_annotations(mne.Annotations(*zip(*notes, strict=True)), verbose="error")


def trigger_channel(notes, length, held):
    codes = np.zeros(length)
    for onset, duration, code in notes:
        codes[round(onset * 160) : round((onset + duration) * 160) if held else round(onset * 160) + 2] = code
    return codes


def save_bdf(values, names, notes):
    return write_edf(
        "run.bdf",
        values / 1000,
        160,
        [f"EEG {name}-Ref" for name in names],
        "mV",
        [(t, length, str(code)) for t, length, code in notes],
    )


def save_bdf_with_status(values, names, notes):
    signals = [
        edfio.BdfSignal(row, 160, label=name.upper(), physical_dimension="uV")
        for name, row in zip(names, values, strict=True)
    ]
    status = edfio.BdfSignal(
        trigger_channel(notes, 20_000, False) + 2**20, 160, label="Status", physical_range=(-(2**23), 2**23 - 1)
    )
    edfio.Bdf([*signals, status]).write("run.bdf")
    return "run.bdf"


def save_gdf(values, names, notes):
    return write_gdf("run.gdf", values * 1000, 160, [f"EEG:{name}" for name in names], 4276, notes)


def save_brainvision(values, names, notes):
    import pybv

    marks = [
        {"onset": round(t * 160), "duration": round(length * 160), "description": code} for t, length, code in notes
    ]
    pybv.write_brainvision(
        data=values * 1e-6,
        sfreq=160,
        ch_names=[name.lower() for name in names],
        fname_base="run",
        folder_out=".",
        events=marks,
    )
    return "run.eeg"


def save_fif(values, names, notes):
    as_raw(values, [name.ljust(4, ".") for name in names], [(t, length, str(code)) for t, length, code in notes]).save(
        "run_raw.fif", verbose="error"
    )
    return "run_raw.fif"


def save_eeglab(values, names, notes):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        as_raw(values, names, [(t, length, str(code)) for t, length, code in notes]).export("run.set", verbose="error")
    return "run.set"


def save_csv(values, names, notes):
    table = np.vstack((np.arange(20_000) / 160, values * 1e-6, trigger_channel(notes, 20_000, True))).T
    np.savetxt("run.csv", table, delimiter=",", header=",".join(("time", *names, "marker")), comments="")
    return "run.csv"


def save_european_csv(values, names, notes):
    table = np.vstack((np.arange(20_000) * 6.25, values / 1000, trigger_channel(notes, 20_000, False))).T
    lines = [
        ";".join(("Time (ms)", *(f"{name} [mV]" for name in names), "Event")),
        *(";".join(f"{cell:.3f}" for cell in row) for row in table),
    ]
    Path("run.csv").write_text("My recording\n\n" + "\r\n".join(lines).replace(".", ",") + "\r\n", encoding="utf-16")
    return "run.csv"


@pytest.mark.parametrize(
    "save",
    [save_bdf, save_bdf_with_status, save_gdf, save_brainvision, save_fif, save_eeglab, save_csv, save_european_csv],
)
def test_a_run_saved_again_gives_the_same_frames(person, real_decoder, source, save):
    (run,) = cybci("import", save(*source), "--events", "1=hands,2=feet").paths
    expected, found = (cybci("replay", path, "--decoder", real_decoder()).frames for path in (person("S001")[2], run))
    np.testing.assert_allclose([frame["p"] for frame in found], [frame["p"] for frame in expected], atol=1e-3)
    # A last cue with no duration runs to the end of the file.
    assert [frame["label"] for frame in found if frame["t"] < 124] == [
        frame["label"] for frame in expected if frame["t"] < 124
    ]


def offset(values):
    return values + np.random.default_rng(0).uniform(-60_000, 60_000, (64, 1)) + np.linspace(0, 2000, values.shape[1])


def hum(values):
    return values + np.random.default_rng(0).uniform(20, 60, (64, 1)) * np.sin(
        2 * np.pi * 60 / 160 * np.arange(values.shape[1])
    )


def flat_unused_channel(values):
    values[40] = 0
    return values


def average_reference(values):
    return values - values.mean(axis=0)


@pytest.fixture(scope="module")
def plain_accuracy(person, real_decoder):
    """Gives a function that returns a preset's accuracy on the run as it was recorded."""
    return cache(lambda preset: replayed(person("S001")[2], real_decoder("S001", preset))["accuracy"])


@pytest.mark.parametrize(
    ("preset", "change"), [*product(("whi", "riemann"), (offset, hum, flat_unused_channel)), ("whi", average_reference)]
)
def test_accuracy_stays_within_a_point(person, real_decoder, plain_accuracy, preset, change):
    run, decoder = person("S001")[2], real_decoder("S001", preset)
    assert replayed(altered(run, signals=change), decoder)["accuracy"] == pytest.approx(
        plain_accuracy(preset), abs=0.01
    )
