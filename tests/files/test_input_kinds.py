"""An input's kind is told from its name, from the layout of its stream, from its samples, or by --montage."""

from pathlib import Path

import mne
import numpy as np
import pytest
from making import noise, write_edf
from shell import cybci

from cybci.core.signal.montage import grid_cell, is_near_eyes, scalp_position

LENGTH = 128 * 20


def pulses(width=1):
    """Returns a trigger channel with the codes 1, 2, 1 and 2, at 2, 6, 10 and 14 s."""
    values = np.zeros(LENGTH)
    for number, code in enumerate((1, 2, 1, 2)):
        values[256 + 512 * number :][:width] = code
    return values


def edf(signals, labels):
    return write_edf("a.edf", signals, labels=labels)


def fif(signals, labels):
    """Writes every channel as EEG in volts, as MNE does with an EDF file whose trigger it does not know."""
    info = mne.create_info([label or "0" for label in labels], 128, "eeg")
    mne.io.RawArray(np.array(signals) * 1e-6, info, verbose="error").save("a_raw.fif", verbose="error")
    return Path("a_raw.fif")


def csv(signals, labels):
    header = ",".join(["time", *(label or f"ch{number}" for number, label in enumerate(labels, 1))])
    np.savetxt("a.csv", np.c_[np.arange(LENGTH) / 128, np.transpose(signals)], "%.7f", ",", header=header, comments="")
    return Path("a.csv")


def described(*words):
    result = cybci("info", *words, "--format", "json")
    return result.json[0], result.err


@pytest.mark.parametrize("write", [edf, fif, csv])
@pytest.mark.parametrize(("labels", "width"), [(["C3", "C4", ""], 1), (["ch1", "ch2", "ch3"], 256)])
def test_a_channel_of_pulses_gives_events_whatever_it_is_called(write, labels, width):
    row, messages = described(write([*noise(2, LENGTH), pulses(width)], labels))
    assert (row["events"], list(row["not_eeg"].values())) == ({"1": 2, "2": 2}, ["trigger"])
    assert "pulses of 1, 2" in messages


@pytest.mark.parametrize("write", [edf, fif, csv])
def test_a_channel_that_the_montage_calls_a_trigger_gives_events(write):
    row, _ = described(write([*noise(2, LENGTH), pulses()], ["C3", "C4", "Cz"]), "--montage", "C3,C4,Status")
    assert row["events"] == {"1": 2, "2": 2}


def test_a_montage_passes_over_a_counter_and_a_trigger():
    path = edf([np.arange(LENGTH) % 256, pulses(), *noise(2, LENGTH)], ["1", "2", "3", "4"])
    row, _ = described(path, "--montage", "C3,C4")
    assert (row["channels"], row["not_eeg"]) == (["1", "2", "C3", "C4"], {"1": "counter", "2": "trigger"})


def test_coarse_or_flat_eeg_is_no_trigger():
    row, _ = described(csv([np.abs(noise(1, LENGTH)[0] / 4).round(), np.zeros(LENGTH), pulses()], ["", "", "C3"]))
    assert (row["events"], row["not_eeg"]) == ({}, {})


def test_pulses_are_not_mixed_with_events_of_the_same_names():
    path = write_edf("a.edf", [*noise(2, LENGTH), pulses()], labels=["C3", "C4", "X1"], notes=[(3, None, "1")])
    row, messages = described(path)
    assert row["events"] == {"1": 1} and "--montage" in messages
    assert described(path, "--montage", "C3,C4,Status")[0]["events"] == {"1": 3, "2": 2}


def test_a_unicorn_is_told_by_its_counter_in_any_format():
    others = [*noise(6, LENGTH, seed=1), np.full(LENGTH, 80), 500 + np.arange(LENGTH), 1 - (pulses() > 0)]
    row, _ = described(csv([*noise(8, LENGTH), *others], [""] * 17))
    assert (row["channels"][:3], len(row["not_eeg"]), row["events"]) == (["Fz", "C3", "Cz"], 9, {})


@pytest.mark.parametrize("write", [edf, csv])
def test_sites_of_the_10_5_system_are_eeg_in_any_spelling(write):
    labels = ["C3", "C4", "FCC3H", "EEG ccp4h-Ref", "FFC1h", "AFF5h", "AFP1", "FT11", "VEOU"]
    row, _ = described(write(noise(len(labels), LENGTH), labels))
    assert row["channels"] == labels
    assert row["not_eeg"] == {"VEOU": "eog"}


def test_a_site_of_the_10_5_system_lies_between_its_neighbours():
    corners = np.array([scalp_position(name) for name in ("FC1", "FC3", "C1", "C3")])
    assert scalp_position("FCC3h") == pytest.approx(corners.mean(axis=0), abs=0.02)
    assert grid_cell("FCC3h") is None
    assert list(filter(is_near_eyes, ["AFp1", "AFF1h", "AFF7h", "FCC3h", "HEOL"])) == ["AFp1", "AFF7h", "HEOL"]
