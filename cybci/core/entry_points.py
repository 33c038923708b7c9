"""The parts that other installed packages register. To install a package is to trust it."""

from typing import TYPE_CHECKING, Any

from cybci.core.errors import CybciError, cause_of

if TYPE_CHECKING:
    from importlib.metadata import EntryPoint

DECODERS, AMPLIFIERS, GAMES = "cybci.decoders", "cybci.amplifiers", "cybci.games"


def registered(group: str) -> dict[str, "EntryPoint"]:
    """By name, in lower case. Listing them runs none of their code."""
    from importlib.metadata import entry_points

    return {entry.name.lower(): entry for entry in entry_points(group=group)}


def registering_packages() -> set[str]:
    """The top-level modules that hold those parts."""
    entries = (entry for group in (DECODERS, AMPLIFIERS, GAMES) for entry in registered(group).values())
    return {entry.module.partition(".")[0] for entry in entries}


def loaded(entry: "EntryPoint") -> Any:
    try:
        return entry.load()
    except Exception as error:
        raise CybciError(
            f"{entry.name} is registered as {entry.value}, which cannot be loaded: {cause_of(error)}",
            "Mend that package, or uninstall it.",
        ) from error
