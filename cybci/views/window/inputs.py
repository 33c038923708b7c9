"""Turns the window's events from keys, mice and joysticks into the operator's requests and the pilot's presses."""

from contextlib import suppress

import pygame

from cybci.core.control.scene import Menu
from cybci.core.control.status import KEYS
from cybci.core.control.switch import CHOOSE, MISS, PRESS, Aim, Debouncer
from cybci.core.texts import Text
from cybci.views.window.menu import item_at
from cybci.views.window.messages import WindowSettings

_WHEEL_BUTTONS = (pygame.BUTTON_WHEELUP, pygame.BUTTON_WHEELDOWN)
_NEVER_THE_SWITCH = {
    *(pygame.K_LSHIFT, pygame.K_RSHIFT, pygame.K_LCTRL, pygame.K_RCTRL, pygame.K_LALT, pygame.K_RALT),
    *(pygame.K_LGUI, pygame.K_RGUI, pygame.K_MODE, pygame.K_CAPSLOCK, pygame.K_ESCAPE, pygame.K_f),
}
"""The keys that work the window itself, and those that an operator holds down on the way to another key."""
_SHORTCUT_MODIFIERS = pygame.KMOD_CTRL | pygame.KMOD_ALT | pygame.KMOD_GUI


def is_ignored(event: pygame.event.Event, settings: WindowSettings) -> bool:
    """Returns whether a key that went down may be one that cybci itself has tapped for a game.

    The empty string among the ignored characters stands for all keys that have no letter, such as the arrows.
    """
    character = event.unicode.lower()
    if character in settings.ignored_keys:
        return True
    return "" in settings.ignored_keys and character not in KEYS and not character.isprintable()


class Inputs:
    """The state of the pilot's switch and pointer, and the joysticks that are plugged in. Times are in seconds."""

    def __init__(self) -> None:
        self._debouncer = Debouncer()
        self._aim = Aim()
        self._pixel = (0, 0)
        self._menu: Menu | None = None
        self._switch_key: int | None = None
        """The key that was last pressed as the switch."""
        self._joysticks: dict[int, pygame.joystick.JoystickType] = {}

    def note_menu(self, menu: Menu | None) -> None:
        """Takes the menu that is on the screen. A pointer that lay still while it appeared is not aimed at it."""
        if menu and (not self._menu or (menu.items, menu.question) != (self._menu.items, self._menu.question)):
            self._aim.forget()
        self._menu = menu

    def is_pointer_moving(self, t: float) -> bool:
        """Returns whether someone is moving the pointer, so that it must be visible."""
        return self._aim.has_moved_lately(t)

    def aimed_item(self, t: float) -> int | None:
        """Returns the index of the menu's item that a click would choose directly, or None if there is none."""
        surface = pygame.display.get_surface()
        if not (surface and self._menu and self._aim.is_aimed(t)):
            return None
        return item_at(surface, self._menu, self._pixel)

    def request_of(self, event: pygame.event.Event, settings: WindowSettings, t: float) -> str | None:
        """Takes in one of the window's events, and returns the request that it makes, if any."""
        if event.type == pygame.KEYDOWN:
            return self._key_request(event, settings, t)
        if event.type == pygame.MOUSEBUTTONDOWN and event.button not in _WHEEL_BUTTONS:
            return self._click_request(event.pos, t)
        if event.type == pygame.JOYBUTTONDOWN:
            return self._press(t)
        if event.type == pygame.MOUSEMOTION:
            self._move(event.pos, t)
        elif self._is_release(event):
            self._debouncer.release(t)
        elif event.type in (pygame.WINDOWMOVED, pygame.WINDOWSIZECHANGED):
            self._aim = Aim()  # The window has moved under the pointer, which itself may have lain still.
        elif event.type == pygame.JOYDEVICEADDED:
            with suppress(pygame.error):  # It may have been unplugged again.
                joystick = pygame.joystick.Joystick(event.device_index)
                self._joysticks[joystick.get_instance_id()] = joystick
        elif event.type == pygame.JOYDEVICEREMOVED:
            self._joysticks.pop(event.instance_id, None)
        return None

    def _is_release(self, event: pygame.event.Event) -> bool:
        """Returns whether the event says that the pilot's switch has opened."""
        if event.type == pygame.KEYUP:
            return bool(event.key == self._switch_key)
        if event.type == pygame.MOUSEBUTTONUP:
            return event.button not in _WHEEL_BUTTONS
        return event.type == pygame.JOYBUTTONUP

    def _press(self, t: float) -> str | None:
        return PRESS if self._debouncer.press(t) else None

    def _key_request(self, event: pygame.event.Event, settings: WindowSettings, t: float) -> str | None:
        """Returns the request of one of the operator's keys, or a press for any other key."""
        character = event.unicode.lower()
        if is_ignored(event, settings):
            return None
        if character in KEYS and character not in settings.switch_characters:
            return KEYS[character]
        if event.key in _NEVER_THE_SWITCH or event.mod & _SHORTCUT_MODIFIERS:
            return None
        self._switch_key = event.key
        return self._press(t)

    def _move(self, pixel: tuple[int, int], t: float) -> None:
        surface = pygame.display.get_surface()
        if surface:
            self._pixel = pixel
            self._aim.move(t, (pixel[0] / surface.get_height(), pixel[1] / surface.get_height()))

    def _click_request(self, pixel: tuple[int, int], t: float) -> str | None:
        """Returns the choice that an aimed click makes, or a press if the pointer lies parked."""
        self._move(pixel, t)
        is_aimed, index = self._aim.is_aimed(t), self.aimed_item(t)
        if not self._debouncer.press(t):
            return None
        self._aim.forget()
        if self._menu and index is not None:
            item: Text = self._menu.items[index]
            return CHOOSE + item.key
        return MISS if is_aimed else PRESS
