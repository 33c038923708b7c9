"""The messages between a run and its window's process. They are pickled, over pipes that only those two hold."""

import pickle
from collections.abc import Iterator
from contextlib import suppress
from typing import IO, Any, NamedTuple

from cybci.core.control.scene import Menu, Scene
from cybci.core.recording import Header
from cybci.core.texts import ENGLISH, Words
from cybci.core.types import Array


class WindowSettings(NamedTuple):
    """The settings with which the pilot's window opens. They are the first message to the process that draws it."""

    fullscreen: bool = False
    monitor: int = 1
    """The monitor on which the window opens, counted from 1."""
    sound: bool = True
    words: Words = ENGLISH
    """The texts and the font of the pilot's language."""
    ignored_keys: frozenset[str] = frozenset()
    """The characters whose keys the window ignores."""
    switch_characters: frozenset[str] = frozenset()
    """The characters that are the pilot's switch, although they are otherwise keys of the operator's."""


class Picture(NamedTuple):
    """A scene to draw, and whether to mark it as simulated."""

    scene: Scene
    simulated: bool = False


class CheckSamples(NamedTuple):
    """The next samples of a signal check, with what to tell the carer about them."""

    header: Header
    samples: Array
    """The (n_channels, n_samples) samples of all of the header's channels."""
    findings: tuple[str, ...] = ()
    """Sentences on faults that the window cannot find from the samples alone, such as swapped leads."""
    suspects: tuple[str, ...] = ()
    """The electrodes to draw as faulty because a sentence in `findings` names them, as for swapped leads."""
    keys: str = ""
    """The line that says what the operator's keys do."""
    prompt: str = ""
    """The line that says what the pilot's switch does while there is no menu."""
    menu: Menu | None = None


class AtDesktop(NamedTuple):
    """The window's word that it is about to fetch its events from the desktop, which may keep it waiting.

    Windows does so for as long as the window is dragged or resized. No thread of the window's process runs meanwhile.
    """

    window_id: int
    """The number by which Windows knows the window, or 0 on other systems."""


def send(pipe: IO[bytes], message: object) -> None:
    """Writes one pickled message to a pipe, and flushes it."""
    pipe.write(pickle.dumps(message))
    pipe.flush()


def received(pipe: IO[bytes]) -> Iterator[Any]:
    """Yields each message from a pipe as it arrives, until the other end has gone."""
    with suppress(EOFError, OSError, ValueError, pickle.UnpicklingError):
        while True:
            yield pickle.load(pipe)
