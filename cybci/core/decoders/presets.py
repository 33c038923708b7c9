"""Whole systems, as rows of data."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from cybci.core import entry_points
from cybci.core.decoders.control_settings import ControlSettings, default_thresholds
from cybci.core.decoders.estimator_code import EstimatorCode
from cybci.core.errors import UsageError, suggestion
from cybci.core.signal.butterworth import Band
from cybci.core.signal.windows import DEFAULT_BAND
from cybci.core.tasks import default_slots


@dataclass(frozen=True)
class Preset:
    name: str
    model: str
    control: ControlSettings
    gates: tuple[str, ...]
    game: str
    brief_gates: bool = False
    """Whether its gates block briefly and from a low threshold, as against their papers' settings."""
    reject_trials: bool = False
    rest_class: bool = False
    """Whether rest trials, where there are any, become a no-control class."""
    carry_over: int | None = None
    """Trials of each class to take from earlier sessions; None takes all."""
    band: Band = DEFAULT_BAND
    code: EstimatorCode | None = None
    """With `band`, for a lab's own model."""

    def control_for(self, classes: Sequence[str]) -> ControlSettings:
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


_ROWS = (
    Preset("whi", "gaussian", ControlSettings(), ("eog",), "braindriver"),
    Preset(
        "tweakers", "gaussian", ControlSettings(integrator="exponential", sequence_s=3.0), ("eog3",), "brainrunners"
    ),
    Preset(
        "mirage",
        "csp",
        ControlSettings(integrator="average", rejection=0.0, sequence_s=3.0),
        ("blink", "ar"),
        "brainrunners",
        reject_trials=True,
        carry_over=30,
    ),
    Preset(
        "nitro",
        "band-power",
        ControlSettings(integrator="average", rejection=0.0, sequence_s=3.0),
        ("emg",),
        "braindriver",
        rest_class=True,
    ),
    Preset(
        "riemann",
        "tangent",
        ControlSettings(integrator="separate", rejection=0.0, repeat_s=3.5),
        ("eog", "muscle"),
        "braindriver",
        brief_gates=True,
    ),
)
PRESETS = {preset.name: preset for preset in _ROWS}
DEFAULT_PRESET = "whi"
HOST_PRESET = "riemann"
"""A lab's own model gets this one's gates, control and game, unless another is named."""


def preset_named(name: str) -> Preset:
    """For a decoder that another package registers, the preset that hosts it."""
    if name in PRESETS:
        return PRESETS[name]
    if name not in (installed := entry_points.registered(entry_points.DECODERS)):
        raise UsageError(f"There is no preset named {name}.", suggestion(name, [*PRESETS, *installed]))
    return PRESETS[HOST_PRESET]
