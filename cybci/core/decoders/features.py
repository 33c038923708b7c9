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

_FEATURE_TEXT = re.compile(r"(.+?)\s*[:/@ ]\s*(\d+(?:\.0*)?)\s*(?:hz)?", re.IGNORECASE)


class Feature(NamedTuple):
    """The log power of one channel at one frequency, written as in `C4:20`."""

    channel: str
    hz: int

    def __str__(self) -> str:
        return f"{self.channel}:{self.hz}"


def parse_feature(text: str) -> Feature:
    """Returns the feature that a text such as `C4:20` names. Raises a `UsageError` if it names none."""
    match = _FEATURE_TEXT.fullmatch(text.strip())
    if not match or float(match[2]) not in FREQUENCIES:
        raise UsageError(
            f"'{text}' is not a feature.", "Write a channel and an even frequency from 4 to 48 Hz, as in C4:20."
        )
    return Feature(standard_name(match[1]), int(float(match[2])))


def parse_features(texts: Iterable[str]) -> tuple[Feature, ...]:
    """Returns the distinct features in the values of a repeated option, each of which may be a list with commas."""
    return tuple(dict.fromkeys(parse_feature(part) for text in texts for part in text.split(",") if part.strip()))


def read_features(data: Fields, key: str) -> tuple[Feature, ...]:
    """Returns the distinct features in the JSON list under `key`. Each is written as `"C4:20"` or `["C4", 20]`."""
    items = data.data.get(key, [])
    if not isinstance(items, list):
        data.fail(key, 'a list such as ["C3:12", "C4:20"]')
    texts = []
    for item in items:
        if isinstance(item, list) and len(item) == 2 and is_number(item[1]):
            texts.append(f"{item[0]}:{item[1]}")
        else:
            texts.append(str(item))
    try:
        return tuple(dict.fromkeys(map(parse_feature, texts)))
    except CybciError as error:
        data.refuse(f"in {key}, {error.message.rstrip('.')}", error.hint)


@dataclass(frozen=True, kw_only=True)
class FeatureRules:
    """The operator's rules for choosing a model's features.

    If `fixed` is not empty, exactly those features are used. Otherwise cybci proposes a set that favours the features
    in `keep`, and then adds those in `add` and removes those in `drop`.
    """

    fixed: tuple[Feature, ...] = ()
    keep: tuple[Feature, ...] = ()
    add: tuple[Feature, ...] = ()
    drop: tuple[Feature, ...] = ()

    def to_json(self) -> Json:
        return {key: [str(feature) for feature in features] for key, features in vars(self).items() if features}

    @classmethod
    def from_json(cls, data: Fields) -> "FeatureRules":
        return cls(**{key: read_features(data, key) for key in ("fixed", "keep", "add", "drop")})
