"""What the operator tells the pilot before a game."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from cybci.core.decoders.control_settings import Control
from cybci.core.games.game import Game
from cybci.core.games.view import IDLE
from cybci.core.labels import section_classes
from cybci.core.tasks import INPUTS, is_rest


@dataclass(frozen=True)
class TaskMapping:
    sections: Mapping[str, str] = field(default_factory=dict)
    """The task for each action or input that the game may ask for, and for `idle` if there is a rest class."""
    paradigm: str = "direct"
    modes: Sequence[Mapping[str, str]] = ()
    """In a continuous game, the task for each input that each mode has."""

    @classmethod
    def of(cls, game: Game, classes: Sequence[str], control: Control) -> "TaskMapping":
        if not game.continuous:
            return cls(section_classes(classes, control.slots, game), control.paradigm)
        modes = [{name: classes[index] for index, name in mode.items()} for mode in control.modes(classes)]
        sections = {name: task for mode in reversed(modes) for name, task in mode.items()}
        rest = dict(zip([IDLE], filter(is_rest, classes), strict=False))
        return cls({name: sections[name] for name in INPUTS if name in sections} | rest, modes=modes)

    @property
    def inputs(self) -> frozenset[str]:
        return frozenset(name for mode in self.modes for name in mode)

    def hints(self, game: Game) -> dict[str, str]:
        """What the pilot does in each kind of section, in a word or three."""
        hints = dict(self.sections)
        if len(game.actions) == 3 and game.actions[2] not in hints:
            first, second, third = game.actions
            if self.paradigm == "sequence" and first in hints and second in hints:
                hints[third] = f"{hints[first]}, then {hints[second]}"
            elif self.paradigm != "direct":
                hints[third] = "relax"
        hints.setdefault(IDLE, "relax")
        return {kind: hints[kind] for kind in (*game.actions, *self.sections, IDLE) if kind in hints}
