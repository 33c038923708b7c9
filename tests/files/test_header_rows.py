"""A table's names end up above the right columns, or the message names the line that does not fit."""

from pathlib import Path

import numpy as np
import pytest
from expectations import check_samples, expected_of, runs_of
from shell import cybci

from cybci import load_run

SIGNAL = np.random.default_rng(3).normal(0, 10, (500, 3)).round(2)
NAMED = ("--montage", "C3,Cz,C4")


def write(header, row):
    """Writes a table in which `row` is filled in with a row number n, a time t, samples a, b and c, and a label m."""
    rows = [
        row.format(n=n, t=n / 125, a=a, b=b, c=c, m=n // 125 % 2 + 1, word=("left", "right")[n // 125 % 2])
        for n, (a, b, c) in enumerate(SIGNAL)
    ]
    Path("table.csv").write_text("\n".join([header, *rows, ""]))


def imported(*options):
    result = cybci("import", "table.csv", *options)
    run = load_run(result.paths[0])
    assert list(run.header.channels) == ["C3", "Cz", "C4"]
    assert np.allclose(run.signals(["C3", "Cz", "C4"]).T, SIGNAL, atol=0.01)
    return run, result.err


@pytest.mark.parametrize(
    ("header", "row", "options"),
    [
        (",0,1,2", "{n},{a},{b},{c}", NAMED),
        ("0,1,2", "{a},{b},{c}", NAMED),
        ("1;2;3;", "{a};{b};{c};", NAMED),
        ("\t0\t1\t2", "{n}\t{a}\t{b}\t{c}", NAMED),
        (",Unnamed: 0,0,1,2", "{n},{n},{a},{b},{c}", NAMED),
        (",2,5,7", "{n},{a},{b},{c}", NAMED),
        ("# made by a script\n,0,1,2", "{n},{a},{b},{c}", NAMED),
        (",0,1,2,3", "{n},{n},{a},{b},{c}", NAMED),
        ('"1","2","3"', '"{n}",{a},{b},{c}', NAMED),
        ('"","V1","V2","V3"', '"{n}",{a},{b},{c}', NAMED),
        ('"V1" "V2" "V3"', '"{n}" {a} {b} {c}', NAMED),
        ('"C3" "Cz" "C4"', '"{n}" {a} {b} {c}', ()),
        ("C3  Cz  C4", "  {a}  {b}  {c} ", ()),
        ("C3,Cz,C4", "{n},{a},{b},{c}", ()),
        ("C3,Cz,C4,", "{n},{a},{b},{c}", ()),
        ("C3,Cz,C4,label", "{n},{a},{b},{c},", ()),
        ("time,C3,Cz,C4", "{n},{t},{a},{b},{c}", ()),
        ("C3,Cz,C4", "{a},{b},{c},", ()),
        ("C3,Cz,C4,,", "{a},{b},{c}", ()),
        ("frame,C3,Cz,C4", "{n},{a},{b},{c},", ()),
        ("time,C3,Cz,C4,marker", "{t},{a},{b},{c}", ()),
    ],
)
def test_each_name_gets_its_own_column(header, row, options):
    write(header, row)
    imported("--rate", 125, *options)


@pytest.mark.parametrize(
    ("header", "row", "options"),
    [
        ("time,1,2,3,label", "{t},{a},{b},{c},{m}", NAMED),
        (",0,1,2,3,4", "{n},{t},{a},{b},{c},{word}", NAMED),
        (",C3,Cz,C4,", "{t},{a},{b},{c},{m}", ()),
    ],
)
def test_times_and_labels_are_found_under_a_number_or_no_name(header, row, options):
    write(header, row)
    run, _ = imported(*options)
    assert run.header.rate == 125
    assert [event.t for event in run.events if event.name in ("cue", "marker")] == [0, 1, 2, 3]


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("C3,Cz", "{a},{b},{c}"),
        ("C3,Cz,C4", "{a},{b},{c},{m}"),
        ("C3,Cz,C4", ",{a},{b},{c}"),
        ("id,C3,Cz", "{n},{a},{b},{c}"),
        ("C3,Cz,C4,Pz", "{a},{b},{c}"),
        ("time,C3,Cz,C4", "{a},{b},{c}"),
        (",C3,Cz,C4", "{a},{b},{c},"),
        (",0,1,2", "{a},{b},{c}"),
        ("index,C3,Cz,C4,marker", "{a},{b},{c},{m}"),
        ("C3,Cz,C4,marker", "{t},{a},{b},{c}"),
    ],
)
def test_a_header_that_cannot_be_fitted_is_named_by_its_line(header, row):
    write(header, row)
    assert "table.csv, line 1 " in cybci("import", "table.csv", "--rate", 125, status=1).err


def test_a_signal_with_no_name_is_not_dropped_unmentioned():
    write("C3,Cz,C4,", "{a},{b},{c},{a}")
    assert "column 4" in imported("--rate", 125)[1]


def test_a_first_sample_that_looks_like_column_numbers_is_kept():
    write("C3,Cz,C4\n1,2,3", "{a},{b},{c}")
    assert len(load_run(cybci("import", "table.csv", "--rate", 125).paths[0]).signals(["C3"])[0]) == 501


@pytest.mark.parametrize("channels", [3, 16])
def test_a_row_for_each_channel_is_not_read_as_many_channels(channels):
    rows = np.random.default_rng(1).normal(0, 10, (channels, 200))
    np.savetxt("table.csv", rows, delimiter=",", header=",".join(map(str, range(200))), comments="")
    assert "transpose" in cybci("import", "table.csv", "--rate", 125, status=1).err


def test_the_study_with_a_numbered_header_gives_its_expected_values():
    expected = expected_of("studies/csv-numbered-header")
    (run,) = runs_of(expected["command"])
    assert list(run.header.channels) == expected["channels"]
    check_samples(run, expected)
