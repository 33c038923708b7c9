"""Vendors' files open despite jittery time stamps, extra columns and odd headers, and long files are read in pieces."""

import re
import struct
from datetime import datetime, timedelta
from pathlib import Path

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from making import noise, write_edf, write_gdf
from paths import shared_path
from shell import cybci, events, records

from cybci import load_run
from cybci.files.formats.stamps import fitted_timing


def described(*words):
    result = cybci("info", *words, "--format", "json")
    return result.json[0] | {"messages": result.err}


def write_table(path, header, rows, delimiter=","):
    lines = ([header] if header else []) + [delimiter.join(map(str, row)) for row in rows]
    Path(path).write_text("\n".join(lines) + "\n", encoding="utf-8")
    return path


@given(
    rate=st.sampled_from([125, 200, 250, 256, 500, 1000]),
    burst=st.sampled_from([1, 4, 12, 60]),
    jitter_s=st.sampled_from([0, 0.002, 0.03]),
    lost_s=st.sampled_from([0, 1.5, 40]),
    seed=st.integers(0, 99),
)
def test_stamps_give_their_rate_and_only_real_losses(rate, burst, jitter_s, lost_s, seed):
    """Samples are stamped as their packet arrives, late by a random time, and to the millisecond."""
    packets = np.arange(40 * rate // burst)
    late = np.random.default_rng(seed).exponential(jitter_s, len(packets))
    arrivals = np.maximum.accumulate(packets * burst / rate * 1.0002 + late) + lost_s * (packets >= len(packets) // 3)
    timing = fitted_timing(np.repeat(arrivals, burst).round(3) + 1.7e9)
    assert timing.rate == rate
    assert timing.losses == ({len(packets) // 3 * burst: pytest.approx(lost_s, abs=0.2)} if lost_s else {})


def test_exact_stamps_show_every_lost_sample_however_many():
    kept = np.flatnonzero(np.random.default_rng(0).random(5000) > 0.03)
    timing = fitted_timing(kept / 250)
    assert (timing.rate, list(timing.losses)) == (250, (np.flatnonzero(np.diff(kept) > 1) + 1).tolist())


def test_a_mind_monitor_table_with_dates_band_powers_and_rows_of_events():
    start = datetime(2024, 3, 5, 10)
    rows = [
        [
            (start + timedelta(seconds=index // 12 * 12 / 256)).isoformat(" ", "milliseconds"),
            0.5,
            *800 + sample,
            0.1,
            1,
            2,
            "",
        ]
        for index, sample in enumerate(noise(2, 2560).T)
    ]
    rows.insert(512, [rows[512][0], *[""] * 6, "/muse/elements/blink"])
    names = "TimeStamp,Alpha_TP9,RAW_TP9,RAW_AF7,Accelerometer_X,HeadBandOn,HSI_TP9,Elements"
    row = described(write_table("m.csv", names, rows))
    assert (row["rate"], row["channels"], row["gaps"], row["duration_s"]) == (256, ["TP9", "AF7"], 0, 10)
    assert (row["events"], row["start"][:19]) == ({"/muse/elements/blink": 1}, "2024-03-05T10:00:00")
    assert all(name in row["messages"] for name in ("Alpha_TP9", "Accelerometer_X", "HeadBandOn", "HSI_TP9"))


def test_a_table_with_no_header_is_read_by_its_content_and_a_counter_shows_its_loss():
    rows = [
        [index % 256, *sample.round(2), 0] for index, sample in enumerate(noise(4, 1500).T) if not 700 <= index < 703
    ]
    row = described(write_table("board.data.txt", "", rows, " "), "--rate", 250, "--montage", "C3,C4")
    assert (row["channels"], row["duration_s"]) == (["C3", "C4", "ch3", "ch4"], 6)
    assert "0.2% of the samples were lost" in row["messages"]
    assert row["not_eeg"] == {"ch3": "aux", "ch4": "aux"}


def test_an_edfs_contact_quality_and_motion_are_never_decoded_and_an_odd_version_opens():
    labels = ["COUNTER", "F3", "FC5", "O1", "CQ_F3", "RAW_CQ", "GYROX", "Photic"]
    path = write_edf("e.edf", noise(8, 1280), labels=labels)
    path.write_bytes(b"1.0     " + path.read_bytes()[8:])
    result = cybci("import", path.rename("e.rec"))
    assert load_run(result.paths[0]).header.eeg_channels == ("F3", "FC5", "O1")
    assert "version field" in result.err and "CQ_F3" in result.err


def test_a_later_gdf_has_local_time_and_a_channel_with_no_samples_is_left_out():
    data = bytearray(write_gdf("a.gdf", noise(2, 256), 128, ["C3", "C4", "spare"]).read_bytes())
    data[4:8] = b"2.51"
    struct.pack_into("<Q", data, 168, round((740_000 + 23.5 / 24) * 2**32))
    struct.pack_into("<dHh", data, 244, 1 / 128, 3, -480)
    struct.pack_into("<I", data, 256 + 216 * 3 + 8, 0)
    Path("a.gdf").write_bytes(data)
    row = described("a.gdf")
    assert (row["start"], row["channels"], "spare" in row["messages"]) == (
        "2026-01-18T23:30:00-08:00",
        ["C3", "C4"],
        True,
    )


def test_an_xdf_that_ends_in_zeros_opens():
    Path("z.xdf").write_bytes((shared_path("data/reports/xdf-biosemi/biosemi.xdf")).read_bytes() + bytes(5000))
    row = described("z.xdf")
    assert (row["duration_s"], row["events"], "zeros" in row["messages"]) == (38, {"1": 4, "2": 4}, True)


def test_content_decides_and_a_format_that_cannot_be_read_is_named():
    Path("run.bin").write_bytes((shared_path("data/reports/fif-bads-and-types/marked_raw.fif")).read_bytes())
    assert described("run.bin")["faulty_channels"] == {"FC3": "marked bad"}
    np.save("run.npy", noise(2, 10))
    messages = cybci("info", "run.npy", status=1).err
    assert "NumPy array" in messages and "CSV" in messages and "damaged" not in messages


@pytest.mark.parametrize("name", ["a.edf", "a.bdf", "a.gdf"])
def test_a_file_that_is_read_in_pieces_gives_the_same_run(monkeypatch, name):
    values = noise(3, 128 * 20)
    values[2] = np.arange(128 * 20) // 300 % 2 * 7
    if name == "a.gdf":
        values[0, :5] = values[1, 650:1340] = values[0, 1990:2010] = np.nan
        write_gdf(name, values, 128, ["C3", "C4", "Trigger"])
    else:
        write_edf(name, values, labels=["C3", "C4", "Trigger"])
    (whole,) = cybci("import", name, "--dir", "whole").paths
    monkeypatch.setattr("cybci.files.importing.signals._HELD_VALUES", 0)
    monkeypatch.setattr("cybci.files.importing.signals._BLOCK_VALUES", 1000)
    (pieces,) = cybci("import", name, "--dir", "pieces").paths
    assert (pieces.read_bytes(), records(pieces, "event")) == (whole.read_bytes(), records(whole, "event"))
    assert len(events(whole, "marker")) == 4


def test_values_past_an_edf_headers_range_are_kept():
    path = write_edf("a.edf", noise(3, 256))
    data = bytearray(path.read_bytes())
    data[256 + 128 * 3 : 256 + 128 * 3 + 8] = b"100     "
    path.write_bytes(data)
    expected = mne.io.read_raw_edf(path, verbose="error").get_data()[0] * 1e6
    np.testing.assert_allclose(load_run(cybci("import", path).paths[0]).signals(["C3"])[0], expected, atol=0.01)


def test_a_file_that_must_be_read_whole_says_what_it_needs(monkeypatch):
    monkeypatch.setattr("cybci.files.memory.free_bytes", lambda: 1e6)
    messages = cybci("info", shared_path("data/reports/emotiv-csv/pro.csv"), status=1).err
    assert re.search(" 6 MB.* 1 MB", messages)


def test_a_missing_time_is_named_by_its_own_line():
    rows = [f"{'' if row == 3 else row / 128},{row % 7},{row % 5}" for row in range(256)]
    Path("a.csv").write_text("\n".join(["time,C3,C4", *rows, ""]))
    assert "line 5: time" in cybci("info", "a.csv", status=1).err
