"""The colour and the shape of each class and section. Every cue has both, so that none rests on colour alone."""

from collections.abc import Sequence
from typing import NamedTuple

from cybci.core.games import GAMES
from cybci.core.tasks import BUTTONS, DIRECTIONS, default_slots, is_rest


class Symbol(NamedTuple):
    colour: str
    shape: str
    glyph: str


# Okabe and Ito's colours, which people with any common colour blindness can tell apart.
_FIRST = Symbol("#56b4e9", "left", "◀")
_SECOND = Symbol("#e69f00", "right", "▶")
_THIRD = Symbol("#f0e442", "star", "★")
_OTHERS = (
    Symbol("#cc79a7", "diamond", "◆"),
    Symbol("#009e73", "square", "■"),
    Symbol("#d55e00", "up", "▲"),
    Symbol("#0072b2", "down", "▼"),
    Symbol("#ffffff", "hexagon", "⬢"),
)
REST = Symbol("#a8adb5", "circle", "●")
_ACTIONS = (_FIRST, _SECOND, _THIRD, *_OTHERS)
_SECTIONS = {
    **{action: symbol for game in GAMES.values() for action, symbol in zip(game.actions, _ACTIONS, strict=False)},
    **{symbol.shape: symbol for symbol in _ACTIONS if symbol.shape in DIRECTIONS},
    **dict(zip(BUTTONS, (_THIRD, _OTHERS[0]), strict=True)),
}
RESULT_COLOURS = {"hit": "#2fbf71", "miss": "#e5484d", "timeout": "#a8adb5"}


def class_symbols(classes: Sequence[str]) -> dict[str, Symbol]:
    """A class looks like the section that it will serve in a race."""
    symbols = {}
    others = 0
    for name, slot in zip(classes, default_slots(classes), strict=True):
        symbols[name] = REST if is_rest(name) else _OTHERS[others % len(_OTHERS)] if slot is None else _ACTIONS[slot]
        others += slot is None and not is_rest(name)
    return symbols


def section_symbol(section: str | None) -> Symbol:
    return _SECTIONS.get(section or "", REST)
