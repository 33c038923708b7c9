"""The presets, each of which names the model, artifact gates, control settings and game of one whole BCI system."""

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
    """The defaults with which `train` builds one BCI system: its model, control settings, artifact gates and game."""

    name: str
    model: str
    control: ControlSettings
    gates: tuple[str, ...]
    game: str
    brief_gates: bool = False
    """Whether the artifact gates use a low threshold and a short blocking time, in place of the published settings."""
    reject_trials: bool = False
    """Whether outlying trials are left out of the fit."""
    rest_class: bool = False
    """Whether rest trials, if there are any, are trained as a class of their own, which sends no game action."""
    carry_over: int | None = None
    """The number of training trials of each class to take from the pilot's earlier days, or None to take all."""
    band: Band = DEFAULT_BAND
    """The band, in Hz, to which the EEG windows are filtered for a lab's own model."""
    code: EstimatorCode | None = None
    """The code that fits a lab's own model, or None for a built-in one."""

    def control_for(self, classes: Sequence[str]) -> ControlSettings:
        """Returns the preset's control settings, with the default thresholds and actions for these classes."""
        slots = default_slots(classes)
        integrator = self.control.integrator
        if integrator == "dynamic" and len(classes) > 2:  # The dynamic integrator takes only two classes.
            integrator = "exponential"
        paradigm = self.control.paradigm
        if 2 in slots:  # The third action has a class of its own.
            paradigm = "direct"
        return replace(
            self.control,
            integrator=integrator,
            paradigm=paradigm,
            thresholds=default_thresholds(integrator, len(classes)),
            slots=slots,
        )


_ROWS = (
    Preset(name="whi", model="gaussian", control=ControlSettings(), gates=("eog",), game="braindriver"),
    Preset(
        name="tweakers",
        model="gaussian",
        control=ControlSettings(integrator="exponential", sequence_s=3.0),
        gates=("eog3",),
        game="brainrunners",
    ),
    Preset(
        name="mirage",
        model="csp",
        control=ControlSettings(integrator="average", rejection=0.0, sequence_s=3.0),
        gates=("blink", "ar"),
        game="brainrunners",
        reject_trials=True,
        carry_over=30,
    ),
    Preset(
        name="nitro",
        model="band-power",
        control=ControlSettings(integrator="average", rejection=0.0, sequence_s=3.0),
        gates=("emg",),
        game="braindriver",
        rest_class=True,
    ),
    Preset(
        name="riemann",
        model="tangent",
        control=ControlSettings(integrator="separate", rejection=0.0, repeat_s=3.5),
        gates=("eog", "muscle"),
        game="braindriver",
        brief_gates=True,
    ),
)
PRESETS = {preset.name: preset for preset in _ROWS}
DEFAULT_PRESET = "whi"
HOST_PRESET = "riemann"
"""The preset whose artifact gates, control settings and game a lab's own model gets, unless the user names another."""


def preset_named(name: str) -> Preset:
    """Returns the preset with this name, or `HOST_PRESET` for a decoder that another package registers.

    Raises a `UsageError` if the name is neither.
    """
    if name in PRESETS:
        return PRESETS[name]
    installed = entry_points.registered(entry_points.DECODERS)
    if name not in installed:
        raise UsageError(f"There is no preset named {name}.", suggestion(name, [*PRESETS, *installed]))
    return PRESETS[HOST_PRESET]
