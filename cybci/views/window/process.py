"""The program of the window's process, which draws the latest scene and passes on the presses of keys and switches.

F switches between full screen and a window, and Escape leaves full screen.
"""

import os
import queue
import sys
import threading
import time
from contextlib import suppress
from typing import IO

import pygame

from cybci.core.control.scene import Menu, Scene
from cybci.core.errors import counted
from cybci.core.games.view import RaceView
from cybci.core.signal.frames import FRAME_RATE
from cybci.views.window.check import CheckView
from cybci.views.window.inputs import Inputs, is_ignored
from cybci.views.window.messages import AtDesktop, CheckSamples, Picture, WindowSettings, received, send
from cybci.views.window.painter import paint
from cybci.views.window.race import interpolated_view
from cybci.views.window.sounds import Call, Crowd, load_sounds

_SIZE = (1024, 640)
_MOTIONS = (pygame.MOUSEMOTION, pygame.JOYAXISMOTION)
"""The events that an eye tracker or a joystick sends all the time, and that change nothing on the screen."""
_REDRAWS_PER_S = 62
"""The rate of redrawing. pygame waits for whole milliseconds, so asking for 60 would give nearer 58."""


def open_screen(settings: WindowSettings) -> None:
    """Opens the window or the full screen on the chosen monitor, or raises `pygame.error` if that is missing."""
    count = pygame.display.get_num_displays()
    if settings.monitor > count:
        raise pygame.error(f"--monitor is {settings.monitor}, but this computer has {counted(count, 'monitor')}")
    if pygame.display.get_driver() == "x11":  # Without a graphics card, OpenGL is far slower than a plain copy.
        os.environ.setdefault("SDL_FRAMEBUFFER_ACCELERATION", "0")
    if settings.fullscreen:
        size, flags = (0, 0), pygame.FULLSCREEN
    else:
        size, flags = _SIZE, pygame.RESIZABLE
    pygame.display.set_mode(size, flags, display=settings.monitor - 1)
    pygame.display.set_caption("cybci")


