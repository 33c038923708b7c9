"""The system that the operator asked for: a preset, or a lab's own model inside one."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from cybci.core import entry_points
from cybci.core.decoders.estimator import EstimatorModel
from cybci.core.decoders.presets import DEFAULT_PRESET, HOST_PRESET, PRESETS, Preset, preset_named
from cybci.core.errors import UsageError
from cybci.core.signal.butterworth import Band
from cybci.core.signal.windows import DEFAULT_BAND
from cybci.estimators import code_of


def chosen_preset(
    name: str | None, model: str | Callable[[], Any] | None, band: Band | None, *, one_task: bool = False
) -> Preset:
    """`model` takes the place of the named preset's. Either may be a decoder that another package registers."""
    if model is None and (name is None or name in PRESETS):
        if band:
            raise UsageError("--band is for a model of your own.", "Add --model MODULE:NAME, or leave it out.")
        return PRESETS[name or (HOST_PRESET if one_task else DEFAULT_PRESET)]
    host = preset_named(name or HOST_PRESET)
    maker = model or name or ""
    title = maker if isinstance(maker, str) else f"{maker.__module__}:{getattr(maker, '__name__', '')}"
    if entry := entry_points.registered(entry_points.DECODERS).get(title):
        maker = f"{entry.module}:{entry.attr}"
    if host.control.integrator == "separate":  # With no state for rest, that only makes the evidence start lower.
        host = replace(host, control=replace(host.control, integrator="exponential"))
    return replace(host, name=title, model=EstimatorModel.kind, band=band or DEFAULT_BAND, code=code_of(maker))
