"""Holds up the pilot's window for as long as a file in the current folder says so, if this folder is on PYTHONPATH.

The file `drag` blocks the fetching of events, as SDL2 does on Windows during a drag, and `hang` blocks the drawing. No
other thread runs meanwhile, since pygame keeps Python's lock. The caption of each scene drawn is added to `captions`.
"""

import ctypes
import sys
from pathlib import Path

LIBC = ctypes.PyDLL(None)


def held_by(name, function):
    def held():
        if Path(name).exists():
            Path("held").touch()
        while LIBC.access(name.encode(), 0) == 0:
            LIBC.usleep(10_000)
        return function()

    return held


if "cybci.views.window.process" in sys.orig_argv:
    import pygame

    from cybci.views.window import painter

    def paint(surface, scene, paint=painter.paint, **options):
        with Path("captions").open("a") as captions:
            print(scene.caption, file=captions)
        paint(surface, scene, **options)

    sys.setswitchinterval(1.0)
    painter.paint = paint
    pygame.event.get = held_by("drag", pygame.event.get)
    pygame.display.flip = held_by("hang", pygame.display.flip)
