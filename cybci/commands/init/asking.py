"""The questions that `cybci init` asks on a terminal."""

from collections.abc import Callable, Mapping

import typer

from cybci.core.errors import UsageError
from cybci.live.keyboard import has_terminal
from cybci.views.console import say, show_error


def option_or_answer(option: str | None, question: str, default: str, check: Callable[[str], object]) -> str:
    """Returns an option's value if it was given, or else the operator's answer, or with no terminal, the default.

    `check` raises a `UsageError` for a value that cannot be used.
    """
    if option is None and has_terminal():
        return _usable_answer(question, default, check)
    value = default if option is None else option
    check(value)
    return value


def chosen_from_list(
    question: str, descriptions: Mapping[str, str], default: str | None, check: Callable[[str], object]
) -> str:
    """Shows a numbered list of names with their descriptions, and returns the name that the operator chooses.

    The answer may be a number from the list, or any text that `check` accepts.
    """
    name_by_number = {str(number): name for number, name in enumerate(descriptions, 1)}
    width = max(map(len, descriptions))
    for number, name in name_by_number.items():
        say(f"  {number}. {name:{width}}  {descriptions[name]}")

    def check_answer(answer: str) -> None:
        if answer.isdigit() and answer not in name_by_number:
            raise UsageError(f"The list has no number {answer}.", f"Choose from 1 to {len(descriptions)}.")
        check(name_by_number.get(answer, answer))

    answer = _usable_answer(question, default, check_answer)
    return name_by_number.get(answer, answer)


def _usable_answer(question: str, default: str | None, check: Callable[[str], object]) -> str:
    """Asks a question until `check` accepts the answer, and returns that answer."""
    while True:
        answer = typer.prompt(question, default, err=True).strip()
        try:
            check(answer)
        except UsageError as error:
            show_error(error)
        else:
            return answer
