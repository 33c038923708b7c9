"""Sorts the help's options under headings, the everyday ones first."""

from typing import Any

from typer.core import TyperCommand

_HEADINGS = {
    "Your own model": "model band trust",
    "What is learnt from": "channels carry-over reject-trials check-artifacts",
    "Cued trials": "rest-trials fixation cue bar trial-timeout pause",
    "Practice": "evidence sections bots bot-skill ghost crowd limit",
    "A game on the network": "rules player name status-port game-log outlet",
    "The amplifier": "montage rate notch unit reconnect fast",
    "The pilot's window": "fullscreen monitor sound instructions break texts",
    "Artifact gates": "gate gate-threshold gate-hold",
    "From day to day": "baseline freeze",
    "From evidence to commands": "integrator rejection threshold refractory repeat smoothing average omega psi phi chi",
    "From commands to a game's inputs": "actions paradigm sequence-window second-share repeat-after-pair "
    "timeout switch dead-zone axis-smoothing",
}
_HEADING_OF = {f"--{name}": heading for heading, names in _HEADINGS.items() for name in names.split()}
_SHORT_LIST = 18
"""Up to so many options need no headings."""


def option_sections(command: Any, context: Any) -> dict[str, list[tuple[str, str]]]:
    """For each heading, (the term, its help) of each argument or option."""
    parameters = command.get_params(context)
    sections: dict[str, list[tuple[str, str]]] = {heading: [] for heading in ("Arguments", "Options", *_HEADINGS)}
    for parameter in parameters:
        heading = _HEADING_OF.get(parameter.opts[0], "Options") if len(parameters) > _SHORT_LIST else "Options"
        if record := parameter.get_help_record(context):
            sections["Arguments" if parameter.param_type_name == "argument" else heading].append(record)
    return {heading: records for heading, records in sections.items() if records}


class CommandWithHeadings(TyperCommand):
    def format_options(self, ctx: Any, formatter: Any) -> None:
        for heading, records in option_sections(self, ctx).items():
            with formatter.section(heading):
                formatter.write_dl(records)
