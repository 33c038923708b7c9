"""Whole systems, as rows of data."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from cybci.core.decoders.control_settings import Control, default_thresholds
from cybci.core.errors import UsageError, suggestion
from cybci.core.tasks import default_slots


@dataclass(frozen=True)
class Preset:
    model: str
    control: Control
    gates: tuple[str, ...]
    game: str
    reject_trials: bool = False
    rest_class: bool = False
    """Whether rest trials, where there are any, become a no-control class."""
    carry_over: int | None = None
    """Trials of each class to take from earlier sessions; None takes all."""

    def control_for(self, classes: Sequence[str]) -> Control:
        """The preset's control, changed where it cannot serve this many classes."""
        slots = default_slots(classes)
        integrator = (
            "exponential" if self.control.integrator == "dynamic" and len(classes) > 2 else self.control.integrator
        )
        return replace(
            self.control,
            integrator=integrator,
            paradigm="direct" if 2 in slots else self.control.paradigm,
            thresholds=default_thresholds(integrator, len(classes)),
            slots=slots,
        )


PRESETS = {
    "whi": Preset("gaussian", Control(), ("eog",), "braindriver"),
    "tweakers": Preset("gaussian", Control(integrator="exponential", sequence_s=3.0), ("eog3",), "brainrunners"),
    "mirage": Preset(
        "csp",
        Control(integrator="average", rejection=0.0, sequence_s=3.0),
        ("blink", "ar"),
        "brainrunners",
        reject_trials=True,
        carry_over=30,
    ),
    "nitro": Preset(
        "band-power",
        Control(integrator="average", rejection=0.0, sequence_s=3.0),
        ("emg",),
        "braindriver",
        rest_class=True,
    ),
    "riemann": Preset(
        "tangent", Control(integrator="exponential", rejection=0.0, repeat_s=3.5), ("eog",), "braindriver"
    ),
}
DEFAULT_PRESET = "whi"


def preset_named(name: str) -> Preset:
    if name not in PRESETS:
        raise UsageError(f"There is no preset named {name}.", suggestion(name, PRESETS))
    return PRESETS[name]
