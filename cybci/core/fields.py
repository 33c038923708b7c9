"""Checked access to JSON that came from a file, so that a damaged one gets a message that names the field."""

import json
import math
from base64 import b64decode
from collections.abc import Collection, Iterator
from datetime import datetime
from types import NoneType, UnionType
from typing import Any, NoReturn, TypeVar, get_args

import numpy as np

from cybci.core.errors import CybciError, listing
from cybci.core.types import Array, Json

_REQUIRED: Any = object()
_LARGEST = 1e100
_Record = TypeVar("_Record")


class Fields:
    """A JSON object, with `where` it came from. Each getter checks type and range; `default` makes a key optional."""

    def __init__(self, data: object, where: str, prefix: str = "") -> None:
        if not isinstance(data, dict):
            what = prefix.rstrip(".") or "its content"
            raise CybciError(f"{where}: {what} should be a JSON object, but is {_shown(data)}.", _HINT)
        self.data: Json = data
        self.where = where
        self._prefix = prefix

    def name_of(self, key: str) -> str:
        """Returns the key's whole name in the file, as in `control.thresholds`."""
        return f"{self._prefix}{key}"

    def has(self, key: str) -> bool:
        return self.data.get(key) is not None

    def fail(self, key: str, expected: str) -> NoReturn:
        found = _shown(self.data[key]) if key in self.data else "missing"
        raise CybciError(f"{self.where}: {self.name_of(key)} should be {expected}, but is {found}.", _HINT)

    def refuse(self, problem: str, hint: str = "") -> NoReturn:
        raise CybciError(f"{self.where}: {problem}.", hint or _HINT)

    def _get(self, key: str, default: Any) -> Any:
        return self.data[key] if self.has(key) or (default is _REQUIRED and key in self.data) else default

    def text(self, key: str, default: str = _REQUIRED, *, among: Collection[str] | None = None) -> str:
        value = self._get(key, default)
        if not isinstance(value, str) or (among is not None and value not in among):
            self.fail(key, "text" if among is None else f"one of {listing(among)}")
        return value

    def flag(self, key: str, default: bool = _REQUIRED) -> bool:
        value = self._get(key, default)
        if not isinstance(value, bool):
            self.fail(key, "true or false")
        return value

    def number(self, key: str, default: float = _REQUIRED, *, low: float = -_LARGEST, high: float = _LARGEST) -> float:
        value = self._get(key, default)
        if not is_number(value) or not low <= value <= high:
            bounds = (f" from {low:g}" if low > -_LARGEST else "") + (f" up to {high:g}" if high < _LARGEST else "")
            self.fail(key, f"a finite number{bounds}")
        return float(value)

    def integer(self, key: str, default: int = _REQUIRED, *, low: int = 0, high: int = 2**53) -> int:
        value = self.number(key, default, low=low, high=high)
        if not value.is_integer():
            self.fail(key, "a whole number")
        return int(value)

    def base64(self, key: str) -> bytes:
        try:
            return b64decode(self.text(key), validate=True)
        except ValueError:
            self.fail(key, "base64 text")

    def moment(self, key: str) -> datetime:
        """Local time, unless it has a zone."""
        try:
            moment = datetime.fromisoformat(self.text(key))
            if 1900 < moment.year < 9000:
                return moment if moment.tzinfo else moment.astimezone()
        except ValueError:
            pass
        return self.fail(key, "a date and time such as 2026-12-20T10:30:15+01:00")

    def names(
        self, key: str, default: tuple[str, ...] = _REQUIRED, *, least: int = 0, most: int = 2**16
    ) -> tuple[str, ...]:
        """A list of distinct, non-empty texts."""
        value = self._get(key, default)
        texts = isinstance(value, list | tuple) and all(isinstance(item, str) and item for item in value)
        if not texts or len(set(value)) != len(value) or not least <= len(value) <= most:
            self.fail(key, f"a list of {least} to {most} distinct names")
        return tuple(value)

    def array(self, key: str, shape: tuple[int | None, ...], *, positive: bool = False) -> Array:
        """Finite numbers in nested lists; None in `shape` allows any length above 0."""
        sizes = " × ".join("n" if size is None else str(size) for size in shape)
        expected = f"{sizes} finite{' positive' if positive else ''} numbers"
        try:
            values = np.array(self.data.get(key))
        except (ValueError, OverflowError):
            self.fail(key, expected)
        fits = values.ndim == len(shape) and all(
            found == size or (size is None and found > 0) for found, size in zip(values.shape, shape, strict=True)
        )
        if not fits or values.dtype.kind not in "if" or not (np.abs(values) <= _LARGEST).all():
            self.fail(key, expected)
        if positive and not (values > 0).all():
            self.fail(key, expected)
        return values.astype(np.float64)

    def child(self, key: str, default: Json = _REQUIRED) -> "Fields":
        value = self._get(key, default)
        if not isinstance(value, dict):
            self.fail(key, "a JSON object")
        return Fields(value, self.where, f"{self._prefix}{key}.")

    def children(self, key: str, default: list[Json] = _REQUIRED) -> Iterator["Fields"]:
        value = self._get(key, default)
        if not isinstance(value, list):
            self.fail(key, "a list")
        return (Fields(item, self.where, f"{self._prefix}{key}[{index}].") for index, item in enumerate(value))

    def record(self, key: str, kind: type[_Record], **defaults: Any) -> _Record | None:
        """The dataclass `kind`, its numbers, flags and texts checked by their annotations; None if it is absent."""
        if not (part := self.child(key, {})).data:
            return None
        part.data = defaults | part.data
        getters: dict[Any, Any] = {float: part.number, int: part.integer, bool: part.flag, str: part.text}
        values = {}
        for name, annotation in kind.__annotations__.items():
            options = get_args(annotation) if isinstance(annotation, UnionType) else (annotation,)
            is_null = NoneType in options and not part.has(name)
            values[name] = None if is_null else getters.get(options[0], part.data.get)(name)
        return kind(**values)

    def check_finite(self) -> None:
        """Refuse NaN and infinity anywhere inside, for a part that is carried along unread."""
        try:
            json.dumps(self.data, allow_nan=False)
        except ValueError:
            self.refuse(f"{self._prefix.rstrip('.') or 'it'} holds a number that is not finite")

    def check_format(self, name: str, version: int) -> None:
        """Refuse another kind of file, and one that a newer cybci wrote."""
        if self.data.get("format") != name:
            found = f"its format is {_shown(self.data['format'])}" if "format" in self.data else "it names no format"
            raise CybciError(f"{self.where} is not a {name} file: {found}.", "Check the file's name.")
        if (found_version := self.integer("version", low=1)) > version:
            raise CybciError(
                f"{self.where} is {name} version {found_version}, but this cybci reads up to version {version}.",
                "A newer cybci wrote it: upgrade cybci to open it.",
            )


_HINT = "Mend that value, or make the file again."


def is_number(value: object) -> bool:
    """Whether a JSON value is a finite number; true and false are not."""
    return (type(value) is int and abs(value) < _LARGEST) or (isinstance(value, float) and math.isfinite(value))


def _shown(value: object) -> str:
    text = "null" if value is None else repr(value)
    return text if len(text) <= 60 else text[:57] + "..."
