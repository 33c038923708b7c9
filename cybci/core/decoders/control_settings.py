"""The control settings: how posteriors become commands, and commands become actions."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, fields

from cybci.core.errors import UsageError, suggestion
from cybci.core.fields import Fields
from cybci.core.types import Json

INTEGRATORS = ("dynamic", "exponential", "average")
PARADIGMS = ("sequence", "direct", "two", "timeout")
PARAMETERS = {
    "dynamic": ("omega", "psi", "phi", "chi"),
    "exponential": ("smoothing",),
    "average": ("average_s",),
    "sequence": ("sequence_s",),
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
    "timeout_s": (0.1, 600.0),
}


@dataclass(frozen=True, kw_only=True)
class Control:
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
    """A command that repeats the last one within this time is dropped. Version 1 decoders lack this setting."""
    paradigm: str = "sequence"
    sequence_s: float = 2.0
    timeout_s: float = 4.0
    slots: tuple[int | None, ...] = ()
    """For each class, its action's place among the game's three; None sends nothing."""

    def check(self, classes: Sequence[str]) -> None:
        """Refuse settings that are out of range, or that cannot serve these classes."""
        for name, known in (("integrator", INTEGRATORS), ("paradigm", PARADIGMS)):
            if (value := getattr(self, name)) not in known:
                raise UsageError(f"There is no {name} named {value}.", suggestion(value, known))
        for name, (low, high) in RANGES.items():
            if not low <= (value := getattr(self, name)) <= high:
                raise UsageError(f"The {name} setting is {value:g}.", f"Give a value from {low:g} to {high:g}.")
        if self.integrator == "dynamic" and len(classes) != 2:
            raise UsageError(
                f"The dynamic integrator takes two classes, but there are {len(classes)}.",
                "Use --integrator exponential or --integrator average.",
            )
        for name, threshold in zip(classes, self.thresholds, strict=True):
            if not 1 / len(classes) < threshold <= 1:
                raise UsageError(
                    f"The threshold for {name} is {threshold:g}.",
                    f"Give a value above {1 / len(classes):.2f}, where the evidence starts, and up to 1.",
                )

    def in_use(self) -> Json:
        """The settings that this integrator and paradigm read."""
        own = (*PARAMETERS[self.integrator], *PARAMETERS.get(self.paradigm, ()))
        return {name: getattr(self, name) for name in ("integrator", "rejection", "thresholds", "paradigm", *own)}

    def to_json(self) -> Json:
        return {**asdict(self), "thresholds": list(self.thresholds), "slots": list(self.slots)}

    @classmethod
    def from_json(cls, data: Fields, classes: Sequence[str]) -> "Control":
        for key in data.data.keys() - (known := {field.name for field in fields(cls)}):
            data.refuse(f"control.{key} is not a setting", suggestion(key, known))
        slots = data.data.get("slots")
        if (
            not isinstance(slots, list)
            or len(slots) != len(classes)
            or any(slot not in (0, 1, 2, None) for slot in slots)
        ):
            data.fail("slots", "0, 1, 2 or null for each class")
        ranges = {name: limits for name, limits in RANGES.items() if name != "repeat_s" or data.has(name)}
        control = cls(
            integrator=data.text("integrator", among=INTEGRATORS),
            paradigm=data.text("paradigm", among=PARADIGMS),
            thresholds=tuple(data.array("thresholds", (len(classes),)).tolist()),
            slots=tuple(slot if slot is None else int(slot) for slot in slots),
            **{name: data.number(name, low=low, high=high) for name, (low, high) in ranges.items()},
        )
        try:
            control.check(classes)
        except UsageError as error:
            data.refuse(error.message.rstrip("."), error.hint)
        return control


def default_thresholds(integrator: str, n_classes: int) -> tuple[float, ...]:
    return (1.0 if integrator == "dynamic" else 0.7,) * n_classes
