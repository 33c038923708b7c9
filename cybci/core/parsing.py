"""Reads the lists that users type."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress

from cybci.core.errors import UsageError, listing, suggestion
from cybci.core.limits import MAX_CLASSES, MAX_RATE

_EVENT_PAIR = re.compile(
    r"""(?:(?P<mark>["'])(?P<quoted>.+?)(?P=mark)\s*|(?P<name>.*?))=(?P<class>[^,="{}\\]*)(?:,[,\s]*|$)""", re.DOTALL
)


def parse_classes(text: str) -> tuple[str, ...]:
    names = tuple(name.strip() for name in text.split(",") if name.strip())
    if not 2 <= len(set(names)) == len(names) <= MAX_CLASSES:
        raise UsageError(f"--classes is '{text}'.", f"Give 2 to {MAX_CLASSES} different names, as in hands,feet.")
    return names


def parse_pairs(text: str, flag: str, example: str) -> dict[str, str]:
    """`a=b,c=d` as a mapping."""
    pairs = [part.rpartition("=") for part in text.split(",") if part.strip()]
    mapping = {key.strip(): value.strip() for key, _, value in pairs}
    if not pairs or len(mapping) < len(pairs) or not all(key and value for key, value in mapping.items()):
        raise UsageError(f"{flag} is '{text}'.", f"Give each name once, with its value, as in: {flag} {example}")
    return mapping


def parse_events(text: str) -> dict[str, str]:
    """`NAME=CLASS,...`. A name runs on to its `=CLASS`, so it may hold commas; in quotes, it may hold anything."""
    pairs = []
    rest = text.strip(", ")
    while pair := _EVENT_PAIR.match(rest):
        pairs.append(((pair["quoted"] or pair["name"]).strip(), pair["class"].strip()))
        rest = rest[pair.end() :]
    if rest or not pairs or len(dict(pairs)) < len(pairs) or not all(name and task for name, task in pairs):
        raise UsageError(
            f"--events is '{text}'.", "Give each name once, with its class, as in: --events T1=hands,T2=feet"
        )
    return dict(pairs)


def by_class(text: str, flag: str, example: str, classes: Sequence[str]) -> dict[str, str]:
    """From one value for all, one for each class in order, or `class=value` pairs."""
    if "=" not in text:
        values = text.split(",")
        if len(values) not in (1, len(classes)):
            raise UsageError(
                f"{flag} has {len(values)} values for the classes {listing(classes)}.", f"Write it as {flag} {example}"
            )
        return dict(zip(classes, values * len(classes), strict=False))
    pairs = parse_pairs(text, flag, example)
    for name in pairs.keys() - set(classes):
        raise UsageError(
            f"{flag} names {name}, which is not one of the classes {listing(classes)}.", suggestion(name, classes)
        )
    return pairs


def parse_number(text: str, flag: str, low: float, high: float) -> float:
    try:
        if low <= (value := float(text)) <= high:
            return value
    except ValueError:
        pass
    raise UsageError(f"{flag} is '{text}'.", f"Give a number from {low:g} to {high:g}.")


def parse_band(text: str) -> tuple[float, float]:
    edges = re.split("[-–,:]", text.lower().removesuffix("hz"))
    with suppress(ValueError):
        low, high = map(float, edges)
        if 0 < low < high < MAX_RATE:
            return low, high
    raise UsageError(f"--band is '{text}'.", "Give its lower and upper edge in Hz, as in 8-30.")


def words_of(options: Mapping[str, object]) -> tuple[str, ...]:
    """Returns these options as they would be typed. True is a switch, and what is None or False is left out."""
    words = []
    for name, value in options.items():
        text = f"{value:g}" if isinstance(value, float) else str(value)
        if value is True:
            words.append(f"--{name}")
        elif value is not None and value is not False:
            words += [f"--{name}={text}"] if text.startswith("-") else [f"--{name}", text]
    return tuple(words)
