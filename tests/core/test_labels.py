"""A frame's label is the task that the pilot was doing, and only sound frames are learnt from."""

import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from making import altered
from paths import shared_path
from shell import SIM, cybci, held_out, metrics, replayed

from cybci import decode, load_decoder, load_run
from cybci.core.training.held_out import labelled_for
from cybci.core.training.training_set import TrainingOptions, prepare_training_set


@pytest.fixture(scope="module")
def swapped_race(decoder, once):
    """Gives a race in which each task sent the other's usual action."""
    race = ("race", *SIM, "--decoder", decoder, "--actions", "hands=right,feet=left", "--seed", 1)
    return next(once("swapped-race", lambda _: cybci(*race)).glob("*/*.bdf"))


def test_a_race_keeps_its_own_actions_under_any_decoder(swapped_race, decoder):
    (recorded,) = metrics(swapped_race)
    assert recorded["accuracy"] > 0.75
    for row in (replayed(swapped_race, decoder), metrics(swapped_race, "--decoder", decoder)[0]):
        for column in ("accuracy", "command_accuracy", "race_time_s"):
            assert row[column] == recorded[column]
    rewired = replayed(swapped_race, decoder, "--actions", "hands=left,feet=right")
    assert rewired["accuracy"] == recorded["accuracy"]
    assert rewired["command_precision"] < recorded["command_precision"]


def test_its_actions_survive_an_export(swapped_race, decoder):
    cybci("export", swapped_race, "--to", "edf", "-o", "race.edf")
    (imported,) = cybci("import", "race.edf").paths
    assert replayed(imported, decoder)["accuracy"] == pytest.approx(metrics(swapped_race)[0]["accuracy"], abs=0.01)


def test_training_and_replay_give_every_frame_the_same_label(swapped_race, calibration, decoder):
    loaded = load_decoder(decoder)
    foreign = altered(swapped_race, decoder=None)
    for run in map(load_run, (swapped_race, foreign, calibration[0])):
        learnt = [loaded.classes[label] if label >= 0 else None for label in labelled_for(loaded, run).labels]
        live = decode(run, load_decoder(swapped_race) if run.header.decoder else replace(loaded, training={}))
        assert learnt == live.label.tolist()
        assert len(set(learnt)) == 3


@pytest.mark.parametrize("channels", [(), ("C3", "Cz", "C4")])
def test_nine_seconds_of_nan_on_one_channel_are_not_learnt_from(calibration, channels):
    run = load_run(calibration[0])
    names = run.header.channels
    values = run.signals(names)[:, : 85 * 128]
    values[names.index("C3"), 20 * 128 : 29 * 128] = np.nan
    cues = {seconds * 128: ("hands", "feet")[seconds % 2] for seconds in range(1, 80, 7)}
    lines = [",".join([*map(str, sample), cues.get(index, "")]) for index, sample in enumerate(values.T)]
    Path("holes.csv").write_text("\n".join([",".join([*names, "event"]), *lines]))
    (imported,) = cybci("import", "holes.csv", "--rate", 128, "--task-seconds", 5, "--date", "2026-01-05").paths
    (frames,) = prepare_training_set([load_run(imported)], TrainingOptions(channels=channels)).sets
    touching = (frames.ends > 20 * 128) & (frames.ends < 30 * 128)
    assert (frames.labels[touching] >= 0).any()
    assert not (frames.usable | frames.usable_rest)[touching].any()
    assert frames.usable[frames.ends > 33 * 128].any()


def test_a_held_channel_does_not_move_the_distances(calibration):
    def held(values):
        values[6, 20 * 128 : 29 * 128] = values[6, 20 * 128]
        return values

    sound, holed = metrics(calibration[0], altered(calibration[0], signals=held, name="z"))
    assert holed["wc_riemann_mu"] < 0.03
    assert holed["bc_riemann_mu"] == pytest.approx(sound["bc_riemann_mu"], rel=0.05)


@pytest.mark.parametrize("baseline", [False, True])
def test_the_score_is_that_of_the_decoder_as_it_is_saved(person, baseline):
    """Each run's fold is the decoder from the other run, under the same options."""
    runs = person("S001")[:2]
    options = ["--preset", "riemann", "--freeze", "--gate", "none", "--channels", "C3,Cz,C4,CPz"]
    if baseline:
        options += ["--baseline", shared_path("data/eegmmidb/S001R01.edf")]
    rows = []
    for training, test in (runs, runs[::-1]):
        cybci("train", training, *options, "--force")
        rows.append(replayed(test, "decoder.json"))
    cybci("train", *runs, *options, "--force")
    expected = np.average([row["accuracy"] for row in rows], weights=[row["frames"] for row in rows])
    assert held_out("decoder.json")["accuracy"] == pytest.approx(expected, abs=0.002)


def test_an_older_labelled_copy_takes_its_tasks_from_the_original_beside_it(swapped_race, decoder):
    shutil.copytree(swapped_race.parent.parent, "pilot")
    (original,) = Path("pilot").glob("*/*.bdf")
    altered(original, "pilot", name=f"{original.stem}-labelled", decoder=None, details={"source": "import:race.bdf"})
    (row,) = metrics("pilot", "--decoder", decoder)
    assert (row["run"], row["accuracy"]) == (f"{original.stem}-labelled", metrics(original)[0]["accuracy"])
