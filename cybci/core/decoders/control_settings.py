"""The control settings: how posteriors become commands, and commands become actions."""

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
_LATER_SETTINGS = ("repeat_s", "axis_smoothing", "dead_zone", "switch_s", "second_share", "repeat_after_pair_s")
"""Older decoders lack these, and get the defaults."""


class ControlName(StrEnum):
    """The two controls of a decoder."""

    QUIET = auto()
    """The quiet control keeps within a budget of false commands."""
    RACE = auto()
    """The race control is fitted to what a late and a false command cost in a track game."""


@dataclass(frozen=True, kw_only=True)
class ControlSettings:
    integrator: str = "dynamic"
    rejection: float = 0.6
    thresholds: tuple[float, ...] = ()
    """For each class, the evidence at which its command fires."""
    omega: float = 0.3
    psi: float = 0.3
    phi: float = 0.4
    chi: float = 1.5
    smoothing: float = 0.96
    average_s: float = 1.0
    refractory_s: float = 1.0
    repeat_s: float = 0.0
    """A command that repeats the last one within this time is dropped."""
    paradigm: str = "sequence"
    sequence_s: float = 2.0
    second_share: float = 1.0
    """The share of its usual evidence that the second command of a pair needs."""
    repeat_after_pair_s: float = 60.0
    """The most that `repeat_s` can be after a pair. There a repeat undoes a pair that was meant as a correction."""
    timeout_s: float = 4.0
    slots: tuple[int | None, ...] = ()
    """For each class, its action's place among the game's; None sends nothing."""
    axis_smoothing: float = 0.9
    dead_zone: float = 0.4
    switch_s: float = 0.0
    """The rest that steps to the next mode; 0 stays in the first."""
    inputs: InputMap = ()
    """Empty where they follow from `slots`."""

    @property
    def start(self) -> float:
        """Each class's evidence after a reset."""
        return 0.0 if self.integrator == "separate" else 1 / len(self.thresholds)

    @property
    def reaches(self) -> Array:
        """Each threshold on a scale from 0, where the evidence starts, to 1 at certainty."""
        return (np.array(self.thresholds) - self.start) / (1 - self.start)

    def with_reaches(self, reaches: Array) -> "ControlSettings":
        """Returns these settings with the thresholds that have these `reaches`, up to 1."""
        thresholds = (round(self.start + (1 - self.start) * min(reach, 1), 4) for reach in reaches.tolist())
        return replace(self, thresholds=tuple(thresholds))

    def bars(self, evidence: Sequence[float]) -> tuple[float, ...]:
        """Each class's way from where its evidence starts (0) to its threshold (1)."""
        ways = ((y - self.start) / (top - self.start) for y, top in zip(evidence, self.thresholds, strict=True))
        return tuple(min(1.0, max(0.0, way)) for way in ways)

    def input_map(self, classes: Sequence[str]) -> InputMap:
        return self.inputs or default_inputs(classes, self.slots, switching=bool(self.switch_s))

    def modes(self, classes: Sequence[str]) -> list[dict[int, str]]:
        """For each mode, the direction or button of each class that has one. A class with one input keeps it in all."""
        inputs = self.input_map(classes)
        count = max(map(len, inputs)) if self.switch_s else 1
        modes = [{index: own[mode % len(own)] for index, own in enumerate(inputs)} for mode in range(count)]
        return [{index: name for index, name in mode.items() if name != "none"} for mode in modes]

    def check(self, classes: Sequence[str]) -> None:
        """Refuse settings that are out of range, or that cannot serve these classes."""
        for name, known in (("integrator", INTEGRATORS), ("paradigm", PARADIGMS)):
            if (value := getattr(self, name)) not in known:
                raise UsageError(f"There is no {name} named {value}.", suggestion(value, known))
        for name, (low, high) in RANGES.items():
            if not isinstance(value := getattr(self, name), Real) or not low <= float(value) <= high:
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
        lengths = {len(own) for own in self.input_map(classes)} - {1}
        if len(lengths) > 1 or (self.switch_s and not lengths):
            raise UsageError(
                "To switch between modes, each class needs an input for every mode, or one for all.",
                "List them, as in --actions hands=left/up/a,feet=right/down/b",
            )

    def in_use(self) -> Json:
        """The settings that this integrator and paradigm read."""
        own = (*PARAMETERS[self.integrator], *PARAMETERS.get(self.paradigm, ()))
        return {name: getattr(self, name) for name in ("integrator", "rejection", "thresholds", "paradigm", *own)}

    def to_json(self) -> Json:
        lists = {"thresholds": list(self.thresholds), "slots": list(self.slots), "inputs": list(map(list, self.inputs))}
        return asdict(self) | lists

    @classmethod
    def from_json(cls, data: Fields, classes: Sequence[str]) -> "ControlSettings":
        for key in data.data.keys() - (known := {field.name for field in fields(cls)}):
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
    inputs = data.data.get("inputs") or []
    is_whole = isinstance(inputs, list) and len(inputs) in (0, n_classes)
    if not is_whole or not all(isinstance(own, list) and own and all(name in INPUTS for name in own) for own in inputs):
        data.fail("inputs", f"for each class, a list of some of {listing(INPUTS)}")
    return tuple(map(tuple, inputs))


def default_thresholds(integrator: str, n_classes: int) -> tuple[float, ...]:
    return (1.0 if integrator == "dynamic" else 0.7,) * n_classes
