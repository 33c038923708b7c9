import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from paths import FIXTURES
from shell import CYBCI, SIM, cybci, records

from cybci import __version__
from cybci.commands import COMMANDS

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
def test_settings_can_give_everything_that_a_session_needs(decoder, encoding):
    Path("pilot").mkdir()
    shutil.copy(decoder, "pilot/mine.json")
    Path("pilot/cybci.toml").write_text(
        'Source = "sim"\r\nfast = true\r\ndecoder = "mine.json"\r\nsequence_window = 2.5\r\n[Race]\r\nseconds = 2\r\n',
        encoding=encoding,
    )
    (run,) = cybci("race", "--dir", "pilot").paths
    assert (records(run, "end")[0]["t"], records(run, "run")[0]["decoder"]["control"]["sequence_s"]) == (2, 2.5)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ('sorce = "lsl"', "Did you mean source?"),
        ("[raec]\nseconds = 1", "Did you mean race?"),
        ("[race]\njobs = 1", "not a setting of race"),
        ("force = true", "command line"),
        ('format = "xml"', "format in cybci.toml is 'xml'"),
        ("rejection = 0,7", "line 1"),
    ],
)
def test_a_wrong_setting_is_named(text, said):
    Path("cybci.toml").write_text(text)
    assert said in cybci("info", RUN, status=2).err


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


@pytest.mark.parametrize(
    "words",
    [
        ("nonsense",),
        ("train", RUN, "--preset", "wih"),
        ("replay", RUN, "--threshold", "0.2"),
        ("replay", RUN, "--threshold", "toes=0.9"),
        ("replay", RUN, "--gate", "eyes"),
        ("replay", RUN, "--rejection", "nan"),
        ("record", "--source", "sim:skil=1"),
        ("record", "--source", "sim", "--seconds", "nan"),
        ("record", "--source", "gusbamp", "--fast"),
        ("calibrate", *SIM, "--classes", "hands"),
        ("race", *SIM, "--decoder", RUN, "--game", "tcp://127.0.0.1:1"),
        ("select-features", RUN, "--add", "C4:21"),
        ("game", "--players", 3, "--bots", 2),
    ],
)
def test_wrong_usage_exits_2_and_leaves_nothing(words):
    result = cybci(*words, status=2)
    assert result.err
    assert (result.out, list(Path().iterdir())) == ("", [])


def test_a_closed_pipe_ends_quietly(calibration, decoder):
    line = shlex.join([*CYBCI, "replay", str(RUN), str(calibration[0]), "--decoder", str(FIXTURES / "v1/whi.json")])
    done = subprocess.run(
        ["bash", "-o", "pipefail", "-c", f"{line} | head -c 1"], capture_output=True, text=True, check=False
    )
    assert (done.returncode, done.stdout) == (0, "{")
    assert "rror" not in done.stderr


def test_an_unforeseen_fault_is_a_message_too(monkeypatch):
    monkeypatch.delenv("CYBCI_DEBUG")
    monkeypatch.setattr("cybci.commands.info.open_run", lambda path: 1 / 0)
    assert "CYBCI_DEBUG=1" in cybci("info", RUN, status=1).err


def test_no_color_holds(calibration):
    def escapes(**variables):
        environment = os.environ | {"FORCE_COLOR": "1", "TERM": "xterm-256color", "NO_COLOR": "", **variables}
        return (
            b"\x1b["
            in subprocess.run(
                [*CYBCI, "select-features", calibration[0]], env=environment, capture_output=True, check=True
            ).stderr
        )

    assert (escapes(), escapes(NO_COLOR="1")) == (True, False)


def test_version_and_completion():
    assert cybci("--version").out == f"cybci {__version__}\n"
    completing = os.environ | {
        "_CYBCI_COMPLETE": "complete_bash",
        "COMP_WORDS": "cybci replay --ver",
        "COMP_CWORD": "2",
    }
    assert subprocess.run(CYBCI, env=completing, capture_output=True, text=True, check=True).stdout.split() == [
        "--verify"
    ]


@pytest.mark.parametrize("name", COMMANDS)
def test_every_commands_help_has_an_example_whose_options_exist(name):
    from cybci.cli import build

    examples = cybci(name, "--help").out.partition("Example:")[2].partition("\n\n")[0]
    commands = [shlex.split(part) for line in examples.strip().splitlines() for part in line.split("|")]
    assert name in [words[1] for words in commands]
    for _, own, *arguments in commands:
        settings = {"source": "sim"} if own == "session" else {}  # A pilot's folder has it.
        assert build([own]).commands[own].make_context(own, arguments, default_map=settings).params


def test_decoding_loads_nothing_heavy():
    script = f"import sys; from cybci.cli import run; run(['replay', {str(RUN)!r}]); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert {"numpy", "scipy", "sklearn", "mne", "matplotlib", "rich"} & set(loaded.splitlines()[-1].split()) == {
        "numpy"
    }


def test_the_demo_shows_its_commands_and_ends_with_a_race_and_its_metrics(monkeypatch):
    monkeypatch.setenv("CYBCI_DIR", str(Path("a-real-pilot").resolve()))
    result = cybci("demo", "demo")
    assert [line.split()[2] for line in result.err.splitlines() if line.startswith("$ cybci")] == [
        *("init", "session", "record", "record", "calibrate", "train", "use", "online", "tune"),
        *["race"] * result.err.count("$ cybci race"),
        *("report", "replay", "metrics"),
    ]
    assert json.loads(Path("demo/decoder.json").read_text())["preset"] == "riemann"
    assert "Finished in" in result.err
    assert "race_time_s" in result.out
    assert not Path("a-real-pilot").exists()
    assert "not an empty folder" in cybci("demo", "demo", status=1).err


def test_the_game_of_the_races_does_not_move_calibration_into_it():
    Path("cybci.toml").write_text('game = "brainrunners"\n')
    assert records(cybci("calibrate", *SIM, "--trials", 1).paths[0], "run")[0]["game"] is None


def test_runs_and_decoders_name_the_version_that_made_them(calibration, decoder):
    version = cybci("--version").out.split()[-1]
    assert version > "0.1.0"
    assert records(calibration[0], "run")[0]["cybci_version"] == version
    assert json.loads(decoder.read_text())["cybci_version"] == version


@pytest.mark.parametrize("command", ["online", "race", "train"])
def test_a_long_help_is_grouped_with_the_everyday_options_first(command):
    groups = [part for part in cybci(command, "--help").out.split("\n\n") if re.match(r"\w.*:\n  -", part)]
    assert len(groups) > 3
    assert max(group.count("\n  -") for group in groups) <= 14
    assert ("--preset" if command == "train" else "--decoder") in groups[0]
