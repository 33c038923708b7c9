"""A file's short losses are bridged as a live run's are, and its claimed rate is compared with its time stamps."""

import re
from pathlib import Path

import numpy as np
import pytest
from expectations import check_samples, check_trials, expected_of, runs_of
from making import noise, write_edf, write_xdf
from shell import cybci, events, metrics

from cybci import load_run

RATE, LENGTH = 250, 5000
SIGNALS = noise(8, LENGTH).round(2)
CUES = (1000, 3000)
LONG_LOSS = np.s_[4000:4260]
"""A loss that an 8-bit counter takes for four samples."""


def kept_samples():
    is_lost = np.random.default_rng(0).random(LENGTH) < 0.05
    is_lost[:50] = is_lost[250:260] = is_lost[3990:4270] = is_lost[-1] = False
    is_lost[[*CUES, *(cue + 1000 for cue in CUES)]] = False
    is_lost[LONG_LOSS] = True
    return np.flatnonzero(~is_lost)


def as_table(kept):
    labels = np.zeros(LENGTH)
    for code, cue in enumerate(CUES, 1):
        labels[cue : cue + 1000] = code
    rows = np.vstack((np.arange(LENGTH) / RATE, SIGNALS[:3], labels)).T[kept]
    np.savetxt("run.csv", rows, "%.3f", ",", header="time,C3,Cz,C4,label", comments="")
    return ("run.csv",)


def as_table_with_events_by_row(kept):
    np.savetxt(
        "run.csv", np.vstack((kept / RATE, SIGNALS[:3, kept])).T, "%.3f", ",", header="time,C3,Cz,C4", comments=""
    )
    rows = np.searchsorted(kept, CUES)
    Path("cues.csv").write_text(f"sample,value\n{rows[0]},1\n{rows[1]},2\n")
    return "run.csv", "--events-file", "cues.csv", "--task-seconds", 4


def as_openbci_text(kept, claimed=RATE):
    """Writes the samples with a packet counter, and with stamps in milliseconds that come in the dongle's bursts."""
    markers = np.zeros(LENGTH)
    markers[list(CUES)] = 1, 2
    stamps = 1.7e12 + np.arange(LENGTH) // 10 * 40
    names = ", ".join(("Sample Index", *(f"EXG Channel {n}" for n in range(8)), "Timestamp", "Marker Channel"))
    rows = np.vstack((np.arange(LENGTH) % 256, SIGNALS, stamps, markers)).T[kept]
    header = f"%OpenBCI Raw EXG Data\n%Sample Rate = {claimed} Hz\n{names}"
    np.savetxt("run.txt", rows, "%.2f", ", ", header=header, comments="")
    return "run.txt", "--montage", "C3,Cz,C4", "--task-seconds", 4


def as_xdf(kept, claimed=RATE, real=RATE):
    notes = [(100 + cue / real, str(code)) for code, cue in enumerate(CUES, 1)]
    return write_xdf("run.xdf", SIGNALS[:3, kept], 100 + kept / real, claimed, notes), "--task-seconds", 4


@pytest.mark.parametrize("write", [as_table, as_table_with_events_by_row, as_openbci_text, as_xdf])
def test_short_losses_are_bridged_so_that_samples_and_cues_keep_their_times(write):
    kept = kept_samples()
    result = cybci("import", *write(kept), "--events", "1=left,2=right")
    (path,) = result.paths
    run, before_gap = load_run(path), kept[kept < LONG_LOSS.start]
    assert run.header.rate == RATE
    assert run.signals(["C3"])[0, before_gap] == pytest.approx(SIGNALS[0, before_gap], abs=0.01)
    assert [(cue["t"], cue["duration"]) for cue in events(path, "cue")] == [(4, 4), (12, 4)]
    (gap,) = events(path, "gap")
    assert (gap["t"], gap["lost_s"]) == (16, pytest.approx(260 / RATE, abs=0.04))
    share = 1 - len(kept) / LENGTH
    assert metrics(path)[0]["samples_lost"] == pytest.approx(share, abs=0.002)
    assert re.search(r"\d% of the samples were lost", result.err)


def test_an_xdf_is_read_at_the_rate_of_its_stamps_and_both_rates_are_named():
    expected = expected_of("studies/xdf-rate-claimed")
    assert re.search("200 Hz.*256 Hz", cybci("info", "run.xdf").err)
    (run,) = runs_of(expected["command"])
    assert list(run.header.channels) == expected["channels"]
    check_samples(run, expected)
    check_trials(run, expected, expected["command"])
    result = cybci("import", "run.xdf", "--rate", 256, "--dir", "as-claimed")
    assert load_run(result.paths[0]).header.rate == 256 and "200 Hz" in result.err


@pytest.mark.parametrize(("claimed", "real"), [(256, 200), (250, 125), (125, 250), (256, 250)])
@pytest.mark.parametrize("chunk", [4, 10, 32, 120])
@pytest.mark.parametrize("jitter_s", [0, 0.001])
def test_chunks_that_lsl_dated_back_at_a_wrong_rate_are_no_losses(claimed, real, chunk, jitter_s):
    numbers = np.arange(LENGTH)
    last = numbers // chunk * chunk + chunk - 1
    lateness = np.random.default_rng(0).exponential(jitter_s, LENGTH)[numbers // chunk]
    stamps = 100 + last / real + lateness - (last - numbers) / claimed
    result = cybci("import", write_xdf("run.xdf", SIGNALS[:3], stamps, claimed, [(110, "left")]))
    run = load_run(result.paths[0])
    assert len(run.samples) == LENGTH and not events(result.paths[0], "gap")
    assert run.header.rate == real or (claimed, real) == (256, 250)
    assert events(result.paths[0], "cue")[0]["t"] * run.header.rate == pytest.approx(10 * real, abs=chunk)


def test_a_rate_for_all_commands_is_not_an_xdfs_and_a_typed_one_that_has_no_effect_is_mentioned(monkeypatch):
    assert "--rate holds only" in cybci("import", write_edf("run.edf", SIGNALS[:3, :1280]), "--rate", 200).err
    monkeypatch.setenv("CYBCI_RATE", "512")
    result = cybci("import", *as_xdf(np.arange(LENGTH)))
    assert load_run(result.paths[0]).header.rate == RATE and "512" not in result.err


def test_any_format_with_stamps_is_compared_with_its_claim():
    result = cybci("import", *as_openbci_text(np.arange(LENGTH), claimed=125))
    assert load_run(result.paths[0]).header.rate == 250 and re.search("250 Hz.*125 Hz", result.err)


def test_stamps_at_a_rate_that_no_amplifier_has_leave_the_choice_to_the_user():
    arguments = as_xdf(np.arange(LENGTH), claimed=250, real=187)
    assert re.search("(?s)187 Hz.*250 Hz.*--rate", cybci("import", *arguments, status=1).err)
    assert load_run(cybci("import", *arguments, "--rate", 187).paths[0]).header.rate == 187


@pytest.mark.parametrize(("real", "is_mentioned"), [(250.4, False), (237, True)])
def test_a_rate_near_the_claimed_one_leaves_it_standing(real, is_mentioned):
    result = cybci("import", *as_xdf(np.arange(LENGTH), real=real))
    assert load_run(result.paths[0]).header.rate == RATE
    assert ("claims 250 Hz" in result.err) == is_mentioned


def test_a_few_samples_that_are_lost_at_even_intervals_are_still_losses():
    (path,) = cybci("import", *as_xdf(np.delete(np.arange(LENGTH), np.s_[25::50]))).paths
    assert (load_run(path).header.rate, len(events(path, "bridge"))) == (RATE, LENGTH // 50)
