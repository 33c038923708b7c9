"""`--actions`: what each class sends, as a game's action or as a direction or button."""

from collections.abc import Sequence
from dataclasses import replace

from cybci.core.decoders.control_settings import ControlSettings
from cybci.core.errors import UsageError, suggestion
from cybci.core.games import ACTION_SLOTS, TRACK_GAMES
from cybci.core.games.game import Game
from cybci.core.parsing import by_class
from cybci.core.tasks import INPUTS, default_slots

DEFAULT_SWITCH_S = 3.0
_INVERTED = {"invert-x": {"left": "right", "right": "left"}, "invert-y": {"up": "down", "down": "up"}}
_EXAMPLE = "hands=left,feet=right"


def _parsed(text: str, classes: Sequence[str]) -> tuple[dict[str, tuple[str, ...]], dict[str, str]]:
    """(The names given for each class, the directions that change places)."""
    items = [item.strip() for item in text.split(",")]
    swaps = {old: new for item in items for old, new in _INVERTED.get(item.lower(), {}).items()}
    others = [item for item in items if item.lower() not in _INVERTED]
    texts = by_class(",".join(others), "--actions", _EXAMPLE, classes) if others else {}
    return {name: tuple(part.strip().lower() for part in own.split("/")) for name, own in texts.items()}, swaps


def _own_slots(game: Game) -> dict[str, int]:
    slots = {action.lower(): slot for slot, action in enumerate(game.actions)}
    return slots | {alias: game.actions.index(action) for alias, action in game.aliases.items()}


def with_actions(
    control: ControlSettings, text: str, classes: Sequence[str], game: Game | None = None
) -> ControlSettings:
    """`left`, `right` and `none` count for both kinds of game, and any other name for its own kind."""
    given, swaps = _parsed(text, classes)
    own = _own_slots(game) if game else {}
    known: dict[str, int | None] = {"none": None, **ACTION_SLOTS, **own}
    slots = dict(zip(classes, control.slots, strict=True))
    inputs = {}
    for name, sent in given.items():
        for part in sent:
            if part not in INPUTS and (len(sent) > 1 or part not in known):
                choices = INPUTS if len(sent) > 1 else [*known, *INPUTS, *_INVERTED]
                raise UsageError(f"There is no action named {part}.", suggestion(part, choices))
        if len(sent) == 1 and sent[0] in known:
            slots[name] = known[sent[0]]
        if sent[0] in INPUTS and (sent[0] not in own or sent[0] in ACTION_SLOTS):
            inputs[name] = sent
    control = replace(control, slots=tuple(slots.values()))
    if any(len(sent) > 1 for sent in inputs.values()):
        control = replace(control, switch_s=control.switch_s or DEFAULT_SWITCH_S)
    elif control.switch_s and not control.inputs and set(inputs.values()) <= {("left",), ("right",)}:
        inputs = {}  # The usual modes follow from the slots.
    merged = (inputs.get(name, old) for name, old in zip(classes, control.input_map(classes), strict=True))
    mapped = tuple(tuple(swaps.get(part, part) for part in sent) for sent in merged)
    usual = replace(control, inputs=()).input_map(classes)
    return replace(control, inputs=() if mapped == usual else mapped)


def check_actions_suit(text: str, classes: Sequence[str], game: Game, *, has_outlet: bool) -> None:
    """Refuses a name that would change nothing in this race."""
    given, swaps = _parsed(text, classes)
    useful = ["none", *_own_slots(game), *(ACTION_SLOTS if game.name in TRACK_GAMES else ())]
    if game.continuous or has_outlet:
        useful += INPUTS
    elif swaps or any(len(sent) > 1 for sent in given.values()):
        raise UsageError(f"{game.name} has no axes to invert or switch.", "Give each class one action.")
    for part in (part for sent in given.values() for part in sent if part not in useful):
        raise UsageError(f"{game.name} has no action named {part}.", suggestion(part, useful))


def actions_text(control: ControlSettings, classes: Sequence[str], game: Game) -> str | None:
    """The `--actions` that give a new decoder the same; None where they are the usual ones."""
    if control.inputs:
        return ",".join("/".join(sent) for sent in control.inputs)
    if control.slots == default_slots(classes):
        return None
    return ",".join(
        "none" if slot is None or slot >= len(game.actions) else game.actions[slot] for slot in control.slots
    )
