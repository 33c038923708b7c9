"""Channel × frequency features, and the rules by which a set of them is chosen."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from cybci.core.errors import CybciError, UsageError
from cybci.core.fields import Fields, is_number
from cybci.core.signal.montage import standard_name
from cybci.core.signal.spectra import FREQUENCIES
from cybci.core.types import Json

_WRITTEN = re.compile(r"(.+?)\s*[:/@ ]\s*(\d+(?:\.0*)?)\s*(?:hz)?", re.IGNORECASE)


class Feature(NamedTuple):
    channel: str
    hz: int

    def __str__(self) -> str:
        return f"{self.channel}:{self.hz}"


def parse_feature(text: str) -> Feature:
    """From `C4:20`."""
    found = _WRITTEN.fullmatch(text.strip())
    if not found or float(found[2]) not in FREQUENCIES:
        raise UsageError(
            f"'{text}' is not a feature.", "Write a channel and an even frequency from 4 to 48 Hz, as in C4:20."
        )
    return Feature(standard_name(found[1]), int(float(found[2])))


def parse_features(texts: Iterable[str]) -> tuple[Feature, ...]:
    """From repeated options, each of which may be a comma-separated list."""
    return tuple(dict.fromkeys(parse_feature(part) for text in texts for part in text.split(",") if part.strip()))


def read_features(data: Fields, key: str) -> tuple[Feature, ...]:
    """From a JSON list, in which a feature is `"C4:20"` or `["C4", 20]`."""
    items = data.data.get(key, [])
    if not isinstance(items, list):
        data.fail(key, 'a list such as ["C3:12", "C4:20"]')
    pairs = (
        f"{item[0]}:{item[1]}" if isinstance(item, list) and len(item) == 2 and is_number(item[1]) else item
        for item in items
    )
    try:
        return tuple(dict.fromkeys(parse_feature(str(item)) for item in pairs))
    except CybciError as error:
        data.refuse(f"in {key}, {error.message.rstrip('.')}", error.hint)


@dataclass(frozen=True, kw_only=True)
class FeatureRules:
    """With `fixed`, exactly those. Otherwise a proposal that favours `keep`, plus `add`, less `drop`."""

    fixed: tuple[Feature, ...] = ()
    keep: tuple[Feature, ...] = ()
    add: tuple[Feature, ...] = ()
    drop: tuple[Feature, ...] = ()

    def to_json(self) -> Json:
        return {key: [str(feature) for feature in features] for key, features in vars(self).items() if features}

    @classmethod
    def from_json(cls, data: Fields) -> "FeatureRules":
        return cls(**{key: read_features(data, key) for key in ("fixed", "keep", "add", "drop")})
