"""Features that follow muscles or eyes are warned of, and features that follow the brain are not."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from shell import SIM, cybci

import cybci as api
from cybci.core.errors import Notice
from cybci.core.labels import periods_of
from cybci.core.recording import ArraySamples, Recording

WARNING = "may be an artifact"


@pytest.fixture(scope="module")
def cheat(tmp_path_factory):
    """Gives two runs of a pilot who has no skill, and who clenches the jaw in hands trials."""
    pilot = ("--source", "sim:skill=0,clench=hands", "--runs", 2, "--trials", 8, "--seed", 1)
    return cybci("calibrate", *SIM, *pilot, "--dir", tmp_path_factory.mktemp("cheat")).paths


@pytest.mark.evaluation
@pytest.mark.parametrize("preset", ["whi", "riemann"])
def test_a_clench_is_warned_of_and_its_accuracy_goes_with_cleaning(cheat, preset):
    result = cybci("train", *cheat, "--preset", preset, "--check-artifacts")
    assert "broadband muscle" in result.err
    assert "goes with the artifacts" in result.err
    training = json.loads(Path("decoder.json").read_text())["training"]
    assert training["held_out"]["accuracy"] > 0.95
    assert training["cleaned"]["share"] < 0.5


def test_select_features_names_the_features_that_follow_muscles_unasked(cheat):
    result = cybci("select-features", *cheat, "--format", "json")
    assert {row["follows"] for row in result.json} == {"muscle"}
    assert WARNING in result.err
    assert "after cleaning" not in result.err


def test_a_real_person_is_not_suspected_and_keeps_their_accuracy(person):
    result = cybci("select-features", *person("S001"), "--check-artifacts", "--format", "json")
    assert WARNING not in result.err
    assert int(re.search(r"(\d+)% of the lead", result.err)[1]) > 85
    assert all(row["follows"] is None and row["fisher_cleaned"] > 0.6 * row["fisher"] for row in result.json)


def test_a_feature_that_leaks_from_the_eyes_is_warned_of(person):
    def fluttering(run):
        samples = run.signals(run.header.channels).copy()
        leak = np.array([{"Fp1": 1, "Fp2": 1, "Fz": 0.5}.get(name, 0) for name in run.header.channels])
        for period in periods_of(run):
            if period.task == "hands":
                seconds = np.arange(period.stop - period.start) / run.header.rate
                samples[:, period.start : period.stop] += np.outer(leak, 25 * np.sin(2 * np.pi * 14 * seconds))
        return Recording(run.header, ArraySamples(samples), run.events)

    with pytest.warns(Notice) as notices:
        api.train([fluttering(api.load_run(path)) for path in person("S003")])
    assert any(re.search(r"Fz:14.* the gate's Fp", str(notice.message)) for notice in notices)
