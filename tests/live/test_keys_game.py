"""These tests run `race --game keys` on an X server of their own."""

import ctypes
import os
import shutil
import signal
import subprocess
import sys
import threading
from contextlib import nullcontext
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest
from paths import SUPPORT
from shell import CHATTY, CYBCI, SIM, cybci, events, metrics, recording_in, records, started, wait_until
from streaming import in_terminal

from cybci.core.games.keys import KEY_NAMES
from cybci.live.links.keys import KeysLink
from cybci.live.links.tapper import _find_on_macos

PACED = ("--source", "sim", "--rate", 128, "--seed", 1, "--gate", "none", "--instructions", 0)
EAGER = ("--integrator", "exponential", "--smoothing", 0, "--threshold", 0.55, "--refractory", 0.3)


@pytest.fixture(autouse=True)
def no_desktop(monkeypatch):
    """No test may type on the desktop of whoever runs it."""
    if sys.platform != "linux":
        pytest.skip("needs an X server of its own")
    for name in ("DISPLAY", "WAYLAND_DISPLAY", "XDG_SESSION_TYPE"):
        monkeypatch.delenv(name, raising=False)


@pytest.fixture
def desktop(no_desktop, monkeypatch):
    if not shutil.which("Xvfb"):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("needs Xvfb")
    with started("Xvfb", "-displayfd", 1, "-nolisten", "tcp", "-noreset", "-screen", 0, "1024x640x24") as server:
        monkeypatch.setenv("DISPLAY", f":{int(server.stdout.readline())}")
        yield
        server.terminate()
        server.wait()


@pytest.fixture
def received(desktop):
    """Yields a growing list of what another program has received, such as `down space` and `up space`."""
    lines = []
    with started(sys.executable, SUPPORT / "key_reader.py") as reader:
        assert "ready\n" in iter(reader.stdout.readline, "")
        (thread := threading.Thread(target=lambda: [lines.append(line.strip()) for line in reader.stdout])).start()
        yield lines
        reader.kill()
        thread.join()


def commands(run):
    return [frame["command"] for frame in records(run, "frame") if frame["command"]]


@pytest.mark.parametrize("keys", [{"hands": "space", "feet": "left"}, {"feet": "w"}])
def test_another_program_gets_exactly_the_keys_of_the_journals_commands(decoder, received, keys):
    given = ",".join(map("=".join, keys.items()))
    options = ("--game", "keys", "--keys", given, *CHATTY, "--seconds", 30, "--seed", 1)
    result = cybci("race", *SIM, "--decoder", decoder, *options)
    (run,) = result.paths
    wanted = [f"{way} {keys[command]}" for command in commands(run) for way in ("down", "up")]
    wait_until(lambda: len(received) >= len(wanted))
    assert received == wanted and set(commands(run)) == set(keys)
    assert "warning" not in result.err and records(run, "run")[0]["keys"] == keys
    assert "verified" in cybci("replay", run, "--verify").err
    assert metrics(run)[0]["game"] == "keys"


def use_layouts(layouts, active=0):
    """Gives the X server these layouts, such as `us,ru`, and switches to the one with the index `active`."""
    subprocess.run(["setxkbmap", layouts], check=True)
    x11, core_keyboard = ctypes.CDLL("libX11.so.6"), 0x100
    x11.XOpenDisplay.restype = ctypes.c_void_p
    connection = ctypes.c_void_p(x11.XOpenDisplay(None))
    x11.XkbLockGroup(connection, core_keyboard, active)
    x11.XCloseDisplay(connection)


def race_by_keys(decoder, keys):
    return ("race", *SIM, "--decoder", decoder, "--game", "keys", "--keys", keys, *CHATTY, "--seconds", 20, "--seed", 1)


