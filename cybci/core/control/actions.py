"""Parses --actions, which says what each decoder class sends to the game: an action, a direction or a button."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from cybci.core.decoders.control_settings import ControlSettings
from cybci.core.errors import UsageError, suggestion
from cybci.core.games import ACTION_SLOTS, TRACK_GAMES
from cybci.core.games.game import Game
from cybci.core.parsing import parse_by_class
from cybci.core.tasks import INPUTS, default_slots

DEFAULT_SWITCH_S = 3.0
"""The default seconds of rest after which a continuous game changes mode (which input each task sends)."""
_INVERTED = {"invert-x": {"left": "right", "right": "left"}, "invert-y": {"up": "down", "down": "up"}}
_EXAMPLE = "hands=left,feet=right"


class _ParsedActions(NamedTuple):
    names_by_class: dict[str, tuple[str, ...]]
    """The game action, direction or button that --actions names for each class, with one entry for each input mode."""
    swaps: dict[str, str]
    """The direction that replaces each direction of an inverted axis."""


def _parse_actions(text: str, classes: Sequence[str]) -> _ParsedActions:
    items = [item.strip() for item in text.split(",")]
    swaps = {old: new for item in items for old, new in _INVERTED.get(item.lower(), {}).items()}
    others = [item for item in items if item.lower() not in _INVERTED]
    names_by_class = {}
    if others:
        for name, value in parse_by_class(",".join(others), "--actions", _EXAMPLE, classes).items():
            names_by_class[name] = tuple(part.strip().lower() for part in value.split("/"))
    return _ParsedActions(names_by_class, swaps)


def _slots_by_name(game: Game) -> dict[str, int]:
    """Returns the index of each of a game's actions, by the action's name in lower case and by its aliases."""
    slots = {action.lower(): slot for slot, action in enumerate(game.actions)}
    return slots | {alias: game.actions.index(action) for alias, action in game.aliases.items()}


def with_actions(
    control: ControlSettings, text: str, classes: Sequence[str], game: Game | None = None
) -> ControlSettings:
    """Returns the control settings with each class sending what the --actions `text` says.

    `left`, `right` and `none` apply both to race-track games and to continuous (joystick) games. Any other name applies
    only to the kind of game that has it.
    """
    names_by_class, swaps = _parse_actions(text, classes)
    game_slots = _slots_by_name(game) if game else {}
    known: dict[str, int | None] = {"none": None, **ACTION_SLOTS, **game_slots}
    slots = dict(zip(classes, control.slots, strict=True))
    inputs = {}
    for name, sent in names_by_class.items():
        has_modes = len(sent) > 1
        for part in sent:
            if part not in INPUTS and (has_modes or part not in known):
                choices = INPUTS if has_modes else [*known, *INPUTS, *_INVERTED]
                raise UsageError(f"There is no action named {part}.", suggestion(part, choices))
        if not has_modes and sent[0] in known:
            slots[name] = known[sent[0]]
        is_special_to_game = sent[0] in game_slots and sent[0] not in ACTION_SLOTS
        if sent[0] in INPUTS and not is_special_to_game:
            inputs[name] = sent
    control = replace(control, slots=tuple(slots.values()))
    if any(len(sent) > 1 for sent in inputs.values()):
        control = replace(control, switch_s=control.switch_s or DEFAULT_SWITCH_S)
    elif control.switch_s and not control.inputs and set(inputs.values()) <= {("left",), ("right",)}:
        inputs = {}  # The usual modes follow from the slots.
    merged = (inputs.get(name, old) for name, old in zip(classes, control.input_map(classes), strict=True))
    mapped = tuple(tuple(swaps.get(part, part) for part in sent) for sent in merged)
    usual = replace(control, inputs=()).input_map(classes)
    if mapped == usual:  # Inputs that follow from the slots are not stored.
        return replace(control, inputs=())
    return replace(control, inputs=mapped)


def check_actions_suit(text: str, classes: Sequence[str], game: Game, *, has_outlet: bool) -> None:
    """Raises a `UsageError` if the --actions `text` names something that would have no effect in this game."""
    names_by_class, swaps = _parse_actions(text, classes)
    useful = ["none", *_slots_by_name(game)]
    if game.name in TRACK_GAMES:
        useful += ACTION_SLOTS
    if game.continuous or has_outlet:
        useful += INPUTS
    elif swaps or any(len(sent) > 1 for sent in names_by_class.values()):
        raise UsageError(f"{game.name} has no axes to invert or switch.", "Give each class one action.")
    for sent in names_by_class.values():
        for part in sent:
            if part not in useful:
                raise UsageError(f"{game.name} has no action named {part}.", suggestion(part, useful))


def actions_text(control: ControlSettings, classes: Sequence[str], game: Game) -> str | None:
    """Returns the --actions text that reproduces the class-to-action mapping in `control`, or None for the default."""
    if control.inputs:
        return ",".join("/".join(sent) for sent in control.inputs)
    if control.slots == default_slots(classes):
        return None
    actions: dict[int | None, str] = dict(enumerate(game.actions))
    return ",".join(actions.get(slot, "none") for slot in control.slots)
