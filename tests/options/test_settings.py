"""An option can come from a flag, a variable or cybci.toml, and an error says which."""

from pathlib import Path

import pytest
from making import noise, write_edf
from shell import SIM, cybci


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
