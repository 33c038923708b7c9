"""Chooses a new pilot's source and montage, and checks them by opening the source as a day would."""

from collections.abc import Callable
from contextlib import closing, suppress
from functools import cache
from pathlib import Path
from typing import NamedTuple

from cybci.commands.init.asking import chosen_from_list
from cybci.core.channels import Kind, is_eeg
from cybci.core.errors import CybciError, UsageError, counted, listing
from cybci.core.signal.inputs import Inputs
from cybci.core.signal.montage import MONTAGE_PURPOSES, MONTAGES, is_scalp_site, parse_input_names
from cybci.live.keyboard import has_terminal
from cybci.live.sources import STAND_INS, open_source
from cybci.live.sources.gusbamp_device import CHANNELS, is_plugged_in
from cybci.live.sources.lsl import visible_streams
from cybci.live.sources.source import SourceRequest
from cybci.views.console import say, warn_all

_SEARCH_S = 1
"""The time for which a source searches for its amplifier. It is short, because an absent one is only warned of."""
_USUAL_MONTAGE = "whi"
_NO_MONTAGE = "none"
"""The answer that leaves the montage out of the settings."""
_USUAL_SOURCES = {
    "sim": "a simulated pilot, to rehearse with",
    "gusbamp": "a g.USBamp that is switched off or unplugged at the moment",
    "lsl": "any amplifier whose own app sends its signal over LSL",
}
"""The sources that are offered even if no amplifier is detected, with their descriptions."""


class _Found(NamedTuple):
    """What opening a source showed."""

    inputs: Inputs | None
    """The source's inputs, or None if its amplifier could not be opened."""
    warnings: list[str]


_Opener = Callable[[str, str], _Found]
"""A function that takes the values of --source and --montage, and returns what opening that source showed."""


def choose_amplifier(source: str | None, montage: str | None) -> tuple[str, str]:
    """Returns the source and the montage for cybci.toml, from the options or else from the operator's answers.

    The montage is "" if there is none. Raises a `UsageError` for options that cannot work, and only warns of an
    amplifier that cannot be opened at the moment.
    """
    try_source = cache(_try_source)
    if not source and not has_terminal():
        raise UsageError("init needs to know the amplifier.", "Give --source: gusbamp, lsl, brainflow:BOARD or sim.")
    source = source or _ask_for_source(try_source)
    if montage is None and has_terminal():
        montage = _ask_for_montage(source, try_source)
    montage = _montage_setting(montage)
    warn_all(try_source(source, montage).warnings)
    return _with_absolute_path(source), montage


def _kind_of(source: str) -> str:
    """Returns the part of a value of --source before its colon, in lower case."""
    return source.partition(":")[0].lower()


def _montage_setting(answer: str | None) -> str:
    """Returns the montage that an option or an answer gives, or "" if it gives none."""
    if answer is None or answer.lower() == _NO_MONTAGE:
        return ""
    return answer


def _try_source(source: str, montage: str) -> _Found:
    """Opens and closes a source with this montage, and returns what that showed.

    Raises a `UsageError` if switching an amplifier on would not help, as for an unknown name or a missing file.
    """
    kind, argument = _kind_of(source), source.partition(":")[2]
    names = parse_input_names(montage) if montage else ()
    request = SourceRequest(argument=argument, montage=names, montage_is_standing=True, search_s=_SEARCH_S)
    try:
        with closing(open_source(kind, request)) as opened:
            misfits = _montage_warnings(opened.description, opened.inputs, names)
            return _Found(opened.inputs, [*opened.inputs.notices, *opened.notices, *misfits])
    except UsageError:
        raise
    except CybciError as error:
        if kind in STAND_INS:
            raise UsageError(error.message, error.hint) from None
        return _Found(None, [_absence_warning(kind, names, error)])


