"""Channel × frequency heat maps for the terminal."""

from collections.abc import Collection, Sequence

import numpy as np
from rich.text import Text

from cybci.core.analysis.readout import PATTERN_BANDS, Readout
from cybci.core.decoders.features import Feature
from cybci.core.decoders.selection import FeatureMap
from cybci.views.console import printable

_SHADES = " ░▒▓█"
_COLOURS = ("#440154", "#3b528b", "#21918c", "#5ec962", "#fde725")
_PATTERN_CHANNELS = 14
_FAINT = 0.25
"""Of the strongest change."""


def heat_map(found: FeatureMap, chosen: Collection[Feature]) -> Text:
    """Shade as well as colour shows the power, so that it reads in a log too."""
    width = max(len(name) for name in found.channels) + 1
    text = Text(f"Discriminant power (█ = {found.power.max():.1f}% of the total; * = chosen)\n")
    text.append("Hz".ljust(width) + "".join(f"{hz:>2} " for hz in found.frequencies) + "\n", "dim")
    for name, row in zip(found.channels, found.power / (found.power.max() or 1), strict=True):
        text.append(printable(name).ljust(width))
        for hz, share in zip(found.frequencies, row, strict=True):
            level = min(int(share * len(_SHADES) + 0.25), len(_SHADES) - 1)
            text.append(_SHADES[level] * 2 if level else " ·", _COLOURS[level] if level else "dim")
            text.append("*" if Feature(name, hz) in chosen else " ", "bold")
        text.append("\n")
    return text


def pattern_map(readout: Readout, classes: Sequence[str]) -> Text:
    """The strongest channels, in their own order. Two classes mirror each other, so only the first is shown."""
    changes = readout.decibels[: 1 if len(classes) == 2 else None]
    rows = np.sort(np.argsort(-np.abs(changes).max(axis=(0, 2)))[:_PATTERN_CHANNELS])
    names = [printable(readout.channels[row]) for row in rows]
    width = max(4, *map(len, names)) + 1
    text = Text()
    for task, own in zip(classes, changes, strict=False):
        text.append(f"Change in power (dB) as the decoder leans to {printable(task)}; the last row is muscle\n")
        text.append("Hz".ljust(6) + "".join(name.rjust(width) for name in names) + "\n", "dim")
        for (low, high), values in zip(PATTERN_BANDS, own[rows].T, strict=True):
            text.append(f"{low}–{high}".ljust(6))
            for value in values:
                if abs(value) <= _FAINT * np.abs(own).max():
                    text.append("·".rjust(width), "dim")
                else:
                    text.append(f" {value:+.1f}".rjust(width), "red" if value < 0 else "blue")
            text.append("\n")
    return text


def feature_rows(found: FeatureMap, chosen: Sequence[Feature], origins: dict[Feature, str]) -> list[dict[str, object]]:
    return [
        {
            "feature": str(feature),
            "power": found.power[found.cell(feature)],
            "fisher": found.fisher[found.cell(feature)],
            "agreement": found.agreement[found.cell(feature)],
            "origin": origins.get(feature, "proposed"),
        }
        for feature in chosen
    ]
