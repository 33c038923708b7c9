"""What passes between a run and its window's process. It is pickled, over pipes that only those two hold."""

import pickle
from collections.abc import Iterator
from contextlib import suppress
from typing import IO, Any, NamedTuple

from cybci.core.control.scene import Scene
from cybci.core.recording import Header
from cybci.core.texts import ENGLISH, Words
from cybci.core.types import Array


class WindowSettings(NamedTuple):
    fullscreen: bool = False
    monitor: int = 1
    sound: bool = True
    words: Words = ENGLISH
    ignored_keys: frozenset[str] = frozenset()


class Picture(NamedTuple):
    scene: Scene
    simulated: bool = False


class Signals(NamedTuple):
    """The next samples of a signal check, on all of the header's channels."""

    header: Header
    samples: Array
    findings: tuple[str, ...] = ()
    """What else the carer must mend, which the traces alone do not show."""
    suspects: tuple[str, ...] = ()
    """The electrodes that those name."""
    footer: str = ""


def send(pipe: IO[bytes], message: object) -> None:
    pipe.write(pickle.dumps(message))
    pipe.flush()


def received(pipe: IO[bytes]) -> Iterator[Any]:
    """Until the other end is gone."""
    with suppress(EOFError, OSError, ValueError, pickle.UnpicklingError):
        while True:
            yield pickle.load(pipe)