class _Display:
    """The pilot's open window, with its sounds and its latest scene.

    It reports key presses and signs of life to the recording process, on the pipe `answers`.
    """

    def __init__(self, settings: WindowSettings, answers: IO[bytes]) -> None:
        # The pilot cannot give the window the focus, so a joystick needs none, and the click that gives it counts.
        os.environ.setdefault("SDL_JOYSTICK_ALLOW_BACKGROUND_EVENTS", "1")
        os.environ.setdefault("SDL_MOUSE_FOCUS_CLICKTHROUGH", "1")
        pygame.display.init()
        with suppress(pygame.error):
            pygame.joystick.init()
        pygame.font.init()
        if pygame.display.get_driver() in ("offscreen", "dummy") and not os.environ.get("SDL_VIDEODRIVER"):
            raise pygame.error("there is no screen")
        font = settings.words.font
        if font:
            try:
                pygame.font.Font(font).render("a", True, "white")
            except (pygame.error, OSError):
                raise pygame.error(f"{font} is no font that it can read") from None
        open_screen(settings)
        self._settings = settings
        self._answers = answers
        self._sounds = load_sounds() if settings.sound else {}
        self._picture = Picture(Scene("blank"))
        self._crowd = Crowd()
        self._call = Call()
        self._inputs = Inputs()
        self._aimed: int | None = None
        self._previous_picture = self._picture
        self._taken_at = 0.0
        self._check: CheckView | None = None
        self.is_stale = True
        """Whether the pilot's window must be redrawn, as after a new scene or a change of size."""
        lacks_sound = settings.sound and not self._sounds
        send(answers, "no-sound" if lacks_sound else "ready")

    def take(self, message: Picture | CheckSamples | frozenset[str]) -> None:
        """Takes in a scene, the samples of a signal check, or a set of keys to ignore. A scene's new tone is played."""
        if isinstance(message, frozenset):
            self._settings = self._settings._replace(ignored_keys=message)
            return
        if isinstance(message, CheckSamples):
            self.is_stale = True
            self._check = self._check or CheckView(message.header, self._settings.words)
            self._check.add(message)
            self._take_menu(message.menu)
            return
        is_same_page = self._check is None and message.scene.phase == "message" and message == self._picture
        self.is_stale |= not is_same_page
        self._check = None
        self._take_menu(message.scene.menu)
        if self._sounds:
            self._crowd.set_level(message.scene.crowd)
        tone = message.scene.tone
        if tone != self._picture.scene.tone and tone in self._sounds:
            self._sounds[tone].play()
        self._previous_picture, self._picture = self._picture, message
        self._taken_at = time.monotonic()

    def _take_menu(self, menu: Menu | None) -> None:
        self._inputs.note_menu(menu)
        self._call.set_ringing(menu is not None and menu.is_calling)

    def fetch_events(self) -> list[pygame.event.Event]:
        """Returns the window's new events, and tells the run when the wait for them begins and ends."""
        window_id = pygame.display.get_wm_info().get("window", 0) if sys.platform == "win32" else 0
        send(self._answers, AtDesktop(window_id))
        events = pygame.event.get()
        send(self._answers, "alive")
        return events

    def handle(self, event: pygame.event.Event) -> None:
        """Handles an event: F toggles full screen, Escape leaves it, and any request goes to the recording process."""
        fullscreen = self._settings.fullscreen
        is_key = event.type == pygame.KEYDOWN and not is_ignored(event, self._settings)
        if is_key and (event.key == pygame.K_f or (event.key == pygame.K_ESCAPE and fullscreen)):
            self._settings = self._settings._replace(fullscreen=not fullscreen)
            open_screen(self._settings)
        request = self._inputs.request_of(event, self._settings, time.monotonic())
        if request:
            send(self._answers, request)

    def _follow_pointer(self) -> None:
        """Notes the item at which the pointer is aimed. On a full screen, the pointer shows only while it is moved."""
        now = time.monotonic()
        aimed = self._inputs.aimed_item(now)
        self.is_stale |= aimed != self._aimed
        self._aimed = aimed
        is_visible = not self._settings.fullscreen or self._inputs.is_pointer_moving(now)
        if is_visible != pygame.mouse.get_visible():
            pygame.mouse.set_visible(is_visible)

    def draw(self) -> None:
        """Redraws the window if anything has changed.

        A race is redrawn every time, since its motion is interpolated between the last two scenes.
        """
        self._follow_pointer()
        scene, earlier = self._picture.scene, self._previous_picture.scene.game
        if scene.menu:
            scene = scene._replace(menu=scene.menu._replace(aimed=self._aimed))
        if isinstance(scene.game, RaceView) and isinstance(earlier, RaceView):
            share = min(1.0, (time.monotonic() - self._taken_at) * FRAME_RATE)
            scene = scene._replace(game=interpolated_view(earlier, scene.game, share))
            self.is_stale = True
        if self.is_stale and (surface := pygame.display.get_surface()):
            if self._check:
                self._check.paint(surface, self._aimed)
            else:
                paint(surface, scene, simulated=self._picture.simulated, words=self._settings.words)
            pygame.display.flip()
        self.is_stale = False


def serve(message_pipe: IO[bytes], answers: IO[bytes]) -> None:
    """Opens the window and draws what the run sends, until the window is closed or the run's process has gone."""
    messages = received(message_pipe)
    try:
        display = _Display(next(messages), answers)
    except pygame.error as error:
        send(answers, str(error))
        return
    waiting: queue.SimpleQueue[Picture | CheckSamples | frozenset[str]] = queue.SimpleQueue()

    def listen() -> None:
        for message in messages:
            waiting.put(message)

    listener = threading.Thread(target=listen, daemon=True)
    listener.start()
    clock = pygame.time.Clock()
    while listener.is_alive():
        for _ in range(waiting.qsize()):
            display.take(waiting.get())
        display.draw()
        clock.tick(_REDRAWS_PER_S)
        for event in display.fetch_events():
            if event.type not in _MOTIONS:
                display.is_stale = True  # The window may have been uncovered, or have a new size.
            if event.type == pygame.QUIT:
                return
            display.handle(event)


if __name__ == "__main__":
    # The answers get a descriptor of their own, so that nothing which a library prints can mix with them.
    with os.fdopen(os.dup(1), "wb") as answer_pipe:
        os.dup2(2, 1)
        serve(sys.stdin.buffer, answer_pipe)
    os._exit(0)  # The listener may be waiting on stdin, which would hold up an orderly exit.
