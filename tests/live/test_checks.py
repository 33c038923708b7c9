"""`--check` finds what would spoil a run, and stores nothing."""

import os
import re
import subprocess
from pathlib import Path

import numpy as np
import pytest
from making import altered, noise
from shell import CYBCI, SIM, cybci

from cybci import load_run


def test_the_race_days_check_fails_on_a_simulator_left_in_the_settings(decoder):
    Path("cybci.toml").write_text('source = "sim"')
    assert "source in cybci.toml" in cybci("race", "--decoder", decoder, "--check", status=1).err
    assert re.search("source +warning +sim .*simulated", cybci("race", *SIM, "--decoder", decoder, "--check").err)


def test_the_check_fails_in_a_folder_that_cannot_be_written(decoder):
    Path("pilot").mkdir(mode=0o555)
    as_a_user = ("setpriv", "--bounding-set=-dac_override", "--inh-caps=-dac_override") if os.geteuid() == 0 else ()
    words = (*as_a_user, *CYBCI, "race", *SIM, "--decoder", decoder, "--check", "--dir", "pilot")
    done = subprocess.run(list(map(str, words)), capture_output=True, text=True, check=False)
    assert (done.returncode, "written in pilot" in done.stderr) == (1, True)


def test_the_check_names_bridged_electrodes_and_no_others(person):
    def bridged(values):
        values[7] = values[6] + noise(1, values.shape[1])[0] / 50
        return values

    run = person("S001")[0]
    check = ("record", "--check", "--fast", "--format", "json", "--source")
    assert not any(row["bridged_to"] for row in cybci(*check, f"file:{run}", status=None).json)
    rows = cybci(*check, f"file:{altered(run, signals=bridged)}", "--display", "window", status=None).json
    one, other = load_run(run).header.channels[6:8]
    assert {row["channel"]: row["bridged_to"] for row in rows if row["bridged_to"]} == {one: other, other: one}


def test_record_check_gives_a_verdict_and_stores_nothing(calibration):
    assert "All 18 simulated" in cybci("record", *SIM, "--check", "--seed", 1).err

    def faulty(values):
        values[0] = 3
        values[1] += 80 * np.sin(2 * np.pi * 50 / 128 * np.arange(values.shape[1]))
        values[2] = (20 * values[2]).clip(-150, 150)
        values[3] *= 30
        return values

    source = f"file:{altered(calibration[0], signals=faulty)}"
    result = cybci("record", "--source", source, "--fast", "--check", "--format", "json", status=1)
    assert [row["status"] for row in result.json][:5] == ["flat", "hum", "clipped", "noisy", "ok"]
    assert result.json[1]["hum_uv"] == pytest.approx(80 / np.sqrt(2), rel=0.03)
    assert [path.name for path in Path().iterdir()] == ["altered"]
