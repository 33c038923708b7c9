"""These tests cover what the pilot's window shows and plays, and what happens when it fails."""

import io
import os
import signal
from dataclasses import replace
from unittest import mock

import pygame
import pytest
from making import noise, recording
from shell import SIM, cybci, events, free_port, records

from cybci.core.control.cues import CuedTrials
from cybci.core.control.scene import Scene
from cybci.core.control.timing import timing_of
from cybci.core.games.view import RaceView, Rival
from cybci.views.symbols import class_symbols
from cybci.views.window import canvas, check, process
from cybci.views.window.canvas import INK
from cybci.views.window.client import Window
from cybci.views.window.messages import CheckSamples, Picture, WindowSettings, received
from cybci.views.window.painter import paint
from cybci.views.window.sounds import tone_samples

CLASSES = ("hands", "feet")


def share(scene, colour, size=(800, 500)):
    """Returns the area that a scene paints in this colour, in units of the window's height squared."""
    pygame.font.init()
    paint(surface := pygame.Surface(size), scene)
    return pygame.mask.from_threshold(surface, colour, (2, 2, 2)).count() / size[1] ** 2


def test_every_class_has_a_colour_and_a_shape_of_its_own():
    symbols = class_symbols(("hands", "feet", "word", "song", "subtraction", "navigation", "rotation", "rest")).values()
    assert len({symbol.colour for symbol in symbols}) == len({symbol.shape for symbol in symbols}) == 8


def test_the_bar_grows_with_the_evidence_at_any_size():
    def bar(value, size=(800, 500)):
        return share(Scene("feedback", CLASSES, "hands", (0, value)), class_symbols(CLASSES)["feet"].colour, size)

    assert bar(1) - bar(0) == pytest.approx(2 * (bar(0.5) - bar(0)), rel=0.05)
    assert bar(1, (3840, 2160)) == pytest.approx(bar(1), rel=0.1)


def test_hit_and_miss_differ_and_the_next_section_shows():
    hit, miss = (Scene("result", CLASSES, "hands", (1, 0), result) for result in ("hit", "miss"))
    assert share(hit, "#2fbf71") > 0 == share(miss, "#2fbf71")
    before_left, before_right = (
        Scene("race", game=RaceView("braindriver", "racing", "idle", kind, 0.5, 100, 30)) for kind in ("left", "right")
    )
    assert share(before_right, "#e69f00") > 0 == share(before_left, "#e69f00")


def test_a_frozen_window_costs_a_real_race_nothing_and_is_replaced(decoder, monkeypatch):
    opened = Window.__init__

    def frozen(window, settings):
        opened(window, settings)
        os.kill(window._process.popen.pid, signal.SIGSTOP)

    on_udp = ("--game", f"udp://127.0.0.1:{free_port()}", "--status-port", 0)
    race = ("race", *SIM, "--decoder", decoder, "--seed", 1, *on_udp)
    (plain,) = cybci(*race).paths
    monkeypatch.setattr(Window, "__init__", frozen)
    monkeypatch.setattr("cybci.views.window.client._HUNG_S", 0.1)
    (run,) = cybci(*race, "--display", "window").paths
    assert records(run, "frame") == records(plain, "frame")
    assert events(run, "window")[0]["value"] == "lost"


def test_a_window_that_cannot_open_stops_the_run_before_it_starts(monkeypatch, tmp_path):
    monkeypatch.setenv("SDL_VIDEODRIVER", "no-such-driver")
    assert "cannot open" in cybci("calibrate", *SIM, "--display", "window", status=1).err
    assert not list(tmp_path.iterdir())


def test_a_monitor_that_is_not_there_is_named():
    error = cybci("calibrate", *SIM, "--display", "window", "--monitor", 5, status=1).err
    assert "--monitor is 5" in error and "Plug that monitor in" in error


