"""Parses the lists, pairs and numbers that users type as options. Text that is wrong raises a `UsageError`."""

import math
import re
from collections.abc import Collection, Mapping, Sequence

from cybci.core.errors import UsageError, listing, suggestion
from cybci.core.limits import MAX_CLASSES, MAX_RATE

_LONGEST_TASK_S = 3600
_EVENT_PAIR = re.compile(
    r"""(?:(?P<mark>["'])(?P<quoted>.+?)(?P=mark)\s*|(?P<name>.*?))=(?P<class>[^,="{}\\]*)(?:,[,\s]*|$)""", re.DOTALL
)


def parse_classes(text: str) -> tuple[str, ...]:
    """Returns the class names in the value of --classes, such as `hands,feet`."""
    return checked_classes(text.split(","))


def checked_classes(names: Sequence[str]) -> tuple[str, ...]:
    """Returns the class names, stripped of spaces. Raises a `UsageError` unless there are 2 to 32, all different."""
    classes = tuple(name.strip() for name in names if name.strip())
    if not 2 <= len(set(classes)) == len(classes) <= MAX_CLASSES:
        raise UsageError(
            f"--classes is '{','.join(names)}'.", f"Give 2 to {MAX_CLASSES} different names, as in hands,feet."
        )
    return classes


def parse_choices(text: str | None, flag: str, choices: Collection[str]) -> list[str]:
    """Returns the distinct names in the comma-separated value of a flag, each of which must be among `choices`."""
    names = [name.strip().lower() for name in (text or "").split(",") if name.strip()]
    for name in names:
        if name not in choices:
            raise UsageError(f"{flag} names {name}.", suggestion(name, choices))
    return list(dict.fromkeys(names))


def parse_pairs(text: str, flag: str, example: str) -> dict[str, str]:
    """Returns text such as `a=b,c=d` as a mapping. The option's `flag` and an `example` go into the error message."""
    pairs = [part.rpartition("=") for part in text.split(",") if part.strip()]
    mapping = {key.strip(): value.strip() for key, _, value in pairs}
    if not pairs or len(mapping) < len(pairs) or not all(key and value for key, value in mapping.items()):
        raise UsageError(f"{flag} is '{text}'.", f"Give each name once, with its value, as in: {flag} {example}")
    return mapping


def parse_events(text: str) -> dict[str, str]:
    """Returns the class for each event name in the value of --events, such as `T1=hands,T2=feet`.

    A name extends to its `=CLASS`, so it may contain commas. A name in quotes may contain anything.
    """
    pairs = []
    unread = text.strip(", ")
    while pair := _EVENT_PAIR.match(unread):
        pairs.append(((pair["quoted"] or pair["name"]).strip(), pair["class"].strip()))
        unread = unread[pair.end() :]
    repeats_a_name = len(dict(pairs)) < len(pairs)
    if unread or not pairs or repeats_a_name or not all(name and task for name, task in pairs):
        raise UsageError(
            f"--events is '{text}'.", "Give each name once, with its class, as in: --events T1=hands,T2=feet"
        )
    return dict(pairs)


def parse_event_names(text: str, flag: str) -> tuple[str, ...]:
    """Returns the event names in an option's comma-separated value. A name in double quotes may contain commas."""
    names = tuple((quoted or plain).strip() for quoted, plain in re.findall(r'\s*(?:"(.+?)"\s*(?=,|$)|([^,]+))', text))
    if not names or not all(names):
        raise UsageError(f"{flag} is '{text}'.", f"Name one or more events, as in: {flag} hit,miss")
    return names


def parse_task_seconds(text: str) -> tuple[float, float]:
    """Returns the seconds from a marker to its task, and the task's length, from text such as `4` or `2-6`."""
    edges = re.fullmatch(r"\s*(-?[\d.]+)\s*[-–:]\s*(-?[\d.]+)\s*", text)
    start, stop = map(_number_or_nan, edges.groups() if edges else ("0", text))
    length_s = round(stop - start, 7)
    if not (1 <= length_s <= _LONGEST_TASK_S and abs(start) <= _LONGEST_TASK_S):
        raise UsageError(
            f"--task-seconds is '{text}'.",
            f"Give a length of 1 to {_LONGEST_TASK_S} s, as in 4, or a start and end after the cue, as in 2-6.",
        )
    return start, length_s


def parse_by_class(text: str, flag: str, example: str, classes: Sequence[str]) -> dict[str, str]:
    """Returns an option's value for each class that the text covers.

    The text is one value for all classes, one value for each class in order, or `class=value` pairs. The option's
    `flag` and an `example` go into the error message.
    """
    if "=" not in text:
        values = text.split(",")
        if len(values) not in (1, len(classes)):
            raise UsageError(
                f"{flag} has {len(values)} values for the classes {listing(classes)}.", f"Write it as {flag} {example}"
            )
        return dict(zip(classes, values * len(classes), strict=False))
    pairs = parse_pairs(text, flag, example)
    unknown = pairs.keys() - set(classes)
    if unknown:
        name = next(iter(unknown))
        raise UsageError(
            f"{flag} names {name}, which is not one of the classes {listing(classes)}.", suggestion(name, classes)
        )
    return pairs


def parse_number(value: str | float, flag: str, low: float, high: float) -> float:
    """Returns an option's value as a number. Raises a `UsageError` unless it is a number from `low` to `high`."""
    number = _number_or_nan(value)
    if not low <= number <= high:
        raise UsageError(f"{flag} is '{value}'.", f"Give a number from {low:g} to {high:g}.")
    return number


def parse_band(band: str | Sequence[float]) -> tuple[float, float]:
    """Returns a band's lower and upper edge in Hz, from text such as `8-30` or from a pair of numbers."""
    parts = re.split("[-–,:]", band.lower().removesuffix("hz")) if isinstance(band, str) else band
    edges = [_number_or_nan(part) for part in parts]
    if len(edges) != 2 or not 0 < edges[0] < edges[1] < MAX_RATE:
        raise UsageError(f"--band is '{band}'.", "Give its lower and upper edge in Hz, as in 8-30.")
    return edges[0], edges[1]


def _number_or_nan(value: str | float) -> float:
    """Returns a number, or the number in a text, as a float. Anything else gives NaN, which fails every range check."""
    if isinstance(value, bool):
        return math.nan
    try:
        return float(value)
    except (ValueError, TypeError, OverflowError):
        return math.nan


def command_line_words(options: Mapping[str, object]) -> tuple[str, ...]:
    """Returns the command-line words for these options. True gives a bare flag, and None or False gives nothing."""
    words = []
    for name, value in options.items():
        if value is None or value is False:
            continue
        text = f"{value:g}" if isinstance(value, float) else str(value)
        if value is True:
            words.append(f"--{name}")
        elif text.startswith("-"):  # As a word by itself, the value would be read as another option.
            words.append(f"--{name}={text}")
        else:
            words += [f"--{name}", text]
    return tuple(words)
