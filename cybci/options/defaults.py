"""Fills in options from `CYBCI_*` variables and the pilot's `cybci.toml`. A flag beats both."""

import os
import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from types import MappingProxyType
from typing import Any, NamedTuple

import typer

from cybci.core.errors import UsageError, suggestion
from cybci.files.settings import Settings, find_settings
from cybci.only_checking import check_in_force
from cybci.views.console import warn

_FLAG_ONLY = {
    *("help", "force", "output", "verify", "learn", "check", "wait", "warm-up", "sections", "dry-run", "only-texts"),
    *("difficulty", "effort", "tiredness", "if-better", "back", "list", "reason", "events-file", "thresholds", "use"),
}
"""These say what one call does, so a standing value would be a trap."""
_NEVER_FROM_A_FILE = {"model", "trust"}
"""These run code, and a pilot's folder may come from anyone."""
_OWN_SECTION_ONLY = {"calibrate": {"game", "minutes"}, "game": {"game"}, "import": {"game-log"}, "trend": {"kind"}}
"""A general value for these is meant for another command, and here would change what the command does."""
_PATH_SETTINGS = {"dir", "decoder", "features", "keep", "baseline", "game-log", "reference", "plan", "texts"}


class _Setting(NamedTuple):
    value: Any
    origin: str
    is_standing: bool
    """Whether it holds for all commands, as against one command's section."""


_IN_FORCE: ContextVar[Mapping[str, _Setting]] = ContextVar(
    "the running command's settings", default=MappingProxyType({})
)
_IGNORED = ContextVar("settings are ignored", default=False)


def origin_of(name: str) -> str | None:
    """Where the running command has this option from; None for a flag or a default."""
    setting = _IN_FORCE.get().get(name)
    return setting.origin if setting else None


def is_standing(name: str) -> bool:
    setting = _IN_FORCE.get().get(name)
    return setting is not None and setting.is_standing


def origins_in(message: str) -> list[str]:
    """A sentence for each setting that an error names, by its flag or its value: the user did not type those."""
    return [
        f"--{name} comes from {setting.origin}."
        for name, setting in _IN_FORCE.get().items()
        if re.search(rf"--{name}(?![\w-])", message) or _is_quoted_in(message, setting.value)
    ]


def _is_quoted_in(message: str, value: object) -> bool:
    """Or its first part is, as `lsl` of `lsl:NAME`."""
    word = value.partition(":")[0] if isinstance(value, str) else ""
    return len(word) > 2 and bool(re.search(rf"(?<![\w/.-]){re.escape(word)}(?![\w/-])", message))


@contextmanager
def without_settings() -> Iterator[None]:
    """For the demo, which must not write into the pilot's folder that a variable or a file names."""
    token = _IGNORED.set(True)
    try:
        yield
    finally:
        _IGNORED.reset(token)


def settable_options(command: Any) -> dict[str, Any]:
    """A command's options by the name of their setting: the long flag, without its dashes."""
    flags = ((flag, option) for option in command.params for flag in option.opts if flag.startswith("--"))
    return {flag[2:]: option for flag, option in flags if flag[2:] not in _FLAG_ONLY}


def defaults_for(
    name: str, command: Any, arguments: Sequence[str], all_commands: Callable[[], Mapping[str, Any]]
) -> dict[str, Any]:
    """Parameter name → value, for each option of this command that a variable or the settings file gives."""
    _IN_FORCE.set({})
    if _IGNORED.get():
        return {}
    options = settable_options(command)
    context = command.make_context(name, list(arguments), resilient_parsing=True)
    general = options.keys() - _OWN_SECTION_ONLY.get(name, set())
    values: dict[str, _Setting] = {}
    if settings := find_settings(_pilot_places(command, options, context.params)):
        _check_names(settings, name, options, all_commands)
        for key, value in (
            {key: value for key, value in settings.general.items() if key in general} | settings.sections.get(name, {})
        ).items():
            if key in _NEVER_FROM_A_FILE:
                instead = f"Give --{key}, or CYBCI_{key.upper()}."
                warn(f"{key} in {settings.path} is ignored, since no file may run code. {instead}")
                continue
            if key in _PATH_SETTINGS and isinstance(value, str):
                value = str(settings.path.parent / Path(value).expanduser())
            values[key] = _Setting(value, f"{key} in {settings.path}", key not in settings.sections.get(name, {}))
    for key in general:
        variable = "CYBCI_" + key.upper().replace("-", "_")
        if os.environ.get(variable):
            values[key] = _Setting(os.environ[variable], variable, is_standing=True)
    if check_in_force():
        _warn_of_overridden(name, options, context, values)
    used = {key: own for key, own in values.items() if key in options and not given_as_flag(context, options[key].name)}
    defaults = {
        options[key].name: checked_value(options[key], context, own.value, own.origin) for key, own in used.items()
    }
    _IN_FORCE.set(used)
    return defaults


