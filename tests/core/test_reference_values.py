"""On real recordings, the `whi` chain gives values that were computed without cybci, and no score leaks labels."""

import json
from pathlib import Path

import numpy as np
import pytest
from making import altered, shuffling_cues
from paths import shared_path
from shell import cybci, held_out, metrics, replayed

from cybci import Notice, load_run, train
from cybci.core.analysis.scores import score
from cybci.core.decoders.presets import PRESETS
from cybci.core.signal.discriminancy import fisher_score
from cybci.core.training.fitting import recipe_for
from cybci.core.training.labelling import frame_set
from cybci.core.training.training_set import TrainingOptions, prepare_training_set
from cybci.core.training.validation import cross_validate

PEOPLE = ("S001", "S002", "S003", "S004", "S005", "S007")


@pytest.fixture(scope="module")
def expected():
    return json.loads((shared_path("expected/S001.json")).read_text())


def test_frames_labels_spectra_and_fisher_scores_match_the_reference(person, expected):
    for path in person("S001"):
        frames, reference = frame_set(load_run(path), ("hands", "feet")), expected["runs"][path.stem]
        spectra = frames.spectra(tuple(expected["channels"]), tuple(expected["freqs_hz"]))
        assert [len(spectra), *np.bincount(frames.labels[frames.usable])] == [
            reference[key] for key in ("frames", "hands_frames", "feet_frames")
        ]
        np.testing.assert_allclose(spectra[frames.ends == 1600][0], reference["log_psd_at_10_s"], atol=1e-4)
        np.testing.assert_allclose(
            fisher_score(spectra[frames.labels == 0], spectra[frames.labels == 1]), reference["fisher"], atol=1e-4
        )


def test_discriminant_power_matches_the_reference(person, expected):
    cybci("select-features", *person("S001"), "--gate", "none", "-o", "features.json")
    np.testing.assert_allclose(
        json.loads(Path("features.json").read_text())["discriminant_power"], expected["discriminant_power"], atol=1e-4
    )


def test_distances_match_the_reference_within_a_percent(person, expected):
    for row in metrics(person("S001")[0].parent):
        reference = {
            key: value for key, value in expected["runs"][row["run"]].items() if key.startswith(("bc_", "wc_"))
        }
        assert len(reference) == 8
        assert {key: row[key] for key in reference} == pytest.approx(reference, rel=0.01, abs=1e-6)
        fisher = np.array(expected["runs"][row["run"]]["fisher"])
        assert row["fisher_mu"] == pytest.approx(fisher[:, 2:5].mean(), abs=1e-4)
        assert row["fisher_medial_beta"] == pytest.approx(fisher[[3, 8, 13], 6:12].mean(), abs=1e-4)


@pytest.mark.parametrize(("preset", "least"), [("whi", 0.72), ("mirage", 0.70), ("riemann", 0.76)])
@pytest.mark.evaluation
def test_leave_one_run_out_accuracy_over_six_people(person, preset, least):
    """This test leaves out the fit of the control settings, which takes most of `train`'s time."""
    scores = {}
    for name in PEOPLE:
        runs = prepare_training_set(list(map(load_run, person(name))), TrainingOptions())
        scores[name] = score(cross_validate(runs.sets, recipe_for(PRESETS[preset], runs)))
    assert [name for name in PEOPLE if not scores[name].above_chance] == ["S003", "S005"]
    assert np.mean([figures.accuracy for figures in scores.values()]) >= least


def test_trains_own_score_is_what_replay_gives_on_each_held_out_run(person, real_decoder):
    runs = person("S001")
    rows = [replayed(run, real_decoder("S001", "whi", number)) for number, run in enumerate(runs)]
    cybci("train", *runs, "--gate", "none")
    assert held_out("decoder.json")["accuracy"] == pytest.approx(
        np.average([row["accuracy"] for row in rows], weights=[row["frames"] for row in rows])
    )


@pytest.mark.parametrize("runs", [1, 2])
@pytest.mark.evaluation
def test_shuffled_labels_score_at_chance_even_with_features_chosen_on_them(person, runs):
    scores = []
    for seed in range(4):
        copies = [altered(run, f"shuffled-{seed}", events=shuffling_cues(seed)) for run in person("S001")[:runs]]
        cybci("select-features", *copies, "--gate", "none", "-o", "features.json", "--force")
        result = cybci("train", *copies, "--features", "features.json", "--gate", "none", "--force")
        scores.append(held_out("decoder.json")["accuracy"])
        assert "no better than chance" in result.err
    assert np.mean(scores) == pytest.approx(0.5, abs=0.07)


@pytest.mark.parametrize("preset", ["mirage", "nitro", "riemann"])
def test_shuffled_labels_score_at_chance_under_the_other_presets(person, preset):
    copy = altered(person("S007")[0], events=shuffling_cues(0))
    with pytest.warns(Notice) as notices:
        train([copy], preset=preset, gate="none")
    assert any("no better than chance" in str(notice.message) for notice in notices)


def test_the_gate_is_set_from_the_runs_and_its_cost_is_reported(person):
    result = cybci("train", *person("S001"))
    (gate,) = json.loads(Path("decoder.json").read_text())["gates"]
    assert gate["threshold"] > 30
    assert 0 < held_out("decoder.json")["artifact"] <= 1 / 3
    assert f"blocks {held_out('decoder.json')['artifact']:.0%}" in result.err
