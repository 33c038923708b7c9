"""The window's own process: draws the latest scene, and passes on keys. F and Escape switch full screen."""

import os
import queue
import sys
import threading
from typing import IO

import pygame

from cybci.core.control.scene import Scene
from cybci.core.control.status import KEYS
from cybci.core.errors import counted
from cybci.views.window.check import CheckView
from cybci.views.window.messages import Picture, Signals, WindowSettings, received, send
from cybci.views.window.painter import paint
from cybci.views.window.sounds import load_sounds

_SIZE = (1024, 640)
_FRAMES_PER_S = 32


def _open(settings: WindowSettings) -> None:
    if settings.monitor > (count := pygame.display.get_num_displays()):
        raise pygame.error(f"--monitor is {settings.monitor}, but this computer has {counted(count, 'monitor')}")
    size, flags = ((0, 0), pygame.FULLSCREEN) if settings.fullscreen else (_SIZE, pygame.RESIZABLE)
    pygame.display.set_mode(size, flags, display=settings.monitor - 1)
    pygame.display.set_caption("cybci")
    pygame.mouse.set_visible(not settings.fullscreen)


class _Display:
    def __init__(self, settings: WindowSettings, answers: IO[bytes]) -> None:
        pygame.display.init()
        pygame.font.init()
        if pygame.display.get_driver() in ("offscreen", "dummy") and not os.environ.get("SDL_VIDEODRIVER"):
            raise pygame.error("there is no screen")
        _open(settings)
        self._settings = settings
        self._answers = answers
        self._sounds = load_sounds() if settings.sound else {}
        self._picture = Picture(Scene("blank"))
        self._check: CheckView | None = None
        send(answers, "no-sound" if settings.sound and not self._sounds else "ready")

    def take(self, message: Picture | Signals) -> None:
        if isinstance(message, Signals):
            self._check = self._check or CheckView(message.header)
            self._check.add(message.samples)
            return
        tone = message.scene.tone
        if tone != self._picture.scene.tone and tone in self._sounds:
            self._sounds[tone].play()
        self._picture = message

    def press(self, event: pygame.event.Event) -> None:
        fullscreen = self._settings.fullscreen
        if event.key == pygame.K_f or (event.key == pygame.K_ESCAPE and fullscreen):
            self._settings = self._settings._replace(fullscreen=not fullscreen)
            _open(self._settings)
        elif request := KEYS.get(event.unicode.lower()):
            send(self._answers, request)

    def draw(self) -> None:
        if (surface := pygame.display.get_surface()) and self._check:
            self._check.paint(surface)
        elif surface:
            paint(surface, self._picture.scene, simulated=self._picture.simulated, rivals=self._picture.rivals)
        pygame.display.flip()
        send(self._answers, "alive")


def serve(orders: IO[bytes], answers: IO[bytes]) -> None:
    """Until the window is closed, or the run's process is gone."""
    messages = received(orders)
    try:
        display = _Display(next(messages), answers)
    except pygame.error as error:
        send(answers, str(error))
        return
    waiting: queue.SimpleQueue[Picture | Signals] = queue.SimpleQueue()

    def listen() -> None:
        for message in messages:
            waiting.put(message)

    (listener := threading.Thread(target=listen, daemon=True)).start()
    clock = pygame.time.Clock()
    while listener.is_alive():
        for event in pygame.event.get():
            if event.type == pygame.QUIT:
                return
            if event.type == pygame.KEYDOWN:
                display.press(event)
        for _ in range(waiting.qsize()):
            display.take(waiting.get())
        display.draw()
        clock.tick(_FRAMES_PER_S)


if __name__ == "__main__":
    # The answers get a descriptor of their own, so that nothing which a library prints can mix with them.
    with os.fdopen(os.dup(1), "wb") as own_stdout:
        os.dup2(2, 1)
        serve(sys.stdin.buffer, own_stdout)
    os._exit(0)  # The listener may be waiting on stdin, which would hold up an orderly exit.
