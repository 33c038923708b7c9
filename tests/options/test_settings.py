"""An option can come from a flag, a variable or cybci.toml, and an error says which."""

import json
import shutil
from pathlib import Path

import pytest
from making import noise, write_edf
from paths import FIXTURES
from shell import SIM, cybci, records

RUN = next(FIXTURES.glob("v1/*/*-online.bdf"))


def rejection(*arguments):
    return records(cybci("replay", *arguments).out, "run")[0]["decoder"]["control"]["rejection"]


def test_a_flag_beats_a_variable_which_beats_the_pilots_settings(monkeypatch):
    shutil.copytree(RUN.parent, Path("pilot", RUN.parent.name))
    run = Path("pilot", RUN.parent.name, RUN.name)
    assert rejection(run) == 0.6
    Path("pilot/cybci.toml").write_text('source = "lsl"\nrejection = 0.7\n')
    assert rejection(run) == rejection("pilot") == 0.7
    Path("pilot/cybci.toml").write_text("rejection = 0.7\n[replay]\nrejection = 0.75\n")
    assert rejection(run) == 0.75
    monkeypatch.setenv("CYBCI_REJECTION", "0.8")
    assert (rejection(run), rejection(run, "--rejection", 0.9)) == (0.8, 0.9)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_settings_can_give_everything_that_a_run_needs(decoder, encoding):
    Path("pilot").mkdir()
    shutil.copy(decoder, "pilot/mine.json")
    Path("pilot/cybci.toml").write_text(
        'Source = "sim"\r\nfast = true\r\ndecoder = "mine.json"\r\nsequence_window = 2.5\r\n[Race]\r\nseconds = 2\r\n',
        encoding=encoding,
    )
    (run,) = cybci("race", "--dir", "pilot").paths
    assert (records(run, "end")[0]["t"], records(run, "run")[0]["decoder"]["control"]["sequence_s"]) == (2, 2.5)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('sorce = "lsl"', "source?"),
        ("[raec]\nseconds = 1", "race?"),
        ("[race]\njobs = 1", "setting of race"),
        ("force = true", "command line"),
        ('format = "xml"', "format in cybci.toml is 'xml'"),
        ("rejection = 0,7", "line 1"),
    ],
)
def test_a_wrong_setting_is_named(text, cause):
    Path("cybci.toml").write_text(text)
    assert cause in cybci("info", RUN, status=2).err


@pytest.mark.parametrize(
    "content",
    [
        b'{"Features": ["c3:12", ["C4", 20]]}',
        '["C3:12", "C4 20 Hz"]'.encode("utf-16"),
        b"\xef\xbb\xbfchannel;hz\r\nC3;12\r\n\r\nc4;20\r\n",
        b"C3:12, C4:20  # mine\n",
    ],
)
def test_a_feature_file_is_read_however_it_was_saved(calibration, content):
    Path("mine").write_bytes(content)
    cybci("train", *calibration, "--features", "mine")
    assert json.loads(Path("decoder.json").read_text())["model"]["features"] == ["C3:12", "C4:20"]


def test_the_game_of_the_races_does_not_move_calibration_into_it():
    Path("cybci.toml").write_text('game = "brainrunners"\n')
    assert records(cybci("calibrate", *SIM, "--trials", 1).paths[0], "run")[0]["game"] is None


@pytest.mark.parametrize(("typed", "meant"), [("wih", "whi"), ("gtec32", "gtec16"), ("tweaker,Fp1", "tweakers")])
def test_a_misspelt_montage_is_refused(typed, meant):
    assert f"{meant}?" in cybci("record", *SIM, "--montage", typed, status=2).err
    assert not list(Path().iterdir())


def test_a_standing_montage_names_only_what_has_no_labels_and_errors_say_where_it_is_from():
    def channels(labels):
        edf = write_edf("a.edf", noise(len(labels), 256), labels=labels)
        return cybci("info", edf, "--format", "json").json[0]["channels"]

    Path("cybci.toml").write_text('montage = "F3,F4"')
    assert (channels(("C3", "C4")), channels(("C3", "Cz", "C4"))) == (["C3", "C4"], ["C3", "Cz", "C4"])
    assert channels(("Ch 1", "Ch 2")) == ["F3", "F4"]
    assert channels(("1", "2", "3")) == ["F3", "F4", "3"]
    error = cybci("info", write_edf("b.edf", noise(1, 256), labels=("1",)), status=1).err
    assert "montage in cybci.toml" in error
    Path("cybci.toml").write_text('source = "gusbmap"')
    assert "source in cybci.toml" in cybci("record", status=2).err


def test_another_folder_with_no_settings_gets_those_of_this_one():
    Path("cybci.toml").write_text('source = "sim"\nfast = true\nseconds = 1')
    assert cybci("record", "--dir", "screening").paths[0].parts[0] == "screening"
    Path("screening/cybci.toml").write_text("seconds = 1")
    assert "--source" in cybci("record", "--dir", "screening", status=2).err
