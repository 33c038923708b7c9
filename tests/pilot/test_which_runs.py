"""Only some runs of a folder count: no copy, no rehearsal, and no race twice."""

import json
import re
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from making import altered, game_log_of
from scipy.signal import resample_poly
from shell import SIM, cybci, held_out, metrics, replayed

from cybci import load_decoder, load_run

NO_GATE = ("--gate", "none")


def cropped(run, start_s, stop_s):
    rate = int(load_run(run).header.rate)
    return {
        "signals": lambda values: values[:, int(start_s * rate) : int(stop_s * rate)],
        "events": lambda events: [replace(e, t=e.t - start_s) for e in events if start_s <= e.t < stop_s - 5],
    }


def test_a_run_beside_its_own_export_is_one_run():
    brief = ("--montage", "C3,Cz,C4", "--trials", 8, "--fixation", 1, "--bar", 3, "--pause", 0)
    (run,) = cybci("calibrate", *SIM, "--source", "sim:skill=0", *brief, "--seed", 3).paths
    cybci("export", run, "--to", "edf", "-o", "export.edf")
    result = cybci("train", "export.edf", run, *NO_GATE)
    assert re.search(f"export .*same signal as {run.stem}", result.err)
    figures = held_out("decoder.json")
    assert (figures["split"], figures["trials"], figures["above_chance"]) == ("trial", 16, False)
    assert replayed("export.edf", "decoder.json")["in_training"]


def test_a_decoder_knows_its_runs_in_any_disguise_and_no_others(person, real_decoder):
    run, _, unseen = person("S001")
    disguises = {
        "requantised": {"signals": lambda values: np.round(values / 4) * 4},
        "cropped": cropped(run, 40.3, 60),
        "resampled": {"signals": lambda values: resample_poly(values, 8, 5, axis=1), "rate": 256},
        "re-referenced": {"signals": lambda values: 2 * (values.mean(axis=0) - values)},
    }
    decoder = load_decoder(real_decoder())
    for name, changes in disguises.items():
        assert decoder.was_trained_on(load_run(altered(run, name=name, **changes))), name
    assert not any(decoder.was_trained_on(load_run(other)) for other in (unseen, *person("S002")))


def test_a_decoder_from_before_sketches_knows_an_export_by_its_name_and_start(calibration, decoder):
    old = json.loads(decoder.read_text())
    del old["training"]["sketches"]
    Path("old.json").write_text(json.dumps(old))
    (export,) = cybci("export", calibration[0], "--to", "edf", "-o", "exports").paths
    assert replayed(export, "old.json")["in_training"]


def test_features_chosen_on_a_copy_are_chosen_again_in_each_fold(person):
    runs = person("S003")[:2]
    copies = [altered(run, name=f"copy-{run.stem}", **cropped(run, 1, 124)) for run in runs]
    cybci("select-features", *copies, "--gate", "none", "-o", "features.json")
    cybci("train", *runs, "--features", "features.json", *NO_GATE)
    assert not load_decoder("decoder.json").recipe.features.fixed


@pytest.fixture
def rehearsed(person):
    """Fills the folder `pilot`, and returns a real pilot's runs and a simulated rehearsal of the day before."""
    shutil.copytree(person("S001")[0].parent.parent, "pilot")
    source = "sim:start=2009-08-11T10:00"
    (rehearsal,) = cybci("calibrate", *SIM, "--source", source, "--trials", 5, "--seed", 1, "--dir", "pilot").paths
    return sorted(Path("pilot").glob("*/S001*.bdf")), rehearsal


def test_a_rehearsal_is_never_a_real_pilots_reference(rehearsed):
    real, rehearsal = rehearsed
    alone = metrics(*real)
    result = cybci("metrics", "pilot", "--format", "json")
    assert result.json == alone
    assert "out 1 simulated calibration" in result.err
    first, *others = metrics(rehearsal, *real)
    assert (first["simulated"], first["wc_riemann_mu"], others) == (True, 0, alone)


def test_no_command_takes_a_rehearsal_from_a_real_pilots_folder(rehearsed, decoder):
    real, rehearsal = rehearsed
    names = [run.stem for run in real]
    cybci("train", "pilot", *NO_GATE)
    cybci("train", real[0].parent, "--carry-over", 5, *NO_GATE, "-o", "carried.json")
    for path in ("decoder.json", "carried.json"):
        assert [run.name for run in load_decoder(path).record.runs] == names
    assert [row["run"] for row in metrics(stdin=cybci("replay", "pilot", "--decoder", "decoder.json").out)] == names
    assert [path.stem for path in cybci("export", "pilot", "--to", "edf", "-o", "out").paths] == names
    assert "simulated" in cybci("tune", rehearsal, *real, "--decoder", "decoder.json", status=1).err
    cybci("online", *SIM, "--decoder", decoder, "--trials", 3, "--dir", "pilot")
    shutil.copy(decoder, "pilot/decoder.json")
    advice = cybci("recalib-check", "pilot", "--format", "json").json
    assert (advice["session"], advice["simulated"], advice["decoder"]) == ("2009-08-12", False, None)
    assert "verified" in cybci("replay", "pilot", "--verify").err


def test_a_labelled_copy_stands_in_for_its_original(decoder):
    (race,) = cybci("race", *SIM, "--decoder", decoder, "--seconds", 90, "--seed", 1).paths
    (before,) = metrics(".")
    cybci("import", race, "--game-log", game_log_of(race))
    (after,) = metrics(".")
    assert (after["run"], after["decoder"]) == (f"{race.stem}-labelled", before["decoder"])
    for column in ("accuracy", "command_accuracy", "command_precision"):
        assert after[column] == pytest.approx(before[column], abs=0.02)
    assert cybci("replay", ".").out.count('"type":"run"') == 1
    assert f"{race}: verified" in cybci("replay", ".", "--verify").err
    assert [row["run"] for row in metrics(race)] == [race.stem]