def _warn_of_overridden(name: str, options: Mapping[str, Any], context: Any, values: Mapping[str, _Setting]) -> None:
    """Names each setting of this command's own section that a step of `session` overrides with a flag."""
    for key, setting in values.items():
        if key in options and not setting.is_standing and given_as_flag(context, options[key].name):
            given = context.params[options[key].name]
            wanted = options[key].process_value(
                context, checked_value(options[key], context, setting.value, setting.origin)
            )
            if str(given) != str(wanted):
                warn(
                    f"session gives {name} its own --{key}, in place of {setting.value} from [{name}] {setting.origin}."
                )


def given_as_flag(context: Any, parameter: str) -> bool:
    """Whether the user typed this option, as against a variable, the settings file or its default."""
    source = context.get_parameter_source(parameter)
    return source is not None and source.name == "COMMANDLINE"


def _pilot_places(command: Any, options: Mapping[str, Any], given: Mapping[str, Any]) -> Iterator[Path]:
    """Where the settings may be: in `--dir`, or else by the paths among the arguments; and failing those, here."""
    if pilot := given.get("pilot"):
        yield from (Path(pilot), Path())
        return
    if "dir" in options and (folder := given.get(options["dir"].name) or os.environ.get("CYBCI_DIR")):
        yield from (Path(folder), Path())
        return
    for parameter in command.params:
        if parameter.param_type_name == "argument" and (value := given.get(parameter.name)):
            first = str(value[0] if isinstance(value, list | tuple) else value)
            if os.path.lexists(first):
                yield Path(first)
    yield Path(os.environ.get("CYBCI_DIR") or ".")


def _check_names(
    settings: Settings, name: str, options: Mapping[str, Any], all_commands: Callable[[], Mapping[str, Any]]
) -> None:
    if set(settings.sections) <= {name} and {*settings.general, *settings.sections.get(name, ())} <= set(options):
        return
    known = {other: settable_options(command) for other, command in all_commands().items()}
    checks: list[tuple[Collection[str], Collection[str], str]] = [(settings.sections, known.keys(), "a command")]
    checks += [
        (keys, known.get(section, {}).keys(), f"a setting of {section}") for section, keys in settings.sections.items()
    ]
    checks += [(settings.general, {key: None for keys in known.values() for key in keys}.keys(), "a setting")]
    for keys, valid, what in checks:
        for key in keys:
            if key not in valid:
                hint = f"Give --{key} on the command line." if key in _FLAG_ONLY else suggestion(key, valid)
                raise UsageError(f"{settings.path} names {key}, which is not {what}.", hint)


def checked_value(option: Any, context: Any, value: Any, origin: str) -> Any:
    """The value as if it had been typed, so that it meets the same checks. A table stands for pairs."""
    if isinstance(value, dict):
        value = [f'"{name}"={item}' if "," in name else f"{name}={item}" for name, item in value.items()]
    items = [
        str(item).lower() if isinstance(item, bool) else str(item)
        for item in (value if isinstance(value, list) else [value])
    ]
    typed = items if option.multiple else ",".join(items)
    try:
        option.process_value(context, typed)
    except typer.BadParameter as error:
        raise UsageError(f"{origin} is {value!r}: {error.message}", "Correct it there.") from None
    return typed