@pytest.mark.parametrize(("layouts", "active"), [("ru", 0), ("us,ru", 1), ("us,de,gr", 2)])
def test_a_key_that_the_active_layout_lacks_is_refused_before_the_race(decoder, received, layouts, active):
    use_layouts(layouts, active)
    error = cybci(*race_by_keys(decoder, "hands=w,feet=1"), status=1).err
    assert "names w, which" in error and "Switch to a layout" in error
    assert not received and not list(Path().glob("*/*.bdf"))


@pytest.mark.parametrize(("layouts", "active"), [("us", 0), ("fr", 0), ("de", 0), ("cz", 0), ("ru,us", 1)])
def test_a_latin_layout_has_every_key_and_checking_presses_none(received, layouts, active):
    use_layouts(layouts, active)
    KeysLink({name: name for name in KEY_NAMES}).close()
    assert not received


@pytest.mark.parametrize(
    ("layout", "key", "tap"),
    [
        ("fr", "1", ["down shift_l", "down 1", "up 1", "up shift_l"]),
        ("fr", "a", ["down a", "up a"]),
        ("ru", "1", ["down 1", "up 1"]),
    ],
)
def test_the_key_that_is_named_is_the_one_that_is_typed(decoder, received, layout, key, tap):
    use_layouts(layout)
    (run,) = cybci(*race_by_keys(decoder, f"feet={key}")).paths
    wanted = tap * len(commands(run))
    wait_until(lambda: len(received) >= len(wanted))
    assert received == wanted != []


def test_on_a_stand_in_for_a_french_mac_a_digit_is_never_the_keypads(monkeypatch):
    top_row, keypad, shift = 18, 83, 2
    layout = {(top_row, 0): "&", (top_row, shift): "1", (keypad, 0): "1"}
    carbon = SimpleNamespace(keycode_context=nullcontext, keycode_to_string=lambda _, *key: layout.get(key, ""))
    monkeypatch.setitem(sys.modules, "pynput._util.darwin", carbon)
    assert _find_on_macos("1") == (top_row, True)
    assert _find_on_macos("w") is None


def test_a_change_of_layout_in_a_race_is_journalled_and_types_no_wrong_key(decoder, received):
    use_layouts("us,ru")
    with started(*CYBCI, "race", *PACED, *EAGER, "--decoder", decoder, "--game", "keys", "--keys", "w,s") as race:
        run = recording_in(".")
        wait_until(lambda: received)
        use_layouts("us,ru", active=1)
        wait_until(lambda: events(run, "game_link"))
        use_layouts("us,ru")
        wait_until(lambda: len(events(run, "game_link")) == 2)
        race.send_signal(signal.SIGINT)
        messages = race.communicate(timeout=30)[1]
    down, up = events(run, "game_link")
    assert (down["value"], down["cause"], up["value"]) == ("down", "missing", "up")
    n_lost = len(commands(run)) - len(received) // 2
    assert f"No key was pressed for {n_lost} of" in messages and "layout" in messages


def test_a_tapper_that_hangs_is_journalled_and_replaced_and_presses_nothing_late(decoder, received):
    with started(*CYBCI, "race", *PACED, *EAGER, "--decoder", decoder, "--game", "keys", "--keys", "w,s") as race:
        run = recording_in(".")
        (tapper,) = psutil.Process(race.pid).children()
        tapper.suspend()
        wait_until(lambda: len(events(run, "game_link")) == 2)
        n_before = len(received)
        wait_until(lambda: len(received) > n_before + 2)
        race.send_signal(signal.SIGINT)
        messages = race.communicate(timeout=30)[1]
    down, up = events(run, "game_link")
    lost = [f for f in records(run, "frame") if f["action"] and down["since"] <= f["t"] < up["t"]]
    assert down["cause"] == "hung" and not tapper.is_running()
    assert f"No key was pressed for {len(lost)} of" in messages and "no fault of the pilot's" in messages
    assert "verified" in cybci("replay", run, "--verify").err


