"""Lets any program on this computer serve as the game, by tapping a key for each command."""

import string
from collections.abc import Sequence

from cybci.core.errors import UsageError, suggestion
from cybci.core.games.game import Client, Game, Player
from cybci.core.limits import MAX_CLASSES
from cybci.core.parsing import parse_by_class
from cybci.core.tasks import is_rest

KEYS_EXAMPLE = "hands=space,feet=left"
"""An example of the --keys option, for messages."""
KEY_NAMES = (
    *("space", "enter", "tab", "esc", "backspace", "delete", "left", "right", "up", "down"),
    *("home", "end", "page_up", "page_down", "shift", "ctrl", "alt"),
    *(f"f{number}" for number in range(1, 13)),
    *string.ascii_lowercase,
    *string.digits,
)
"""The keys that can be tapped, by their names in pynput. Every operating system has these."""
_CHARACTERS = {"space": " ", "enter": "\r\n", "esc": "\x1b"}


def parse_keys(text: str, classes: Sequence[str]) -> dict[str, str]:
    """Returns the key that --keys gives each mental task, in the order of the decoder's classes.

    Tasks with no key are left out. Raises a UsageError if a key is unknown, or if no task gets one.
    """
    tasks = [name for name in classes if not is_rest(name)]
    key_by_task = {
        name: key.strip().lower() for name, key in parse_by_class(text, "--keys", KEYS_EXAMPLE, tasks).items()
    }
    for key in key_by_task.values():
        if key not in (*KEY_NAMES, "none"):
            raise UsageError(f"--keys names {key!r}, which is no key.", suggestion(key, KEY_NAMES))
    keys = {name: key_by_task[name] for name in tasks if key_by_task.get(name, "none") != "none"}
    if not keys:
        raise UsageError("--keys gives no task a key.", f"Write it as --keys {KEYS_EXAMPLE}")
    return keys


def characters_of(keys: Sequence[str]) -> frozenset[str]:
    """Returns the characters that tapping these keys would type into a terminal or a window."""
    characters: set[str] = set()
    for key in keys:
        if len(key) == 1:
            characters.add(key)
        else:
            characters.update(_CHARACTERS.get(key, ""))
    return frozenset(characters)


class Keys(Game):
    """The game that stands for any other program, which is played by tapping keys.

    Its actions, `key1`, `key2` and so on, go in order to the tasks that have a key. A run's header says which key each
    task tapped.
    """

    name = "keys"
    port = 0
    actions = tuple(f"key{number + 1}" for number in range(MAX_CLASSES))

    def client(self, player: Player) -> Client:
        raise UsageError(
            "Keys are tapped on this computer, and have no address.", f"Use: --game keys --keys {KEYS_EXAMPLE}"
        )
