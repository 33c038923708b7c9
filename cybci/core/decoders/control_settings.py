"""The control settings, which say how posteriors become commands, and how commands become actions."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, fields, replace
from enum import StrEnum, auto
from numbers import Real

import numpy as np

from cybci.core.errors import UsageError, listing, suggestion
from cybci.core.fields import Fields
from cybci.core.limits import MAX_CLASSES
from cybci.core.tasks import INPUTS, InputMap, default_inputs
from cybci.core.types import Array, Json

INTEGRATORS = ("dynamic", "exponential", "average", "separate")
PARADIGMS = ("sequence", "direct", "two", "timeout")
PARAMETERS = {
    "dynamic": ("omega", "psi", "phi", "chi"),
    "exponential": ("smoothing",),
    "average": ("average_s",),
    "separate": ("smoothing",),
    "sequence": ("sequence_s", "second_share"),
    "timeout": ("timeout_s",),
}
"""The names of the control settings that belong to each integrator, and to each paradigm (command-to-action rule)."""
RANGES = {
    "rejection": (0.0, 1.0),
    "omega": (0.01, 0.49),
    "psi": (0.0, 10.0),
    "phi": (0.0, 1.0),
    "chi": (0.01, 100.0),
    "smoothing": (0.0, 0.999),
    "average_s": (0.0625, 30.0),
    "refractory_s": (0.0, 60.0),
    "repeat_s": (0.0, 60.0),
    "sequence_s": (0.0, 60.0),
    "second_share": (0.1, 1.0),
    "repeat_after_pair_s": (0.0, 60.0),
    "timeout_s": (0.1, 600.0),
    "axis_smoothing": (0.0, 0.999),
    "dead_zone": (0.0, 0.99),
    "switch_s": (0.0, 60.0),
}
"""The lowest and highest value that each numeric setting may have."""
_LATER_SETTINGS = ("repeat_s", "axis_smoothing", "dead_zone", "switch_s", "second_share", "repeat_after_pair_s")
"""The control settings that older decoder files lack. A missing one takes its default value."""


class ControlName(StrEnum):
    """The names of a decoder's two sets of control settings: one for few false commands, and one for fast races."""

    QUIET = auto()
    """The quiet control: the settings that keep false commands at rest within an allowed rate."""
    RACE = auto()
    """The race control: the settings that are fitted to the time that late and false commands cost in a race."""


