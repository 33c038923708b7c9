"""The options of `train` that a decoder stores, so that the pilot's next decoder is trained in the same way."""

from collections.abc import Mapping

from cybci.core.decoders.control_settings import RANGES
from cybci.core.fields import Fields

TrainingFlags = Mapping[str, str | bool]
"""The options of `train` as they would be typed, by their flags without the dashes. A bare flag has the value True."""


def _flag_of(setting: str) -> str:
    if setting == "sequence_s":
        return "sequence-window"
    return setting.removesuffix("_s").replace("_", "-")


FLAG_OF_SETTING = {name: _flag_of(name) for name in ("integrator", "paradigm", *RANGES)}
"""The flag, without its dashes, of the option for each control setting."""
_SWITCHES = ("one-task", "reject-trials", "keep-trials", "freeze", "adapt")
_CLASS_SPECIFIC = ("threshold", "actions", "switch", "one-task")
"""The options of `train` that depend on a decoder's classes, and so are dropped when the classes change."""
_PRESET_SPECIFIC = (
    *("band", "freeze", "adapt", "threshold", "integrator", "rejection"),
    *("omega", "psi", "phi", "chi", "smoothing", "average"),
)
"""The options of `train` whose meaning depends on the preset, and so are dropped when the preset changes."""
_WITH_VALUES = (
    *("channels", "band", "carry-over", "max-false", "seed", "threshold", "actions"),
    *("gate", "gate-threshold", "gate-hold", *FLAG_OF_SETTING.values()),
)


def read_flags(data: Fields) -> TrainingFlags:
    """Returns the options of `train` that a decoder file stores.

    Unknown options are ignored, so that a stranger's file cannot make `train` run code or use a path of its choosing.
    """
    flags: dict[str, str | bool] = {name: data.text(name) for name in _WITH_VALUES if data.has(name)}
    return flags | {name: True for name in _SWITCHES if data.flag(name, False)}


def flags_that_carry_over(flags: TrainingFlags, *, has_same_preset: bool, has_same_classes: bool) -> TrainingFlags:
    """Returns the stored options of `train` that still apply to a new decoder, whose preset or classes may differ."""
    dropped: list[str] = []
    if not has_same_preset:
        dropped += _PRESET_SPECIFIC
    if not has_same_classes:
        dropped += _CLASS_SPECIFIC
    return {name: value for name, value in flags.items() if name not in dropped}
