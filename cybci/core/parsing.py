"""Reads the lists that users type."""

from cybci.core.errors import UsageError
from cybci.core.limits import MAX_CLASSES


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
