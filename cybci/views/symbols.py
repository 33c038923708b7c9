"""The colour and the shape of each class and track section. Every cue has both, so that none relies on colour alone."""

from collections.abc import Sequence
from itertools import cycle
from typing import NamedTuple

from cybci.core.games import GAMES
from cybci.core.tasks import BUTTONS, DIRECTIONS, default_slots, is_rest


class Symbol(NamedTuple):
    """The look of a class or track section: its colour, its shape in the pilot's window, and its terminal character."""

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
"""The symbol of each action, direction and button that a game can ask for."""
RESULT_COLOURS = {"hit": "#2fbf71", "miss": "#e5484d", "timeout": "#a8adb5"}


def class_symbols(classes: Sequence[str]) -> dict[str, Symbol]:
    """Returns each class's symbol, which is that of the track section whose action the class sends by default.

    Rest is a grey circle, and the classes that send no action take the spare symbols in turn.
    """
    symbols = {}
    spare_symbols = cycle(_OTHERS)
    for name, slot in zip(classes, default_slots(classes), strict=True):
        if is_rest(name):
            symbols[name] = REST
        elif slot is None:
            symbols[name] = next(spare_symbols)
        else:
            symbols[name] = _ACTIONS[slot]
    return symbols


def section_symbol(section: str | None) -> Symbol:
    """Returns the symbol of a game's section or input. An idle or unknown section looks like rest."""
    return _SECTIONS.get(section or "", REST)
