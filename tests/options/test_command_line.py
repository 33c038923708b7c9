"""These tests cover what all commands share: help, version, exit statuses, pipes and colour."""

import json
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from paths import FIXTURES
from shell import CYBCI, SIM, cybci, records

from cybci import __version__
from cybci.commands import COMMANDS

RUN = next(FIXTURES.glob("v1/*/*-online.bdf"))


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
    for _, command, *arguments in commands:
        settings = {"source": "sim"} if command == "session" else {}  # A pilot's folder has it.
        assert build(only=command).commands[command].make_context(command, arguments, default_map=settings).params


def test_decoding_loads_nothing_heavy():
    script = f"import sys; from cybci.cli import run; run(['replay', {str(RUN)!r}]); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert {"numpy", "scipy", "sklearn", "mne", "matplotlib", "rich"} & set(loaded.splitlines()[-1].split()) == {
        "numpy"
    }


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
