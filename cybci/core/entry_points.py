"""Finds the decoders, amplifiers and games that other installed packages register as entry points.

Those packages' code is trusted, because the user chose to install it.
"""

from typing import TYPE_CHECKING, Any

from cybci.core.errors import CybciError, cause_of

if TYPE_CHECKING:
    from importlib.metadata import EntryPoint

DECODERS, AMPLIFIERS, GAMES = "cybci.decoders", "cybci.amplifiers", "cybci.games"


def registered(group: str) -> dict[str, "EntryPoint"]:
    """Returns the entry points of a group by their names in lower case, without running any of their code."""
    from importlib.metadata import entry_points

    return {entry.name.lower(): entry for entry in entry_points(group=group)}


def registering_packages() -> set[str]:
    """Returns the top-level modules of the packages that register a decoder, an amplifier or a game."""
    entries = (entry for group in (DECODERS, AMPLIFIERS, GAMES) for entry in registered(group).values())
    return {entry.module.partition(".")[0] for entry in entries}


def loaded(entry: "EntryPoint") -> Any:
    """Imports and returns the object that an entry point names. Raises a `CybciError` if the import fails."""
    try:
        return entry.load()
    except Exception as error:
        raise CybciError(
            f"{entry.name} is registered as {entry.value}, which cannot be loaded: {cause_of(error)}",
            "Mend that package, or uninstall it.",
        ) from error
