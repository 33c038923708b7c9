"""The program of the window's process, which draws the latest scene and passes on the keys that are pressed.

F switches between full screen and a window, and Escape leaves full screen.
"""

import os
import queue
import sys
import threading
import time
from typing import IO

import pygame

from cybci.core.control.scene import Scene
from cybci.core.control.status import KEYS
from cybci.core.errors import counted
from cybci.core.games.view import RaceView
from cybci.core.signal.frames import FRAME_RATE
from cybci.views.window.check import CheckView
from cybci.views.window.messages import CheckSamples, Picture, WindowSettings, received, send
from cybci.views.window.painter import paint
from cybci.views.window.race import interpolated_view
from cybci.views.window.sounds import Crowd, load_sounds

_SIZE = (1024, 640)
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
    pygame.mouse.set_visible(not settings.fullscreen)


class _Display:
    """The pilot's open window, with its sounds and its latest scene.

    It reports key presses and signs of life to the recording process, on the pipe `answers`.
    """

    def __init__(self, settings: WindowSettings, answers: IO[bytes]) -> None:
        pygame.display.init()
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
        self.is_stale = True
        if isinstance(message, CheckSamples):
            self._check = self._check or CheckView(message.header, self._settings.words)
            self._check.add(message)
            return
        self._check = None
        if self._sounds:
            self._crowd.set_level(message.scene.crowd)
        tone = message.scene.tone
        if tone != self._picture.scene.tone and tone in self._sounds:
            self._sounds[tone].play()
        self._previous_picture, self._picture = self._picture, message
        self._taken_at = time.monotonic()

    def press(self, event: pygame.event.Event) -> None:
        """Handles a key press: F toggles full screen, Escape leaves it, and other keys go to the recording process."""
        if event.unicode.lower() in self._settings.ignored_keys:
            return
        fullscreen = self._settings.fullscreen
        if event.key == pygame.K_f or (event.key == pygame.K_ESCAPE and fullscreen):
            self._settings = self._settings._replace(fullscreen=not fullscreen)
            open_screen(self._settings)
        elif request := KEYS.get(event.unicode.lower()):
            send(self._answers, request)

    def draw(self) -> None:
        """Redraws the window if anything has changed, and tells the run that this process is alive.

        A race is redrawn every time, since its motion is interpolated between the last two scenes.
        """
        scene, earlier = self._picture.scene, self._previous_picture.scene.game
        if isinstance(scene.game, RaceView) and isinstance(earlier, RaceView):
            share = min(1.0, (time.monotonic() - self._taken_at) * FRAME_RATE)
            scene = scene._replace(game=interpolated_view(earlier, scene.game, share))
            self.is_stale = True
        if self.is_stale and (surface := pygame.display.get_surface()):
            if self._check:
                self._check.paint(surface)
            else:
                paint(surface, scene, simulated=self._picture.simulated, words=self._settings.words)
            pygame.display.flip()
        self.is_stale = False
        send(self._answers, "alive")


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
        for event in pygame.event.get():
            display.is_stale = True  # The window may have been uncovered, or have a new size.
            if event.type == pygame.QUIT:
                return
            if event.type == pygame.KEYDOWN:
                display.press(event)
        for _ in range(waiting.qsize()):
            display.take(waiting.get())
        display.draw()
        clock.tick(_REDRAWS_PER_S)


if __name__ == "__main__":
    # The answers get a descriptor of their own, so that nothing which a library prints can mix with them.
    with os.fdopen(os.dup(1), "wb") as answer_pipe:
        os.dup2(2, 1)
        serve(sys.stdin.buffer, answer_pipe)
    os._exit(0)  # The listener may be waiting on stdin, which would hold up an orderly exit.