def _absence_warning(kind: str, montage: tuple[str, ...], error: CybciError) -> str:
    """Returns the warning for an amplifier of this kind that could not be opened, with the cause and the next step."""
    lines = [error.message, error.hint]
    if kind == "gusbamp" and len(montage) > CHANNELS:
        lines.append(f"The montage has {len(montage)} channels, and each g.USBamp has {CHANNELS}.")
    lines.append("The folder is made all the same, but no day can start until the amplifier works.")
    return "\n         ".join(filter(None, lines))


def _montage_warnings(source: str, inputs: Inputs, montage: tuple[str, ...]) -> list[str]:
    """Returns a warning if a source will not use a montage from cybci.toml, or has EEG inputs beyond that montage."""
    if not montage:
        return []
    eeg = {inputs.names[row] for row in inputs.rows_of(Kind.EEG)}
    is_used = eeg <= set(montage) <= set(inputs.names)
    if not is_used:
        return [f"The montage will not be used, because {source} names its own channels: {listing(inputs.names)}."]
    unnamed = [name for name in inputs.names if is_eeg(name) and name not in montage]
    if unnamed:
        return [f"The montage leaves {counted(len(unnamed), 'input')} of {source} undecoded: {listing(unnamed)}."]
    return []


def _with_absolute_path(source: str) -> str:
    """Returns a value of --source with any file's path made absolute, so that it works from every folder."""
    kind, _, argument = source.partition(":")
    if kind.lower() in ("file", "splice"):
        return f"{kind}:{Path(argument).expanduser().resolve()}"
    return source


def _ask_for_source(try_source: _Opener) -> str:
    """Lists the detected amplifiers and the usual sources, and returns the operator's choice."""
    say("Looking for amplifiers...")
    detected = _detect_amplifiers()
    if not detected:
        say("None was found. You can choose one all the same, and switch it on later.")
    say("Type a number, or another source, such as brainflow:cyton,serial_port=/dev/ttyUSB0")
    others = {name: description for name, description in _USUAL_SOURCES.items() if name not in detected}
    default = next(iter(detected), None)
    return chosen_from_list("The amplifier", detected | others, default, lambda source: try_source(source, ""))


def _detect_amplifiers() -> dict[str, str]:
    """Returns a description of each amplifier on USB or LSL, by the value that --source takes for it.

    Boards on a serial port are not listed, since they cannot be recognised without opening the port.
    """
    amplifiers = {}
    if is_plugged_in():
        amplifiers["gusbamp"] = "a g.USBamp on USB"
    with suppress(CybciError):
        amplifiers |= {f"lsl:{name}": description for name, description in visible_streams().items()}
    return amplifiers


def _ask_for_montage(source: str, try_source: _Opener) -> str:
    """Lists the montages, and returns the operator's choice for this source."""
    inputs = try_source(source, "").inputs
    descriptions = {name: f"{len(MONTAGES[name])} channels: {purpose}" for name, purpose in MONTAGE_PURPOSES.items()}
    descriptions[_NO_MONTAGE] = "for an amplifier that names its own channels"
    if inputs:
        descriptions[_NO_MONTAGE] = (
            f"{counted(len(inputs.names), 'channel')}, as named: {listing(inputs.names, most=8)}"
        )
    say("\nA montage says which electrode of the cap is plugged into each input of the amplifier.")
    say("Type a number, or your own electrodes in the order of the inputs, such as C3,Cz,C4")
    default = _suggested_montage(source, inputs)
    return chosen_from_list(
        "The montage", descriptions, default, lambda answer: try_source(source, _montage_setting(answer))
    )


def _suggested_montage(source: str, inputs: Inputs | None) -> str:
    """Returns the usual montage for a g.USBamp, or for as many unnamed inputs as that has, and otherwise `none`."""
    if _kind_of(source) == "gusbamp":
        return _USUAL_MONTAGE
    if inputs is None or any(map(is_scalp_site, inputs.names)):
        return _NO_MONTAGE
    if len(inputs.rows_of(Kind.EEG)) == len(MONTAGES[_USUAL_MONTAGE]):
        return _USUAL_MONTAGE
    return _NO_MONTAGE
