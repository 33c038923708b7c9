"""Reads values from a file's JSON with checks, so that a damaged file gets an error that names the bad field."""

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
"""The sentinel that stands for "no default", so that a missing JSON key is an error."""
_LARGEST = 1e100
"""The largest magnitude that a number in a file may have."""
_HINT = "Mend that value, or make the file again."
_Record = TypeVar("_Record")


class Fields:
    """A JSON object from a file, with getters that check the type and range of each value.

    A getter raises a `CybciError` for a bad value, and for a missing one unless it is given a `default`. In that error,
    `where` names the file, and `prefix` is the path of this object within it.
    """

    def __init__(self, data: object, where: str, prefix: str = "") -> None:
        if not isinstance(data, dict):
            what = prefix.rstrip(".") or "its content"
            raise CybciError(f"{where}: {what} should be a JSON object, but is {_shown(data)}.", _HINT)
        self.data: Json = data
        self.where = where
        self._prefix = prefix

    def name_of(self, key: str) -> str:
        """Returns the key's full dotted path within the JSON file, as in `control.thresholds`."""
        return f"{self._prefix}{key}"

    def has(self, key: str) -> bool:
        """Returns whether the key is present and is not null."""
        return self.data.get(key) is not None

    def fail(self, key: str, expected: str) -> NoReturn:
        """Raises a `CybciError` which says that the key's value should be `expected`, and shows what it is."""
        actual = _shown(self.data[key]) if key in self.data else "missing"
        raise CybciError(f"{self.where}: {self.name_of(key)} should be {expected}, but is {actual}.", _HINT)

    def refuse(self, problem: str, hint: str = "") -> NoReturn:
        """Raises a `CybciError` that names the file and states the problem."""
        raise CybciError(f"{self.where}: {problem}.", hint or _HINT)

    def _get(self, key: str, default: Any) -> Any:
        is_required = default is _REQUIRED
        if self.has(key) or (is_required and key in self.data):
            return self.data[key]
        return default

    def text(self, key: str, default: str = _REQUIRED, *, among: Collection[str] | None = None) -> str:
        """Returns the key's string, which must be one of `among` if that is given."""
        value = self._get(key, default)
        if not isinstance(value, str) or (among is not None and value not in among):
            if among is None:
                self.fail(key, "text")
            self.fail(key, f"one of {listing(among)}")
        return value

    def flag(self, key: str, default: bool = _REQUIRED) -> bool:
        """Returns the key's value, which must be true or false."""
        value = self._get(key, default)
        if not isinstance(value, bool):
            self.fail(key, "true or false")
        return value

    def number(self, key: str, default: float = _REQUIRED, *, low: float = -_LARGEST, high: float = _LARGEST) -> float:
        """Returns the key's value, which must be a finite number from `low` to `high`."""
        value = self._get(key, default)
        if not is_number(value) or not low <= value <= high:
            expected = "a finite number"
            if low > -_LARGEST:
                expected += f" from {low:g}"
            if high < _LARGEST:
                expected += f" up to {high:g}"
            self.fail(key, expected)
        return float(value)

    def integer(self, key: str, default: int = _REQUIRED, *, low: int = 0, high: int = 2**53) -> int:
        """Returns the key's value, which must be a whole number from `low` to `high`."""
        value = self.number(key, default, low=low, high=high)
        if not value.is_integer():
            self.fail(key, "a whole number")
        return int(value)

    def base64(self, key: str) -> bytes:
        """Returns the bytes that the key's base64 text encodes."""
        try:
            return b64decode(self.text(key), validate=True)
        except ValueError:
            self.fail(key, "base64 text")

    def moment(self, key: str) -> datetime:
        """Returns the key's ISO 8601 date and time. A value with no time zone is taken as local time."""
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
        """Returns the key's list of distinct, non-empty strings, of which there must be from `least` to `most`."""
        value = self._get(key, default)
        are_names = isinstance(value, list | tuple) and all(isinstance(item, str) and item for item in value)
        if not are_names or len(set(value)) != len(value) or not least <= len(value) <= most:
            self.fail(key, f"a list of {least} to {most} distinct names")
        return tuple(value)

    def array(self, key: str, shape: tuple[int | None, ...], *, positive: bool = False) -> Array:
        """Returns the key's nested lists of finite numbers as an array. None in `shape` allows any length above 0."""
        sizes = " × ".join("n" if size is None else str(size) for size in shape)
        expected = f"{sizes} finite{' positive' if positive else ''} numbers"
        try:
            values = np.array(self.data.get(key))
        except (ValueError, OverflowError):
            self.fail(key, expected)
        has_shape = values.ndim == len(shape) and all(
            length == size or (size is None and length > 0) for length, size in zip(values.shape, shape, strict=True)
        )
        if not has_shape or values.dtype.kind not in "if" or not (np.abs(values) <= _LARGEST).all():
            self.fail(key, expected)
        if positive and not (values > 0).all():
            self.fail(key, expected)
        return values.astype(np.float64)

    def child(self, key: str, default: Json = _REQUIRED) -> "Fields":
        """Returns the JSON object that is nested under the key."""
        value = self._get(key, default)
        if not isinstance(value, dict):
            self.fail(key, "a JSON object")
        return Fields(value, self.where, f"{self._prefix}{key}.")

    def children(self, key: str, default: list[Json] = _REQUIRED) -> Iterator["Fields"]:
        """Returns an iterator over the key's list of JSON objects."""
        value = self._get(key, default)
        if not isinstance(value, list):
            self.fail(key, "a list")
        return (Fields(item, self.where, f"{self._prefix}{key}[{index}].") for index, item in enumerate(value))

    def record(self, key: str, kind: type[_Record], **defaults: Any) -> _Record | None:
        """Returns the object under the key as the dataclass `kind`, or None if it is absent or empty.

        Each number, flag and string is checked against its field's annotation. `defaults` fill in missing keys.
        """
        part = self.child(key, {})
        if not part.data:
            return None
        part.data = defaults | part.data
        getters: dict[Any, Any] = {float: part.number, int: part.integer, bool: part.flag, str: part.text}
        values: dict[str, Any] = {}
        for name, annotation in kind.__annotations__.items():
            options = get_args(annotation) if isinstance(annotation, UnionType) else (annotation,)
            if NoneType in options and not part.has(name):
                values[name] = None
            else:
                getter = getters.get(options[0], part.data.get)
                values[name] = getter(name)
        return kind(**values)

    def check_finite(self) -> None:
        """Raises a `CybciError` if this JSON object holds NaN or infinity at any depth, even under an unused key."""
        try:
            json.dumps(self.data, allow_nan=False)
        except ValueError:
            self.refuse(f"{self._prefix.rstrip('.') or 'it'} holds a number that is not finite")

    def check_format(self, name: str, version: int) -> None:
        """Raises a `CybciError` unless the file has the format `name`, in this version or an older one."""
        if self.data.get("format") != name:
            reason = "it names no format"
            if "format" in self.data:
                reason = f"its format is {_shown(self.data['format'])}"
            raise CybciError(f"{self.where} is not a {name} file: {reason}.", "Check the file's name.")
        file_version = self.integer("version", low=1)
        if file_version > version:
            raise CybciError(
                f"{self.where} is {name} version {file_version}, but this cybci reads up to version {version}.",
                "A newer cybci wrote it: upgrade cybci to open it.",
            )


def is_number(value: object) -> bool:
    """Returns whether a JSON value is a finite number. True and false do not count as numbers."""
    return (type(value) is int and abs(value) < _LARGEST) or (isinstance(value, float) and math.isfinite(value))


def _shown(value: object) -> str:
    """Returns a JSON value as an error message shows it, in at most 60 characters."""
    text = "null" if value is None else repr(value)
    return text if len(text) <= 60 else text[:57] + "..."
