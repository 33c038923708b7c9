"""These tests cover which of the window's events are the pilot's switch, and how the call for the carer sounds."""

import io
from unittest import mock

import pygame
import pytest

from cybci.core.control.scene import Menu, Scene
from cybci.core.texts import Text
from cybci.views.window import canvas, process
from cybci.views.window.inputs import Inputs
from cybci.views.window.messages import Picture, WindowSettings
from cybci.views.window.sounds import call_samples

MENU = Menu((Text("menu.go-on"), Text("menu.finish"), Text("menu.call")))
ON_FINISH, OFF_THE_MENU = (830, 280), (200, 200)


@pytest.fixture(autouse=True)
def screen():
    pygame.display.init()
    pygame.display.set_mode((1024, 640))
    yield
    pygame.quit()
    canvas._font.cache_clear()


def key(character, code=0, mod=0):
    return pygame.event.Event(pygame.KEYDOWN, key=code, unicode=character, mod=mod)


def click(position, button=1):
    return pygame.event.Event(pygame.MOUSEBUTTONDOWN, pos=position, button=button)


def motion(position):
    return pygame.event.Event(pygame.MOUSEMOTION, pos=position)


@pytest.mark.parametrize(
    ("event", "settings", "wanted"),
    [
        *((click(ON_FINISH, button), {}, "press") for button in (1, 2, 3, 6)),
        (click(ON_FINISH, pygame.BUTTON_WHEELUP), {}, None),
        (pygame.event.Event(pygame.JOYBUTTONDOWN, button=7), {}, "press"),
        (key("x"), {}, "press"),
        (key("", pygame.K_F13), {}, "press"),
        (key("", pygame.K_LALT), {}, None),
        (key("\t", pygame.K_TAB, pygame.KMOD_LALT), {}, None),
        (key(" "), {}, "pause"),
        (key(" "), {"switch_characters": frozenset(" ")}, "press"),
        (key("\r"), {"switch_characters": frozenset("\r\n")}, "press"),
        (key("g"), {"switch_characters": frozenset("\r\n")}, "start"),
        (key("w"), {"ignored_keys": frozenset("w")}, None),
        (key(" "), {"ignored_keys": frozenset(" "), "switch_characters": frozenset(" ")}, None),
        (key("", pygame.K_LEFT), {"ignored_keys": frozenset({""})}, None),
        (key("\t", pygame.K_TAB), {"ignored_keys": frozenset({""})}, None),
        (key("\r"), {"ignored_keys": frozenset({""})}, "start"),
        (key("x"), {"ignored_keys": frozenset({""})}, "press"),
    ],
)
def test_what_counts_as_the_switch(event, settings, wanted):
    inputs = Inputs()
    inputs.note_menu(MENU)
    assert inputs.request_of(event, WindowSettings(**settings), 0) == wanted


def test_only_a_pointer_that_has_moved_since_the_menu_appeared_chooses_directly():
    inputs = Inputs()

    def at(t, event):
        return inputs.request_of(event, WindowSettings(), t)

    at(0, motion(OFF_THE_MENU))
    at(1, motion(ON_FINISH))
    inputs.note_menu(MENU)
    assert at(2, click(ON_FINISH)) == "press"
    at(3, motion(OFF_THE_MENU))
    assert at(4, click(OFF_THE_MENU)) == "miss"
    assert at(5, click(ON_FINISH)) == "choose:menu.finish"  # An eye tracker moves and clicks at once.
    assert at(5.1, click(ON_FINISH)) is None
    assert at(6, click(ON_FINISH)) == "press"
    at(7, motion(OFF_THE_MENU))
    at(8, motion(ON_FINISH))
    assert at(20, click(ON_FINISH)) == "press"


def test_a_joystick_that_is_plugged_in_later_is_opened(monkeypatch):
    monkeypatch.setattr(pygame.joystick, "Joystick", opened := mock.Mock())
    Inputs().request_of(pygame.event.Event(pygame.JOYDEVICEADDED, device_index=2), WindowSettings(), 0)
    opened.assert_called_once_with(2)


def test_the_call_rings_until_it_is_answered_even_with_the_sound_off(monkeypatch):
    monkeypatch.setattr(pygame.mixer, "Sound", sound := mock.Mock())
    display = process._Display(WindowSettings(sound=False), io.BytesIO())
    for is_calling in (False, True, True):
        display.take(Picture(Scene("message", menu=MENU._replace(is_calling=is_calling))))
    sound.assert_called_once_with(buffer=call_samples().tobytes())
    assert sound.return_value.method_calls == [mock.call.play(loops=-1)]
    display.take(Picture(Scene("message", menu=MENU)))
    sound.return_value.stop.assert_called_once_with()


def test_on_a_full_screen_the_pointer_shows_once_it_moves():
    display = process._Display(WindowSettings(fullscreen=True, sound=False), io.BytesIO())
    display.draw()
    assert not pygame.mouse.get_visible()
    display.handle(motion(OFF_THE_MENU))
    display.handle(motion(ON_FINISH))
    display.draw()
    assert pygame.mouse.get_visible()
