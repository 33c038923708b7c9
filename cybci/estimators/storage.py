"""Stores a fitted estimator as the bytes of a skops file, which holds data and the names of classes, but no code."""

import io
import json
import pickletools
import re
import zipfile
from collections.abc import Iterator
from typing import Any, NamedTuple

import skops.io

from cybci.core.errors import CybciError, cause_of
from cybci.core.types import Json
from cybci.estimators.soundness import check_sound

_SCHEMA = "schema.json"
_LARGEST_BYTES = 16 * 2**20
"""The largest size of a compressed estimator, limited because each run's journal file copies it into one line."""
_LARGEST_UNPACKED_BYTES = 2**30


def dumped(content: object, source: str) -> bytes:
    """Returns `content` as the bytes of a skops file, reproducibly. `source` names the model in error messages."""
    try:
        data = _renumbered(skops.io.dumps(content))
    except Exception as error:
        raise CybciError(
            f"The model {source} cannot be stored without pickle: {cause_of(error)}",
            "Keep its fitted state in arrays, numbers and other estimators, and a network in skorch.",
        ) from error
    if len(data) > _LARGEST_BYTES:
        raise CybciError(
            f"The model {source} takes {len(data) / 2**20:.0f} MiB, and a decoder holds {_LARGEST_BYTES // 2**20}.",
            "Make it smaller.",
        )
    return data


def _nodes(value: Any) -> Iterator[Json]:
    """Yields every JSON object in a skops schema, at any depth."""
    if isinstance(value, dict):
        yield value
        for item in value.values():
            yield from _nodes(item)
    elif isinstance(value, list):
        for item in value:
            yield from _nodes(item)


def _renumbered(data: bytes) -> bytes:
    """Returns a skops file with its parts numbered in order and without time stamps, so that it is reproducible.

    skops itself names the parts by their addresses in memory, and stamps them with the time.
    """
    numbers: dict[int, int] = {}
    files: dict[str, str] = {}
    packed = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(packed, "w") as new:
        schema = json.loads(old.read(_SCHEMA))
        for node in _nodes(schema):
            if isinstance(node.get("__id__"), int):
                node["__id__"] = numbers.setdefault(node["__id__"], len(numbers) + 1)
            name = node.get("file")
            if isinstance(name, str):
                node["file"] = files.setdefault(name, f"{len(files)}.{name.rpartition('.')[2]}")
        parts = {_SCHEMA: json.dumps(schema).encode()} | {files[name]: old.read(name) for name in files}
        for name, content in parts.items():
            new.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return packed.getvalue()


class StoredNames(NamedTuple):
    """The classes, functions and modules that a skops file (a stored estimator) refers to by name."""

    untrusted: list[str]
    """The full names of the classes and functions that skops does not trust by default."""
    modules: list[str]
    """Every Python module that the stored estimator's skops file refers to."""


def names_in(data: bytes, source: str) -> StoredNames:
    """Returns the classes, functions and modules that a skops file names, without importing any of them.

    Raises a `CybciError` if the file is damaged, or if loading it could lead to a pickle being loaded.
    """
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > _LARGEST_UNPACKED_BYTES:
                raise ValueError("it unpacks to over 1 GiB")
            nodes = list(_nodes(json.loads(archive.read(_SCHEMA))))
            blobs = [archive.read(node["file"]) for node in nodes if str(node.get("__loader__")).startswith("Byte")]
        names = skops.io.get_untrusted_types(data=data)
    except Exception as error:
        raise CybciError(f"The stored model {source} cannot be read: {cause_of(error)}", "Train it again.") from error
    if any(map(_is_pickle, blobs)):
        raise CybciError(
            f"The model {source} holds a pickle in its state, and no decoder may.",
            "Keep its state in arrays, numbers and other estimators. "
            "A skorch network must be the model, or a step of its Pipeline.",
        )
    if any(
        key.rpartition("__")[2] == "memory" and _may_be_cache(value) for node in nodes for key, value in node.items()
    ):
        raise CybciError(f"The model {source} has a memory, which is a folder of pickles.", "Leave out memory=.")
    modules = [node["__module__"] for node in nodes if isinstance(node.get("__module__"), str)]
    return StoredNames(untrusted=names, modules=modules)


def _may_be_cache(node: object) -> bool:
    """Returns whether a stored scikit-learn `memory` parameter could name a cache folder, unlike None or a number."""
    content = node.get("content") if isinstance(node, dict) else None
    return content is not None and not re.fullmatch(r"null|true|false|[-+.\de]+", str(content))


def _is_pickle(blob: bytes) -> bool:
    """Returns whether the bytes are a pickle, or a zip archive of pickles such as PyTorch writes."""
    if zipfile.is_zipfile(io.BytesIO(blob)):
        return b".pkl" in blob
    try:
        return len(list(pickletools.genops(blob))) > 1
    except ValueError:
        return False


def loaded(data: bytes, names: list[str], source: str) -> Any:
    """Returns the content of a skops file, allowing it to use the classes and functions in `names`.

    Raises a `CybciError` if an estimator in it is damaged. `source` names the model in the message.
    """
    content = skops.io.loads(data, trusted=names)
    check_sound(content, source)
    return content
