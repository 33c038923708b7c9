"""Chooses the preset to train: a built-in preset, or a lab's own model with a built-in preset's other settings."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from cybci.core import entry_points
from cybci.core.decoders.estimator import EstimatorModel
from cybci.core.decoders.presets import DEFAULT_PRESET, HOST_PRESET, PRESETS, Preset, preset_named
from cybci.core.errors import UsageError
from cybci.core.signal.butterworth import Band
from cybci.core.signal.windows import DEFAULT_BAND
from cybci.estimators import estimator_code_of


def chosen_preset(
    name: str | None, model: str | Callable[[], Any] | None, band: Band | None, *, one_task: bool = False
) -> Preset:
    """Returns the preset that `--preset`, `--model` and `--band` ask for.

    `model` is a function that makes a lab's own estimator, or its name as `MODULE:NAME`. It takes the place of the
    model of the preset called `name`, and gets its signals filtered to `band`. Both `name` and `model` may also name a
    decoder that another package registers. With neither, the default preset is returned, or `riemann` if `one_task`
    asks to tell any task from rest.
    """
    if model is None and (name is None or name in PRESETS):
        if band:
            raise UsageError("--band is for a model of your own.", "Add --model MODULE:NAME, or leave it out.")
        default_name = HOST_PRESET if one_task else DEFAULT_PRESET
        return PRESETS[name or default_name]
    host = preset_named(name or HOST_PRESET)
    maker = model or name or ""
    title = _name_of_maker(maker)
    entry_point = entry_points.registered(entry_points.DECODERS).get(title)
    if entry_point:
        maker = f"{entry_point.module}:{entry_point.attr}"
    if host.control.integrator == "separate":
        # That integrator is meant for a model with a state for rest. Without one, its evidence merely starts lower.
        host = replace(host, control=replace(host.control, integrator="exponential"))
    return replace(
        host, name=title, model=EstimatorModel.kind, band=band or DEFAULT_BAND, code=estimator_code_of(maker)
    )


def _name_of_maker(maker: str | Callable[[], Any]) -> str:
    """Returns the name of the function `maker` as `MODULE:NAME`, or `maker` itself if it is already a string."""
    if isinstance(maker, str):
        return maker
    return f"{maker.__module__}:{getattr(maker, '__name__', '')}"
