"""These tests run cybci's commands on Windows, and check in this process what they wrote.

`make test-windows` runs the commands under Wine. On Windows itself, pytest runs this file as it is.
"""

import os
import shutil
import signal
import socket
import subprocess
import sys
from pathlib import Path

import pytest
from answering_games import EAGER, NEUTRAL, contents, link, stand_in
from paths import SUPPORT, shared_path
from shell import (
    EVENTS,
    Result,
    cybci,
    free_port,
    metrics,
    received,
    recording_in,
    records,
    started,
    udp_listener,
    wait_until,
)

PYTHON = [SUPPORT / "wine.sh"] if os.environ.get("UNDER_WINE") else [sys.executable]
pytestmark = pytest.mark.timeout(900)
PILOT = ("--source", "sim", "--rate", 128)


def there(*words, program=("-m", "cybci"), **options):
    """Starts a command on Windows, with pipes for all three streams because Wine needs them."""
    return started(*PYTHON, *program, *words, stdin=subprocess.PIPE, encoding="utf-8", **options)


def finished(*words, status=0, stdin="", **options):
    with there(*words, **options) as process:
        out, err = process.communicate(stdin, timeout=850)
    assert process.returncode == status, err
    return Result(status, out.replace("\\", "/") if "--format" not in words and words[0] != "replay" else out, err)


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("windows")
    assert "Finished in" in finished("demo", "pilot Zoë", cwd=folder).err
    return folder / "pilot Zoë"


@pytest.fixture
def decoder(demo):
    return Path(shutil.copy(demo / "decoder.json", "decoder.json"))


def test_it_is_windows():
    with started(*PYTHON, "-c", "import sys; print(sys.platform)", stdin=subprocess.PIPE) as process:
        assert process.communicate()[0].strip() == "win32"


def test_the_demos_runs_verify_here_and_hold_no_carriage_return(demo):
    decoded = [run for run in demo.glob("*/*.bdf") if records(run, "frame")]
    assert cybci("replay", *decoded, "--verify").err.count("verified") == len(decoded) >= 2
    assert not any(b"\r" in path.read_bytes() for path in demo.rglob("*.json*"))
    assert not list(demo.rglob(".*"))


def test_init_and_a_short_session_by_the_clock_with_the_window_and_no_sleep(decoder):
    finished("init", "pilot", "--source", "sim", "--classes", "hands,feet")
    Path("plan.toml").write_text('[[step]]\ncommand = "record"\n[[step]]\ncommand = "online"\n')
    brief = ("--plan", "plan.toml", "--seconds", 3, "--break", 0, "--instructions", 0, "--rate", 128, "--seed", 1)
    day = finished("session", "pilot", "--decoder", decoder, "--display", "window", "--no-sound", *brief)
    assert day.err.count("sleep     ok") == 1
    assert [row["kind"] for row in metrics(*(path for path in day.paths if path.suffix == ".bdf"))] == [
        "rest",
        "online",
    ]
    assert Path("pilot/report.html").is_file()


MOVE_DESKTOP = r"""
import os, winreg
os.makedirs("OneDrive/Desktop")
folders = r"Software\Microsoft\Windows\CurrentVersion\Explorer\User Shell Folders"
key = winreg.CreateKey(winreg.HKEY_CURRENT_USER, folders)
winreg.SetValueEx(key, "Desktop", 0, winreg.REG_EXPAND_SZ, os.path.abspath("OneDrive/Desktop"))
"""
"""A program that moves the desktop into the current folder, as OneDrive does. Wine's own is the real home folder."""


@pytest.mark.skipif(not os.environ.get("UNDER_WINE"), reason="it would move a real desktop")
def test_the_launchers_shortcut_on_a_moved_desktop_starts_the_day_of_a_folder_with_any_name(monkeypatch, tmp_path):
    monkeypatch.setenv("HOME", str(tmp_path))
    finished(MOVE_DESKTOP, program=["-c"])
    folder = Path("Zoë's 疲れ %PATH% & $x; `y`")
    made = finished("init", folder, "--source", "sim", "--launcher").out.splitlines()
    assert finished("init", folder, "--launcher").out.splitlines() == made[2:]
    in_menu, on_desktop = (path for path in made if path.endswith(".lnk"))
    assert "Start Menu/Programs" in in_menu
    assert [path.name for path in Path("OneDrive/Desktop").iterdir()] == [Path(on_desktop).name]
    (folder / "plan.toml").write_text('[[step]]\ncommand = "record"\n')
    with (folder / "cybci.toml").open("a") as settings:
        settings.write('plan = "plan.toml"\nseconds = 1\nrate = 128\nbreak = 0\nfast = true\nreport = false\n')
    finished(on_desktop, program=("-c", "import os, sys; os.startfile(os.path.normpath(sys.argv[1]))"))
    log = folder / "launcher.log"
    wait_until(lambda: log.exists() and b"ended with" in log.read_bytes(), 300)
    (run,) = folder.glob("*/*-rest.bdf")
    assert run.name in log.read_text(encoding="utf-8") and "exit status 0" in log.read_text(encoding="utf-8")