def test_a_race_in_which_no_key_was_pressed_fails_and_keeps_its_run(decoder, received, monkeypatch):
    opened = KeysLink.__init__

    def hanging(link, keys):
        opened(link, keys)
        link._tapper.process.send_signal(signal.SIGSTOP)

    monkeypatch.setattr(KeysLink, "__init__", hanging)
    result = cybci(*race_by_keys(decoder, "w,s"), status=1)
    n_commands = len(commands(result.paths[0]))
    assert f"No key was pressed for {n_commands} of the pilot's {n_commands} " in result.err and not received


@pytest.mark.parametrize("victim", ["cybci", pytest.param("tapper", marks=pytest.mark.evaluation)])
def test_a_kill_while_a_key_is_down_lets_it_go(decoder, received, victim):
    with started(*CYBCI, "race", *PACED, *EAGER, "--decoder", decoder, "--game", "keys", "--keys", "shift") as race:
        run = recording_in(".")
        (tapper,) = psutil.Process(race.pid).children()
        while True:  # Until the tapper stands still with the key down.
            wait_until(lambda: len(received) % 2)
            tapper.suspend()
            if len(received) % 2:
                break
            tapper.resume()
        if victim == "cybci":
            race.kill()
            tapper.resume()
        else:
            tapper.kill()
            wait_until(lambda: events(run, "game_link"))
            race.send_signal(signal.SIGINT)
            assert "down 1 time" in race.communicate(timeout=30)[1]
        wait_until(lambda: not tapper.is_running() or tapper.status() == psutil.STATUS_ZOMBIE)
        wait_until(lambda: received[-1] == "up shift_l")


@pytest.mark.evaluation
def test_tapped_keys_are_not_the_operators_in_the_window_or_the_terminal(decoder, desktop, monkeypatch):
    """The window is under the pointer, and so has the focus."""
    monkeypatch.setenv("SDL_VIDEODRIVER", "x11")
    race = ("race", *PACED, *EAGER, "--decoder", decoder, "--game", "keys", "--keys", "space", "--display", "window")
    with in_terminal(*race, "--no-sound") as terminal:
        run = recording_in(".")
        terminal.type(" ")
        wait_until(lambda: len(commands(run)) > 3 or events(run, "pause"))
        assert not events(run, "pause")
        with started(sys.executable, "-m", "cybci.live.links.tapper", stdin=subprocess.PIPE) as operator:
            operator.communicate("p\n")
        wait_until(lambda: events(run, "pause"))
        terminal.type("p")
        wait_until(lambda: events(run, "resume"))
    assert "P pauses" in terminal.text


@pytest.mark.parametrize(("variables", "cause"), [({}, "no display"), ({"XDG_SESSION_TYPE": "wayland"}, "Wayland")])
def test_a_desktop_that_takes_no_keys_is_named(decoder, monkeypatch, variables, cause):
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    assert cause in cybci("race", *SIM, "--decoder", decoder, "--game", "keys", "--keys", "a,b", status=1).err
    assert not list(Path().glob("*/*.bdf"))


def test_wayland_with_an_x_server_gets_a_warning(decoder, desktop, monkeypatch):
    monkeypatch.setenv("XDG_SESSION_TYPE", "wayland")
    assert "XWayland" in cybci("race", *SIM, "--decoder", decoder, "--game", "keys", "--keys", "a,b", "--check").err


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (("--game", "keys"), "Add --keys"),
        (("--game", "keys", "--keys", "hands=spcae"), "space?"),
        (("--game", "keys", "--keys", "hand=space"), "hands?"),
        (("--game", "keys", "--keys", "none"), "no task a key"),
        (("--game", "keys", "--keys", "a,b", "--actions", "left,right"), "no --actions"),
        (("--game", "udp://127.0.0.1", "--rules", "keys", "--keys", "a,b"), "no address"),
        (("--keys", "a,b"), "Give --game keys"),
    ],
)
def test_wrong_keys_are_refused_before_the_amplifier_opens(decoder, options, cause):
    assert cause in cybci("race", "--source", "file:absent.bdf", "--decoder", decoder, *options, status=2).err
