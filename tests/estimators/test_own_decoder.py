"""A lab's own estimator gets all that a preset gets."""

import json
import re
from importlib import import_module
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from lab_models import stock
from making import altered
from paths import ROOT
from shell import (
    QUICK_SEARCH,
    SHORT_TRACKS,
    SIM,
    THREE_CHANNELS,
    cybci,
    held_out,
    journal_metrics,
    metrics,
    records,
    replayed,
)

import cybci as api

TRUST = ("--trust", "lab_models")


@pytest.fixture(scope="module")
def stock_decoder(calibration, once):
    def train(_):
        assert "--trust" not in cybci("train", *calibration, *THREE_CHANNELS, "--model", "lab_models:stock").err

    return once("stock", train) / "decoder.json"


@pytest.fixture(scope="module")
def lab_decoder(calibration, once):
    def train(_):
        assert "--trust lab_models" in cybci("train", *calibration, *THREE_CHANNELS, "--model", "lab_models:own").err

    return once("own", train) / "decoder.json"


def test_a_stock_pipeline_races_and_verifies_with_no_trust(stock_decoder):
    (described,) = cybci("info", stock_decoder, "--format", "json").json
    assert described["above_chance"]
    assert described["hit_rate"] > described["luck_hit_rate"]
    (race,) = cybci("race", *SIM, "--decoder", stock_decoder, "--seed", 2, "--seconds", 100).paths
    assert "verified" in cybci("replay", race, "--verify").err
    (row,) = journal_metrics(race)
    assert row["accuracy"] > row["chance"]
    assert [gate["kind"] for gate in records(race, "run")[0]["decoder"]["gates"]] == ["eog", "muscle"]


@pytest.mark.evaluation
def test_the_example_in_the_docs_scores_as_it_does_outside_cybci(person, monkeypatch):
    from scipy.signal import butter, sosfilt

    page = (ROOT / "docs/own-decoder.md").read_text()
    example = re.search(r"```python\n(.*?)```", page, re.DOTALL)[1]
    assert len([line for line in example.splitlines() if line]) < 10
    Path("mylab.py").write_text(example)
    monkeypatch.syspath_prepend(".")
    *training, test = person("S004")
    cybci("train", *training, "--model", "mylab:make", "--gate", "none")
    channels = api.load_decoder("decoder.json").channels

    def windows(path, step):
        run = api.load_run(path)
        filtered = sosfilt(butter(4, (8, 30), "bandpass", fs=160, output="sos"), run.signals(channels))
        for cue, start in product(run.events, range(0, filtered.shape[1], step)):
            if cue.name == "cue" and round(160 * cue.t) <= start <= round(160 * (cue.t + cue.duration - 1)):
                yield filtered[:, start : start + 160], cue.value

    x, y = zip(*(pair for run in training for pair in windows(run, 40)), strict=True)
    test_x, test_y = zip(*windows(test, 10), strict=True)
    outside = import_module("mylab").make().fit(np.array(x), y).score(np.array(test_x), test_y)
    assert replayed(test, "decoder.json")["accuracy"] == pytest.approx(outside, abs=0.005)


def test_the_same_seed_gives_the_same_file(calibration, stock_decoder):
    cybci("train", *calibration, *THREE_CHANNELS, "--model", "lab_models:stock")
    assert Path("decoder.json").read_bytes() == stock_decoder.read_bytes()


@pytest.mark.evaluation
def test_compare_scores_it_on_the_folds_of_train(calibration, stock_decoder):
    options = ("--model", "lab_models:stock", "--gate", "riemann", "--tracks", 4, "--format", "json")
    rows = {row["preset"]: row for row in cybci("compare", *calibration, *THREE_CHANNELS, *options).json}
    assert rows.keys() > {"whi", "riemann", "lab_models:stock"}
    assert rows["lab_models:stock"]["accuracy"] == pytest.approx(held_out(stock_decoder)["accuracy"], abs=1e-4)