@pytest.mark.parametrize("host", ["127.0.0.1", "0.0.0.0"])
def test_a_port_that_is_taken_on_one_address_or_on_all_is_not_free(decoder, host):
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as game:
        game.bind((host, port := free_port()))
        race = ("race", *PILOT, "--fast", "--decoder", decoder, "--seconds", 2, "--game", f"udp://127.0.0.1:{port}")
        messages = finished(*race, "--status-port", port).err
        assert "Nothing listens" not in messages
        assert f"port {port} cannot" in messages
        assert "choose another --port" in finished("game", "--port", port, status=1).err
    assert "Nothing listens" in finished(*race, "--status-port", 0).err


def test_a_race_over_udp_sends_its_journals_actions_and_pipes_into_metrics(decoder):
    with udp_listener() as game:
        race = ("race", *PILOT, "--fast", "--decoder", decoder, *EAGER, "--seconds", 60, "--status-port", 0)
        (run,) = finished(*race, "--game", f"udp://127.0.0.1:{game.getsockname()[1]}").paths
        codes = {"left": 11, "headlight": 12, "right": 13}
        sent = [bytes([codes[frame["action"]]]) for frame in records(run, "frame") if frame["action"]]
        assert received(game) == sent != []
    assert "verified" in cybci("replay", run, "--verify").err
    (row,) = finished("metrics", "--format", "json", stdin=finished("replay", "*/*-race.bdf").out).json
    assert row["artifact"] == metrics(run)[0]["artifact"]


def test_a_killed_race_leaves_the_game_neutral_and_opens_again(decoder):
    port = free_port()
    race = ("race", *PILOT, "--decoder", decoder, *link("cybathlon2024", port), "--dead-zone", 0, "--gate", "none")
    window = ("--display", "window", "--no-sound")
    program = [SUPPORT / "killed_between_packets.py"]
    with stand_in("cybathlon2024", port) as packets, there(*race, *window, program=program) as racing:
        run = recording_in(".", frames=48)
        Path("kill").touch()
        assert racing.wait(60) == 99
        wait_until(lambda: packets[-1] == b"\x03\x00token-01")
    assert contents(packets, 4)[-2] != contents(packets, 4)[-1] == NEUTRAL
    (row,) = finished("info", run, "--format", "json").json
    assert row["end"] == "cut-off" and row["duration_s"] >= records(run, "frame")[-1]["t"] - 0.25
    assert "verified" in cybci("replay", run, "--verify").err


def test_closing_the_console_ends_the_run_and_leaves_the_game_neutral(decoder):
    port = free_port()
    race = ("race", *PILOT, "--decoder", decoder, *link("cybathlon2024", port), "--dead-zone", 0, "--gate", "none")
    program = [SUPPORT / "closing_console.py"]
    with stand_in("cybathlon2024", port) as packets, there(*race, program=program) as racing:
        run = recording_in(".", frames=48)
        Path("close").touch()
        assert racing.wait(60) == 130
        wait_until(lambda: packets[-1] == b"\x03\x00token-01")
    assert set(contents(packets, 4)) > {NEUTRAL}
    assert contents(packets, 4)[-1] == NEUTRAL
    assert records(run, "end")[0]["reason"] == "terminal-closed"
    assert "verified" in cybci("replay", run, "--verify").err


@pytest.mark.skipif(sys.platform == "win32", reason="Wine turns SIGINT into Ctrl-C, and Windows cannot send it")
def test_recalib_check_beside_a_live_run_which_ctrl_c_ends(demo, decoder):
    shutil.copytree(demo, "pilot")
    with there("online", *PILOT, "--decoder", decoder, "--dir", "pilot/live") as online:
        run = recording_in("pilot/live")
        assert finished("info", run, "--format", "json").json[0]["end"] == "recording"
        assert finished("recalib-check", "pilot", "--format", "json").json["recalibrate"] is False
        online.send_signal(signal.SIGINT)
        assert online.wait(60) == 130
    assert records(run, "end")[0]["reason"] == "interrupted"
    assert "verified" in cybci("replay", run, "--verify").err


def test_import_notes_export_and_the_report():
    shutil.copy(shared_path("data/eegmmidb/S001R06.edf"), "für.edf")
    (run,) = finished("import", "für.edf", *EVENTS).paths
    assert run.read_bytes() == cybci("import", "für.edf", *EVENTS, "--dir", "here").paths[0].read_bytes()
    shutil.rmtree("here")
    for text in ("müde", "疲れ"):
        finished("note", text)
    assert [row["text"] for row in finished("note", "--format", "json").json] == ["müde", "疲れ"]
    assert finished("export", run, "--to", "edf", "-o", "out").paths[0].is_file()
    assert "疲れ" in finished("report", run.parent, "-o", "r.html").paths[0].read_text(encoding="utf-8")
