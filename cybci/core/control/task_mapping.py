"""Says which mental task the pilot must do for each action of a game."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from cybci.core.decoders.control_settings import ControlSettings
from cybci.core.games.game import Game
from cybci.core.games.view import IDLE
from cybci.core.labels import section_classes
from cybci.core.tasks import INPUTS, is_rest
from cybci.core.texts import Text, name_of


@dataclass(frozen=True)
class TaskMapping:
    """The mental task that sends each action or input of a game, as the pilot is told before playing it."""

    sections: Mapping[str, str] = field(default_factory=dict)
    """The mental task for each action, direction or button of the game, and the rest class, if any, under `idle`."""
    paradigm: str = "direct"
    modes: Sequence[Mapping[str, str]] = ()
    """The mental task that works each direction or button, in each input mode. Only a continuous game has modes."""

    @classmethod
    def of(cls, game: Game, classes: Sequence[str], control: ControlSettings) -> "TaskMapping":
        """Returns which mental task sends each action of this game, for a decoder with these classes and settings."""
        if not game.continuous:
            return cls(section_classes(classes, control.slots, game), control.paradigm)
        modes = [{name: classes[index] for index, name in mode.items()} for mode in control.modes(classes)]
        sections = {name: task for mode in reversed(modes) for name, task in mode.items()}
        ordered = {name: sections[name] for name in INPUTS if name in sections}
        rest_class = next(filter(is_rest, classes), None)
        if rest_class is not None:
            ordered[IDLE] = rest_class
        return cls(ordered, modes=modes)

    @property
    def inputs(self) -> frozenset[str]:
        """The directions and buttons of a continuous game that the pilot can send, over all of its input modes."""
        return frozenset(name for mode in self.modes for name in mode)

    def pairs_for_third(self, game: Game) -> bool:
        """Returns whether the game's third action is sent by giving the other two commands in quick succession."""
        served = [action in self.sections for action in game.actions]
        return self.paradigm == "sequence" and served == [True, True, False]

    def steerable(self, game: Game) -> tuple[str, ...]:
        """Returns the game's actions that the pilot can send at will."""
        if self.pairs_for_third(game) or (self.paradigm == "timeout" and len(game.actions) == 3):
            return tuple(action for action in game.actions if action in (*self.sections, game.actions[2]))
        actions = game.actions[:2] if self.paradigm == "two" else game.actions
        return tuple(action for action in actions if action in self.sections)

    def hints(self, game: Game) -> dict[str, str]:
        """Returns a short hint on what the pilot does in each kind of track section, such as "hands, then feet"."""
        hints: dict[str, str] = {kind: name_of(task) for kind, task in self.sections.items()}
        if len(game.actions) == 3 and game.actions[2] not in hints:
            first, second, third = game.actions
            if self.pairs_for_third(game):
                hints[third] = Text("race.pair", first=hints[first], second=hints[second])
            elif self.paradigm != "direct":
                hints[third] = Text("race.relax")
        hints.setdefault(IDLE, Text("race.relax"))
        return {kind: hints[kind] for kind in (*game.actions, *self.sections, IDLE) if kind in hints}
