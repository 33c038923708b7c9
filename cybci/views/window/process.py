"""The window's own process: draws the latest scene. F switches full screen on and off, and Escape leaves it."""

import json
import os
import socket
import sys
from contextlib import suppress

import pygame

from cybci.core.control.scene import Scene
from cybci.core.games.view import RaceView
from cybci.views.window.painter import paint

_SIZE = (1024, 640)
_FRAMES_PER_S = 32


def _open(fullscreen: bool) -> None:
    pygame.display.set_mode((0, 0) if fullscreen else _SIZE, pygame.FULLSCREEN if fullscreen else pygame.RESIZABLE)
    pygame.display.set_caption("cybci")
    pygame.mouse.set_visible(not fullscreen)


def _latest(channel: socket.socket) -> bytes | None:
    message = None
    with suppress(BlockingIOError):
        while True:
            message = channel.recv(65536)
    return message


def serve(channel: socket.socket, fullscreen: bool) -> None:
    parent = os.getppid()
    try:
        pygame.display.init()
        pygame.font.init()
        if pygame.display.get_driver() in ("offscreen", "dummy") and not os.environ.get("SDL_VIDEODRIVER"):
            raise pygame.error("there is no screen")
        _open(fullscreen)
    except pygame.error as error:
        channel.send(str(error).encode())
        return
    channel.send(b"ready")
    channel.setblocking(False)
    clock = pygame.time.Clock()
    scene = Scene("blank")
    simulated = False
    rivals = []
    while os.getppid() == parent:
        for event in pygame.event.get():
            if event.type == pygame.QUIT:
                return
            if event.type == pygame.KEYDOWN and (
                event.key == pygame.K_f or (event.key == pygame.K_ESCAPE and fullscreen)
            ):
                _open(fullscreen := not fullscreen)
        if message := _latest(channel):
            fields, simulated, rivals = json.loads(message)
            scene = Scene(*fields)
            scene = scene._replace(race=scene.race and RaceView(*scene.race))
        if surface := pygame.display.get_surface():
            paint(surface, scene, simulated=simulated, rivals=rivals)
        pygame.display.flip()
        clock.tick(_FRAMES_PER_S)


if __name__ == "__main__":
    serve(socket.socket(fileno=int(sys.argv[1])), "fullscreen" in sys.argv)