def test_the_pilot_gets_instructions_before_each_run(decoder, monkeypatch):
    messages = {}
    monkeypatch.setattr(
        Window, "draw", lambda _, picture: messages.setdefault(picture.scene.caption, picture.scene.lines)
    )
    online = ("online", "--source", "sim", "--decoder", decoder, "--runs", 2, "--seconds", 0.2)
    cybci(*online, "--display", "window", "--instructions", 0.1)
    assert "HANDS, FEET" in messages["Next: Cued run 1 of 2"][0]
    assert "Next: Cued run 2 of 2" in messages


def test_a_race_shows_each_sections_task_and_on_request_the_evidence_and_the_gate(decoder, monkeypatch):
    scenes = []
    monkeypatch.setattr(Window, "draw", lambda _, picture: scenes.append(picture.scene))
    race = ("race", *SIM, "--decoder", decoder, "--seconds", 40, "--seed", 1, "--display", "window")
    cybci(*race, "--actions", "hands=right,feet=left")
    assert scenes[-1].tasks == {"left": "feet", "right": "hands", "headlight": "feet, then hands", "idle": "relax"}
    assert not any(scene.bars or scene.gated for scene in scenes)
    assert share(scenes[-1], INK) > share(scenes[-1]._replace(tasks={}), INK)
    cybci(*race, "--evidence")
    gated = next(scene for scene in scenes if scene.gated)
    assert share(gated, "#e5484d") > share(gated._replace(gated=False), "#e5484d")


@pytest.mark.parametrize("sound", [True, False])
def test_each_tone_sounds_once_unless_sound_is_off_and_keys_are_passed_on(sound, monkeypatch):
    played, answers = [], io.BytesIO()
    monkeypatch.setattr(pygame.mixer, "Sound", lambda buffer: mock.Mock(play=lambda: played.append(buffer)))
    display = process._Display(WindowSettings(sound=sound), answers)
    task = CuedTrials(CLASSES, replace(timing_of("mirage"), trials=1, timeout_s=1), 1, (1, 1))
    for tick in range(1, 8 * 16):
        task.step(tick / 16, None)
        display.take(Picture(task.scene))
    assert played == ([tone_samples(name).tobytes() for name in ("ready", "cue", "miss")] if sound else [])
    for key in " Dx\r":
        display.handle(pygame.event.Event(pygame.KEYDOWN, key=0, mod=0, unicode=key))
    answers.seek(0)
    assert list(received(answers)) == ["ready", "pause", "discard", "press", "start"]
    pygame.quit()
    canvas._font.cache_clear()


def test_the_checks_window_marks_a_flat_electrode_and_a_bridge():
    def colours(signals):
        pygame.font.init()
        view = check.CheckView(recording(signals, channels=("C3", "C1", "Cz", "C2", "C4")).header)
        view.add(CheckSamples(None, signals - 375e3))
        view.paint(surface := pygame.Surface((800, 500)))
        shown = (pygame.mask.from_threshold(surface, colour, (2, 2, 2)).count() for colour in (check.BAD, check.BRIDGE))
        return [count > 50 for count in shown]

    signals = noise(5, 640)
    assert colours(signals) == [False, False]
    assert colours(signals * [[1], [1], [0], [1], [1]]) == [True, False]
    assert colours(signals[[0, 0, 2, 3, 4]]) == [False, True]


def test_a_race_shows_its_rivals_and_a_tick_or_a_cross_and_the_evidence_leaves_the_road_free():
    def pixels(**changes):
        view = RaceView("braindriver", "racing", "left", "idle", 0.5, 100, 30)._replace(**changes.pop("view", {}))
        pygame.font.init()
        paint(surface := pygame.Surface((800, 600)), Scene("race", CLASSES, game=view, **changes))
        return pygame.surfarray.array3d(surface)

    def rows_changed(**changes):
        return (pixels(**changes) != pixels()).any(axis=(0, 2)).nonzero()[0]

    assert rows_changed(bars=(1, 0)).min() > 0.87 * 600
    assert rows_changed(view={"rivals": (Rival(105),)}).max() > 300
    right, wrong = (pixels(view={"held": held})[360:440, 340:420].max(axis=2) > 150 for held in ("left", "headlight"))
    assert (right != wrong).sum() > 200
