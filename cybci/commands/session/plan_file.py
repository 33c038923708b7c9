"""`session --plan`: a team's own steps, checked as the options that they stand for. It is data, and runs no code."""

from dataclasses import fields
from pathlib import Path
from typing import Any

from cybci.core.errors import UsageError, listing, suggestion
from cybci.day.own_plan import COMMANDS, WrittenStep
from cybci.files.settings import read_toml, respelt
from cybci.options.defaults import checked_value
from cybci.options.live import LiveOptions
from cybci.options.shell import Shell

_NOT_IN_A_PLAN = {
    *("help", "check", "wait", "output", "force", "model", "trust"),
    *("decoder", "features", "baseline", "game-log"),
}
_MOST_STEPS = 100
_EXAMPLE = 'Begin each step with the line [[step]], and then one such as: command = "online"'


def read_plan(path: Path, shell: Shell) -> list[WrittenStep]:
    data = read_toml(path)
    tables = data.get("step")
    if set(data) != {"step"} or not isinstance(tables, list) or not all(isinstance(table, dict) for table in tables):
        raise UsageError(f"{path} is not a list of steps.", _EXAMPLE)
    steps: list[WrittenStep] = []
    for number, table in enumerate(map(respelt, tables), 1):
        where = f"step {number} in {path}"
        if type(times := table.pop("times", 1)) is not int or not 0 < len(steps) + times <= _MOST_STEPS or times < 1:
            raise UsageError(
                f"times of {where} is {times!r}.", f"Give a whole number; a plan has 1 to {_MOST_STEPS} steps."
            )
        steps += [_step(table, where, shell)] * times
    return steps


def _step(table: dict[str, Any], where: str, shell: Shell) -> WrittenStep:
    name, why = table.pop("command", None), table.pop("why", "The plan asks for it.")
    if name not in COMMANDS:
        raise UsageError(f"The command of {where} is {name!r}.", f"Choose from: {listing(COMMANDS)}.")
    command = shell.command(name)
    of_the_day = {field.name for field in fields(LiveOptions)} - {"seconds"}
    options = {
        flag[2:]: option
        for option in command.params
        for flag in option.opts
        if flag.startswith("--") and flag[2:] not in _NOT_IN_A_PLAN and option.name not in of_the_day
    }
    context = command.make_context(name, [], resilient_parsing=True)
    values = {}
    for key, value in table.items():
        if key not in options:
            raise UsageError(f"A plan cannot give {name} the option {key}, as {where} does.", suggestion(key, options))
        if options[key].is_flag and not isinstance(value, bool):
            raise UsageError(f"{key} of {where} is {value!r}.", "Give true or false.")
        typed = checked_value(options[key], context, value, f"{key} of {where}")
        if not options[key].is_flag:
            values[key] = typed
        elif value or options[key].secondary_opts:
            values[key if value else options[key].secondary_opts[0][2:]] = True
    return WrittenStep(name, values, str(why))
