"""`init` makes a pilot's folder, and `use` chooses that pilot's current decoder."""

import json
import shutil
import tomllib
from pathlib import Path

import pytest
from making import noise
from shell import SIM, cybci, metrics, on_day, records, wait_until
from streaming import in_terminal, stream


def decoder_of(run):
    return records(run, "run")[0]["decoder"]["id"]


def id_of(path):
    return json.loads(Path(path).read_text())["id"]


def test_init_writes_settings_that_commands_take_and_replaces_none_unasked():
    made = cybci("init", "a pilot", "--source", "sim", "--classes", 'left,"x" \\', "--game", "brainrunners").paths
    assert made == [Path("a pilot/cybci.toml"), Path("a pilot/texts.toml")]
    settings = tomllib.loads(made[0].read_text())
    assert (settings["preset"], settings["feedback"], settings["game"]) == ("riemann", True, "brainrunners")
    (run,) = cybci("calibrate", "--dir", "a pilot", "--fast", "--seconds", 1).paths
    assert records(run, "run")[0]["classes"] == ["left", '"x" \\']
    assert "exists already" in cybci("init", "a pilot", "--source", "lsl", status=1).err
    assert tomllib.loads(made[0].read_text()) == settings


@pytest.mark.parametrize(
    "words",
    [(), ("--source", "gusbmap"), ("--source", "sim", "--classes", "hands"), ("--source", "sim", "--game", "x")],
)
def test_init_makes_nothing_of_wrong_or_missing_answers(words):
    cybci("init", "pilot", *words, status=2)
    assert not Path("pilot").exists()


def test_on_a_terminal_init_offers_the_amplifiers_in_sight_and_asks_again_after_a_wrong_answer():
    with stream(noise(3, 128)) as (source, _), in_terminal("init", "pilot") as terminal:
        wait_until(lambda: "The amplifier" in terminal.text)
        number = next(line.split(".")[0].strip() for line in terminal.text.splitlines() if f". {source} " in line)
        terminal.type(f"{number}\nC3,Cz,C4\nhands\nleft,right\n\n")
        assert terminal.process.wait(60) == 0
    settings = tomllib.loads(Path("pilot/cybci.toml").read_text())
    assert [settings[key] for key in ("source", "montage", "classes", "game")] == [
        source,
        "C3,Cz,C4",
        "left,right",
        "braindriver",
    ]


def test_the_current_decoder_is_a_copy_that_commands_take_and_name(decoder, calibration):
    online = ("online", *SIM, "--seconds", 2)
    assert "cybci use" in cybci(*online, status=2).err
    cybci("use", status=1)
    shutil.copy(decoder, "d.json")
    (kept,) = cybci("use", "d.json").paths
    Path("d.json").unlink()
    assert cybci("use").paths == [kept]
    result = cybci(*online)
    assert str(kept) in result.err and decoder_of(result.paths[0]) == id_of(decoder)
    assert cybci("recalib-check", "--format", "json").json["decoder"] == id_of(decoder)
    (run,) = cybci("calibrate", *SIM, "--seconds", 2).paths
    assert records(cybci("replay", run).out, "run")[0]["decoder"]["id"] == metrics(run)[0]["decoder"] == id_of(decoder)


def test_earlier_decoders_are_kept_warned_of_and_can_be_gone_back_to(pilot, decoder):
    (first,) = cybci("use", "--dir", pilot).paths
    assert "use --back" in cybci("use", decoder, "--dir", pilot, "--reason", "Trying whi").err
    result = cybci("online", *on_day(2), "--dir", pilot, "--seconds", 2, "--decoder", first)
    assert "older decoder" in result.err and decoder_of(result.paths[0]) == id_of(first)
    assert records(cybci("replay", result.paths[0]).out, "run")[0]["decoder"]["id"] == id_of(first)
    assert cybci("use", "--back", "--dir", pilot).paths == [first]
    uses = cybci("use", "--list", "--dir", pilot, "--format", "json").json
    assert [use["decoder"] for use in uses] == [id_of(first), id_of(decoder), id_of(first)]
    assert (uses[1]["reason"], uses[0]["until"], uses[2]["until"]) == ("Trying whi", uses[1]["from"], None)


def test_a_challenger_is_never_scored_on_runs_that_it_learnt_from(pilot):
    (current,) = cybci("use", "--dir", pilot).paths
    rival = json.loads(current.read_text())
    rival["training"]["runs"][-1]["start"] = "2026-03-02T10:00:00"
    Path("rival.json").write_text(json.dumps(rival | {"id": "rival"}))
    result = cybci("use", "rival.json", "--if-better", "--dir", pilot)
    assert result.paths == [current] and "few cued trials" in result.err


def test_a_folder_of_pilots_is_named_by_train_and_refused_by_use_and_session(calibration, decoder):
    for name, run in zip(("anna", "ben"), calibration, strict=True):
        (day := Path("lab", name, run.parent.name)).mkdir(parents=True)
        for path in (run, run.with_suffix(".jsonl")):
            shutil.copy(path, day)
    messages = cybci("train", "lab", "--channels", "C3,Cz,C4").err
    assert "2 pilots' folders" in messages and "lab/anna, lab/ben" in messages
    for words in (("use", decoder, "--dir", "lab"), ("session", "lab", *SIM)):
        assert "lab/anna, lab/ben" in cybci(*words, status=1).err
    assert sorted(path.name for path in Path("lab").iterdir()) == ["anna", "ben"]
