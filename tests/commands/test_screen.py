"""`screen` finds the tasks that can be told apart, and draws their ERD/ERS maps."""

import json
from pathlib import Path

import numpy as np
import pytest
from paths import shared_path
from shell import SIM, cybci

from cybci.core.analysis.erds import differs_from_zero

TASKS = "hands,feet,word,subtraction,song,navigation,rotation,left"


def test_it_finds_the_four_separable_tasks_among_eight():
    pilot = ("--source", "sim:tasks=feet+word+subtraction+rotation", "--seed", 1)
    runs = cybci("calibrate", *SIM, *pilot, "--classes", TASKS, "--trials", 5, "--runs", 3).paths
    result = cybci("screen", *runs, "--size", 4, "--repeats", 2, "--format", "json")
    best = result.json[0]
    assert (len(result.json), set(best["tasks"])) == (70, {"feet", "word", "subtraction", "rotation"})
    assert best["peak_accuracy"] >= best["median_accuracy"] > 0.7 > best["chance"]
    assert best["curve"][0] < best["chance"], "nothing can be told before the cue"
    assert np.sum(best["confusion"], axis=1) == pytest.approx(1)
    assert "different runs" not in result.err


def test_real_classes_from_different_runs_are_warned_of():
    for numbers, tasks in (((4, 8, 12), "T1=left,T2=right"), ((6, 10, 14), "T1=hands,T2=feet")):
        cybci(
            "import",
            *(shared_path(f"data/eegmmidb/S007R{number:02}.edf") for number in numbers),
            "--events",
            f"T0=rest,{tasks}",
        )
    result = cybci("screen", ".", "--size", 2, "--repeats", 2, "--format", "json", "-o", "best.png")
    flagged = {frozenset(row["tasks"]) for row in result.json if row["different_runs"]}
    assert flagged == {frozenset((one, other)) for one in ("left", "right") for other in ("hands", "feet")}
    assert "drift between runs" in result.err
    assert len(result.json) == 10
    assert Path("best.png").read_bytes().startswith(b"\x89PNG")


def test_erds_maps_agree_with_mne():
    import mne

    path = shared_path("data/formats/biosig/sample.gdf")
    cybci("screen", path, "--repeats", 1, "-o", "maps.json")
    found = json.loads(Path("maps.json").read_text())
    frequencies, raw = np.array(found["freqs_hz"]), mne.io.read_raw_gdf(path, preload=True, verbose="error")
    assert len(found["maps"]) == 8
    for erds_map in found["maps"]:
        cues = mne.events_from_annotations(
            raw, {{"left": "769", "right": "770"}[erds_map["task"]]: 1}, verbose="error"
        )[0]
        epochs = mne.Epochs(
            raw, cues, tmin=-2.9, tmax=5.5, picks=[erds_map["channel"]], baseline=None, preload=True, verbose="error"
        )
        # A Gaussian window with a standard deviation of 0.2 s is all but a Hann window of 1 s.
        power = epochs.compute_tfr(
            "morlet", frequencies, n_cycles=2 * np.pi * 0.2 * frequencies, average=True, verbose="error"
        )
        power.apply_baseline((-2, -1), "percent", verbose="error")
        expected = power.data[0][:, power.time_as_index(erds_map["times_s"], use_rounding=True)]
        inside = np.array(erds_map["times_s"]) <= 4.5
        assert erds_map["trials"] == len(epochs) == 20
        assert np.corrcoef(expected[:, inside].ravel(), np.array(erds_map["change"])[:, inside].ravel())[0, 1] > 0.98
        assert np.abs(expected - erds_map["change"])[:, inside].mean() < 0.05


def test_the_bootstrap_keeps_its_false_alarm_rate_and_finds_an_effect():
    random = np.random.default_rng(0)
    changes = random.exponential(size=(30, 3000)) - random.exponential(size=(30, 3000))
    assert differs_from_zero(changes).mean() == pytest.approx(0.05, abs=0.025)
    assert differs_from_zero(changes - 1.2).mean() > 0.95


def test_a_result_is_kept_only_on_request_and_only_use_changes_the_tasks():
    cybci("init", "pilot", "--source", "sim")
    source = ("--source", "sim:skill=1,tasks=subtraction+word", "--seed", 1, "--display", "none")
    tasks = ("--classes", "hands,feet,subtraction,word", "--trials", 6, "--runs", 2)
    day = cybci("calibrate", *SIM, *source, *tasks, "--no-feedback", "--dir", "pilot").paths[0].parent
    settings, kept = Path("pilot/cybci.toml"), day / "screening.json"
    before = settings.read_text()
    cybci("screen", day, "--repeats", 1)
    assert "--size" in cybci("screen", day, "--save", "--size", 3, status=2).err and not kept.exists()
    rows = cybci("screen", day, "--repeats", 1, "--save", "--format", "json").json
    assert len(rows) == 6 and rows[0]["median_accuracy"] > rows[0]["chance_of_best"] > rows[0]["chance"]
    assert "--force" in cybci("screen", day, "--repeats", 1, "--use", status=1).err
    assert settings.read_text() == before
    cybci("screen", day, "--repeats", 1, "--use", "--force")
    assert json.loads(kept.read_text())["tasks_after"] == ["subtraction", "word"]
    assert '\nclasses = "subtraction,word"\n' in settings.read_text()
