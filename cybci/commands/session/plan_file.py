"""`cybci session --plan`: reads a team's own steps from a TOML file.

Each step's values are checked as if they had been typed as options. A plan is only data, and cannot run any code.
"""

from dataclasses import fields
from pathlib import Path
from typing import Any

from cybci.core.errors import UsageError, listing, suggestion
from cybci.day.written_plan import COMMANDS, WrittenStep
from cybci.files.settings import read_toml, with_flag_spelling
from cybci.options.defaults import checked_value
from cybci.options.live import LiveOptions
from cybci.options.shell import Shell

_NOT_IN_A_PLAN = {
    *("help", "check", "wait", "output", "force", "model", "trust"),
    *("decoder", "features", "baseline", "game-log"),
}
"""The options that a step in a team's session plan may not have.

They run code, name files, or would change what the step is for.
"""
_MOST_STEPS = 100
_FORMAT_HINT = 'Begin each step with the line [[step]], and then one such as: command = "online"'


def read_plan(path: Path, shell: Shell) -> list[WrittenStep]:
    """Returns the session steps in a team's TOML plan file, each repeated as often as its key `times` says.

    A step that is not valid raises an error.
    """
    data = read_toml(path)
    tables = data.get("step")
    if set(data) != {"step"} or not isinstance(tables, list) or not all(isinstance(table, dict) for table in tables):
        raise UsageError(f"{path} is not a list of steps.", _FORMAT_HINT)
    steps: list[WrittenStep] = []
    for number, table in enumerate(map(with_flag_spelling, tables), 1):
        where = f"step {number} in {path}"
        times = table.pop("times", 1)
        is_whole_number = type(times) is int  # `isinstance` would also accept true and false.
        if not is_whole_number or not 1 <= times <= _MOST_STEPS - len(steps):
            raise UsageError(
                f"times of {where} is {times!r}.", f"Give a whole number; a plan has 1 to {_MOST_STEPS} steps."
            )
        steps += [_read_step(table, where, shell)] * times
    return steps


def _read_step(table: dict[str, Any], where: str, shell: Shell) -> WrittenStep:
    """Returns the session step that one [[step]] table of a plan file describes. `where` names the step in errors."""
    name = table.pop("command", None)
    why = table.pop("why", "The plan asks for it.")
    if name not in COMMANDS:
        raise UsageError(f"The command of {where} is {name!r}.", f"Choose from: {listing(COMMANDS)}.")
    command = shell.command(name)
    options = _options_for_plans(command)
    context = command.make_context(name, [], resilient_parsing=True)
    values = {}
    for key, value in table.items():
        if key not in options:
            raise UsageError(f"A plan cannot give {name} the option {key}, as {where} does.", suggestion(key, options))
        option = options[key]
        if option.is_flag and not isinstance(value, bool):
            raise UsageError(f"{key} of {where} is {value!r}.", "Give true or false.")
        as_typed = checked_value(option, context, value, f"{key} of {where}")
        if not option.is_flag:
            values[key] = as_typed
        elif value:
            values[key] = True
        elif option.secondary_opts:  # A switch that is off is typed by its other name, as --no-ghost.
            values[option.secondary_opts[0].removeprefix("--")] = True
    return WrittenStep(name, values, str(why))


def _options_for_plans(command: Any) -> dict[str, Any]:
    """Returns the options of a typer command that a step in a session plan may set, by their long flags without dashes.

    The options for live recording, such as --source, are left out because they hold for the whole session. Of those,
    only --seconds may be set for one step.
    """
    set_for_whole_day = {field.name for field in fields(LiveOptions)} - {"seconds"}
    options = {}
    for option in command.params:
        for flag in option.opts:
            key = flag.removeprefix("--")
            if flag.startswith("--") and key not in _NOT_IN_A_PLAN and option.name not in set_for_whole_day:
                options[key] = option
    return options
