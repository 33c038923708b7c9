"""Any other program as the game: each command taps a key in it."""

import string
from collections.abc import Sequence

from cybci.core.errors import UsageError, suggestion
from cybci.core.games.game import Client, Game, Player
from cybci.core.limits import MAX_CLASSES
from cybci.core.parsing import by_class
from cybci.core.tasks import is_rest

EXAMPLE = "hands=space,feet=left"
KEY_NAMES = (
    *("space", "enter", "tab", "esc", "backspace", "delete", "left", "right", "up", "down"),
    *("home", "end", "page_up", "page_down", "shift", "ctrl", "alt"),
    *(f"f{number}" for number in range(1, 13)),
    *string.ascii_lowercase,
    *string.digits,
)
"""Those that every system has, as pynput names them."""
_CHARACTERS = {"space": " ", "enter": "\r\n", "esc": "\x1b"}


def parse_keys(text: str, classes: Sequence[str]) -> dict[str, str]:
    """The key of each task that has one, in the order of the classes."""
    tasks = [name for name in classes if not is_rest(name)]
    given = {name: key.strip().lower() for name, key in by_class(text, "--keys", EXAMPLE, tasks).items()}
    for key in given.values():
        if key not in (*KEY_NAMES, "none"):
            raise UsageError(f"--keys names {key!r}, which is no key.", suggestion(key, KEY_NAMES))
    if not (keys := {name: given[name] for name in tasks if given.get(name, "none") != "none"}):
        raise UsageError("--keys gives no task a key.", f"Write it as --keys {EXAMPLE}")
    return keys


def characters_of(keys: Sequence[str]) -> frozenset[str]:
    """What these keys type in a terminal or a window."""
    return frozenset("".join(key if len(key) == 1 else _CHARACTERS.get(key, "") for key in keys))


class Keys(Game):
    """The tasks that have a key take its actions in order. A run's header says which key each task tapped."""

    name = "keys"
    port = 0
    actions = tuple(f"key{number + 1}" for number in range(MAX_CLASSES))

    def client(self, player: Player) -> Client:
        raise UsageError("Keys are tapped on this computer, and have no address.", f"Use: --game keys --keys {EXAMPLE}")