def test_every_step_of_a_season_takes_a_trusted_model(calibration, lab_decoder, monkeypatch):
    live = (*SIM, "--seed", 2, "--decoder", lab_decoder, "--dir", "pilot")
    (run,) = cybci("online", *live, "--trials", 5, *TRUST).paths
    monkeypatch.setenv("CYBCI_TRUST", "other,lab_models")
    assert "verified" in cybci("replay", run, "--verify").err
    cybci("tune", calibration[0], "--decoder", lab_decoder, *QUICK_SEARCH, *SHORT_TRACKS, "-o", "tuned.json")
    assert json.loads(Path("tuned.json").read_text())["model"] == json.loads(lab_decoder.read_text())["model"]
    (cursor,) = cybci("race", *live, "--game", "cursor", "--seconds", 10).paths
    assert any(any(frame.get("axes", ())) for frame in records(cursor, "frame"))
    assert cybci("recalib-check", "pilot", "--format", "json").json["criteria"]["accuracy"]["met"] is False


@pytest.mark.parametrize(
    ("name", "status", "cause"),
    [
        ("lab_models:raising", 1, "fitted: OverflowError: too loud"),
        ("lab_models:undecided", 1, "predict_proba"),
        ("lab_models:with_lambda", 1, "no lambda"),
        ("lab_models:pickling", 1, "holds a pickle"),
        ("lab_models:no_estimator", 1, "returns a str"),
        ("lab_models:stok", 2, "stock"),
        ("lab_models.py", 2, "MODULE:NAME"),
        ("nowhere:make", 1, "cannot be imported"),
    ],
)
def test_a_model_that_cannot_serve_is_refused_with_the_cause(calibration, name, status, cause):
    assert cause in cybci("train", calibration[0], *THREE_CHANNELS, "--model", name, status=status).err
    assert not Path("decoder.json").exists()


def test_a_model_too_slow_for_the_frame_rate_is_warned_of(calibration):
    messages = cybci("train", *calibration, *THREE_CHANNELS, "--model", "lab_models:slow").err
    assert "too slow" in messages


def test_a_model_that_raises_in_a_run_sends_nothing_and_the_recording_goes_on(calibration):
    cybci("train", *calibration, *THREE_CHANNELS, "--model", "lab_models:touchy", "--gate", "none")
    t = np.arange(api.load_run(calibration[0]).signals(["C3"]).shape[1]) / 128
    loud = altered(calibration[0], signals=lambda values: values * np.where((t > 10) & (t < 20), 4, 1))
    result = cybci("race", "--source", f"file:{loud}", "--fast", "--seconds", 30, "--decoder", "decoder.json", *TRUST)
    assert "OverflowError: too loud" in result.err
    frames = records(result.paths[0], "frame")
    failed = [frame for frame in frames if "error" in frame]
    assert len(failed) > 50
    assert not any(frame["command"] or frame["action"] for frame in failed)
    assert frames[-1]["t"] == 30
    assert metrics(result.paths[0])[0]["model_errors"] == len(failed)
    assert "verified" in cybci("replay", result.paths[0], "--verify", *TRUST).err


def test_other_versions_of_a_library_are_warned_of(calibration, stock_decoder):
    document = json.loads(stock_decoder.read_text())
    assert {"numpy", "scikit-learn", "pyriemann", "skops"} <= document["model"]["libraries"].keys()
    document["model"]["libraries"]["pyriemann"] = "0.1"
    Path("old.json").write_text(json.dumps(document))
    assert "pyriemann 0.1 (here " in cybci("replay", calibration[0], "--decoder", "old.json").err


def test_epochs_are_the_windows_that_the_model_learns_from(calibration):
    channels = THREE_CHANNELS[1].split(",")
    epochs = api.epochs(calibration, channels=channels, gate="eog")
    assert epochs.X.shape == (len(epochs.y), 3, 128)
    assert len(set(epochs.trial)) <= 40
    assert len(set(epochs.run)) == 2
    assert all(len(set(epochs.label[epochs.trial == trial])) == 1 for trial in set(epochs.trial))
    run = api.load_run(calibration[0])
    with pytest.warns(api.Notice, match="was trained on"):
        frames = api.decode(run, api.train(calibration, model=stock, channels=channels, gate="eog"))
    first = epochs.run == epochs.run[0]
    outside = stock().fit(epochs.X, epochs.y).predict_proba(epochs.X[first])
    np.testing.assert_allclose(frames.p[np.isin(frames.t, epochs.t[first])], outside, atol=1e-6)


def test_a_run_goes_to_mne_in_volts_with_its_cues(calibration):
    run = api.load_run(calibration[0])
    raw = run.to_mne()
    np.testing.assert_allclose(raw.get_data(["C3"]) * 1e6, run.signals(["C3"]), atol=1e-9)
    assert raw.info["sfreq"] == 128
    assert sum("hands" in text for text in raw.annotations.description) >= 10
