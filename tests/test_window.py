import os
import signal

import pygame
import pytest
from shell import SIM, cybci, records

from cybci.core.control.scene import Scene
from cybci.core.games.view import RaceView
from cybci.views.symbols import class_symbols
from cybci.views.window.client import Window
from cybci.views.window.painter import paint

CLASSES = ("hands", "feet")


def share(scene, colour, size=(800, 500)):
    """Of the pixels, in units of the height squared."""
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
        Scene("race", race=RaceView("braindriver", "racing", "idle", kind, 0.5, 100, 30)) for kind in ("left", "right")
    )
    assert share(before_right, "#e69f00") > 0 == share(before_left, "#e69f00")


def test_a_frozen_window_costs_the_run_nothing(decoder, monkeypatch):
    opened = Window.__init__

    def frozen(window, **options):
        opened(window, **options)
        os.kill(window._process.pid, signal.SIGSTOP)

    race = ("race", *SIM, "--decoder", decoder, "--seed", 1)
    (plain,) = cybci(*race).paths
    monkeypatch.setattr(Window, "__init__", frozen)
    assert records(cybci(*race, "--display", "window").paths[0], "frame") == records(plain, "frame")


def test_a_window_that_cannot_open_stops_the_run_before_it_starts(monkeypatch, tmp_path):
    monkeypatch.setenv("SDL_VIDEODRIVER", "no-such-driver")
    assert "window cannot open" in cybci("calibrate", *SIM, "--display", "window", status=1).err
    assert not list(tmp_path.iterdir())
