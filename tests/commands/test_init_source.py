"""`init` checks the source and the montage. These tests reach only an emulated USB bus, and LSL on loopback."""

import tomllib
from pathlib import Path

import numpy as np
import pytest
from making import noise
from shell import cybci, wait_until
from streaming import in_terminal, stream
from usb_emulator import Amplifier, Bus

from cybci.core.signal.montage import MONTAGES

ABSENT_CYTON = "brainflow:cyton,serial_port=/nonexistent/port"
MADE = [Path("pilot/cybci.toml"), Path("pilot/texts.toml")]


@pytest.fixture(autouse=True)
def bus(monkeypatch):
    emulated = Bus()
    for name in ("libusb1", "openusb", "libusb0"):
        monkeypatch.setattr(f"usb.backend.{name}.get_backend", lambda: emulated)
    return emulated


def settings():
    return tomllib.loads(MADE[0].read_text())


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["gusbmap"], "Did you mean gusbamp"),
        (["brainflow:cytn"], "Did you mean cyton"),
        (["brainflow:cyton,serial_prt=x"], "Did you mean serial_port"),
        (["sim:skil=1"], "Did you mean skill"),
        (["file:gone.edf"], "gone.edf does not exist"),
        (["splice:gone.bdf"], "gone.bdf does not exist"),
        (["file:."], "needs a recording"),
        (["gusbamp", "--montage", "wih"], "Did you mean whi"),
        ([ABSENT_CYTON, "--montage", "whi"], "16 channels, but brainflow:cyton has 8"),
    ],
)
def test_what_can_never_work_is_refused_and_nothing_is_made(words, cause):
    assert cause in cybci("init", "pilot", "--source", *words, status=2).err
    assert not Path("pilot").exists()


@pytest.mark.parametrize(
    ("source", "montage", "cause"),
    [
        ("gusbamp", "whi", "No g.USBamp was found"),
        ("gusbamp", "tweakers", "19 channels, and each g.USBamp has 16"),
        ("lsl:switched-off", "whi", "No LSL stream named switched-off"),
        (ABSENT_CYTON, "C3,Cz,C4", "cannot open cyton"),
        ("brainflow:synthetic", "whi", "names its own channels"),
        ("brainflow:synthetic", "C3,Cz,C4", "names its own channels"),
    ],
)
def test_an_absent_amplifier_or_an_unused_montage_is_warned_of_and_the_folder_is_made(source, montage, cause):
    result = cybci("init", "pilot", "--source", source, "--montage", montage)
    assert result.paths == MADE and result.err.startswith("warning") and cause in result.err
    assert (settings()["source"], settings()["montage"]) == (source, montage)


def test_an_amplifier_that_works_gets_no_warning_and_is_never_started(bus):
    amplifier = Amplifier("UA-2016.01.01", lambda t: np.zeros((16, len(t))))
    bus.amplifiers = [amplifier]
    assert "warning" not in cybci("init", "pilot", "--source", "gusbamp", "--montage", "whi").err
    assert amplifier.requests and amplifier.began is None
    assert "need 2 amplifiers" in cybci("init", "other", "--source", "gusbamp", "--montage", "tweakers").err


@pytest.mark.parametrize("kind", ["file", "splice"])
def test_a_recording_is_named_by_a_path_that_works_from_every_folder(calibration, kind):
    Path("runs").symlink_to(calibration[0].parent)
    cybci("init", "pilot", "--source", f"{kind}:runs/{calibration[0].name}", "--montage", "none")
    assert settings()["source"] == f"{kind}:{calibration[0].resolve()}" and "montage" not in settings()


def test_on_a_terminal_the_montages_are_listed_with_a_default_and_one_that_does_not_fit_is_asked_for_again():
    with stream(noise(16, 128)) as (source, _):
        with in_terminal("init", "pilot", "--source", source) as terminal:
            wait_until(lambda: "The montage [whi]" in terminal.text)
            listed = [line.split()[1:3] for line in terminal.text.splitlines() if " channels: " in line]
            terminal.type("9\ntweakers\n\n\n\n")
            assert terminal.process.wait(60) == 0
        short = cybci("init", "other", "--source", source, "--montage", "C3,Cz,C4")
    assert sorted(listed) == sorted([name, str(len(channels))] for name, channels in MONTAGES.items())
    assert "no number 9" in terminal.text and "names 19 channels" in terminal.text
    assert settings()["montage"] == "whi"
    assert "leaves 13 inputs" in short.err
