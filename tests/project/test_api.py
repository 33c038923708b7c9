"""The Python API gives what the commands give."""

import json
from pathlib import Path

import pytest
from shell import SIM, metrics
from shell import cybci as command

import cybci


def test_train_makes_the_commands_decoder_from_files_or_from_runs(calibration, decoder, capsys):
    from_runs = cybci.train(map(cybci.load_run, calibration))
    cybci.save_decoder(from_runs, "mine.json")
    assert json.loads(Path("mine.json").read_text()) == json.loads(decoder.read_text())
    assert capsys.readouterr() == ("", "")
    with pytest.raises(cybci.CybciError, match="exists"):
        cybci.save_decoder(from_runs, "mine.json")


def test_train_takes_options_and_warns_of_chance(person):
    with pytest.warns(cybci.Notice) as notices:
        made = cybci.train(person("S005")[0].parent, channels=["c3", "C4"], gate="none", integrator="average")
    assert (made.channels, made.gates, made.control.integrator) == (("C3", "C4"), (), "average")
    assert any("no better than chance" in str(notice.message) for notice in notices)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"preset": "reimann"}, r"riemann\?"),
        ({"smothing": 0.9}, "smoothing"),
        ({"threshold": True}, "--threshold"),
        ({"gate_hold": 0}, "--gate-hold"),
        ({"max_false": None}, "--max-false"),
        ({"band": (30, 8)}, "--band"),
        ({"classes": ["hands"]}, "--classes"),
        ({"channels": ["C3", "c3"]}, "repeats C3"),
        ({"chi": -1}, "chi setting"),
    ],
)
def test_a_wrong_option_is_named(calibration, options, message):
    with pytest.raises(cybci.CybciError, match=message):
        cybci.train(calibration, **options)


def test_metrics_gives_the_commands_rows(decoder):
    (race,) = command("race", *SIM, "--decoder", decoder, "--seconds", 60, "--seed", 1).paths
    (row,) = metrics(".")
    assert cybci.metrics(".") == [row]
    assert cybci.metrics(cybci.load_run(race)) == [row | {"end": None}]
    with pytest.raises(cybci.CybciError, match="does not exist"):
        cybci.metrics("nowhere")
