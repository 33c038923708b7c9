"""The options of `train` that a decoder stores, so that its successors are trained as it was."""

from collections.abc import Mapping

from cybci.core.decoders.control_settings import RANGES
from cybci.core.fields import Fields

TrainingFlags = Mapping[str, str | bool]
"""Options as they would be typed, by their flag without its dashes. True is a switch."""

FLAG_OF_SETTING = {
    name: "sequence-window" if name == "sequence_s" else name.removesuffix("_s").replace("_", "-")
    for name in ("integrator", "paradigm", *RANGES)
}
_SWITCHES = ("one-task", "reject-trials", "keep-trials", "freeze", "adapt")
_OF_THE_CLASSES = ("threshold", "actions", "switch", "one-task")
"""The options that name the classes, or suit only them."""
_OF_THE_MODEL = (
    *("band", "freeze", "adapt", "threshold", "integrator", "rejection"),
    *("omega", "psi", "phi", "chi", "smoothing", "average"),
)
"""The options that mean something else under another preset."""
_WITH_VALUES = (
    *("channels", "band", "carry-over", "max-false", "seed", "threshold", "actions"),
    *("gate", "gate-threshold", "gate-hold", *FLAG_OF_SETTING.values()),
)


def read_flags(data: Fields) -> TrainingFlags:
    """Returns the stored options. Any other is passed over, since a file must not choose code or paths."""
    flags: dict[str, str | bool] = {name: data.text(name) for name in _WITH_VALUES if data.has(name)}
    return flags | {name: True for name in _SWITCHES if data.flag(name, False)}


def flags_that_carry_over(flags: TrainingFlags, *, has_same_preset: bool, has_same_classes: bool) -> TrainingFlags:
    """Returns those of a decoder's options that keep their meaning for its successor."""
    dropped = (*(() if has_same_preset else _OF_THE_MODEL), *(() if has_same_classes else _OF_THE_CLASSES))
    return {name: value for name, value in flags.items() if name not in dropped}
