"""Lets several commands share a group of options, written once as a dataclass."""

import dataclasses
import functools
import inspect
from collections.abc import Callable
from typing import Any


def with_option_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Returns the command with a signature in which each dataclass parameter is replaced by that class's fields.

    typer reads that signature, and so offers each field as an option. When the command is called, the values are
    gathered into their dataclasses again.
    """
    groups: dict[str, Any] = {}
    flat_parameters: list[inspect.Parameter] = []
    for parameter in inspect.signature(command).parameters.values():
        if isinstance(parameter.annotation, type) and dataclasses.is_dataclass(parameter.annotation):
            groups[parameter.name] = parameter.annotation
            flat_parameters += inspect.signature(parameter.annotation).parameters.values()
        else:
            flat_parameters.append(parameter)

    @functools.wraps(command)
    def call_with_groups(**values: Any) -> None:
        filled_groups = {
            name: group(**{field.name: values.pop(field.name) for field in dataclasses.fields(group)})
            for name, group in groups.items()
        }
        command(**values, **filled_groups)

    signature = inspect.Signature([parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in flat_parameters])
    call_with_groups.__dict__["__signature__"] = signature
    call_with_groups.__annotations__ = {parameter.name: parameter.annotation for parameter in flat_parameters}
    return call_with_groups
