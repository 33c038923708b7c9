"""These tests run the real g.USBamp driver on an emulated USB bus. None of them can reach a real bus."""

import errno
import struct

import numpy as np
import pytest
from shell import cybci, events, records
from usb_emulator import Amplifier, Bus

from cybci import load_run
from cybci.live.sources.gusbamp_device import UDEV_RULE

pytestmark = pytest.mark.usefixtures("short_sleeps")


@pytest.fixture(autouse=True)
def plug_in(monkeypatch):
    def plug(bus):
        for name in ("libusb1", "openusb", "libusb0"):
            monkeypatch.setattr(f"usb.backend.{name}.get_backend", lambda: bus)

    plug(None)
    return plug


def tones(first_hz=5, hum_hz=50):
    """Returns a signal in which each channel has a frequency of its own, on a 60 mV offset and mains hum."""
    return lambda t: (
        20 * np.sin(2 * np.pi * np.outer(first_hz + np.arange(16), t)) - 60_000 + 300 * np.sin(2 * np.pi * hum_hz * t)
    )


def last_second(run):
    recording = load_run(run)
    return np.abs(np.fft.rfft(recording.signals(recording.header.channels)[:, -512:])) / 256


@pytest.mark.parametrize("mains", [50, 60])
def test_split_and_short_transfers_give_filtered_microvolts_in_order(plug_in, mains):
    plug_in(Bus(amplifier := Amplifier("UB-1", tones(hum_hz=mains), sizes=(512, 100, 1, 0, 700))))
    (run,) = cybci("record", "--source", "gusbamp", "--seconds", 2.5, "--notch", mains).paths
    spectrum = last_second(run)
    assert spectrum[np.arange(16), 5 + np.arange(16)] == pytest.approx(20, rel=0.03)
    assert spectrum[:, mains].max() < 1
    assert spectrum[:, 0].max() < 100
    sent = [request for request, _, _ in amplifier.requests]
    assert sent[:13] == [0xB8, 0xC0, 0xC2, 0xB6, 0xB5, 0xB9, 0xCD, 0xD3, 0xCA, 0xC8, 0xBF, 0xBE, 0xCB]
    assert sent[13:] == [0xC6, 0xC7] * 16 + [0xB5, 0xF7, 0xB8] * 2
    assert [amplifier.value_of(request) for request in (0xB6, 0xBE, 0xBF, 0xCD)] == [512, 15, 15, 0]
    assert amplifier.requests[13] == (0xC6, 1, struct.pack("<18d", *np.tile(np.eye(9)[0], 2)))


def test_an_overflow_restarts_the_stream_and_is_a_gap(plug_in):
    plug_in(Bus(Amplifier("UB-1", tones(), faults={90: errno.EOVERFLOW})))
    (run,) = cybci("record", "--source", "gusbamp", "--seconds", 3).paths
    assert "overflow" in [gap["value"] for gap in events(run, "gap")]
    assert (last_second(run)[:, 3:45].argmax(axis=1) + 3).tolist() == list(range(5, 21))


def test_unplugging_leaves_a_valid_run_that_says_why(plug_in):
    plug_in(Bus(Amplifier("UB-1", tones(), faults={120: errno.ENODEV})))
    result = cybci("calibrate", "--source", "gusbamp", "--reconnect", 1, status=1)
    assert records(result.paths[0], "end")[0]["reason"] == "source-lost"
    assert load_run(result.paths[0]).duration_s > 1
    assert "was lost" in result.err
    assert "back in 1 s" in result.err


def test_an_amplifier_that_is_plugged_in_again_goes_on_in_the_same_run(plug_in):
    plug_in(Bus(Amplifier("UB-1", tones(), faults={110: errno.ENODEV}), absent_for=2))
    (run,) = cybci("record", "--source", "gusbamp", "--seconds", 3).paths
    (gap,) = (gap for gap in events(run, "gap") if gap["value"] == "reconnected")
    assert gap["lost_s"] > 0.5
    assert (load_run(run).duration_s, records(run, "end")[0]["reason"]) == (3, "finished")
    assert (last_second(run)[:, 3:45].argmax(axis=1) + 3).tolist() == list(range(5, 21))


def test_neither_a_junk_first_frame_nor_a_killed_processs_bytes_reach_the_run(plug_in):
    plug_in(Bus(Amplifier("UB-1", lambda t: tones(hum_hz=0)(t), left_running=True)))
    rows = cybci("record", "--source", "gusbamp", "--check", "--seconds", 1.5, "--format", "json").json
    assert [row["peak_uv"] for row in rows] == pytest.approx([20] * 16, abs=8)


def test_a_second_amplifier_adds_the_eye_channels(plug_in):
    plug_in(Bus(slave := Amplifier("UB-2", tones(25), sizes=(300,)), master := Amplifier("UB-1", tones())))
    live = ("record", "--montage", "tweakers", "--seconds", 2)
    assert "gusbamp:UB-1,UB-2" in cybci(*live, "--source", "gusbamp", status=1).err
    (run,) = cybci(*live, "--source", "gusbamp:UB-1,UB-2").paths
    assert (last_second(run)[:, 3:45].argmax(axis=1) + 3).tolist() == [*range(5, 21), 25, 26, 27]
    assert (master.value_of(0xCD), slave.value_of(0xCD)) == (0, 1)


def test_the_test_signal_confirms_the_scale(plug_in):
    plug_in(Bus(Amplifier("UB-1", tones())))
    rows = cybci("record", "--source", "gusbamp:test", "--check", "--seconds", 3, "--format", "json").json
    assert [row["peak_uv"] for row in rows] == pytest.approx([9950] * 16, rel=0.06)


@pytest.mark.parametrize(
    ("bus", "cause"),
    [
        (None, "libusb is not"),
        (Bus(), "No g.USBamp"),
        (Bus(Amplifier("UB-1", None, denied=True)), str(UDEV_RULE)),
    ],
)
def test_each_missing_thing_has_its_own_message(plug_in, bus, cause):
    plug_in(bus)
    assert cause in cybci("record", "--source", "gusbamp", status=1).err
    assert 'ATTR{idVendor}=="153c"' in UDEV_RULE.read_text()
