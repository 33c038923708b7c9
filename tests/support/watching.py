"""A stand-in for the pilot's window, and a scripted pilot who works its menu."""

import time

from cybci.core.control.switch import CHOOSE, PRESS
from cybci.views.window.client import Window
from cybci.views.window.messages import CheckSamples


class Watcher:
    """Stands in for the window's process. `keys(scene)` returns the keys to press at a scene."""

    def __init__(self):
        self.opened = []
        self.shown = []
        self.keys = lambda scene: []
        self._pressed = []

    def open(self, window, settings):
        self.opened.append(settings)
        window.lacks_sound = False

    def draw(self, message):
        self.shown.append((time.monotonic(), message))
        self._pressed += self.keys(getattr(message, "scene", message))

    def requests(self):
        pressed, self._pressed = self._pressed, []
        return pressed

    @property
    def scenes(self):
        return [message.scene for _, message in self.shown if not isinstance(message, CheckSamples)]

    @property
    def captions(self):
        return list(dict.fromkeys(scene.caption for scene in self.scenes if scene.phase == "message"))


def watching(monkeypatch):
    """Replaces the pilot's window, and returns the `Watcher` that stands in for it."""
    watcher = Watcher()
    monkeypatch.setattr(Window, "__init__", lambda window, settings: watcher.open(window, settings))
    monkeypatch.setattr(Window, "__exit__", lambda *_: None)
    monkeypatch.setattr(Window, "draw", lambda _, message: watcher.draw(message))
    monkeypatch.setattr(Window, "requests", lambda _: watcher.requests())
    monkeypatch.setattr(Window, "ignore", lambda *_: None)
    return watcher


class Script:
    """A `Watcher.keys` that follows a generator, which is sent each scene and yields the keys to press at it."""

    def __init__(self, steps):
        self._steps = steps
        self._error = None
        self._has_ended = self._has_just_pressed = False
        next(steps)

    def __call__(self, scene):
        if self._error:
            return ["quit", "end", "start"]
        try:
            keys = self._steps.send(scene) or []
            self._has_just_pressed = bool(keys)
            return keys
        except StopIteration:
            self._has_ended = True
        except AssertionError as error:  # The script may run on the thread of the break's pages.
            self._error = error
        return []

    def check(self):
        """Checks that the script was played to its end."""
        if self._error:
            raise self._error
        if not self._has_ended:  # Its last key may have closed the window.
            assert self._has_just_pressed and next(self._steps, "ended") == "ended"


def until(condition):
    """Waits for a scene that meets the condition, and returns it."""
    deadline = time.monotonic() + 600
    while not condition(scene := (yield)):
        assert time.monotonic() < deadline, f"it never came, and the window shows {scene}"
    return scene


def lasting(seconds):
    """Looks at the window for this long, and returns the last scene."""
    deadline = time.monotonic() + seconds
    return (yield from until(lambda _: time.monotonic() > deadline))


def items(scene):
    return [item.key for item in scene.menu.items] if scene.menu else []


def captioned(start):
    return lambda scene: getattr(scene, "caption", "").startswith(start)


def in_phase(phase):
    return lambda scene: getattr(scene, "phase", "") == phase


def scan_to(key):
    """Chooses an item with the switch alone."""
    scene = yield from until(lambda scene: key in items(scene))
    if scene.menu.lit is None:
        yield [PRESS]
    seen = 0
    while seen < 16:  # The light moves by the menu's own clock, which each drawing moves on by at least 1/20 s.
        scene = yield from until(lambda scene: key in items(scene))
        seen = seen + 1 if scene.menu.lit == items(scene).index(key) else 0
    yield [PRESS]


def point_at(key):
    """Chooses an item with a pointer."""
    for _ in range(16):
        yield from until(lambda scene: key in items(scene))
    yield [CHOOSE + key]
