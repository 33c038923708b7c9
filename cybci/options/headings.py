"""Sorts the options in a command's help under headings, with the everyday ones first."""

from typing import Any

from typer.core import TyperCommand

_HEADINGS = {
    "Your own model": "model band trust",
    "What is learnt from": "channels carry-over reject-trials check-artifacts",
    "Cued trials": "rest-trials fixation cue bar trial-timeout pause",
    "Practice": "evidence sections bots bot-skill ghost crowd limit",
    "A game on the network": "rules player name status-port game-log outlet",
    "The amplifier": "montage rate notch unit reconnect fast",
    "The pilot's window": "fullscreen monitor sound instructions break scan switch-key texts",
    "Artifact gates": "gate gate-threshold gate-hold",
    "From day to day": "baseline freeze",
    "From evidence to commands": "integrator rejection threshold refractory repeat smoothing average omega psi phi chi",
    "From commands to a game's inputs": "actions ski-actions paradigm sequence-window second-share "
    "repeat-after-pair timeout switch dead-zone axis-smoothing",
}
"""The flags under each heading of a command's help, without their dashes.

Any other option comes first, under "Options".
"""
_HEADING_OF = {f"--{name}": heading for heading, names in _HEADINGS.items() for name in names.split()}
_MOST_WITHOUT_HEADINGS = 18
"""The number of parameters up to which a command's help lists all its options together, without headings."""


def option_sections(command: Any, context: Any) -> dict[str, list[tuple[str, str]]]:
    """Returns a command's help by heading. Each entry is a pair: an argument or option as it is typed, and its help."""
    parameters = command.get_params(context)
    needs_headings = len(parameters) > _MOST_WITHOUT_HEADINGS
    sections: dict[str, list[tuple[str, str]]] = {heading: [] for heading in ("Arguments", "Options", *_HEADINGS)}
    for parameter in parameters:
        if parameter.param_type_name == "argument":
            heading = "Arguments"
        elif needs_headings:
            heading = _HEADING_OF.get(parameter.opts[0], "Options")
        else:
            heading = "Options"
        if record := parameter.get_help_record(context):
            sections[heading].append(record)
    return {heading: records for heading, records in sections.items() if records}


class CommandWithHeadings(TyperCommand):
    """A typer command whose help lists its options under headings."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        for heading, records in option_sections(self, ctx).items():
            with formatter.section(heading):
                formatter.write_dl(records)
