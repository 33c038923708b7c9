"""`compare` and `train --compare` score every preset, and name a winner only if it is clearly better."""

import re

import pytest
from paths import shared_day_runs
from shell import cybci


def test_train_compares_only_when_asked(calibration):
    words = ("train", calibration[0], "--channels", "C3,Cz,C4", "--force")
    assert "mirage" not in cybci(*words).err
    assert re.search("No preset .* than whi", cybci(*words, "--compare").err)


@pytest.mark.evaluation
def test_train_names_only_a_proven_winner(person):
    weak = cybci("train", person("S005")[0], "--gate", "none").err
    assert "cybci compare " in weak
    assert "mirage" not in weak
    asked = ("--gate", "none", "--compare", "--force")
    days = cybci("import", *shared_day_runs("*04-0[78]-run[123].bdf")).paths
    assert re.search("riemann is clearly .* than whi", cybci("train", *days, *asked).err)
    assert re.search("Every preset .* chance", cybci("train", person("S005")[0], *asked).err)


@pytest.mark.evaluation
def test_thirty_trials_of_one_day_send_no_pilot_from_riemann_to_mirage():
    cybci("import", *shared_day_runs("*04-17-run[123].bdf"))
    messages = cybci("train", ".", "--classes", "left,right", "--preset", "riemann", "--compare").err
    assert re.search("No preset .* than riemann", messages)
    assert "one day" in messages


@pytest.mark.evaluation
def test_compare_gives_every_presets_accuracy_and_race_time(person):
    rows = {
        row["preset"]: row
        for row in cybci("compare", *person("S004"), "--gate", "none", "--tracks", 4, "--format", "json").json
    }
    assert set(rows) == {"whi", "tweakers", "mirage", "nitro", "riemann"}
    assert rows["riemann"]["accuracy"] > rows["whi"]["accuracy"] == rows["tweakers"]["accuracy"]
    assert all(135 < row["race_time_s"] < 420 for row in rows.values())