@dataclass(frozen=True, kw_only=True)
class ControlSettings:
    """The integrator, thresholds and paradigm that turn a model's posteriors into actions."""

    integrator: str = "dynamic"
    rejection: float = 0.6
    """The rejection threshold. The integrator ignores a decoder output whose highest posterior is under it."""
    thresholds: tuple[float, ...] = ()
    """The accumulated evidence (the integrator's output) at which each class's command fires."""
    omega: float = 0.3
    """The dynamic integrator's ω: the distance from ½ within which the evidence is pulled back to ½."""
    psi: float = 0.3
    """The dynamic integrator's ψ: the strength with which the accumulated evidence is pulled back to ½."""
    phi: float = 0.4
    """The dynamic integrator's φ: the weight of its free force (its own dynamics), against 1 − φ for the posteriors."""
    chi: float = 1.5
    """The dynamic integrator's χ: its overall speed, per second."""
    smoothing: float = 0.96
    """The share of their accumulated evidence that the `exponential` and `separate` integrators keep each 1/16 s."""
    average_s: float = 1.0
    """The seconds over which the `average` integrator takes the mean posterior."""
    refractory_s: float = 1.0
    """The seconds after a command in which no other can fire."""
    repeat_s: float = 0.0
    """The seconds after a command in which a repeat of the same command is dropped."""
    paradigm: str = "sequence"
    sequence_s: float = 2.0
    """The most seconds between two different commands that the `sequence` paradigm combines into a third action."""
    second_share: float = 1.0
    """The share of its usual accumulated evidence that a command needs if it is the second of a `sequence` pair.

    Such a pair is two different commands in quick succession, which send the game's third action.
    """
    repeat_after_pair_s: float = 60.0
    """The upper limit on `repeat_s`, the time for which a repeated command is dropped, after a pair of commands.

    A pair is two different commands in quick succession, and sends the game's third action. A pilot who corrects a
    wrong command makes a pair by accident, and must then be able to repeat the right command at once.
    """
    timeout_s: float = 4.0
    """The seconds with no command after which the `timeout` paradigm sends the game's third action."""
    slots: tuple[int | None, ...] = ()
    """The index of each class's action among the game's actions, or None for a class that sends nothing."""
    axis_smoothing: float = 0.9
    """The exponential smoothing factor, per 1/16 s, of the probabilities that drive a continuous game's axes."""
    dead_zone: float = 0.4
    """How far a task's smoothed probability must exceed the other tasks' mean to move a continuous game's axis."""
    switch_s: float = 0.0
    """The seconds of rest after which a continuous game changes mode (which input each task sends), or 0 for never."""
    inputs: InputMap = ()
    """The direction or button that each class sends in each input mode of a continuous game, or () for the defaults."""

    @property
    def start(self) -> float:
        """The accumulated evidence that each class starts with, and returns to when the integrator is reset."""
        if self.integrator == "separate":
            return 0.0
        return 1 / len(self.thresholds)

    @property
    def reaches(self) -> Array:
        """The (n_classes,) command thresholds, on a scale from 0 (the integrator's starting value) to 1 (certainty)."""
        return (np.array(self.thresholds) - self.start) / (1 - self.start)

    def with_reaches(self, reaches: Array) -> "ControlSettings":
        """Returns these settings with new thresholds, given from 0 (the integrator's start) to 1 (certainty)."""
        thresholds = (round(self.start + (1 - self.start) * min(reach, 1), 4) for reach in reaches.tolist())
        return replace(self, thresholds=tuple(thresholds))

    def bars(self, evidence: Sequence[float]) -> tuple[float, ...]:
        """Returns the length of each class's feedback bar, from 0 at the starting evidence to 1 at its threshold."""
        lengths = (
            (y - self.start) / (threshold - self.start) for y, threshold in zip(evidence, self.thresholds, strict=True)
        )
        return tuple(min(1.0, max(0.0, length)) for length in lengths)

    def input_map(self, classes: Sequence[str]) -> InputMap:
        """Returns the direction or button that each class sends in each input mode of a continuous game.

        These are `inputs`, or the defaults if that field is empty.
        """
        return self.inputs or default_inputs(classes, self.slots, switching=bool(self.switch_s))

    def modes(self, classes: Sequence[str]) -> list[dict[int, str]]:
        """Returns, for each input mode of a continuous game, the direction or button that each class index sends.

        A class that sends nothing is left out. A class with a single input keeps it in every mode.
        """
        inputs = self.input_map(classes)
        count = max(map(len, inputs)) if self.switch_s else 1
        modes = [{index: sent[mode % len(sent)] for index, sent in enumerate(inputs)} for mode in range(count)]
        return [{index: name for index, name in mode.items() if name != "none"} for mode in modes]

    def check(self, classes: Sequence[str]) -> None:
        """Raises a `UsageError` if a setting is out of range, or cannot serve these classes."""
        for name, known in (("integrator", INTEGRATORS), ("paradigm", PARADIGMS)):
            value = getattr(self, name)
            if value not in known:
                raise UsageError(f"There is no {name} named {value}.", suggestion(value, known))
        for name, (low, high) in RANGES.items():
            value = getattr(self, name)
            if not isinstance(value, Real) or not low <= float(value) <= high:
                raise UsageError(f"The {name} setting is {value}.", f"Give a value from {low:g} to {high:g}.")
        if self.integrator == "dynamic" and len(classes) != 2:
            raise UsageError(
                f"The dynamic integrator takes two classes, but there are {len(classes)}.",
                "Use --integrator exponential or --integrator average.",
            )
        for name, threshold in zip(classes, self.thresholds, strict=True):
            if not self.start < threshold <= 1:
                raise UsageError(
                    f"The threshold for {name} is {threshold:g}.",
                    f"Give a value above {self.start:.2f}, where the evidence starts, and up to 1.",
                )
        mode_counts = {len(sent) for sent in self.input_map(classes)} - {1}
        if len(mode_counts) > 1 or (self.switch_s and not mode_counts):
            raise UsageError(
                "To switch between modes, each class needs an input for every mode, or one for all.",
                "List them, as in --actions hands=left/up/a,feet=right/down/b",
            )

    def in_use(self) -> Json:
        """Returns the main settings by name, with the parameters of only the chosen integrator and paradigm."""
        chosen = (*PARAMETERS[self.integrator], *PARAMETERS.get(self.paradigm, ()))
        names = ("integrator", "rejection", "thresholds", "paradigm", *chosen)
        return {name: getattr(self, name) for name in names}

    def to_json(self) -> Json:
        lists = {"thresholds": list(self.thresholds), "slots": list(self.slots), "inputs": list(map(list, self.inputs))}
        return asdict(self) | lists

    @classmethod
    def from_json(cls, data: Fields, classes: Sequence[str]) -> "ControlSettings":
        known = {field.name for field in fields(cls)}
        unknown = data.data.keys() - known
        if unknown:
            key = next(iter(unknown))
            data.refuse(f"{data.name_of(key)} is not a setting", suggestion(key, known))
        slots = data.data.get("slots")
        if (
            not isinstance(slots, list)
            or len(slots) != len(classes)
            or any(slot not in (*range(MAX_CLASSES), None) for slot in slots)
        ):
            data.fail("slots", "a number from 0, or null, for each class")
        ranges = {name: limits for name, limits in RANGES.items() if name not in _LATER_SETTINGS or data.has(name)}
        control = cls(
            integrator=data.text("integrator", among=INTEGRATORS),
            paradigm=data.text("paradigm", among=PARADIGMS),
            thresholds=tuple(data.array("thresholds", (len(classes),)).tolist()),
            slots=tuple(slot if slot is None else int(slot) for slot in slots),
            inputs=_read_inputs(data, len(classes)),
            **{name: data.number(name, low=low, high=high) for name, (low, high) in ranges.items()},
        )
        try:
            control.check(classes)
        except UsageError as error:
            data.refuse(error.message.rstrip("."), error.hint)
        return control


def _read_inputs(data: Fields, n_classes: int) -> InputMap:
    def is_list_of_inputs(sent: object) -> bool:
        return isinstance(sent, list) and bool(sent) and all(name in INPUTS for name in sent)

    inputs = data.data.get("inputs") or []
    has_valid_length = isinstance(inputs, list) and len(inputs) in (0, n_classes)
    if not has_valid_length or not all(map(is_list_of_inputs, inputs)):
        data.fail("inputs", f"for each class, a list of some of {listing(INPUTS)}")
    return tuple(map(tuple, inputs))


def default_thresholds(integrator: str, n_classes: int) -> tuple[float, ...]:
    """Returns each class's command threshold under this integrator, before any threshold is fitted to the pilot."""
    threshold = 1.0 if integrator == "dynamic" else 0.7
    return (threshold,) * n_classes
