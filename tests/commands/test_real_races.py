"""Decoders straight from `train` race fast enough on spliced runs of real people that they have not seen."""

import numpy as np
import pytest
from paths import shared_day_runs
from shell import cybci, metrics

from benchmarks import week

pytestmark = [pytest.mark.evaluation, pytest.mark.timeout(1200)]


def raced(decoder, runs, races, first_seed=0):
    """Returns the mean time of so many races from each run, and the mean time with no control."""
    journals = b""
    for number, run in enumerate(np.repeat(runs, races), first_seed):
        race = ("race", "--source", f"splice:{run}", "--fast", "--display", "none", "--limit", 900)
        (path,) = cybci(*race, "--decoder", decoder, "--seed", number, "--dir", f"race-{number}").paths
        journals += path.with_suffix(".jsonl").read_bytes()
    rows = metrics(stdin=journals)
    assert not any(row["in_training"] for row in rows)
    return np.mean([(row["race_time_s"], row["no_control_race_time_s"]) for row in rows], axis=0)


def test_four_people_race_as_fast_as_the_champion(person):
    times = []
    for name in ("S001", "S002", "S004", "S007"):
        for test in person(name):
            cybci("train", *(run for run in person(name) if run != test), "--preset", "riemann", "--force")
            times.append(raced("decoder.json", [test], 2, 2 * len(times)))
    time_s, no_control_s = np.mean(times, axis=0)
    assert time_s <= 172 and no_control_s - time_s >= 55


@pytest.fixture(scope="module")
def days():
    return shared_day_runs()


@pytest.fixture(scope="module")
def april(days, once):
    """Gives a `riemann` decoder that was trained on the runs of 7 April."""
    runs = [run for run in days if "04-07" in run.name]
    return once("april", lambda _: cybci("train", *runs, "--preset", "riemann")) / "decoder.json"


def test_the_race_control_holds_on_other_days(days, april):
    time_s, no_control_s = raced(april, [run for run in days if "04-07" not in run.name], 1)
    assert time_s <= 195 and no_control_s - time_s >= 55


def test_thresholds_from_a_days_first_run_do_its_other_runs_no_harm(days, april):
    times = []
    for day in ("04-08", "04-17", "07-06", "08-16"):
        first, *later = (run for run in days if day in run.name)
        cybci("tune", first, "--decoder", april, "--thresholds", "-o", f"{day}.json")
        times += [[raced(decoder, [run], 2)[0] for decoder in (april, f"{day}.json")] for run in later]
    without, refitted = np.mean(times, axis=0)
    assert refitted <= without


def test_later_days_through_session_race_whenever_skill_is_shown_and_finish_in_time(days):
    rows = week.spliced_days()
    assert sum(row["verdict"] == "shown" for row in rows) >= 4
    assert all(bool(row["race_times_s"]) == (row["verdict"] == "shown") for row in rows)
    times = [time_s for row in rows for time_s in row["race_times_s"]]
    assert np.mean([time_s is not None and time_s <= 240 for time_s in times]) >= 0.8


def test_tune_finds_the_gain_over_the_quiet_control_on_later_days(days, april):
    result = cybci("tune", *days[6:9], days[17], "--decoder", april, "--candidates", 20, "--format", "json")
    quiet, racing = result.json
    assert (quiet["control"], racing["control"], racing["days"]) == ("quiet", "race", "later")
    assert racing["time_saved_low_s"] > 0 and racing["race_time_s"] < 0.85 * quiet["race_time_s"]
    assert "1 run of the calibration's" in result.err and "for later days" in result.err
    assert "slower than predicted" in result.err
